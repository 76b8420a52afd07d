//! The index of each field's values.
//!
//! A field has an *entry* for each value of each document, and one for each document that has none. They
//! are sorted by value and then by document, with those that have none last. An entry's *place* is its
//! number in that order. So a condition is a range of places, and sorting is going through them.

mod values;
mod verify;
mod writer;

use std::ops::Range;

use roaring::RoaringBitmap;

pub use values::ValuePage;
pub use writer::FieldsWriter;

use super::column::Column;
use super::header::Header;
use super::section::{Section, SectionKind};
use crate::encoding::FieldReader;
use crate::fields::{Field, Key};
use crate::pager::{Context, PagedFile};
use crate::{Error, Result};

/// With fewer entries than one for so many documents, sorting them is quicker than marking them.
const DOCUMENTS_PER_SORTED_ENTRY: u64 = 256;

#[derive(Clone)]
pub struct FieldTable {
    /// With the type that its values were read as.
    pub field: Field,
    /// The entries that have a value.
    pub valued: u64,
    /// The documents that have none because theirs is of the wrong type.
    pub misfits: u32,
    pub least: Key,
    pub greatest: Key,
    values: Range<u64>,
    /// The first place of each page of values, and then `valued`.
    directory: Column,
    /// The document at each place.
    order: Column,
    /// The places of each document in turn.
    places: Column,
    /// Where among those each document's start, and then their number. Absent if each has one.
    starts: Option<Column>,
}

impl FieldTable {
    pub fn all_from_header(header: &Header) -> Option<Vec<Self>> {
        let Some(outlines) = header.section(SectionKind::Fields) else {
            return Some(Vec::new());
        };
        let mut outlines = FieldReader::new(&outlines.resident);
        let mut pages = header.section(SectionKind::FieldPages)?.pages.clone();
        let mut all = Vec::new();
        while !outlines.is_empty() {
            all.push(Self::decode(&mut outlines, &mut pages, header)?);
        }
        pages.is_empty().then_some(all)
    }

    /// Takes its own off the start of `pages`.
    fn decode(outline: &mut FieldReader, pages: &mut Range<u64>, header: &Header) -> Option<Self> {
        let mut take = |count: u64| {
            let end = pages
                .start
                .checked_add(count)
                .filter(|&it| it <= pages.end)?;
            Some(std::mem::replace(&mut pages.start, end)..end)
        };
        let field = Field::decode(outline)?;
        let valued = outline.u64()?;
        let misfits = outline.u32()?;
        let least = outline.blob()?.into();
        let greatest = outline.blob()?.into();
        let values = take(outline.u64()?)?;
        let mut column = || {
            let section = Section::within(
                SectionKind::FieldPages,
                take(outline.u64()?)?,
                outline.blob()?,
            );
            Column::from_section(&section, header.page_size())
        };
        let directory = column().filter(|it| it.len() == values.end - values.start + 1)?;
        let documents = u64::from(header.documents);
        let order = column().filter(|it| it.len() >= documents.max(valued))?;
        let places = column().filter(|it| it.len() == order.len())?;
        let mut starts = None;
        if order.len() > documents {
            starts = Some(column().filter(|it| it.len() == documents + 1)?);
        }
        Some(Self {
            field,
            valued,
            misfits,
            least,
            greatest,
            values,
            directory,
            order,
            places,
            starts,
        })
    }
}

/// A field's table with the file that holds it.
#[derive(Clone, Copy)]
pub struct StoredField<'a> {
    pub table: &'a FieldTable,
    pub(super) file: &'a PagedFile,
    pub(super) documents: u32,
}

impl StoredField<'_> {
    pub fn entries(self) -> u64 {
        self.table.order.len()
    }

    pub fn entries_per_page(self) -> u64 {
        self.table.order.keys_per_page()
    }

    /// Calls `visit` with each of these places in turn, and its document.
    pub fn for_each_at(
        self,
        places: Range<u64>,
        cx: &mut Context,
        mut visit: impl FnMut(u64, u32),
    ) -> Result<()> {
        self.table
            .order
            .for_each(self.file, places, cx, |place, id| {
                if id >= self.documents.into() {
                    return Err(self.damaged("it lists a document that is not there"));
                }
                visit(place, id as u32);
                Ok(())
            })
    }

    /// Calls `visit` with each place of a document.
    pub fn places_of(self, id: u32, cx: &mut Context, mut visit: impl FnMut(u64)) -> Result<()> {
        let id = u64::from(id);
        let [start, end] = match &self.table.starts {
            Some(starts) => starts.get(self.file, id, cx)?,
            None => [id, id + 1],
        };
        self.table
            .places
            .for_each(self.file, start..end, cx, |_, place| {
                if place >= self.entries() {
                    return Err(self.damaged("a document has a place that is not there"));
                }
                visit(place);
                Ok(())
            })
    }

    /// The documents that have any of these places, whose ranges are in order and do not overlap.
    pub fn documents_at(self, places: &[Range<u64>], cx: &mut Context) -> Result<RoaringBitmap> {
        let count: u64 = places.iter().map(|it| it.end - it.start).sum();
        if 2 * count > self.entries() && self.table.starts.is_none() {
            let starts = [0].into_iter().chain(places.iter().map(|it| it.end));
            let ends = places.iter().map(|it| it.start).chain([self.entries()]);
            let others = Vec::from_iter(starts.zip(ends).map(|(start, end)| start..end.max(start)));
            let mut all = RoaringBitmap::new();
            all.insert_range(0..self.documents);
            return Ok(all - self.gather(&others, self.entries().saturating_sub(count), cx)?);
        }
        self.gather(places, count, cx)
    }

    fn gather(self, places: &[Range<u64>], count: u64, cx: &mut Context) -> Result<RoaringBitmap> {
        if count * DOCUMENTS_PER_SORTED_ENTRY < self.documents.into() {
            let mut ids = Vec::new();
            for range in places {
                self.for_each_at(range.clone(), cx, |_, id| ids.push(id))?;
            }
            ids.sort_unstable();
            return Ok(RoaringBitmap::from_iter(ids));
        }
        let mut marks = vec![0_u8; self.documents.div_ceil(8) as usize];
        for range in places {
            self.for_each_at(range.clone(), cx, |_, id| {
                marks[id as usize / 8] |= 1 << (id % 8)
            })?;
        }
        Ok(RoaringBitmap::from_lsb0_bytes(0, &marks))
    }

    pub fn damaged(self, cause: &str) -> Error {
        let cause = format!("the field {:?}: {cause}", self.table.field.name);
        Error::damaged(self.file.path(), None, cause)
    }
}
