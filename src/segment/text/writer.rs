//! Cutting a stream of documents into text pages.

use super::page::{self, BYTES_PER_END, HEADER_BYTES};
use crate::Result;
use crate::pager::PageWriter;
use crate::scan::count_newlines;
use crate::segment::column::ColumnWriter;
use crate::segment::header::{Section, SectionKind, SectionStart};
use crate::storage::{Spool, Workspace};

pub struct TextWriter {
    section: SectionStart,
    /// The first position of each finished page.
    directory: Spool,
    page_start: u64,
    newlines_before: u64,
    text: Vec<u8>,
    ends: Vec<u32>,
}

impl TextWriter {
    pub fn new(pages: &PageWriter, workspace: &Workspace) -> Self {
        Self {
            section: SectionStart::new(SectionKind::Text, pages),
            directory: workspace.spool(),
            page_start: 0,
            newlines_before: 0,
            text: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// The position that the next byte will get.
    pub fn position(&self) -> u64 {
        self.page_start + self.text.len() as u64
    }

    pub fn extend(&mut self, mut bytes: &[u8], pages: &mut PageWriter) -> Result<()> {
        while !bytes.is_empty() {
            self.make_room(1, pages)?;
            let (fitting, rest) = bytes.split_at(bytes.len().min(self.room(pages)));
            self.text.extend_from_slice(fitting);
            bytes = rest;
        }
        Ok(())
    }

    pub fn end_document(&mut self, pages: &mut PageWriter) -> Result<()> {
        self.make_room(1 + BYTES_PER_END, pages)?;
        self.ends.push(self.text.len() as u32);
        self.text.push(0);
        Ok(())
    }

    /// Writes the last page and the directory. At least one document must have ended.
    pub fn finish(mut self, pages: &mut PageWriter) -> Result<[Section; 2]> {
        self.write_page(pages)?;
        let text = self.section.finish(Vec::new(), pages);
        let mut directory = ColumnWriter::new(SectionKind::TextDirectory, self.page_start, pages);
        let mut starts = self.directory.reader();
        while !starts.is_done() {
            directory.push(starts.u64()?)?;
        }
        Ok([text, directory.finish()?])
    }

    fn room(&self, pages: &PageWriter) -> usize {
        let used = HEADER_BYTES + self.text.len() + BYTES_PER_END * self.ends.len();
        pages.page_size().payload() - used
    }

    fn make_room(&mut self, bytes: usize, pages: &mut PageWriter) -> Result<()> {
        if self.room(pages) < bytes {
            self.write_page(pages)?;
        }
        Ok(())
    }

    fn write_page(&mut self, pages: &mut PageWriter) -> Result<()> {
        let payload = page::encode(
            self.page_start,
            self.newlines_before,
            &self.text,
            &self.ends,
        );
        pages.append(&payload)?;
        self.directory.push_u64(self.page_start)?;

        self.newlines_before = match self.ends.last() {
            Some(&end) => count_newlines(&self.text[end as usize..]),
            None => self.newlines_before + count_newlines(&self.text),
        };
        self.page_start = self.position();
        self.text.clear();
        self.ends.clear();
        Ok(())
    }
}
