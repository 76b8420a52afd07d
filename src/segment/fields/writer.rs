//! Writing the index of each field, within the memory budget.

use super::values::ValuesWriter;
use crate::Result;
use crate::encoding::FieldWriter;
use crate::fields::{Field, Fields, Key};
use crate::label::Label;
use crate::pager::PageWriter;
use crate::segment::column::{self, ColumnWriter};
use crate::segment::section::{self, Section, SectionKind, SectionStart};
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader, Workspace};

const KIND: SectionKind = SectionKind::FieldPages;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    key: Key,
    document: u32,
}

impl Record for Entry {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_u64(self.document.into())?;
        spool.push_blob(&self.key)
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        let document = reader.u64()? as u32;
        Ok(Self {
            key: reader.blob()?.into(),
            document,
        })
    }

    fn heap_bytes(&self) -> usize {
        if self.key.spilled() {
            self.key.len()
        } else {
            0
        }
    }
}

pub struct FieldsWriter {
    /// With the types that the documents so far have given them.
    fields: Fields,
    /// For each value, its field's number and its entry. They are in the order of the documents.
    entries: Spool,
    misfits: Vec<u32>,
    documents: u32,
}

impl FieldsWriter {
    pub fn new(workspace: &Workspace) -> Self {
        Self {
            fields: Fields::default(),
            entries: workspace.spool(),
            misfits: Vec::new(),
            documents: 0,
        }
    }

    /// `fields` has the same names each time, and learns its types as it goes.
    pub fn push(&mut self, label: &Label<impl AsRef<[u8]>>, fields: &mut Fields) -> Result<()> {
        let document = self.documents;
        self.documents += 1;
        if fields.is_empty() {
            return Ok(());
        }
        self.misfits.resize(fields.len(), 0);
        fields.read(label, |number, keys| {
            self.misfits[number] += u32::from(keys.is_err());
            for key in keys.unwrap_or_default() {
                self.entries.push(&[number as u8])?;
                Entry {
                    key: key.clone(),
                    document,
                }
                .write(&mut self.entries)?;
            }
            Ok(())
        })?;
        self.fields = fields.clone();
        Ok(())
    }

    pub fn finish(self, workspace: &Workspace, pages: &mut PageWriter) -> Result<Vec<Section>> {
        if self.fields.is_empty() {
            return Ok(Vec::new());
        }
        let section = SectionStart::new(KIND, pages);
        let mut outlines = Vec::new();
        for (number, field) in self.fields.iter().enumerate() {
            self.write_field(number, field, &mut outlines, workspace, pages)?;
        }
        let section = section.finish(Vec::new(), pages);
        Ok(vec![
            section,
            section::write_resident(SectionKind::Fields, &outlines, pages)?,
        ])
    }

    fn write_field(
        &self,
        number: usize,
        field: &Field,
        outline: &mut Vec<u8>,
        workspace: &Workspace,
        pages: &mut PageWriter,
    ) -> Result<()> {
        let mut missing = workspace.spool();
        let sorter = self.sort(number, &mut missing, workspace)?;

        let first_page = pages.next_page();
        let mut values = ValuesWriter::new(workspace);
        let mut order = workspace.spool();
        let mut least = None;
        sorter.finish(|entry| {
            least.get_or_insert_with(|| entry.key.clone());
            order.push_u64(entry.document.into())?;
            values.push(entry.key, pages)
        })?;
        let valued = values.places.end;
        field.encode(outline);
        outline.put_u64(valued);
        outline.put_u32(self.misfits[number]);
        outline.put_blob(&least.unwrap_or_default());
        outline.put_blob(&values.current);
        let firsts = values.finish(pages)?;
        outline.put_u64(pages.next_page() - first_page);

        let mut missing = missing.reader();
        while !missing.is_done() {
            order.push_u64(missing.u64()?)?;
        }
        let mut columns = vec![
            column::write(KIND, &firsts, valued, pages)?,
            column::write(KIND, &order, (self.documents - 1).into(), pages)?,
        ];
        columns.extend(self.write_places(&order, workspace, pages)?);
        for column in columns {
            outline.put_u64(column.page_count());
            outline.put_blob(&column.parameters);
        }
        Ok(())
    }

    /// The entries of a field that have values. The other documents go to `missing`.
    fn sort(
        &self,
        number: usize,
        missing: &mut Spool,
        workspace: &Workspace,
    ) -> Result<RecordSorter<Entry>> {
        let mut sorter = RecordSorter::new(workspace);
        let mut reader = self.entries.reader();
        let mut next_document = 0;
        while !reader.is_done() {
            let is_own = reader.take(1)? == [number as u8];
            let entry = Entry::read(&mut reader)?;
            if is_own {
                crate::cancel::check()?;
                (next_document..entry.document).try_for_each(|it| missing.push_u64(it.into()))?;
                next_document = entry.document + 1;
                sorter.push(entry)?;
            }
        }
        (next_document..self.documents).try_for_each(|it| missing.push_u64(it.into()))?;
        Ok(sorter)
    }

    /// Inverts the order.
    fn write_places(
        &self,
        order: &Spool,
        workspace: &Workspace,
        pages: &mut PageWriter,
    ) -> Result<Vec<Section>> {
        let entries = order.len() / 8;
        let mut sorter = RecordSorter::new(workspace);
        let mut reader = order.reader();
        for place in 0..entries {
            sorter.push([reader.u64()?, place])?;
        }
        let mut places = ColumnWriter::new(KIND, entries - 1, pages);
        let mut starts = workspace.spool();
        let mut written = 0;
        sorter.finish(|[document, place]| {
            if document == starts.len() / 8 {
                starts.push_u64(written)?;
            }
            written += 1;
            places.push(place)
        })?;
        let mut columns = vec![places.finish()?];
        if entries > self.documents.into() {
            starts.push_u64(entries)?;
            columns.push(column::write(KIND, &starts, entries, pages)?);
        }
        Ok(columns)
    }
}
