//! Writing a column as its keys come.

use super::keys_per_page;
use crate::Result;
use crate::encoding::FieldWriter;
use crate::encoding::bits::{self, BitWriter};
use crate::pager::PageWriter;
use crate::segment::section::{Section, SectionKind, SectionStart};
use crate::storage::Spool;

/// Writes the keys that were put aside, of which there is at least one.
pub fn write(
    kind: SectionKind,
    keys: &Spool,
    largest: u64,
    pages: &mut PageWriter,
) -> Result<Section> {
    let (mut column, mut keys) = (ColumnWriter::new(kind, largest, pages), keys.reader());
    while !keys.is_done() {
        column.push(keys.u64()?)?;
    }
    column.finish()
}

pub struct ColumnWriter<'a> {
    pages: &'a mut PageWriter,
    section: SectionStart,
    width: u32,
    per_page: usize,
    unwritten: Vec<u64>,
    /// The first key of each page of the level that is being written.
    firsts: Vec<u64>,
    len: u64,
}

impl<'a> ColumnWriter<'a> {
    /// No key may be above `largest`.
    pub fn new(kind: SectionKind, largest: u64, pages: &'a mut PageWriter) -> Self {
        let width = bits::width_of(largest).max(1);
        Self {
            section: SectionStart::new(kind, pages),
            width,
            per_page: keys_per_page(pages.page_size(), width) as usize,
            pages,
            unwritten: Vec::new(),
            firsts: Vec::new(),
            len: 0,
        }
    }

    pub fn push(&mut self, key: u64) -> Result<()> {
        self.len += 1;
        self.push_to_level(key)
    }

    fn push_to_level(&mut self, key: u64) -> Result<()> {
        if self.unwritten.len() == self.per_page {
            self.write_page()?;
        }
        self.unwritten.push(key);
        Ok(())
    }

    fn write_page(&mut self) -> Result<()> {
        self.firsts.extend(self.unwritten.first());
        let mut payload = Vec::new();
        let mut writer = BitWriter::new(&mut payload);
        for key in self.unwritten.drain(..) {
            writer.push(key, self.width);
        }
        writer.finish();
        self.pages.append(&payload)
    }

    /// At least one key must have been pushed.
    pub fn finish(mut self) -> Result<Section> {
        self.write_page()?;
        while self.firsts.len() > 1 {
            for key in std::mem::take(&mut self.firsts) {
                self.push_to_level(key)?;
            }
            self.write_page()?;
        }
        let mut parameters = Vec::new();
        parameters.put_u64(self.len);
        parameters.put_u32(self.width);
        Ok(self.section.finish(parameters, self.pages))
    }
}
