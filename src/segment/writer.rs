//! Writing a segment: text as it arrives, then the document table, then the tree.

use super::documents::DocumentsWriter;
use super::header::{Fingerprint, Header};
use super::pat;
use super::text::TextWriter;
use crate::Result;
use crate::pager::PageWriter;
use crate::progress::Watcher;
use crate::sort::{self, CorpusWriter};
use crate::storage::Workspace;

pub struct SegmentWriter<'a> {
    workspace: &'a Workspace,
    pages: PageWriter,
    text: TextWriter,
    documents: DocumentsWriter,
    corpus: CorpusWriter,
}

impl<'a> SegmentWriter<'a> {
    pub fn new(pages: PageWriter, workspace: &'a Workspace) -> Self {
        Self {
            workspace,
            text: TextWriter::new(&pages, workspace),
            pages,
            documents: DocumentsWriter::new(workspace),
            corpus: CorpusWriter::new(workspace.spool(), workspace.spool()),
        }
    }

    pub fn positions(&self) -> u64 {
        self.text.position()
    }

    /// How many have ended.
    pub fn documents(&self) -> u32 {
        self.documents.count()
    }

    /// Appends bytes to the current document.
    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        self.corpus.extend(bytes)?;
        self.text.extend(bytes, &mut self.pages)
    }

    /// Ends the current document, and returns its number.
    pub fn end_document(&mut self, name: &[u8]) -> Result<u32> {
        let id = self.documents.count();
        self.corpus.end_document()?;
        self.text.end_document(&mut self.pages)?;
        self.documents.push(name, self.text.position())?;
        Ok(id)
    }

    /// Indexes the text, on the current rayon pool, and makes the file's bytes durable. At least
    /// one document must have ended.
    pub fn finish(self, watcher: Watcher) -> Result<Fingerprint> {
        let (mut pages, workspace) = (self.pages, self.workspace);
        let (documents, positions) = (self.documents.count(), self.text.position());
        let corpus = self.corpus.finish()?;
        let mut sections = Vec::new();
        sections.extend(self.text.finish(&mut pages)?);
        sections.extend(self.documents.finish(workspace, &mut pages)?);

        let suffixes = sort::sort(&corpus, workspace, watcher)?;
        sections.push(pat::write_tree(
            suffixes, positions, &mut pages, workspace, watcher,
        )?);
        // A temporary file that is gone need not be written out before the segment is synced.
        drop(corpus);

        let header = Header {
            fingerprint: Fingerprint {
                page_size: pages.page_size(),
                pages: pages.next_page(),
                digest: pages.digest(),
            },
            documents,
            positions,
            sections,
        };
        pages.finish(&header.encode())?;
        Ok(header.fingerprint)
    }
}
