//! Writing a segment: gathering its documents, and then its text, their table, and the index.

use super::documents::DocumentsWriter;
use super::header::{Fingerprint, Header};
use super::layout::Style;
use super::section::Section;
use super::{registry, text};
use crate::fields::Fields;
use crate::label::Label;
use crate::memory::Budget;
use crate::pager::PageWriter;
use crate::progress::{Phase, Watcher};
use crate::sort::{Corpus, CorpusWriter};
use crate::storage::{File, Workspace};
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
        Self {
            workspace: workspace.clone(),
            style,
            pages,
            documents: DocumentsWriter::new(workspace),
            corpus: new_corpus(style, workspace),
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
    pub fn end_document(
        &mut self,
        label: &Label<impl AsRef<[u8]>>,
        fields: &mut Fields,
    ) -> Result<u32> {
        let id = self.documents.count();
        self.corpus.end_document()?;
        self.documents.push(label, fields, self.corpus.position())?;
        Ok(id)
    }

    /// Indexes the text, on the current rayon pool, and makes the file's bytes durable. At least
    /// one document must have ended. `watcher` hears bytes of text.
    pub fn finish(self, watcher: Watcher) -> Result<(Fingerprint, File)> {
        let (documents, positions) = (self.documents(), self.positions());
        let mut pages = self.pages;
        watcher(Phase::Storing, 0)?;
        let writer = SectionWriter {
            style: self.style,
            text_bytes: positions - u64::from(documents),
            workspace: &self.workspace,
            watcher,
        };
        // A temporary file that is gone need not be written out before the segment is synced.
        let sections = match self.style.folding.folds() {
            true => writer.write_folded(self.corpus.finish()?, self.documents, &mut pages)?,
            false => writer.write(self.corpus.finish()?, self.documents, &mut pages)?,
        };

        let header = Header {
            version: version::SEGMENT.0,
            fingerprint: Fingerprint {
                page_size: pages.page_size(),
                pages: pages.next_page(),
                digest: pages.digest(),
            },
            documents,
            positions,
            starts: self.style.starts,
            sections,
        };
        Ok((header.fingerprint, pages.finish(&header.encode())?))
    }
}

fn new_corpus(style: Style, workspace: &Workspace) -> CorpusWriter {
    let [bytes, marks @ ..] = [(); 3].map(|()| workspace.spool());
    CorpusWriter::new(style.index_points(), bytes, marks)
}

struct SectionWriter<'a> {
    style: Style,
    text_bytes: u64,
    workspace: &'a Workspace,
    watcher: Watcher<'a>,
}

impl SectionWriter<'_> {
    /// A watcher for work that counts up to `total`.
    fn watcher_of(&self, total: u64) -> impl Fn(Phase, u64) -> Result<()> + Sync {
        move |phase, done| {
            (self.watcher)(
                phase,
                (u128::from(done) * u128::from(self.text_bytes) / u128::from(total.max(1))) as u64,
            )
        }
    }

    fn write(
        &self,
        corpus: Corpus,
        documents: DocumentsWriter,
        pages: &mut PageWriter,
    ) -> Result<Vec<Section>> {
        let (workspace, page_size) = (self.workspace, pages.page_size());
        let mut write_text = || {
            text::write(
                &corpus,
                self.style,
                pages,
                workspace,
                &self.watcher_of(corpus.positions() as u64),
            )
        };
        let prepare = || registry::writer(self.style.layout, &corpus, page_size, workspace);
        // Each of these has steps that only one thread can take, and samples of a fixed size.
        let (sections, structure) = if workspace.budget.total() >= 4 * Budget::MIN_BYTES {
            rayon::join(write_text, prepare)
        } else {
            (write_text(), prepare())
        };
        let ((mut sections, page_starts), structure) = (sections?, structure?);
        sections.extend(documents.finish(workspace, pages)?);
        sections.extend(structure.write(
            page_starts,
            pages,
            &self.watcher_of(corpus.suffixes()),
        )?);
        Ok(sections)
    }

    fn write_folded(
        &self,
        original: Corpus,
        documents: DocumentsWriter,
        pages: &mut PageWriter,
    ) -> Result<Vec<Section>> {
        let Self {
            style, workspace, ..
        } = *self;
        let storing = &self.watcher_of(original.positions() as u64);
        let (mut sections, page_starts) = text::write(&original, style, pages, workspace, storing)?;
        let stored_pages = page_starts.len() / 8;
        let fold = text::Fold::new(
            &original,
            page_starts,
            style.folding,
            new_corpus(style, workspace),
            workspace,
            storing,
        )?;
        drop(original);
        sections.extend(fold.write(stored_pages, pages)?);
        sections.extend(documents.finish(workspace, pages)?);
        let structure = registry::writer(style.layout, &fold.corpus, pages.page_size(), workspace)?;
        sections.extend(structure.write(
            fold.page_starts,
            pages,
            &self.watcher_of(fold.corpus.suffixes()),
        )?);
        Ok(sections)
    }
}
