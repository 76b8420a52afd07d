//! Taking the text, the id and the kept fields from one JSON object.

use std::ops::Range;

use crate::input::InputOptions;
use crate::input::formats::splitter::extend_name;
use crate::input::targets::NewLabel;
use crate::label::MAX_METADATA_BYTES;
use crate::parse::{Cursor, JsonText, Parsed, json};
use crate::{Result, TokenWidth};

/// About how much of a record's field names an error shows.
const SHOWN_BYTES: usize = 400;

/// Ids go out in pieces of this size.
const IDS_BYTES: usize = 4096;

/// Takes a record's text, in pieces.
pub trait TextOut {
    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    /// The width of the ids, if the text is to be a list of those.
    fn tokens(&self) -> Option<TokenWidth> {
        None
    }

    /// Drops all pieces so far.
    fn restart(&mut self) -> Result<()>;
}

/// A field may be found at several depths, as `a.b` is in `{"a": {"b": 1}, "a.b": 2}`. The least wins.
type FoundAt = Option<usize>;

pub struct RecordReader<'a> {
    text_field: &'a [u8],
    id_field: Option<&'a [u8]>,
    /// None if all are kept.
    kept_fields: &'a [String],
    keeps_all: bool,
    keeps_text: bool,
    /// The keys that lead to the current member, with dots between them.
    path: Vec<u8>,
    token: Vec<u8>,
    /// All that is kept, and more: `kept` says where each field's value is.
    copy: JsonText,
    kept: Vec<Option<(usize, Range<usize>)>>,
    object: JsonText,
    /// The names of the record's fields so far, each after a comma and a space.
    shown_fields: Vec<u8>,
    text_at: FoundAt,
    id_at: FoundAt,
    pub is_text_null: bool,
    /// What is wrong with the text, with the id, and with the rest.
    complaints: [Option<String>; 3],
}

impl<'a> RecordReader<'a> {
    pub fn new(options: &'a InputOptions) -> Self {
        let (text_field, keeps_all) = (options.text_field_name(), options.keeps_all());
        let kept_fields = if keeps_all {
            &[][..]
        } else {
            &options.kept_fields
        };
        Self {
            text_field: text_field.as_bytes(),
            id_field: options.id_field.as_deref().map(str::as_bytes),
            kept_fields,
            keeps_all,
            keeps_text: !keeps_all || options.kept_fields.iter().any(|it| it == text_field),
            path: Vec::new(),
            token: Vec::new(),
            copy: JsonText::default(),
            kept: vec![None; kept_fields.len()],
            object: JsonText::default(),
            shown_fields: Vec::new(),
            text_at: None,
            id_at: None,
            is_text_null: false,
            complaints: Default::default(),
        }
    }

    /// Whether the last record had a string or a null for its text, as far as it was read.
    pub fn has_text(&self) -> bool {
        self.text_at.is_some() && self.complaints[0].is_none()
    }

    /// The fields to keep that the last record had.
    pub fn kept_fields(&self) -> impl Iterator<Item = &'a str> {
        let pairs = self.kept_fields.iter().zip(&self.kept);
        pairs.filter_map(|(field, found)| found.as_ref().map(|_| field.as_str()))
    }

    /// Reads an object whose brace has been read. An error of syntax leaves the cursor within it.
    /// Any other fault is found with the cursor past it, and is the inner error.
    pub fn read(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        out: &mut dyn TextOut,
    ) -> Parsed<Result<(), String>> {
        self.path.clear();
        self.shown_fields.clear();
        self.kept.fill(None);
        self.copy.restart(self.keeps_all);
        (self.text_at, self.id_at, self.complaints) = Default::default();
        self.read_members(text, 0, &mut label.name, out)?;

        let complaint = match self.id_field {
            _ if self.text_at.is_none() => Some(self.lack_of(self.text_field)),
            Some(field) if self.id_at.is_none() => Some(self.lack_of(field)),
            _ if self.copy.bytes.len() > MAX_METADATA_BYTES => Some(format!(
                "the kept fields are longer than the limit of {MAX_METADATA_BYTES} bytes"
            )),
            _ => self.complaints.iter().flatten().next().cloned(),
        };
        if let Some(complaint) = complaint {
            return Ok(Err(complaint));
        }
        if self.keeps_all {
            self.copy.copy_to(&mut label.metadata);
        } else if !self.kept_fields.is_empty() {
            self.object.restart(true);
            self.object.push(b"{");
            for (field, found) in self.kept_fields.iter().zip(&self.kept) {
                if let Some((_, value)) = found {
                    self.object.push_key(field.as_bytes());
                    self.object.push(&self.copy.bytes[value.clone()]);
                }
            }
            self.object.push(b"}");
            self.object.copy_to(&mut label.metadata);
        }
        Ok(Ok(()))
    }

    fn lack_of(&self, field: &[u8]) -> String {
        let field = String::from_utf8_lossy(field);
        match self.shown_fields.get(2..).map(String::from_utf8_lossy) {
            Some(fields) => format!("the record has no field {field:?}, only {fields}"),
            None => format!("the record has no field {field:?}, nor any other"),
        }
    }

    fn read_members(
        &mut self,
        text: &mut Cursor,
        depth: usize,
        name: &mut Vec<u8>,
        out: &mut dyn TextOut,
    ) -> Parsed<()> {
        self.copy.push(b"{");
        let (key_start, mut has_more) = (self.path.len(), !json::accept(text, b'}')?);
        while has_more {
            self.path.truncate(key_start);
            json::key(text, |bytes| {
                // A key that is cut here is too long to be kept, so its record is refused.
                let room = (key_start + MAX_METADATA_BYTES).saturating_sub(self.path.len());
                self.path.extend_from_slice(&bytes[..bytes.len().min(room)]);
                Ok(())
            })?;
            self.show_field();
            self.read_member(text, depth, key_start, name, out)?;
            has_more = json::accept(text, b',')?;
            if !has_more {
                json::expect(text, b'}', "',' or '}'")?;
            }
        }
        self.copy.push(b"}");
        Ok(())
    }

    fn show_field(&mut self) {
        if self.shown_fields.len() < SHOWN_BYTES {
            let shown = &self.path[..self.path.len().min(SHOWN_BYTES)];
            for piece in [b", \"", shown, b"\""] {
                self.shown_fields.extend_from_slice(piece);
            }
        } else if !self.shown_fields.ends_with(b"...") {
            self.shown_fields.extend_from_slice(b", ...");
        }
    }

    fn complain(&mut self, about: usize, fault: &str) {
        let field = String::from_utf8_lossy(&self.path);
        self.complaints[about] = Some(fault.replace("{}", &format!("{field:?}")));
    }

    /// Whether the current member is the best for `field` so far.
    fn wins(&mut self, field: Option<&[u8]>, found_at: FoundAt, depth: usize) -> bool {
        let is_it = field == Some(&self.path);
        if is_it && found_at == Some(depth) {
            self.complain(2, "the record has the field {} twice");
        }
        is_it && found_at.is_none_or(|found| depth < found)
    }

    fn leads_to_a_field(&self) -> bool {
        let kept = self.kept_fields.iter().map(String::as_bytes);
        let mut fields = kept.chain([self.text_field]).chain(self.id_field);
        fields.any(|it| it.starts_with(&self.path) && it.get(self.path.len()) == Some(&b'.'))
    }

    fn read_member(
        &mut self,
        text: &mut Cursor,
        depth: usize,
        key_start: usize,
        name: &mut Vec<u8>,
        out: &mut dyn TextOut,
    ) -> Parsed<()> {
        let is_text = self.wins(Some(self.text_field), self.text_at, depth);
        let is_id = self.wins(self.id_field, self.id_at, depth);
        if is_text {
            if self.text_at.replace(depth).is_some() {
                out.restart()?;
            }
            (self.is_text_null, self.complaints[0]) = (false, None);
        }
        if is_id {
            (self.id_at, self.complaints[1]) = (Some(depth), None);
            name.clear();
        }
        let slot = (self.kept_fields.iter()).position(|it| it.as_bytes() == self.path);
        let slot = slot.filter(|&slot| self.kept[slot].as_ref().is_none_or(|it| depth <= it.0));

        let was_copying = self.copy.is_on;
        self.copy.is_on &= !is_text || self.keeps_text;
        self.copy.push_key(&self.path[key_start..]);
        self.copy.is_on |= slot.is_some();
        let start = self.copy.bytes.len();
        if is_text || is_id {
            self.read_text_or_id(text, is_text.then_some(out), is_id.then_some(name))?;
        } else if text.skip_space()? == Some(b'{') && self.leads_to_a_field() {
            text.advance(1);
            self.path.push(b'.');
            self.read_members(text, depth + 1, name, out)?;
        } else {
            json::copy_value(text, &mut self.token, &mut self.copy)?;
        }
        if let Some(slot) = slot {
            self.kept[slot] = Some((depth, start..self.copy.bytes.len()));
        }
        self.copy.is_on = was_copying;
        Ok(())
    }

    /// Reads a list whose bracket has been read.
    fn read_ids(
        &mut self,
        text: &mut Cursor,
        width: TokenWidth,
        out: &mut dyn TextOut,
    ) -> Parsed<()> {
        self.copy.push(b"[");
        let (mut stored, mut number, mut has_more) = (Vec::new(), 0, !json::accept(text, b']')?);
        while has_more {
            let is_number = matches!(text.skip_space()?, Some(b'-' | b'0'..=b'9'));
            json::copy_value(text, &mut self.token, &mut self.copy)?;
            let id = str::from_utf8(&self.token)
                .ok()
                .and_then(|it| it.parse().ok());
            let pushed = match id.filter(|_| is_number) {
                Some(id) => width.push(id, number, &mut stored),
                None => Err(format!("the value at offset {number} is not an integer")),
            };
            if let (Err(cause), None) = (pushed, &self.complaints[0]) {
                self.complain(0, &format!("in the field {{}}, {cause}"));
            }
            (has_more, number) = (json::accept(text, b',')?, number + 1);
            if has_more {
                self.copy.push(b",");
            } else {
                json::expect(text, b']', "',' or ']'")?;
            }
            if stored.len() >= IDS_BYTES || !has_more {
                out.append(&stored)?;
                stored.clear();
            }
        }
        self.copy.push(b"]");
        Ok(())
    }

    fn read_text_or_id(
        &mut self,
        text: &mut Cursor,
        mut out: Option<&mut dyn TextOut>,
        mut name: Option<&mut Vec<u8>>,
    ) -> Parsed<()> {
        let tokens = out.as_ref().and_then(|it| it.tokens());
        if let Some((width, out)) = tokens.zip(out.as_mut())
            && json::accept(text, b'[')?
        {
            return self.read_ids(text, width, &mut **out);
        } else if tokens.is_none() && json::accept(text, b'"')? {
            self.copy.push(b"\"");
            json::rest_of_string(text, |bytes| {
                self.copy.push_escaped(bytes);
                name.iter_mut().for_each(|name| extend_name(name, bytes));
                Ok(out.iter_mut().try_for_each(|out| out.append(bytes))?)
            })?;
            self.copy.push(b"\"");
            return Ok(());
        }
        let first = text.peek()?;
        json::copy_value(text, &mut self.token, &mut self.copy)?;
        match (out.is_some(), first) {
            (true, Some(b'n')) => self.is_text_null = true,
            (true, _) if tokens.is_some() => {
                self.complain(0, "the field {} is not a list of token ids")
            }
            (true, _) => self.complain(0, "the field {} is not a string"),
            _ => {}
        }
        let is_number = matches!(first, Some(b'-' | b'0'..=b'9')) && !self.token.ends_with(b"y");
        match name {
            Some(name) if is_number => name.extend_from_slice(&self.token),
            Some(_) => self.complain(1, "the field {} is neither a string nor a number"),
            None => {}
        }
        Ok(())
    }
}
