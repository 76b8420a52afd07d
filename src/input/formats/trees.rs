//! The documents of a tree index: a file of XML, a value of JSON, or a record of JSON Lines.

use super::json::skip_to_next_object;
use super::splitter::{Splitter, extend_name};
use crate::input::current_file::push_line_number;
use crate::input::targets::NewLabel;
use crate::parse::{Cursor, Parsed, json, malformed};

use crate::input::InputOptions;
use crate::input::sink::{Record, Sink};

use crate::tree::builder::Builder;
use crate::tree::notation::TreeSink;
use crate::tree::read::{self, Value};

fn build(sink: &mut Sink, write: impl FnOnce(&mut dyn TreeSink) -> Parsed<()>) -> Parsed<()> {
    let workspace = sink.workspace();
    let append = &mut |bytes: &[u8]| sink.append_notation(bytes);
    let mut builder = Builder::new(workspace, append);
    write(&mut builder)?;
    Ok(builder.finish()?)
}

/// XML, or any number of JSON values.
pub struct TreeFile {
    may_have_several: bool,
    /// Where the last value started, if there was one.
    last_line: Option<u64>,
    is_done: bool,
}

impl TreeFile {
    pub fn new(options: &InputOptions) -> Self {
        Self {
            may_have_several: !options.is_one_document,
            last_line: None,
            is_done: false,
        }
    }

    fn read_value(
        &mut self,
        text: &mut Cursor,
        name: &mut Vec<u8>,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        let (line, column) = (text.line, text.column());
        let value = Value::read(text, sink.workspace().spool())?;
        let last_line = self.last_line.replace(line);
        // Only the first value waits for what follows, on which its name depends.
        let is_alone = last_line.is_none()
            && match text.skip_space()? {
                None => true,
                Some(next) if json::starts_value(next) => false,
                Some(_) => return json::unexpected(text, "the end or another value"),
            };
        if !is_alone {
            sink.file.push_number(name, line);
        }
        if last_line == Some(line) {
            push_line_number(name, column);
        }
        self.is_done = is_alone;
        build(sink, |tree| Ok(value.write(tree)?))?;
        // What follows the first value decides its name.
        Ok(Record {
            is_open: true,
            ends_file: is_alone,
            ..Record::default()
        })
    }
}

impl Splitter for TreeFile {
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        Ok(!self.is_done && (self.last_line.is_none() || text.skip_space()?.is_some()))
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        text.spans_lines = true;
        let is_json = self.last_line.is_some() || !matches!(text.skip_space()?, None | Some(b'<'));
        if is_json && self.may_have_several {
            return self.read_value(text, &mut label.name, sink);
        }
        self.is_done = true;
        let workspace = sink.workspace();
        build(sink, |tree| {
            read::either(text, workspace.spool(), workspace.budget.total() / 8, tree)
        })?;
        Ok(Record {
            is_open: true,
            ..Record::default()
        })
    }

    fn line_of_fault(&self, text: &Cursor, _: u64) -> u64 {
        text.line
    }

    /// Nothing says where a bad value ends, and a guess could make documents of its parts.
    fn skip_record(&mut self, _: &mut Cursor, _: u64) -> Parsed<()> {
        self.is_done = true;
        Ok(())
    }
}

pub struct TreeLines<'a> {
    id_field: Option<&'a str>,
}

impl<'a> TreeLines<'a> {
    pub fn new(options: &'a InputOptions) -> Self {
        Self {
            id_field: options.id_field.as_deref(),
        }
    }
}

impl Splitter for TreeLines<'_> {
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        Ok(text.skip_blank_lines()?.is_some())
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        let name = &mut label.name;
        sink.file.push_number(name, text.line);
        // A brace alone on its line starts a pretty-printed object.
        text.spans_lines = text.column() == 1 && text.peek_line(0)?.trim_ascii_end() == b"{";
        let value = Value::read(text, sink.workspace().spool())?;
        let is_open = text.peek()?.is_none();
        json::end_record(text)?;
        text.spans_lines = false;
        if let Some(field) = self.id_field {
            let Some(id) = value.member(field.as_bytes()) else {
                return malformed(format!(
                    "the record has no string or number in a field {field:?}"
                ));
            };
            name.clear();
            extend_name(name, id);
        }
        build(sink, |tree| Ok(value.write(tree)?))?;
        Ok(Record {
            is_open,
            ..Record::default()
        })
    }

    fn line_of_fault(&self, text: &Cursor, line: u64) -> u64 {
        if text.spans_lines { text.line } else { line }
    }

    fn skip_record(&mut self, text: &mut Cursor, line: u64) -> Parsed<()> {
        skip_to_next_object(text, line)
    }
}
