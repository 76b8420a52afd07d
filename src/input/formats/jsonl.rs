//! JSON Lines: a document in each record.

use super::{Cursor, Parsed, Splitter, extend_name, json, malformed, push_line_number};
use crate::input::InputOptions;
use crate::input::sink::Sink;

/// About how much of a record's field names an error shows.
const SHOWN_BYTES: usize = 400;

pub struct JsonLines<'a> {
    text_field: &'a str,
    id_field: Option<&'a str>,
    key: Vec<u8>,
    token: Vec<u8>,
    /// The names of the record's fields so far, each after a comma and a space.
    fields: Vec<u8>,
    has_text: bool,
    has_id: bool,
}

impl<'a> JsonLines<'a> {
    pub fn new(options: &'a InputOptions) -> Self {
        Self {
            text_field: options.text_field.as_deref().unwrap_or("text"),
            id_field: options.id_field.as_deref(),
            key: Vec::new(),
            token: Vec::new(),
            fields: Vec::new(),
            has_text: false,
            has_id: false,
        }
    }

    fn read_key(&mut self, text: &mut Cursor) -> Parsed<()> {
        self.key.clear();
        json::key(text, |bytes| {
            extend_name(&mut self.key, bytes);
            Ok(())
        })?;
        if self.fields.len() < SHOWN_BYTES {
            let shown = &self.key[..self.key.len().min(SHOWN_BYTES)];
            for piece in [b", \"", shown, b"\""] {
                self.fields.extend_from_slice(piece);
            }
        } else if !self.fields.ends_with(b"...") {
            self.fields.extend_from_slice(b", ...");
        }
        Ok(())
    }

    fn read_member(
        &mut self,
        text: &mut Cursor,
        name: &mut Vec<u8>,
        sink: &mut Sink,
    ) -> Parsed<()> {
        self.read_key(text)?;
        let is_text = self.key == self.text_field.as_bytes();
        let is_id = self.id_field.is_some_and(|id| self.key == id.as_bytes());
        if !is_text && !is_id {
            return json::skip_value(text, &mut self.token);
        }
        let field = String::from_utf8_lossy(&self.key);
        if is_text && std::mem::replace(&mut self.has_text, true)
            || is_id && std::mem::replace(&mut self.has_id, true)
        {
            return malformed(format!("the record has the field {field:?} twice"));
        }
        if json::accept(text, b'"')? {
            return json::rest_of_string(text, |bytes| {
                if is_id {
                    extend_name(name, bytes);
                }
                if is_text {
                    sink.append(bytes)?;
                }
                Ok(())
            });
        }
        let is_nested = matches!(text.peek()?, Some(b'{' | b'['));
        let is_number = !is_nested && json::scalar(text, &mut self.token)?;
        match (is_text, is_number) {
            (true, _) => malformed(format!("the field {field:?} is not a string")),
            (_, false) => malformed(format!(
                "the field {field:?} is neither a string nor a number"
            )),
            (_, true) => {
                name.extend_from_slice(&self.token);
                Ok(())
            }
        }
    }

    fn missing(&self, field: &str) -> Parsed<()> {
        match self.fields.get(2..).map(String::from_utf8_lossy) {
            Some(fields) => malformed(format!("the record has no field {field:?}, only {fields}")),
            None => malformed(format!("the record has no field {field:?}, nor any other")),
        }
    }
}

impl Splitter for JsonLines<'_> {
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        Ok(text.skip_blank_lines()?.is_some())
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        name: &mut Vec<u8>,
        sink: &mut Sink,
    ) -> Parsed<()> {
        match self.id_field {
            Some(_) => name.clear(),
            None => push_line_number(name, text.line),
        }
        self.fields.clear();
        (self.has_text, self.has_id) = (false, false);

        if text.peek()? == Some(b'[') {
            return malformed("this is a JSON array, but JSON Lines has one object on each line");
        }
        json::expect(text, b'{', "an object on each line")?;
        if !json::accept(text, b'}')? {
            self.read_member(text, name, sink)?;
            while json::accept(text, b',')? {
                self.read_member(text, name, sink)?;
            }
            json::expect(text, b'}', "',' or '}'")?;
        }
        json::end_record(text)?;
        match self.id_field {
            _ if !self.has_text => self.missing(self.text_field),
            Some(id_field) if !self.has_id => self.missing(id_field),
            _ => Ok(()),
        }
    }

    fn skip_record(&mut self, text: &mut Cursor, line: u64) -> Parsed<()> {
        text.skip_rest_of(line)
    }
}
