//! Writing a segment: gathering its documents, and then its text, their table, and the index.

use super::documents::DocumentsWriter;
use super::header::{Fingerprint, Header};
use super::layout::Style;
use super::{registry, text};
use crate::label::Label;
use crate::memory::Budget;
use crate::pager::PageWriter;
use crate::progress::{Phase, Watcher};
use crate::sort::CorpusWriter;
use crate::starts::Starts;
use crate::storage::Workspace;
use crate::{Result, version};

pub struct SegmentWriter {
    workspace: Workspace,
    style: Style,
    pages: PageWriter,
    documents: DocumentsWriter,
    corpus: CorpusWriter,
}

impl SegmentWriter {
    pub fn new(pages: PageWriter, style: Style, workspace: &Workspace) -> Self {
        let [bytes, marks @ ..] = [(); 3].map(|()| workspace.spool());
        Self {
            workspace: workspace.clone(),
            style,
            pages,
            documents: DocumentsWriter::new(workspace),
            corpus: CorpusWriter::new(style.index_points(), bytes, marks),
        }
    }

    pub fn positions(&self) -> u64 {
        self.corpus.position()
    }

    /// How many have ended.
    pub fn documents(&self) -> u32 {
        self.documents.count()
    }

    /// Appends bytes to the current document.
    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        self.workspace
            .budget
            .require_room_for_text(self.positions() + bytes.len() as u64)?;
        self.corpus.extend(bytes)
    }

    /// Ends the current document, and returns its number.
    pub fn end_document(&mut self, label: &Label<impl AsRef<[u8]>>) -> Result<u32> {
        let id = self.documents.count();
        self.corpus.end_document()?;
        self.documents.push(label, self.corpus.position())?;
        Ok(id)
    }

    /// Indexes the text, on the current rayon pool, and makes the file's bytes durable. At least
    /// one document must have ended. `watcher` hears bytes of text.
    pub fn finish(self, watcher: Watcher) -> Result<Fingerprint> {
        let (documents, positions) = (self.documents(), self.positions());
        let mut pages = self.pages;
        let workspace = &self.workspace;
        let corpus = self.corpus.finish()?;
        let in_bytes = |phase, done: u64| {
            let total = if phase == Phase::Storing {
                positions
            } else {
                corpus.suffixes()
            };
            let text_bytes = u128::from(positions - u64::from(documents));
            watcher(
                phase,
                (u128::from(done) * text_bytes / u128::from(total.max(1))) as u64,
            )
        };

        watcher(Phase::Storing, 0)?;
        let Style { layout, starts, .. } = self.style;
        let has_lines = matches!(starts, Starts::Anywhere | Starts::Words);
        let level = self.style.compression_level();
        let page_size = pages.page_size();
        let mut write_text =
            || text::write(&corpus, level, has_lines, &mut pages, workspace, &in_bytes);
        let prepare = || registry::writer(layout, &corpus, page_size, workspace);
        // Each of these has steps that only one thread can take, and samples of a fixed size.
        let (sections, structure) = if workspace.budget.total() >= 4 * Budget::MIN_BYTES {
            rayon::join(write_text, prepare)
        } else {
            (write_text(), prepare())
        };
        let (mut sections, page_starts) = sections?;
        let structure = structure?;
        sections.extend(self.documents.finish(workspace, &mut pages)?);
        sections.extend(structure.write(page_starts, &mut pages, &in_bytes)?);
        // A temporary file that is gone need not be written out before the segment is synced.
        drop(corpus);

        let header = Header {
            version: version::SEGMENT.0,
            fingerprint: Fingerprint {
                page_size: pages.page_size(),
                pages: pages.next_page(),
                digest: pages.digest(),
            },
            documents,
            positions,
            starts,
            sections,
        };
        pages.finish(&header.encode())?;
        Ok(header.fingerprint)
    }
}
