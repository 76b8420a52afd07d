//! Writing the compact layout, in one pass over the sorted suffixes.
//!
//! All of them go to the transform. The anchors among them are passed on to the Pat tree's builder,
//! as if they were all that had been sorted.

use super::anchors::{self, Anchors};
use super::bwt::BwtWriter;
use super::rows::RowMaker;
use super::sections::Reach;
use crate::Result;
use crate::encoding::FieldWriter;
use crate::memory::Reservation;
use crate::pager::{PageSize, PageWriter};
use crate::progress::{Phase, Watcher};
use crate::segment::pat;
use crate::segment::section::{self, Section, SectionKind};
use crate::segment::structure::StructureWriter;
use crate::sort::{self, Branch, Corpus, SuffixStream, Suffixes};
use crate::storage::Workspace;

pub struct CompactWriter<'a> {
    corpus: &'a Corpus,
    spacing: u32,
    anchors: Anchors,
    rows: RowMaker<'a>,
    workspace: &'a Workspace,
    _reservation: Reservation,
}

impl<'a> CompactWriter<'a> {
    /// Every byte of the corpus is an index point.
    pub fn new(
        corpus: &'a Corpus,
        spacing: u32,
        reach: Reach,
        page_size: PageSize,
        workspace: &'a Workspace,
    ) -> Result<Self> {
        let anchors = anchors::choose(corpus, spacing, page_size, workspace)?;
        Ok(Self {
            rows: RowMaker::new(corpus, &anchors, reach.filler_gap, workspace)?,
            _reservation: workspace.budget.reserve(BwtWriter::memory_bytes(corpus)),
            corpus,
            spacing,
            anchors,
            workspace,
        })
    }
}

impl StructureWriter for CompactWriter<'_> {
    fn write(self: Box<Self>, pages: &mut PageWriter, watcher: Watcher) -> Result<Vec<Section>> {
        let suffixes = sort::sort(self.corpus, self.workspace, watcher)?;
        watcher(Phase::Writing, 0)?;
        self.write_sorted(suffixes, pages, watcher)
    }
}

impl CompactWriter<'_> {
    pub(super) fn write_sorted(
        self,
        suffixes: impl SuffixStream,
        pages: &mut PageWriter,
        watcher: Watcher,
    ) -> Result<Vec<Section>> {
        let mut bwt = BwtWriter::new(self.corpus, pages.page_size(), self.workspace);
        let anchors = AnchorStream {
            all: suffixes,
            batches: [(); 2].map(|()| Suffixes::with_bytes_before()),
            rows: self.rows,
            bwt: &mut bwt,
            since_anchor: Branch::NONE,
            watcher,
        };
        // The stream tells of the progress, since the tree sees too few of the suffixes.
        let (positions, quiet) = (self.corpus.positions() as u64, &|_, _| Ok(()));
        let tree = pat::write_tree(anchors, positions, pages, self.workspace, quiet)?;
        let [transform, directory] = bwt.finish(pages)?;

        let mut set = section::write_resident(SectionKind::Anchors, &self.anchors.set, pages)?;
        set.parameters.put_u16(self.spacing as u16);
        set.parameters.put_u16(self.anchors.gram_len() as u16);
        Ok(vec![tree, transform, directory, set])
    }
}

/// The anchors among `all` suffixes. Reading it writes the transform.
struct AnchorStream<'a, 'c, S> {
    all: S,
    /// The one that is ready, and room for the next.
    batches: [Suffixes; 2],
    rows: RowMaker<'c>,
    bwt: &'a mut BwtWriter<'c>,
    /// The highest branch since the last anchor, which is where the next anchor leaves that.
    since_anchor: Branch,
    watcher: Watcher<'a>,
}

impl<S: SuffixStream> SuffixStream for AnchorStream<'_, '_, S> {
    fn next_batch(&mut self, anchors: &mut Suffixes) -> Result<usize> {
        let before = anchors.len();
        while anchors.len() == before {
            let [ready, next] = &mut self.batches;
            let take_ready = || {
                let mut highest = self.since_anchor;
                self.rows.for_each(ready, |row| {
                    highest = highest.min(row.branch);
                    if row.is_anchor {
                        anchors.positions.push(row.position);
                        anchors
                            .branches
                            .push(std::mem::replace(&mut highest, Branch::TIE));
                    }
                    self.bwt.push(row)
                })?;
                self.since_anchor = highest;
                Result::Ok(())
            };
            let (taken, fetched) = rayon::join(take_ready, || self.all.next_batch(next));
            taken?;
            (self.watcher)(Phase::Writing, self.bwt.rows())?;
            ready.drop_first(ready.len());
            std::mem::swap(ready, next);
            if fetched? == 0 {
                break;
            }
        }
        Ok(anchors.len() - before)
    }
}
