//! Writing the compact layout, in one pass over the sorted suffixes.
//!
//! All of them go to the transform. The anchors among them are passed on to the Pat tree's builder,
//! as if they were all that had been sorted.

use super::anchors::{self, Anchors};
use super::bwt::BwtWriter;
use super::fillers::last_covered;
use super::rows::RowMaker;
use super::sections::Reach;
use crate::Result;
use crate::encoding::FieldWriter;

use crate::pager::{PageSize, PageWriter};
use crate::progress::{Phase, Watcher};
use crate::segment::pat::{self, Pruner};
use crate::segment::section::{self, Section, SectionKind};
use crate::segment::structure::StructureWriter;
use crate::sort::{self, Corpus, Detail, SuffixStream, Suffixes};
use crate::storage::{Spool, Workspace};

pub struct CompactWriter<'a> {
    corpus: &'a Corpus,
    spacing: u32,
    leaf_pages: u32,
    reach: Reach,
    pub(super) anchors: Anchors,
    rows: RowMaker<'a>,
    workspace: &'a Workspace,
    bwt: BwtWriter<'a>,
}

impl<'a> CompactWriter<'a> {
    /// Every byte of the corpus is an index point.
    pub fn new(
        corpus: &'a Corpus,
        spacing: u32,
        leaf_pages: u32,
        reach: Reach,
        page_size: PageSize,
        workspace: &'a Workspace,
    ) -> Result<Self> {
        let anchors = anchors::choose(corpus, spacing, page_size, workspace)?;
        Ok(Self {
            rows: RowMaker::new(corpus, &anchors, reach.filler_gap, workspace)?,
            bwt: BwtWriter::new(corpus, page_size, workspace),
            corpus,
            spacing,
            leaf_pages,
            reach,
            anchors,
            workspace,
        })
    }
}

impl StructureWriter for CompactWriter<'_> {
    fn write(
        self: Box<Self>,
        page_starts: Spool,
        pages: &mut PageWriter,
        watcher: Watcher,
    ) -> Result<Vec<Section>> {
        let corpus = self.corpus;
        let anchors = self.anchors.clone();
        // Only the tree needs branches past the gram, and buckets in order.
        let detail = Detail {
            depth: anchors.gram_len(),
            is_wanted: &|at| anchors.is_at(corpus, at),
        };
        let suffixes = sort::sort(corpus, detail, self.workspace, watcher)?;
        watcher(Phase::Writing, 0)?;
        self.write_sorted(suffixes, page_starts, pages, watcher)
    }
}

impl CompactWriter<'_> {
    pub(super) fn write_sorted(
        self,
        suffixes: impl SuffixStream,
        page_starts: Spool,
        pages: &mut PageWriter,
        watcher: Watcher,
    ) -> Result<Vec<Section>> {
        let mut bwt = self.bwt;
        let anchors = AnchorStream {
            all: suffixes,
            batches: [(); 2].map(|()| Suffixes::with_bytes_before()),
            rows: self.rows,
            bwt: &mut bwt,

            watcher,
        };
        // The stream tells of the progress, since the tree sees too few of the suffixes.
        let quiet = &|_, _| Ok(());
        let positions = self.corpus.positions() as u64;
        let cover = |at| last_covered(self.corpus, &self.anchors, self.reach.filler_gap, at);
        let pruner = Pruner::new(
            self.leaf_pages,
            page_starts,
            positions,
            Some(&cover),
            self.workspace,
        )?;
        let tree = pat::write_tree(anchors, positions, pruner, pages, self.workspace, quiet)?;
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

    watcher: Watcher<'a>,
}

impl<S: SuffixStream> SuffixStream for AnchorStream<'_, '_, S> {
    fn next_batch(&mut self, anchors: &mut Suffixes) -> Result<usize> {
        let before = anchors.len();
        while anchors.len() == before {
            let [ready, next] = &mut self.batches;
            let take_ready = || self.bwt.push(ready, self.rows.make(ready, anchors));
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
