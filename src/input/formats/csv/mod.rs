//! CSV and TSV: a document for each row. The `csv` crate is not used, since it takes a stray quote
//! for the start of a cell, and joins rows without an error.

mod cells;
mod header;

use super::detect::Sniffed;
use super::splitter::{Splitter, extend_name};
use super::texts::Texts;
use crate::input::sink::{Record, Sink};
use crate::input::targets::NewLabel;
use crate::input::{Format, InputOptions};
use crate::label::MAX_METADATA_BYTES;
use crate::parse::{Cursor, Fault, JsonText, Parsed, malformed};
use header::Header;

pub fn sniff(text: &mut Cursor, options: &InputOptions) -> Parsed<Sniffed> {
    if text.peek()?.is_none() {
        return Ok(Sniffed::Other);
    }
    match Header::find(text, options.text_field_names()[0]) {
        Err(Fault::Malformed(cause)) => Ok(Sniffed::RecordsWithoutText(cause)),
        found => found.map(|_| Sniffed::UnexpectedRecords),
    }
}

/// What a column is read for.
#[derive(Default)]
struct Column {
    /// The number of its text field.
    text: Option<usize>,
    is_id: bool,
    /// The name under which it is kept.
    kept_as: Option<String>,
    value: Vec<u8>,
}

pub struct Rows<'a> {
    options: &'a InputOptions,
    header: Option<Header>,
    columns: Vec<Column>,
    texts: Texts,
    json: JsonText,
    /// Whether the cursor is past the row, whatever became of that.
    is_past_row: bool,
    /// Whether that row had no line ending.
    is_open: bool,
}

impl<'a> Rows<'a> {
    pub fn new(options: &'a InputOptions) -> Self {
        Self {
            options,
            header: None,
            columns: Vec::new(),
            texts: Texts::new(options.text_field_names().len()),
            json: JsonText::default(),
            is_past_row: true,
            is_open: false,
        }
    }

    fn read_header(&mut self, text: &mut Cursor) -> Parsed<Header> {
        let (options, fields) = (self.options, self.options.text_field_names());
        let has_separators = header::has_separators(text.peek_line(0)?);
        let header = match Header::find(text, fields[0]) {
            Err(Fault::Malformed(cause)) if !has_separators => {
                let choices = Format::choices();
                return malformed(format!(
                    "{cause}; if this is no table, name another format: {choices}"
                ));
            }
            found => found?,
        };
        self.columns
            .resize_with(header.names.len(), Column::default);
        for (number, field) in fields.iter().enumerate() {
            self.columns[header.needed_column(field)?]
                .text
                .get_or_insert(number);
        }
        if let Some(field) = &options.id_field {
            self.columns[header.needed_column(field)?].is_id = true;
        }
        if options.keeps_all() {
            for (number, (column, name)) in self.columns.iter_mut().zip(&header.names).enumerate() {
                // A key of JSON must be there only once.
                let is_nameless = name.is_empty() || header.names[..number].contains(name);
                let name = if is_nameless {
                    format!("column {}", number + 1)
                } else {
                    name.clone()
                };
                column.kept_as = column.text.is_none().then_some(name);
            }
        }
        for field in &options.kept_fields {
            if let Some(column) = header.column(field)? {
                self.columns[column].kept_as = Some(field.clone());
            }
        }
        Ok(header)
    }

    /// Returns how many cells the row has, without empty ones past the last column.
    fn read_cells(
        &mut self,
        text: &mut Cursor,
        name: &mut Vec<u8>,
        sink: &mut Sink,
    ) -> Parsed<usize> {
        let separator = self
            .header
            .as_ref()
            .expect("a row has been found")
            .separator;
        self.texts.clear();
        for column in &mut self.columns {
            column.value.clear();
            column
                .text
                .map_or(Ok(()), |it| self.texts.start_string(it, sink))?;
        }
        let mut last_filled = 0;
        let cells = cells::read_row(text, separator, |number, bytes| {
            if !bytes.is_empty() {
                last_filled = number;
            }
            let Some(column) = self.columns.get_mut(number) else {
                return Ok(());
            };
            if column.is_id {
                extend_name(name, bytes);
            }
            if column.kept_as.is_some() && column.value.len() <= MAX_METADATA_BYTES {
                column.value.extend_from_slice(bytes);
            }
            Ok(column
                .text
                .map_or(Ok(()), |it| self.texts.append(it, bytes, sink))?)
        })?;
        Ok(cells.min(self.columns.len()).max(last_filled + 1))
    }

    fn write_metadata(&mut self, metadata: &mut Vec<u8>, sink: &mut Sink) -> Parsed<()> {
        self.json.restart(true);
        self.json.push(b"{");
        for column in &self.columns {
            if let Some(field) = &column.kept_as {
                sink.kept.note(field);
                self.json.push_key(field.as_bytes());
                sink.kept
                    .write_untyped(field, &column.value, &mut self.json);
            }
        }
        self.json.push(b"}");
        if self.json.bytes.len() > MAX_METADATA_BYTES {
            return malformed(format!(
                "the kept fields are longer than the limit of {MAX_METADATA_BYTES} bytes"
            ));
        }
        self.json.copy_to(metadata);
        Ok(())
    }
}

impl Splitter for Rows<'_> {
    /// Passes over empty rows, and the headers within files that were joined.
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        if self.header.is_none() && text.peek()?.is_some() {
            self.header = Some(self.read_header(text)?);
        }
        while let Some(header) = &self.header
            && text.start_line()?.is_some()
        {
            let line = text.peek_line(0)?.trim_ascii_end();
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
            let is_empty = line.iter().all(|&it| it == header.separator || it == b' ');
            if !is_empty && (line != header.line || header.names.len() == 1) {
                return Ok(true);
            }
            text.skip_line()?;
        }
        Ok(false)
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        match self.options.id_field {
            Some(_) => label.name.clear(),
            None => sink.file.push_number(&mut label.name, text.line),
        }
        self.is_past_row = false;
        let cells = self.read_cells(text, &mut label.name, sink)?;
        (self.is_past_row, self.is_open) = (true, text.peek()?.is_none());
        text.end_line()?;

        // A spreadsheet may leave out the empty cells at a row's end.
        let columns = self.columns.len();
        let is_needed = |column: &Column| column.text.is_some() || column.is_id;
        if self
            .columns
            .get(cells..)
            .is_none_or(|rest| rest.iter().any(is_needed))
        {
            return malformed(format!(
                "the header has {columns} cells, and this row {cells}; a cell with a separator or a line break needs quotes"
            ));
        }
        if let Some(field) = self
            .options
            .id_field
            .as_ref()
            .filter(|_| label.name.is_empty())
        {
            return malformed(format!(
                "the field {field:?} is empty, so it cannot name the row"
            ));
        }
        if !self.options.kept_fields.is_empty() {
            self.write_metadata(&mut label.metadata, sink)?;
        }
        self.texts.finish(sink)?;
        self.options
            .text_field_names()
            .iter()
            .for_each(|it| sink.kept.note(it));
        Ok(Record {
            is_open: self.is_open,
            ..Record::default()
        })
    }

    fn was_cut_short(&self, text: &mut Cursor) -> Parsed<bool> {
        Ok(if self.is_past_row {
            self.is_open
        } else {
            text.peek()?.is_none()
        })
    }

    fn skip_record(&mut self, text: &mut Cursor, _: u64) -> Parsed<()> {
        if self.is_past_row {
            Ok(())
        } else {
            text.skip_line()
        }
    }
}
