//! A value of any length for each document, compressed, in pages that only its readers touch.
//!
//! Consecutive documents with the same value share one *run*. The runs are laid end to end and cut
//! into pages, and a column says which document is the first to start a run in each page.

mod writer;

use std::ops::Range;
use std::sync::Arc;

pub use writer::ValueTableWriter;

use super::column::Column;
use super::compression;
use super::header::Header;
use super::section::SectionKind;
use crate::encoding::FieldReader;
use crate::label::MAX_METADATA_BYTES;
use crate::pager::{Context, Page, PageKind, PageSize, PagedFile};
use crate::{Error, Result, memory};

/// Where the page's first run starts, and how many bytes of runs it has.
const PAGE_HEADER_BYTES: usize = 8;

/// The sections of a table: its pages, and their directory.
pub type Kinds = [SectionKind; 2];
pub const METADATA: Kinds = [SectionKind::Metadata, SectionKind::MetadataDirectory];
pub const SOURCES: Kinds = [SectionKind::Sources, SectionKind::SourcesDirectory];

#[derive(Clone)]
pub struct ValueTable {
    kind: SectionKind,
    pages: Range<u64>,
    directory: Column,
    documents: u32,
}

impl ValueTable {
    /// The inner `None` is for a segment in which all values are empty.
    pub fn from_header(
        header: &Header,
        [kind, directory]: Kinds,
        file: &mut PagedFile,
    ) -> Option<Option<Self>> {
        let Some(section) = header.section(kind) else {
            return header.section(directory).is_none().then_some(None);
        };
        let directory = Column::from_header(header, directory)?;
        file.add_compressed(section.pages.clone(), Arc::new(expand));
        (directory.len() == section.page_count()).then(|| {
            Some(Self {
                kind,
                pages: section.pages.clone(),
                directory,
                documents: header.documents,
            })
        })
    }

    /// Checks that the runs cover the documents, and that the directory leads to each.
    pub fn verify(&self, file: &PagedFile) -> Result<()> {
        self.directory.verify(file)?;
        let cx = &mut Context::default();
        let (mut reader, mut unchecked) = (ValueReader::default(), 0);
        reader.turn_to(self, file, 0, cx)?;
        while reader.run.end < self.documents {
            reader.reach_next_byte(self, file, cx)?;
            while unchecked <= reader.index {
                let [listed] = self.directory.get(file, unchecked, cx)?;
                if listed != u64::from(reader.run.end)
                    || unchecked == reader.index && reader.at != reader.first_run()
                {
                    return Err(self.malformed(file, unchecked));
                }
                unchecked += 1;
            }
            reader.read_run(self, file, u32::MAX, cx)?;
        }
        for index in unchecked..self.directory.len() {
            if self.directory.get(file, index, cx)? != [u64::from(self.documents)] {
                return Err(self.malformed(file, index));
            }
        }
        Ok(())
    }

    fn malformed(&self, file: &PagedFile, index: u64) -> Error {
        let cause = format!("this page of {} is malformed", self.kind.name());
        file.damaged(self.pages.start + index, cause)
    }
}

fn expand(payload: &[u8], page_size: PageSize, plain: &mut Vec<u8>) -> Option<()> {
    let mut fields = FieldReader::new(payload);
    let (first_run, len) = (fields.u32()? as usize, fields.u32()? as usize);
    if len == 0 || len > compression::most_len(page_size) || first_run > len {
        return None;
    }
    plain.extend_from_slice(&payload[..PAGE_HEADER_BYTES]);
    plain.resize(PAGE_HEADER_BYTES + len, 0);
    let runs = &mut plain[PAGE_HEADER_BYTES..];
    (compression::decompress(fields.blob()?, None, runs)? == len).then_some(())
}

/// Keeps its place, so that documents in order cost one pass. Use each with one table only.
#[derive(Default)]
pub struct ValueReader {
    /// The documents that have `value`. The next run starts at the byte `at` of `page`.
    run: Range<u32>,
    value: Vec<u8>,
    page: Option<Page>,
    index: u64,
    at: usize,
}

impl ValueReader {
    /// The value of a document, and the run of documents that share it.
    pub fn get(
        &mut self,
        table: &ValueTable,
        file: &PagedFile,
        document: u32,
        cx: &mut Context,
    ) -> Result<(Range<u32>, &[u8])> {
        if !self.run.contains(&document) {
            // After an error, the place is unknown.
            self.move_to(table, file, document, cx)
                .inspect_err(|_| *self = Self::default())?;
        }
        Ok((self.run.clone(), &self.value))
    }

    fn move_to(
        &mut self,
        table: &ValueTable,
        file: &PagedFile,
        document: u32,
        cx: &mut Context,
    ) -> Result<()> {
        if self.page.is_none() || document != self.run.end {
            let (index, first) = table.directory.floor(file, document.into(), cx)?;
            if first > document.into() {
                return Err(table.malformed(file, index));
            }
            let is_ahead = (first..=document.into()).contains(&self.run.end.into());
            if self.page.is_none() || !is_ahead {
                self.turn_to(table, file, index, cx)?;
                (self.at, self.run) = (self.first_run(), first as u32..first as u32);
            }
        }
        while self.run.end <= document {
            self.read_run(table, file, document, cx)?;
        }
        Ok(())
    }

    fn header_field(&self, number: usize) -> usize {
        let fields = self.page.as_deref().unwrap_or_default().as_chunks().0;
        (fields.get(number)).map_or(0, |field| u32::from_le_bytes(*field) as usize)
    }

    fn first_run(&self) -> usize {
        self.header_field(0)
    }

    fn turn_to(
        &mut self,
        table: &ValueTable,
        file: &PagedFile,
        index: u64,
        cx: &mut Context,
    ) -> Result<()> {
        if index >= table.directory.len() {
            return Err(table.malformed(file, table.directory.len() - 1));
        }
        let kind = match table.kind {
            SectionKind::Metadata => PageKind::Metadata,
            _ => PageKind::Documents,
        };
        let reason = || format!("read {}", table.kind.name());
        let page = file.read(table.pages.start + index, kind, cx, reason)?;
        (self.page, self.index, self.at) = (Some(page.into_owned()), index, 0);
        Ok(())
    }

    /// What is left of the page that has the next byte.
    fn reach_next_byte(
        &mut self,
        table: &ValueTable,
        file: &PagedFile,
        cx: &mut Context,
    ) -> Result<Range<usize>> {
        if self.at == self.header_field(1) {
            self.turn_to(table, file, self.index + 1, cx)?;
        }
        Ok(PAGE_HEADER_BYTES + self.at..PAGE_HEADER_BYTES + self.header_field(1))
    }

    /// Moves past `len` bytes. If they are wanted, they become the value.
    fn take(
        &mut self,
        table: &ValueTable,
        file: &PagedFile,
        mut len: usize,
        is_wanted: bool,
        cx: &mut Context,
    ) -> Result<()> {
        self.value.clear();
        memory::reserve(&mut self.value, if is_wanted { len } else { 0 })?;
        while len > 0 {
            let rest = self.reach_next_byte(table, file, cx)?;
            let taken = rest.len().min(len);
            if is_wanted && let Some(page) = &self.page {
                self.value.extend_from_slice(&page[rest][..taken]);
            }
            (self.at, len) = (self.at + taken, len - taken);
        }
        Ok(())
    }

    /// Reads the next run, but its value only if it has the document `wanted`.
    fn read_run(
        &mut self,
        table: &ValueTable,
        file: &PagedFile,
        wanted: u32,
        cx: &mut Context,
    ) -> Result<()> {
        self.take(table, file, 8, true, cx)?;
        let mut fields = FieldReader::new(&self.value);
        let end = fields.u32().and_then(|it| self.run.end.checked_add(it));
        let end = end.filter(|&end| self.run.end < end && end <= table.documents);
        let len = fields.u32().filter(|&it| it as usize <= MAX_METADATA_BYTES);
        let Some((end, len)) = end.zip(len) else {
            return Err(table.malformed(file, self.index));
        };
        self.run = self.run.end..end;
        self.take(table, file, len as usize, wanted < end, cx)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::testing::written;
    use crate::testing::workspace;

    #[test]
    fn values_come_back_in_any_order() {
        for seed in 0..30 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut values = vec![b"first".to_vec()];
            for _ in 0..rng.usize(..300) {
                let len = [0, 3, 40, 1100, 40_000][rng.usize(..[3, 5][seed as usize % 2])];
                let top = [1, 255][rng.usize(..2)];
                let value = Vec::from_iter((0..rng.usize(..=len)).map(|_| rng.u8(..=top)));
                values.extend(std::iter::repeat_n(value, rng.usize(1..4)));
            }
            let workspace = &workspace(1 << 16);
            let mut writer = ValueTableWriter::new(workspace);
            values.iter().for_each(|it| writer.push(it, 1).unwrap());
            let (mut file, sections) =
                written(|pages| writer.finish(METADATA, Vec::new(), workspace, pages));
            let sections = sections.unwrap();
            file.add_compressed(sections[0].pages.clone(), Arc::new(expand));
            let table = ValueTable {
                kind: SectionKind::Metadata,
                pages: sections[0].pages.clone(),
                directory: Column::from_section(&sections[1], file.page_size()).unwrap(),
                documents: values.len() as u32,
            };
            table.verify(&file).unwrap();

            let (mut reader, mut id) = (ValueReader::default(), 0);
            for _ in 0..1000 {
                let found = reader.get(&table, &file, id as u32, &mut Context::default());
                let (run, value) = found.unwrap();
                assert!(run.contains(&(id as u32)) && value == values[id]);
                id = (id + [1, 1, 5, rng.usize(..1000)][rng.usize(..4)]) % values.len();
            }
        }
    }
}
