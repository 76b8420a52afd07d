//! The documents of a tree index: a file of XML or JSON, or a line of JSON Lines.

use super::{Cursor, Parsed, Splitter, extend_name, json, malformed, push_line_number};
use crate::input::sink::Sink;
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

#[derive(Default)]
pub struct TreeFile {
    is_found: bool,
}

impl Splitter for TreeFile {
    fn find_record(&mut self, _: &mut Cursor) -> Parsed<bool> {
        Ok(!std::mem::replace(&mut self.is_found, true))
    }

    fn read_record(&mut self, text: &mut Cursor, _: &mut Vec<u8>, sink: &mut Sink) -> Parsed<()> {
        let workspace = sink.workspace();
        build(sink, |tree| {
            read::either(text, workspace.spool(), workspace.budget.total() / 8, tree)
        })
    }

    fn line_of_fault(&self, text: &Cursor, _: u64) -> u64 {
        text.line
    }

    fn skip_record(&mut self, _: &mut Cursor, _: u64) -> Parsed<()> {
        Ok(())
    }
}

pub struct TreeLines<'a> {
    pub id_field: Option<&'a str>,
}

impl Splitter for TreeLines<'_> {
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        Ok(text.skip_blank_lines()?.is_some())
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        name: &mut Vec<u8>,
        sink: &mut Sink,
    ) -> Parsed<()> {
        push_line_number(name, text.line);
        let value = Value::read(text, sink.workspace().spool())?;
        json::end_record(text)?;
        if let Some(field) = self.id_field {
            let Some(id) = value.member(field.as_bytes()) else {
                return malformed(format!(
                    "the record has no string or number in a field {field:?}"
                ));
            };
            name.clear();
            extend_name(name, id);
        }
        build(sink, |tree| Ok(value.write(tree)?))
    }

    fn skip_record(&mut self, text: &mut Cursor, line: u64) -> Parsed<()> {
        text.skip_rest_of(line)
    }
}
