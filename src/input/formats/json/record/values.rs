//! Reading the objects, lists and strings of a record, while they are copied for its kept fields.

use super::{Depth, Out, RecordReader};
use crate::TokenWidth;
use crate::input::formats::splitter::extend_name;
use crate::input::formats::texts::TextOut;
use crate::label::MAX_METADATA_BYTES;
use crate::parse::{Cursor, Parsed, json, malformed};

/// Ids go out in pieces of this size.
const IDS_BYTES: usize = 4096;

/// Lists on the way to a text are read by recursion.
const MOST_LISTS: usize = 32;

impl RecordReader<'_> {
    /// Calls `member` after each key of an object whose brace has been read. The key is added to the
    /// path, and `member` gets its start there.
    pub(super) fn for_each_member(
        &mut self,
        text: &mut Cursor,
        mut member: impl FnMut(&mut Self, &mut Cursor, usize) -> Parsed<()>,
    ) -> Parsed<()> {
        self.copy.push(b"{");
        let (key_start, mut has_more) = (self.path.len(), !json::accept(text, b'}')?);
        while has_more {
            json::key(text, |bytes| {
                // A key that is cut here is too long to be kept, so its record is refused.
                let room = (key_start + MAX_METADATA_BYTES).saturating_sub(self.path.len());
                self.path.extend_from_slice(&bytes[..bytes.len().min(room)]);
                Ok(())
            })?;
            member(self, text, key_start)?;
            self.path.truncate(key_start);
            has_more = json::accept(text, b',')?;
            if !has_more {
                json::expect(text, b'}', "',' or '}'")?;
            }
        }
        self.copy.push(b"}");
        Ok(())
    }

    /// Calls `element` before each element of a list whose bracket has been read.
    pub(super) fn for_each_element(
        &mut self,
        text: &mut Cursor,
        mut depth: Depth,
        mut element: impl FnMut(&mut Self, &mut Cursor, Depth) -> Parsed<()>,
    ) -> Parsed<()> {
        depth.lists += 1;
        if depth.lists > MOST_LISTS {
            return malformed(format!("a text may be within at most {MOST_LISTS} lists"));
        }
        self.copy.push(b"[");
        let mut has_more = !json::accept(text, b']')?;
        while has_more {
            element(self, text, depth)?;
            has_more = json::accept(text, b',')?;
            if has_more {
                self.copy.push(b",");
            } else {
                json::expect(text, b']', "',' or ']'")?;
            }
        }
        self.copy.push(b"]");
        Ok(())
    }

    pub(super) fn read_string(
        &mut self,
        text: &mut Cursor,
        field: Option<usize>,
        is_id: bool,
        out: &mut Out,
    ) -> Parsed<()> {
        text.advance(1);
        field.map_or(Ok(()), |it| self.texts.start_string(it, out.text))?;
        self.copy.push(b"\"");
        json::rest_of_string(text, |bytes| {
            self.copy.push_escaped(bytes);
            if is_id {
                extend_name(out.name, bytes);
            }
            Ok(field.map_or(Ok(()), |it| self.texts.append(it, bytes, out.text))?)
        })?;
        self.copy.push(b"\"");
        Ok(())
    }

    /// Reads a part of a message, such as `{"type": "text", "text": "hi"}`. Pictures have no text.
    pub(super) fn read_part(
        &mut self,
        text: &mut Cursor,
        field: Option<usize>,
        depth: Depth,
        out: &mut Out,
    ) -> Parsed<()> {
        text.advance(1);
        let mut is_part = false;
        self.path.push(b'.');
        self.for_each_member(text, |this, text, key_start| {
            this.copy.push_key(&this.path[key_start..]);
            is_part |= matches!(&this.path[key_start..], b"text" | b"type");
            match &this.path[key_start..] {
                b"text" => this.read_value(text, field, false, depth, out),
                _ => json::copy_value(text, &mut this.token, &mut this.copy),
            }
        })?;
        self.path.pop();
        if let Some(field) = field.filter(|_| !is_part) {
            self.text_fields[field].complaint = self
                .about_member("the field {} has objects; name the field within them, after a dot");
        }
        Ok(())
    }

    pub(super) fn read_ids(
        &mut self,
        text: &mut Cursor,
        width: TokenWidth,
        depth: Depth,
        out: &mut dyn TextOut,
    ) -> Parsed<()> {
        text.advance(1);
        self.texts.start_ids();
        let (mut stored, mut number) = (Vec::new(), 0);
        self.for_each_element(text, depth, |this, text, _| {
            let is_number = matches!(text.skip_space()?, Some(b'-' | b'0'..=b'9'));
            json::copy_value(text, &mut this.token, &mut this.copy)?;
            let id = str::from_utf8(&this.token)
                .ok()
                .and_then(|it| it.parse().ok());
            let pushed = match id.filter(|_| is_number) {
                Some(id) => width.push(id, number, &mut stored),
                None => Err(format!("the value at offset {number} is not an integer")),
            };
            if let (Err(cause), None) = (pushed, &this.text_fields[0].complaint) {
                this.text_fields[0].complaint =
                    this.about_member(&format!("in the field {{}}, {cause}"));
            }
            number += 1;
            if stored.len() >= IDS_BYTES {
                out.append(&stored)?;
                stored.clear();
            }
            Ok(())
        })?;
        Ok(out.append(&stored)?)
    }
}
