//! Writing the document table.

use super::{HashKeys, hash_name};
use crate::Result;
use crate::pager::PageWriter;
use crate::segment::column::ColumnWriter;
use crate::segment::section::{Section, SectionKind, SectionStart};
use crate::sort::RecordSorter;
use crate::storage::{Spool, Workspace};

pub struct DocumentsWriter {
    /// For each document, the position after its end mark, and its name.
    records: Spool,
    count: u32,
    positions: u64,
    name_bytes: u64,
}

impl DocumentsWriter {
    pub fn new(workspace: &Workspace) -> Self {
        Self {
            records: workspace.spool(),
            count: 0,
            positions: 0,
            name_bytes: 0,
        }
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    /// Adds the document that ends just before `next_position`.
    pub fn push(&mut self, name: &[u8], next_position: u64) -> Result<()> {
        self.records.push_u64(next_position)?;
        self.records.push_blob(name)?;
        self.count += 1;
        self.positions = next_position;
        self.name_bytes += name.len() as u64;
        Ok(())
    }

    pub fn finish(self, workspace: &Workspace, pages: &mut PageWriter) -> Result<[Section; 4]> {
        Ok([
            self.write_starts(pages)?,
            self.write_name_starts(pages)?,
            self.write_names(pages)?,
            self.write_name_hashes(workspace, pages)?,
        ])
    }

    fn for_each(&self, mut visit: impl FnMut(u32, u64, &[u8]) -> Result<()>) -> Result<()> {
        let mut reader = self.records.reader();
        (0..self.count).try_for_each(|id| visit(id, reader.u64()?, reader.blob()?))
    }

    fn write_starts(&self, pages: &mut PageWriter) -> Result<Section> {
        let mut column = ColumnWriter::new(SectionKind::DocumentStarts, self.positions, pages);
        column.push(0)?;
        self.for_each(|_, next_position, _| column.push(next_position))?;
        column.finish()
    }

    /// Counting one more for each name keeps the column strictly increasing where names are empty.
    fn write_name_starts(&self, pages: &mut PageWriter) -> Result<Section> {
        let largest = self.name_bytes + u64::from(self.count);
        let mut column = ColumnWriter::new(SectionKind::NameStarts, largest, pages);
        let mut start = 0;
        column.push(start)?;
        self.for_each(|_, _, name| {
            start += name.len() as u64 + 1;
            column.push(start)
        })?;
        column.finish()
    }

    fn write_names(&self, pages: &mut PageWriter) -> Result<Section> {
        let section = SectionStart::new(SectionKind::Names, pages);
        let per_page = pages.page_size().payload();
        let mut unwritten = Vec::new();
        self.for_each(|_, _, name| {
            unwritten.extend_from_slice(name);
            while unwritten.len() >= per_page {
                pages.append(unwritten.drain(..per_page).as_slice())?;
            }
            Ok(())
        })?;
        if !unwritten.is_empty() {
            pages.append(&unwritten)?;
        }
        Ok(section.finish(Vec::new(), pages))
    }

    fn write_name_hashes(&self, workspace: &Workspace, pages: &mut PageWriter) -> Result<Section> {
        let keys = HashKeys::for_documents(self.count);
        let mut sorter = RecordSorter::new(workspace);
        self.for_each(|id, _, name| sorter.push(keys.key(hash_name(name), id)))?;
        let largest = keys.key(u32::MAX, self.count);
        let mut column = ColumnWriter::new(SectionKind::NameHashes, largest, pages);
        sorter.finish(|key| column.push(key))?;
        column.finish()
    }
}
