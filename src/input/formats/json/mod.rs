//! JSON records: objects that stand each on a line, one after another, or in an array.

mod record;
mod sniff;

pub use sniff::sniff;

use super::splitter::Splitter;
use crate::input::InputOptions;
use crate::input::current_file::push_line_number;
use crate::input::sink::{Record, Sink};
use crate::input::targets::NewLabel;
use crate::parse::{Cursor, Fault, JsonText, Parsed, json, malformed};
use record::RecordReader;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// At the file's start or after an array, where an array may start.
    BeforeArray,
    AmongObjects,
    BeforeFirstElement,
    AfterElement,
    /// After a fault in an array. Nothing says where the next element starts.
    Lost,
}

pub struct JsonRecords<'a> {
    reader: RecordReader<'a>,
    has_id_field: bool,
    /// In a `.json` file, objects may share a line, and the first may span lines in any way.
    is_free_form: bool,
    may_span_lines: bool,
    place: Place,
    elements: u64,
    last_line: u64,
    /// Whether the cursor is past the record, whatever became of that.
    is_past_record: bool,
}

impl<'a> JsonRecords<'a> {
    pub fn new(options: &'a InputOptions, is_free_form: bool) -> Self {
        Self {
            reader: RecordReader::new(options),
            has_id_field: options.id_field.is_some(),
            is_free_form,
            may_span_lines: is_free_form,
            place: Place::BeforeArray,
            elements: 0,
            last_line: 0,
            is_past_record: true,
        }
    }

    fn read_element(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Result<(), String>> {
        if json::accept(text, b'{')? {
            return self.reader.read(text, label, sink);
        }
        json::copy_value(text, &mut Vec::new(), &mut JsonText::default())?;
        Ok(Err("it is not an object".into()))
    }

    fn read_object(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Result<(), String>> {
        let line = text.line;
        text.spans_lines = false;
        if text.peek()? == Some(b'[') {
            return malformed("this is a JSON array, but JSON Lines has one object on each line");
        }
        json::expect(text, b'{', "an object on each line")?;
        // Otherwise a line that was cut short would swallow the next.
        text.spans_lines =
            self.may_span_lines || matches!(text.skip_blanks()?, Some(b'\n' | b'\r'));
        let read = self.reader.read(text, label, sink)?;
        self.may_span_lines &= text.line > line;
        if !self.is_free_form || text.skip_blanks()? != Some(b'{') {
            json::end_record(text)?;
        }
        Ok(read)
    }
}

impl Splitter for JsonRecords<'_> {
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        if text.is_at_start() {
            skip_comments(text)?;
        }
        loop {
            self.place = match (self.place, text.skip_blank_lines()?) {
                (Place::Lost, _) => return Ok(false),
                (Place::BeforeArray, Some(b'[')) => Place::BeforeFirstElement,
                (Place::BeforeArray | Place::AmongObjects, next) => {
                    self.place = Place::AmongObjects;
                    return Ok(next.is_some());
                }
                (_, Some(b']')) => Place::BeforeArray,
                (place, _) => {
                    text.spans_lines = true;
                    if place == Place::AfterElement {
                        json::expect(text, b',', "',' or ']'")?;
                        text.skip_space()?;
                    }
                    self.place = Place::AfterElement;
                    return Ok(true);
                }
            };
            text.advance(1);
        }
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        let is_element = self.place == Place::AfterElement;
        self.elements += u64::from(is_element);
        let is_first_on_line = std::mem::replace(&mut self.last_line, text.line) != text.line;
        if !self.has_id_field {
            (sink.file).push_number(
                &mut label.name,
                if is_element { self.elements } else { text.line },
            );
            if !is_element && !is_first_on_line {
                push_line_number(&mut label.name, text.column());
            }
        }
        let read = match is_element {
            true => self.read_element(text, label, sink),
            false => self.read_object(text, label, sink),
        };
        self.is_past_record = read.is_ok();
        let element = self.elements;
        match read {
            Ok(Ok(())) => {}
            Ok(Err(cause)) if is_element => {
                return malformed(format!("element {element}: {cause}"));
            }
            Ok(Err(cause)) => return malformed(cause),
            Err(Fault::Malformed(cause)) if is_element => {
                return malformed(format!(
                    "the array cannot be read from element {element} on: {cause}"
                ));
            }
            Err(fault) => return Err(fault),
        }

        self.reader
            .fields_found()
            .for_each(|field| sink.kept.note(field));
        Ok(Record {
            is_text_null: self.reader.is_text_null,
            ..Record::default()
        })
    }

    fn line_of_fault(&self, text: &Cursor, line: u64) -> u64 {
        match text.spans_lines && !self.is_past_record {
            true => text.line,
            false => line,
        }
    }

    fn was_cut_short(&self, text: &mut Cursor) -> Parsed<bool> {
        if self.place != Place::AmongObjects || self.is_past_record {
            return Ok(false);
        }
        let rest = text.peek_line(0)?;
        Ok(rest.len() < Cursor::MOST_AHEAD && !matches!(rest.last(), Some(b'\n' | b'\r')))
    }

    fn skip_record(&mut self, text: &mut Cursor, line: u64) -> Parsed<()> {
        if self.is_past_record {
            return Ok(());
        } else if self.place == Place::AfterElement {
            self.place = Place::Lost;
            return Ok(());
        }
        skip_to_next_object(text, line)
    }
}

/// Moves past the comments that some tools put before their JSON. Returns whether there were any.
fn skip_comments(text: &mut Cursor) -> Parsed<bool> {
    let mut has_comments = false;
    loop {
        text.skip_blank_lines()?;
        if text.skip(b"//")? || text.skip(b"#")? {
            text.skip_line()?;
        } else if text.skip(b"/*")? {
            while !text.skip(b"*/")? {
                if text.peek()?.is_none() {
                    return malformed("the comment has no end");
                }
                text.advance_over_lines(1);
            }
        } else {
            return Ok(has_comments);
        }
        has_comments = true;
    }
}

/// Moves past what is left of a malformed object that started on `line`.
pub fn skip_to_next_object(text: &mut Cursor, line: u64) -> Parsed<()> {
    // The objects within a pretty-printed one are indented.
    while text.spans_lines
        && let Some(first) = text.skip_blank_lines()?
        && (first, text.column()) != (b'{', 1)
    {
        text.skip_line()?;
    }
    text.skip_rest_of(line)
}
