//! A segment: one immutable file that holds some documents and the index of their text.

mod column;
mod compact;
mod compression;
mod copy;
mod documents;
mod fields;
mod header;
mod hits;
mod layout;

mod packer;
mod page_spool;
mod pat;
mod pinning;
mod registry;
mod section;
mod sparse;
mod structure;

#[cfg(test)]
mod testing;
mod text;

mod value_table;
mod verify;
mod writer;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use documents::{DocumentSpan, LabelReader, MAX_DOCUMENTS, hash_name};
pub use fields::{StoredField, ValuePage};
pub use header::{Fingerprint, MAX_POSITIONS};
pub use hits::{
    MatchCursor, Matches, Order, PageChecks, PagesInOrder, Patterns, Ranked, self_overlaps,
};
pub use layout::{Layout, Points, Style};

pub use pinning::PinBudget;
pub use section::Section;
pub use structure::PAGES_PER_DESCENT;
pub use text::{Candidate, LineRun, LineText, Origins, Owners, Text, TextLine, TextReader, copied};

pub use writer::SegmentWriter;

use crate::fields::Field;
use crate::pager::{Backing, Context, PageSize, PagedFile, Pool};
use crate::starts::Starts;
use crate::{Error, Folding, Result};
use documents::{DocumentTable, Documents};
use fields::FieldTable;
use header::Header;
use hits::Lookup;
use structure::{Group, Properties, Structure};
use text::TextSections;

/// Clones share the open file and its pages.
#[derive(Clone)]
pub struct Segment {
    file: PagedFile,
    header: Header,
    text: TextSections,
    documents: DocumentTable,
    fields: Arc<[FieldTable]>,
    properties: Properties,
    structure: Arc<dyn Structure>,
}

impl Segment {
    /// Opens the file, which must be the one that `expected` describes. Pins nothing.
    pub fn open(file: Backing, expected: Fingerprint, pool: Arc<Pool>) -> Result<Self> {
        let (mut file, header) = Header::read(file, expected, pool)?;
        let structure = registry::open(&header, &mut file);
        Self::with_structure(file, header, structure)
    }

    fn with_structure(
        mut file: PagedFile,
        header: Header,
        structure: Option<Arc<dyn Structure>>,
    ) -> Result<Self> {
        let documents = DocumentTable::from_header(&header, &mut file);
        let text = TextSections::from_header(&header, &mut file);
        let fields = FieldTable::all_from_header(&header);
        let (Some(structure), Some(documents), Some(text), Some(fields)) =
            (structure, documents, text, fields)
        else {
            return Err(file.damaged(0, "the sections do not fit together"));
        };
        Ok(Self {
            file,
            header,
            text,
            documents,
            fields: fields.into(),
            properties: structure.properties(),
            structure,
        })
    }

    pub fn path(&self) -> &Path {
        self.file.path()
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

    /// As it was given.
    #[inline]
    pub fn text(&self) -> Text<'_> {
        self.text.in_file(&self.file, self.documents())
    }

    /// The text that the layout indexes, and in whose positions it gives hits. That is the fold of the
    /// text, if the segment folds.
    #[inline]
    pub fn indexed_text(&self) -> Text<'_> {
        self.text().indexed()
    }

    #[inline]
    pub fn folding(&self) -> Folding {
        self.text.folding()
    }

    pub fn style(&self) -> Style {
        Style {
            layout: self.properties.layout,
            compresses_text: self.text.is_compressed,
            starts: self.header.starts,
            folding: self.folding(),
        }
    }

    pub fn starts(&self) -> Starts {
        self.header.starts
    }

    pub fn pool(&self) -> &Pool {
        self.file.pool()
    }

    pub fn page_size(&self) -> PageSize {
        self.file.page_size()
    }

    pub fn disk_bytes(&self) -> u64 {
        self.page_size().times(self.file.pages())
    }

    pub fn pinned_bytes(&self) -> u64 {
        self.file.pinned_bytes()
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
        self.properties.page_depth
    }

    /// One for each byte of text, and one for the end of each document.
    pub fn positions(&self) -> u64 {
        self.header.positions
    }

    /// Those of the indexed text.
    pub fn text_pages(&self) -> u64 {
        self.indexed_text().page_count()
    }

    /// On average, for pages of text.
    pub fn positions_per_page(&self) -> u64 {
        self.text.positions_per_page()
    }

    pub fn text_bytes(&self) -> u64 {
        self.header.text_bytes()
    }

    pub fn documents(&self) -> Documents<'_> {
        Documents::new(&self.documents, &self.file)
    }

    pub fn fields(&self) -> impl Iterator<Item = StoredField<'_>> {
        self.fields.iter().map(|table| StoredField {
            table,
            file: &self.file,
            documents: self.header.documents,
        })
    }

    /// `None` if the segment is from before the field was named, or had its type.
    pub fn field(&self, field: &Field) -> Option<StoredField<'_>> {
        self.fields()
            .find(|it| it.table.field.name == field.name && field.admits(it.table.field.kind))
    }

    /// Whether the *places* that its tree has for suffixes are pages of the text, and not positions.
    #[inline]
    pub fn names_pages(&self) -> bool {
        self.properties.layout.leaf_pages() > 0
    }

    /// The positions that a place stands for.
    #[inline]
    pub fn range_of(&self, place: u64, cx: &mut Context) -> Result<Range<u64>> {
        if self.names_pages() {
            return self.indexed_text().page_range(place, cx);
        }
        Ok(place..place + 1)
    }

    /// The positions of a document in the indexed text.
    pub fn indexed_range(&self, document: &DocumentSpan, cx: &mut Context) -> Result<Range<u64>> {
        let before = document
            .text
            .start
            .checked_sub(1)
            .map(|it| self.text().indexed_end_mark(it, cx));
        let start = before.transpose()?.map_or(0, |it| it + 1);
        Ok(start
            ..self
                .text()
                .indexed_end_mark(document.text.end, cx)?
                .max(start))
    }

    /// The occurrences of a pattern that is not empty.
    #[inline]
    pub fn find(&self, pattern: &[u8], cx: &mut Context) -> Result<Matches> {
        self.structure
            .search(&mut Lookup::to_list(self, pattern), cx)
    }

    /// Their number, those in removed documents included.
    #[inline]
    pub fn count(&self, pattern: &[u8], cx: &mut Context) -> Result<u64> {
        let matches = self
            .structure
            .search(&mut Lookup::to_count(self, pattern), cx)?;
        matches.count(self, cx)
    }

    /// As [`Structure::groups`].
    pub fn groups(&self, prefix: &[u8], len: usize, cx: &mut Context) -> Result<Vec<Group>> {
        self.structure.groups(self, prefix, len, cx)
    }

    /// Up to this length, the matches of a pattern know their number without being listed.
    pub fn longest_counted(&self) -> usize {
        self.properties.longest_counted
    }

    /// About how many pages finding a pattern reads.
    pub fn pages_per_lookup(&self) -> u64 {
        self.properties.pages_per_lookup
    }

    /// Appends the text at these positions, which lie within one document.
    pub fn read_text(&self, range: Range<u64>, out: &mut Vec<u8>, cx: &mut Context) -> Result<()> {
        TextReader::default().read(self.text(), range, out, cx)
    }
}
