//! Writing a segment: text as it arrives, then the document table, then the tree.

use super::documents::DocumentsWriter;
use super::header::{Fingerprint, Header};
use super::pat;
use super::text::TextWriter;
use crate::Result;
use crate::pager::PageWriter;
use crate::sort::{Corpus, SortedInMemory};

pub struct SegmentWriter {
    pages: PageWriter,
    text: TextWriter,
    documents: DocumentsWriter,
    corpus: Corpus,
}

impl SegmentWriter {
    /// The most that [`Self::positions`] may reach.
    pub const MAX_POSITIONS: u64 = Corpus::MAX_POSITIONS;

    pub fn new(pages: PageWriter) -> Self {
        Self {
            text: TextWriter::new(&pages),
            pages,
            documents: DocumentsWriter::new(),
            corpus: Corpus::default(),
        }
    }

    pub fn positions(&self) -> u64 {
        self.text.position()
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
    /// one document must have ended. Once sorting is done, `progress` hears how many of how many
    /// suffixes are in the tree.
    pub fn finish(self, progress: &(dyn Fn(u64, u64) + Sync)) -> Result<Fingerprint> {
        let mut pages = self.pages;
        let (documents, positions) = (self.documents.count(), self.text.position());
        let mut sections = Vec::new();
        sections.extend(self.text.finish(&mut pages)?);
        sections.extend(self.documents.finish(&mut pages)?);

        let suffixes = SortedInMemory::new(self.corpus)?;
        let progress = |done| progress(done, positions - u64::from(documents));
        sections.push(pat::write_tree(suffixes, positions, &mut pages, &progress)?);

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
