//! The distinct values of a field, in order, each with its number of entries.

use std::ops::Range;

use super::StoredField;
use crate::Result;
use crate::encoding::{FieldReader, FieldWriter};
use crate::fields::{Key, MAX_KEY_BYTES};
use crate::pager::{Context, PageKind, PageWriter};
use crate::storage::{Spool, Workspace};

/// One page of them, decoded.
#[derive(Default)]
pub struct ValuePage {
    first_place: u64,
    /// For each value, the place after its last, and where its key lies in `keys`.
    values: Vec<(u64, Range<usize>)>,
    keys: Vec<u8>,
}

impl ValuePage {
    /// Only so many values at its start.
    fn decode(payload: &[u8], most: u16) -> Option<Self> {
        let mut bytes = FieldReader::new(payload);
        let mut page = Self {
            first_place: bytes.u64()?,
            ..Self::default()
        };
        let mut end = page.first_place;
        let mut last = 0..0;
        for _ in 0..bytes.u16().filter(|&it| it > 0)?.min(most) {
            let shared = usize::try_from(bytes.varint()?)
                .ok()
                .filter(|&it| it <= last.len())?;
            let own = usize::try_from(bytes.varint()?)
                .ok()
                .filter(|&it| it <= MAX_KEY_BYTES - shared)?;
            page.keys
                .extend_from_within(last.start..last.start + shared);
            page.keys.extend_from_slice(bytes.take(own)?);
            last = last.end..page.keys.len();
            end = end.checked_add(bytes.varint().filter(|&it| it > 0)?)?;
            page.values.push((end, last.clone()));
        }
        Some(page)
    }

    fn places(&self) -> Range<u64> {
        self.first_place..self.values.last().map_or(self.first_place, |it| it.0)
    }

    /// The key at a place, which has a value. This becomes the page that has it.
    pub fn key_at(&mut self, field: StoredField, place: u64, cx: &mut Context) -> Result<&[u8]> {
        if !self.places().contains(&place) {
            let number = field.table.directory.floor(field.file, place, cx)?.0;
            *self = field.value_page(number, u16::MAX, cx)?;
            if !self.places().contains(&place) {
                return Err(field.damaged("its directory does not fit its values"));
            }
        }
        let number = self.values.partition_point(|it| it.0 <= place);
        Ok(&self.keys[self.values[number].1.clone()])
    }
}

impl StoredField<'_> {
    fn value_page(self, number: u64, most_values: u16, cx: &mut Context) -> Result<ValuePage> {
        let pages = &self.table.values;
        if number >= pages.end - pages.start {
            return Err(self.damaged("it has too few pages of values"));
        }
        let reason = || format!("read the values of the field {}", self.table.field.name);
        let page = self
            .file
            .read(pages.start + number, PageKind::Fields, cx, reason)?;
        let page =
            ValuePage::decode(&page, most_values).filter(|it| it.places().end <= self.table.valued);
        page.ok_or_else(|| {
            self.file.damaged(
                pages.start + number,
                "this page of a field's values is malformed",
            )
        })
    }

    /// Reads the pages that the value at a place needs, for a dry run.
    pub fn look_at_value(self, place: u64, cx: &mut Context) -> Result<()> {
        let number = self.table.directory.floor(self.file, place, cx)?.0;
        self.value_page(number, 1, cx).map(drop)
    }

    /// The places of a key, or the empty range where it would be. Reads nothing if the key is out of range.
    pub fn places_with(self, key: &[u8], cx: &mut Context) -> Result<Range<u64>> {
        let table = self.table;
        if table.valued == 0 || key < &table.least[..] {
            return Ok(0..0);
        } else if key > &table.greatest[..] {
            return Ok(table.valued..table.valued);
        } else if table.least == table.greatest {
            return Ok(0..table.valued);
        }
        let mut pages = 0..table.values.end - table.values.start;
        while pages.end - pages.start > 1 {
            let middle = pages.start.midpoint(pages.end);
            if &self.value_page(middle, 1, cx)?.keys[..] <= key {
                pages.start = middle;
            } else {
                pages.end = middle;
            }
        }
        let page = self.value_page(pages.start, u16::MAX, cx)?;
        let place_after = |count: usize| {
            count
                .checked_sub(1)
                .map_or(page.first_place, |it| page.values[it].0)
        };
        let start = place_after(
            page.values
                .partition_point(|it| &page.keys[it.1.clone()] < key),
        );
        let end = place_after(
            page.values
                .partition_point(|it| &page.keys[it.1.clone()] <= key),
        );
        Ok(start..end.max(start))
    }
}

pub struct ValuesWriter {
    /// The first place of each page.
    firsts: Spool,
    /// The values of the page that is being filled, their number, and the last of them.
    page: Vec<u8>,
    count: u16,
    last_written: Key,
    /// The value that may get more entries, and its places.
    pub current: Key,
    pub places: Range<u64>,
    first_place: u64,
}

impl ValuesWriter {
    const HEADER_BYTES: usize = 10;

    pub fn new(workspace: &Workspace) -> Self {
        Self {
            firsts: workspace.spool(),
            page: Vec::new(),
            count: 0,
            last_written: Key::new(),
            current: Key::new(),
            places: 0..0,
            first_place: 0,
        }
    }

    /// Adds an entry. Keys must not decrease.
    pub fn push(&mut self, key: Key, pages: &mut PageWriter) -> Result<()> {
        if key != self.current {
            self.end_value(pages)?;
            self.current = key;
        }
        self.places.end += 1;
        Ok(())
    }

    fn end_value(&mut self, pages: &mut PageWriter) -> Result<()> {
        if self.places.is_empty() {
            return Ok(());
        }
        let len = self.page.len();
        let shared = self
            .current
            .iter()
            .zip(&self.last_written)
            .take_while(|(a, b)| a == b)
            .count();
        self.page.put_varint(shared as u64);
        self.page.put_varint((self.current.len() - shared) as u64);
        self.page.extend_from_slice(&self.current[shared..]);
        self.page.put_varint(self.places.end - self.places.start);
        if len > 0 && Self::HEADER_BYTES + self.page.len() > pages.page_size().payload() {
            self.page.truncate(len);
            self.write_page(pages)?;
            return self.end_value(pages);
        }
        self.count += 1;
        self.last_written.clone_from(&self.current);
        self.places.start = self.places.end;
        Ok(())
    }

    fn write_page(&mut self, pages: &mut PageWriter) -> Result<()> {
        let mut payload = Vec::new();
        payload.put_u64(self.first_place);
        payload.put_u16(std::mem::take(&mut self.count));
        payload.append(&mut self.page);
        self.firsts.push_u64(self.first_place)?;
        self.first_place = self.places.start;
        self.last_written.clear();
        pages.append(&payload)
    }

    /// Returns the keys of the directory.
    pub fn finish(mut self, pages: &mut PageWriter) -> Result<Spool> {
        self.end_value(pages)?;
        if self.count > 0 {
            self.write_page(pages)?;
        }
        self.firsts.push_u64(self.places.end)?;
        Ok(self.firsts)
    }
}
