//! A segment: one immutable file that holds some documents and the index of their text.

mod batch;
mod column;
mod compact;
mod compression;
mod copy;
mod documents;
mod header;
mod layout;
mod long_pattern;
mod matches;
mod packer;
mod page_spool;
mod pat;
mod pinning;
mod registry;
mod section;
mod sparse;
mod structure;
mod suffix_tree;
#[cfg(test)]
mod testing;
mod text;
mod text_check;
mod value_table;
mod verify;
mod writer;

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use batch::{Patterns, in_shares};
pub use documents::{DocumentSpan, LabelReader, MAX_DOCUMENTS};
pub use header::{Fingerprint, MAX_POSITIONS};
pub use layout::{Layout, Points, Style};
pub use matches::Matches;
pub use pinning::PinBudget;
pub use section::Section;
pub use text::{LineRun, LineText, Text, TextLine, TextReader, copied};
pub use text_check::self_overlaps;
pub use writer::SegmentWriter;

use crate::pager::{Backing, Ledger, Meter, PageSize, Pool, Remote};
use crate::starts::Starts;
use crate::{Error, Result};
use batch::Candidate;
use documents::{DocumentTable, Documents};
use header::Header;
use structure::{Group, Structure};

/// Clones share the open file and its pages.
#[derive(Clone)]
pub struct Segment {
    header: Header,
    text: Text,
    documents: DocumentTable,
    structure: Arc<dyn Structure>,
}

impl Segment {
    /// Opens the file, which must be the one that `expected` describes. Pins nothing.
    pub fn open(file: Backing, expected: Fingerprint, pool: Arc<Pool>) -> Result<Self> {
        let (mut file, header) = Header::read(file, expected, pool)?;
        let misfit = file.damaged(0, "the sections do not fit together");
        let sections = registry::open(&header, &mut file)
            .zip(DocumentTable::from_header(&header, &mut file))
            .zip(Text::from_header(&header, file));
        let ((structure, documents), text) = sections.ok_or(misfit)?;
        Ok(Self {
            header,
            text,
            documents,
            structure,
        })
    }

    /// The same segment, read through another pool.
    pub fn with_pool(&self, pool: Arc<Pool>) -> Self {
        let mut segment = self.clone();
        segment.text.file = self.text.file.with_pool(pool);
        segment
    }

    pub fn path(&self) -> &Path {
        self.text.file.path()
    }

    #[inline]
    pub fn remote(&self) -> Option<&Remote> {
        self.text.file.remote()
    }

    fn inconsistent(&self, cause: &str) -> Error {
        Error::damaged(self.path(), None, cause)
    }

    pub fn fingerprint(&self) -> Fingerprint {
        self.header.fingerprint
    }

    pub fn format_version(&self) -> u32 {
        self.header.version
    }

    pub fn text(&self) -> &Text {
        &self.text
    }

    pub fn style(&self) -> Style {
        Style {
            layout: self.structure.layout(),
            compresses_text: self.text.is_compressed,
            starts: self.header.starts,
        }
    }

    pub fn starts(&self) -> Starts {
        self.header.starts
    }

    pub fn pool(&self) -> &Pool {
        self.text.file.pool()
    }

    pub fn page_size(&self) -> PageSize {
        self.text.file.page_size()
    }

    pub fn disk_bytes(&self) -> u64 {
        self.page_size().times(self.text.file.pages())
    }

    pub fn pinned_bytes(&self) -> u64 {
        self.text.file.pinned_bytes()
    }

    pub fn resident_bytes(&self) -> u64 {
        let sections = self.sections().iter();
        sections.map(|section| section.resident.len() as u64).sum()
    }

    pub fn sections(&self) -> &[Section] {
        &self.header.sections
    }

    /// The most tree pages on a path from the root to a suffix.
    pub fn page_depth(&self) -> u32 {
        self.structure.page_depth()
    }

    /// One for each byte of text, and one for the end of each document.
    pub fn positions(&self) -> u64 {
        self.header.positions
    }

    pub fn text_pages(&self) -> u64 {
        self.text.page_count()
    }

    /// On average, for pages of text.
    pub fn positions_per_page(&self) -> u64 {
        self.text.positions_per_page()
    }

    pub fn text_bytes(&self) -> u64 {
        self.header.text_bytes()
    }

    pub fn documents(&self) -> Documents<'_> {
        Documents::new(&self.documents, &self.text.file)
    }

    /// The occurrences of a pattern that is not empty.
    #[inline]
    pub fn find(&self, pattern: &[u8], meter: &mut Meter) -> Result<Matches> {
        Arc::clone(&self.structure).find(&self.text, pattern, meter)
    }

    /// Their number, those in removed documents included.
    #[inline]
    pub fn count(&self, pattern: &[u8], meter: &mut Meter) -> Result<u64> {
        match self.structure.count(&self.text, pattern, meter)? {
            Some(count) => Ok(count),
            None => self.find(pattern, meter)?.count(&self.text, meter),
        }
    }

    /// Counts sorted `patterns` on the current rayon pool. Returns the numbers of queries, each with
    /// some of its hits.
    pub fn count_all(&self, patterns: &Patterns, ledger: &mut Ledger) -> Result<Vec<(u32, u64)>> {
        let file = &self.text.file;
        let pages = file.pages().min(patterns.queries().len() as u64);
        let text = match self.structure.searches_in_one_pass() {
            true => batch::for_a_pass(&self.text, file.page_size().times(pages)),
            false => Cow::Borrowed(&self.text),
        };
        let candidates = in_shares(patterns.queries(), ledger, |queries, candidates, ledger| {
            for query in
                (self.structure).find_candidates(&text, patterns, queries, candidates, ledger)?
            {
                let pattern = patterns.bytes_of(query);
                candidates.push(Candidate {
                    count: ledger.charge(query.number, |meter| self.count(pattern, meter))?,
                    query: query.skipping(pattern.len()),
                    position: 0,
                });
            }
            Ok(())
        })?;
        batch::confirm(&self.text, patterns, candidates, ledger)
    }

    /// As [`Structure::groups`].
    pub fn groups(&self, prefix: &[u8], len: usize, meter: &mut Meter) -> Result<Vec<Group>> {
        self.structure.groups(&self.text, prefix, len, meter)
    }

    /// Up to this length, the matches of a pattern know their number without being listed.
    pub fn longest_counted(&self) -> usize {
        self.structure.longest_counted()
    }

    /// About how many pages finding a pattern reads.
    pub fn pages_per_lookup(&self) -> u64 {
        self.structure.pages_per_lookup()
    }

    /// Appends the text at these positions, which lie within one document.
    pub fn read_text(&self, range: Range<u64>, out: &mut Vec<u8>, meter: &mut Meter) -> Result<()> {
        TextReader::default().read(&self.text, range, out, meter)
    }
}
