//! Writing the document table.

use std::sync::Arc;

use super::hashes::{HashKeys, hash_name};
use crate::Result;
use crate::fields::Fields;
use crate::label::{Label, Origin, OriginKind};
use crate::pager::PageWriter;
use crate::segment::column::ColumnWriter;
use crate::segment::fields::FieldsWriter;
use crate::segment::section::{Section, SectionKind, SectionStart};
use crate::segment::value_table::{METADATA, SOURCES, ValueTableWriter};
use crate::sort::RecordSorter;
use crate::storage::{Spool, Workspace};

pub struct DocumentsWriter {
    /// For each document, the position after its end mark, and its name.
    records: Spool,
    count: u32,
    positions: u64,
    name_bytes: u64,
    metadata: ValueTableWriter,
    sources: SourcesWriter,
    fields: FieldsWriter,
}

impl DocumentsWriter {
    pub fn new(workspace: &Workspace) -> Self {
        Self {
            records: workspace.spool(),
            count: 0,
            positions: 0,
            name_bytes: 0,
            metadata: ValueTableWriter::new(workspace),
            sources: SourcesWriter::new(workspace),
            fields: FieldsWriter::new(workspace),
        }
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    /// Adds the document that ends just before `next_position`.
    pub fn push(
        &mut self,
        label: &Label<impl AsRef<[u8]>>,
        fields: &mut Fields,
        next_position: u64,
    ) -> Result<()> {
        let name = label.name.as_ref();
        self.metadata.push(label.metadata.as_ref(), 1)?;
        self.sources.push(&label.origin)?;
        self.fields.push(label, fields)?;
        self.records.push_u64(next_position)?;
        self.records.push_blob(name)?;
        self.count += 1;
        self.positions = next_position;
        self.name_bytes += name.len() as u64;
        Ok(())
    }

    pub fn finish(self, workspace: &Workspace, pages: &mut PageWriter) -> Result<Vec<Section>> {
        let mut sections = vec![self.write_starts(pages)?];
        if self.name_bytes > 0 {
            sections.extend([
                self.write_name_starts(pages)?,
                self.write_names(pages)?,
                self.write_name_hashes(workspace, pages)?,
            ]);
        }
        sections.extend(
            self.metadata
                .finish(METADATA, Vec::new(), workspace, pages)?,
        );
        sections.extend(self.sources.finish(workspace, pages)?);
        sections.extend(self.fields.finish(workspace, pages)?);
        Ok(sections)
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
        keys.write(SectionKind::NameHashes, sorter, pages)
    }
}

/// An origin is encoded only when its run ends, since by then it knows its file's extent.
struct SourcesWriter {
    table: ValueTableWriter,
    /// For each run with a path, the hash of that above the run's first document.
    hashes: Spool,
    run: std::ops::Range<u32>,
    origin: Option<Arc<Origin>>,
    sequences: u32,
}

impl SourcesWriter {
    fn new(workspace: &Workspace) -> Self {
        Self {
            table: ValueTableWriter::new(workspace),
            hashes: workspace.spool(),
            run: 0..0,
            origin: None,
            sequences: 0,
        }
    }

    #[inline]
    fn push(&mut self, origin: &Option<Arc<Origin>>) -> Result<()> {
        if *origin != self.origin {
            self.end_run()?;
            self.origin = origin.clone();
        }
        self.run.end += 1;
        Ok(())
    }

    fn end_run(&mut self) -> Result<()> {
        let count = self.run.len() as u32;
        let first = std::mem::replace(&mut self.run.start, self.run.end);
        let Some(origin) = &self.origin else {
            return self.table.push(&[], count);
        };
        self.sequences += count * u32::from(origin.has_sequences);
        if origin.kind != OriginKind::Unrecorded {
            let hash = u64::from(hash_name(&origin.path));
            self.hashes.push_u64(hash << 32 | u64::from(first))?;
        }
        self.table.push(&origin.encode(), count)
    }

    fn finish(mut self, workspace: &Workspace, pages: &mut PageWriter) -> Result<Vec<Section>> {
        self.end_run()?;
        let parameters = self.sequences.to_le_bytes().to_vec();
        let mut sections = self.table.finish(SOURCES, parameters, workspace, pages)?;
        if self.hashes.len() > 0 {
            let keys = HashKeys::for_documents(self.run.end);
            let (mut sorter, mut hashes) = (RecordSorter::new(workspace), self.hashes.reader());
            while !hashes.is_done() {
                let both = hashes.u64()?;
                sorter.push(keys.key((both >> 32) as u32, both as u32))?;
            }
            sections.push(keys.write(SectionKind::SourceHashes, sorter, pages)?);
        }
        Ok(sections)
    }
}
