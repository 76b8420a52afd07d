//! The document table: from a position or a name to a document, and from a document to both.
//!
//! Documents are numbered from 0 in the order of their text.

mod hashes;
mod labels;
mod names;
mod writer;

use std::ops::Range;

pub use hashes::hash_name;
pub use labels::LabelReader;
pub use writer::DocumentsWriter;

use super::column::Column;
use super::header::Header;
use super::section::SectionKind;
use crate::Result;
use crate::pager::{Context, PagedFile};
use labels::LabelTables;
use names::Names;

/// The most documents in a segment.
pub const MAX_DOCUMENTS: u32 = u32::MAX;

/// Where a document lies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DocumentSpan {
    pub id: u32,
    /// The positions of its bytes. Its end mark is at `text.end`.
    pub text: Range<u64>,
}

impl DocumentSpan {
    pub fn len(&self) -> u64 {
        self.text.end - self.text.start
    }
}

#[derive(Clone)]
pub struct DocumentTable {
    count: u32,
    positions: u64,
    /// The first position of each document, and then the number of positions.
    pub(super) starts: Column,
    /// `None` if all names are empty.
    names: Option<Names>,
    labels: LabelTables,
}

impl DocumentTable {
    pub fn from_header(header: &Header, file: &mut PagedFile) -> Option<Self> {
        let starts = Column::from_header(header, SectionKind::DocumentStarts);
        Some(Self {
            count: header.documents,
            positions: header.positions,
            starts: starts.filter(|it| it.len() == u64::from(header.documents) + 1)?,
            names: match header.section(SectionKind::Names) {
                None if header.version >= 3 => None,
                _ => Some(Names::from_header(header)?),
            },
            labels: LabelTables::from_header(header, file)?,
        })
    }
}

/// A document table with the file that holds it.
#[derive(Clone, Copy)]
pub struct Documents<'a> {
    table: &'a DocumentTable,
    file: &'a PagedFile,
}

impl<'a> Documents<'a> {
    pub(super) fn new(table: &'a DocumentTable, file: &'a PagedFile) -> Self {
        Self { table, file }
    }

    pub fn count(self) -> u32 {
        self.table.count
    }

    /// The most pages that finding the documents of any number of positions reads.
    pub fn pages_of_starts(self) -> u64 {
        let bottom = self.table.starts.levels_from_root().last();
        bottom.map_or(0, |pages| pages.end - pages.start)
    }

    /// Fetches a remote table whole if it is small. A name then takes no round trips of its own.
    pub fn prefetch_if_small(self, cx: &mut Context) -> Result<()> {
        const MOST_BYTES: u64 = 512 << 10;
        let first = self
            .table
            .starts
            .levels_from_root()
            .last()
            .map_or(0, |it| it.start);
        let end = self.table.names.as_ref().map_or(first, |it| it.pages.end);
        match self.file.page_size().times(end.saturating_sub(first)) {
            ..=MOST_BYTES => self.file.prefetch(first..end, cx),
            _ => Ok(()),
        }
    }

    pub fn span(self, id: u32, cx: &mut Context) -> Result<DocumentSpan> {
        let [start, next] = self.table.starts.get(self.file, id.into(), cx)?;
        if start >= next || next > self.table.positions {
            return Err(self.damaged(format!("document {id} has impossible bounds")));
        }
        Ok(DocumentSpan {
            id,
            text: start..next - 1,
        })
    }

    /// The document that has a byte or its end mark at `position`.
    pub fn id_at(self, position: u64, cx: &mut Context) -> Result<u32> {
        Ok(self.table.starts.floor(self.file, position, cx)?.0 as u32)
    }

    /// The document that has a byte at `position`.
    pub fn span_at(self, position: u64, cx: &mut Context) -> Result<DocumentSpan> {
        Some(self.span(self.id_at(position, cx)?, cx)?)
            .filter(|span| span.text.contains(&position))
            .ok_or_else(|| self.damaged(format!("position {position} is in no document")))
    }

    /// Checks the table in itself. That its starts agree with the text is checked with the text.
    pub(super) fn verify(self) -> Result<()> {
        self.table.starts.verify(self.file)?;
        self.verify_names()?;
        self.verify_labels()
    }

    fn damaged(self, cause: String) -> crate::Error {
        crate::Error::damaged(self.file.path(), None, format!("document table: {cause}"))
    }
}
