//! Writing a table of values.

use std::collections::VecDeque;

use super::{Kinds, PAGE_HEADER_BYTES};
use crate::Result;
use crate::encoding::FieldWriter;
use crate::pager::PageWriter;
use crate::segment::column;
use crate::segment::compression::{self, Compressor};
use crate::segment::section::{Section, SectionStart};
use crate::storage::{Spool, Workspace};

pub struct ValueTableWriter {
    /// For each run that has ended, its number of documents and its value.
    runs: Spool,
    /// The run that may go on.
    count: u32,
    value: Vec<u8>,
}

impl ValueTableWriter {
    pub fn new(workspace: &Workspace) -> Self {
        Self {
            runs: workspace.spool(),
            count: 0,
            value: Vec::new(),
        }
    }

    /// Gives the next `count` documents this value.
    #[inline]
    pub fn push(&mut self, value: &[u8], count: u32) -> Result<()> {
        if value != self.value {
            self.end_run()?;
            value.clone_into(&mut self.value);
        }
        self.count += count;
        Ok(())
    }

    fn end_run(&mut self) -> Result<()> {
        if self.count > 0 {
            self.runs.push_u64(std::mem::take(&mut self.count).into())?;
            self.runs.push_blob(&self.value)?;
        }
        Ok(())
    }

    /// No sections if all values are empty. `parameters` go to the first.
    pub fn finish(
        mut self,
        [kind, directory]: Kinds,
        parameters: Vec<u8>,
        workspace: &Workspace,
        pages: &mut PageWriter,
    ) -> Result<Vec<Section>> {
        if self.runs.len() == 0 && self.value.is_empty() {
            return Ok(Vec::new());
        }
        self.end_run()?;
        let section = SectionStart::new(kind, pages);
        let mut cutter = Cutter {
            compressor: Compressor::new(pages.page_size())?,
            unwritten: Vec::new(),
            written: 0,
            starts: VecDeque::new(),
            documents: 0,
            firsts: workspace.spool(),
            pages,
        };
        let mut runs = self.runs.reader();
        while !runs.is_done() {
            cutter.add_run(runs.u64()? as u32, runs.blob()?)?;
        }
        while !cutter.unwritten.is_empty() {
            cutter.write_page()?;
        }
        let (firsts, documents) = (cutter.firsts, cutter.documents);
        let section = section.finish(parameters, pages);
        let directory = column::write(directory, &firsts, documents.into(), pages)?;
        Ok(vec![section, directory])
    }
}

struct Cutter<'a> {
    pages: &'a mut PageWriter,
    compressor: Compressor,
    unwritten: Vec<u8>,
    /// The bytes of runs before those.
    written: u64,
    /// Where each run that starts in the unwritten bytes does, and its first document.
    starts: VecDeque<(u64, u32)>,
    documents: u32,
    /// The directory's keys.
    firsts: Spool,
}

impl Cutter<'_> {
    fn add_run(&mut self, count: u32, value: &[u8]) -> Result<()> {
        let start = self.written + self.unwritten.len() as u64;
        self.starts.push_back((start, self.documents));
        self.documents += count;
        self.unwritten.put_u32(count);
        self.unwritten.put_u32(value.len() as u32);
        let most_len = compression::most_len(self.pages.page_size());
        for piece in value.chunks(most_len) {
            self.unwritten.extend_from_slice(piece);
            while self.unwritten.len() >= most_len {
                self.write_page()?;
            }
        }
        Ok(())
    }

    fn write_page(&mut self) -> Result<()> {
        let page_size = self.pages.page_size();
        let most = self.unwritten.len().min(compression::most_len(page_size));
        let room = page_size.payload() - PAGE_HEADER_BYTES - size_of::<u32>();
        let compress = |zstd: &mut Compressor, len| zstd.compress(&self.unwritten[..len]);
        let filled = self.compressor.fill(1..most + 1, room, compress)?;
        let (len, frame) = filled.expect("a frame of one byte fits any page");

        let end = self.written + len as u64;
        let (start, first) = self.starts.front().map_or((end, self.documents), |it| *it);
        self.firsts.push_u64(first.into())?;
        let mut payload = Vec::new();
        payload.put_u32((start.min(end) - self.written) as u32);
        payload.put_u32(len as u32);
        payload.put_blob(&frame);
        self.pages.append(&payload)?;

        self.starts
            .drain(..self.starts.partition_point(|it| it.0 < end));
        self.unwritten.drain(..len);
        self.written = end;
        Ok(())
    }
}
