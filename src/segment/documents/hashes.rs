//! Finding documents by a name or a path, through a column of keys that start with its hash.

use std::ops::ControlFlow;

use crate::Result;
use crate::encoding::bits;
use crate::pager::{Context, PageWriter, PagedFile};
use crate::segment::column::{Column, ColumnWriter};
use crate::segment::section::{Section, SectionKind};
use crate::sort::RecordSorter;

/// Part of the stored format.
pub fn hash_name(name: &[u8]) -> u32 {
    crc32fast::hash(name)
}

/// Packs the top bits of a hash above a document's number, to make one key of a column.
#[derive(Clone, Copy)]
pub struct HashKeys {
    documents: u32,
    pub id_bits: u32,
    pub dropped_bits: u32,
}

impl HashKeys {
    pub fn for_documents(documents: u32) -> Self {
        let id_bits = bits::width_of(documents.into());
        Self {
            documents,
            id_bits,
            dropped_bits: (u32::BITS + id_bits).saturating_sub(bits::MAX_WIDTH),
        }
    }

    pub fn key(self, hash: u32, id: u32) -> u64 {
        u64::from(hash >> self.dropped_bits) << self.id_bits | u64::from(id)
    }

    pub fn id(self, key: u64) -> u32 {
        bits::low(key, self.id_bits) as u32
    }

    pub fn same_hash(self, a: u64, b: u64) -> bool {
        a >> self.id_bits == b >> self.id_bits
    }

    /// Calls `visit` with each document that `column` lists under this `hash`, the last
    /// first, until it breaks.
    pub fn find<T>(
        self,
        column: &Column,
        file: &PagedFile,
        hash: u32,
        cx: &mut Context,
        mut visit: impl FnMut(u32, &mut Context) -> Result<ControlFlow<T>>,
    ) -> Result<Option<T>> {
        let target = self.key(hash, self.documents);
        let (mut index, mut key) = column.floor(file, target, cx)?;
        while self.same_hash(key, target) {
            if let ControlFlow::Break(found) = visit(self.id(key), cx)? {
                return Ok(Some(found));
            }
            let Some(previous) = index.checked_sub(1) else {
                break;
            };
            index = previous;
            [key] = column.get(file, index, cx)?;
        }
        Ok(None)
    }

    /// There must be at least one key.
    pub fn write(
        self,
        kind: SectionKind,
        keys: RecordSorter<u64>,
        pages: &mut PageWriter,
    ) -> Result<Section> {
        let mut column = ColumnWriter::new(kind, self.key(u32::MAX, self.documents), pages);
        keys.finish(|key| column.push(key))?;
        column.finish()
    }
}
