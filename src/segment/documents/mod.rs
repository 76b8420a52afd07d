//! The document table: from a position or a name to a document, and from a document to both.
//!
//! Documents are numbered from 0 in the order of their text.

mod hashes;
mod labels;
mod writer;

use std::ops::{ControlFlow, Range};

pub use hashes::hash_name;
pub use labels::LabelReader;
pub use writer::DocumentsWriter;

use super::column::Column;
use super::header::Header;
use super::section::SectionKind;
use crate::Result;
use crate::label::MAX_NAME_BYTES;
use crate::pager::{Context, PageKind, PagedFile};
use hashes::HashKeys;
use labels::LabelTables;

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
    /// For each document and one past the last: its number plus the bytes of all earlier names.
    name_starts: Column,
    names: Range<u64>,
    name_bytes: u64,
    name_hashes: Column,
    labels: LabelTables,
}

impl DocumentTable {
    pub fn from_header(header: &Header, file: &mut PagedFile) -> Option<Self> {
        let column = |kind, len: u64| Column::from_header(header, kind).filter(|c| c.len() == len);
        let count = u64::from(header.documents);
        let names = header.section(SectionKind::Names)?;
        let name_pages = names
            .used_bytes
            .div_ceil(header.page_size().payload() as u64);
        Some(Self {
            count: header.documents,
            positions: header.positions,
            starts: column(SectionKind::DocumentStarts, count + 1)?,
            name_starts: column(SectionKind::NameStarts, count + 1)?,
            names: (name_pages == names.page_count()).then(|| names.pages.clone())?,
            name_bytes: names.used_bytes,
            name_hashes: column(SectionKind::NameHashes, count)?,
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
        match self
            .file
            .page_size()
            .times(self.table.names.end.saturating_sub(first))
        {
            ..=MOST_BYTES => self.file.prefetch(first..self.table.names.end, cx),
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

    pub fn name(self, id: u32, cx: &mut Context) -> Result<Vec<u8>> {
        let [start, next] = self.table.name_starts.get(self.file, id.into(), cx)?;
        let range = start
            .checked_sub(id.into())
            .zip(next.checked_sub(u64::from(id) + 1));
        let (mut at, end) = range
            .filter(|&(start, end)| start <= end && end <= self.table.name_bytes)
            .filter(|&(start, end)| end - start <= MAX_NAME_BYTES as u64)
            .ok_or_else(|| self.damaged(format!("name {id} has impossible bounds")))?;

        let per_page = self.file.page_size().payload() as u64;
        let mut name = Vec::with_capacity((end - at) as usize);
        while at < end {
            let number = self.table.names.start + at / per_page;
            let reason = || format!("read the name of document {id}");
            let page = self.file.read(number, PageKind::Documents, cx, reason)?;
            let len = (end - at).min(per_page - at % per_page);
            name.extend_from_slice(&page[(at % per_page) as usize..][..len as usize]);
            at += len;
        }
        Ok(name)
    }

    /// The last document with this name that `accept` takes.
    pub fn find(
        self,
        name: &[u8],
        accept: impl Fn(u32) -> bool,
        cx: &mut Context,
    ) -> Result<Option<u32>> {
        self.find_by_hash(hash_name(name), cx, |id, cx| {
            Ok(accept(id) && self.name(id, cx)? == name)
        })
    }

    /// The last document that `accept` takes, among those whose names may have this [hash](hash_name).
    pub fn find_by_hash(
        self,
        hash: u32,
        cx: &mut Context,
        accept: impl Fn(u32, &mut Context) -> Result<bool>,
    ) -> Result<Option<u32>> {
        let keys = HashKeys::for_documents(self.table.count);
        keys.find(&self.table.name_hashes, self.file, hash, cx, |id, cx| {
            Ok(if accept(id, cx)? {
                ControlFlow::Break(id)
            } else {
                ControlFlow::Continue(())
            })
        })
    }

    /// How many low bits of a name's hash its key leaves out.
    pub fn dropped_hash_bits(self) -> u32 {
        HashKeys::for_documents(self.table.count).dropped_bits
    }

    /// Each document with the hash of its name, less at least as many bits as are not stored.
    pub fn name_hashes(
        self,
        dropped_bits: u32,
        cx: &mut Context,
    ) -> impl Iterator<Item = Result<(u32, u32)>> {
        let keys = HashKeys::for_documents(self.table.count);
        let shift = keys.id_bits + dropped_bits - keys.dropped_bits;
        let split = move |key: u64| (keys.id(key), (key >> shift) as u32);
        (self.table.name_hashes.keys(self.file, cx)).map(move |key| key.map(split))
    }

    /// Checks the table in itself. That its starts agree with the text is checked with the text.
    pub(super) fn verify(self) -> Result<()> {
        let table = self.table;
        for column in [&table.starts, &table.name_starts, &table.name_hashes] {
            column.verify(self.file)?;
        }
        // The keys are distinct and as many as the documents, so each document has its own.
        let keys = HashKeys::for_documents(table.count);
        let cx = &mut Context::default();
        for index in 0..table.count {
            let [key] = table.name_hashes.get(self.file, index.into(), cx)?;
            let id = keys.id(key);
            if key != keys.key(hash_name(&self.name(id, cx)?), id) {
                return Err(self.damaged(format!("name {id} does not have its listed hash")));
            }
        }
        self.verify_labels()
    }

    fn damaged(self, cause: String) -> crate::Error {
        crate::Error::damaged(self.file.path(), None, format!("document table: {cause}"))
    }
}
