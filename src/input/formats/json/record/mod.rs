//! Taking the text, the id and the kept fields from one JSON object.

mod values;

use std::ops::Range;

use crate::input::InputOptions;
use crate::input::formats::texts::{TextOut, Texts};
use crate::input::targets::NewLabel;
use crate::label::MAX_METADATA_BYTES;
use crate::parse::{Cursor, JsonText, Parsed, json};

/// About how much of a record's field names an error shows.
const SHOWN_BYTES: usize = 400;

/// A field may be found at several depths, as `a.b` is in `{"a": {"b": 1}, "a.b": 2}`. The least wins.
type FoundAt = Option<usize>;

/// How many objects, and how many lists, a value is within. The record itself does not count.
#[derive(Clone, Copy, Default)]
struct Depth {
    objects: usize,
    lists: usize,
}

struct TextField<'a> {
    name: &'a str,
    is_kept: bool,
    found_at: FoundAt,
    /// Whether its path ran into an empty list, which is as good as a null.
    is_empty: bool,
    complaint: Option<String>,
}

/// Where a record's text and its id go.
struct Out<'o> {
    text: &'o mut dyn TextOut,
    name: &'o mut Vec<u8>,
}

pub struct RecordReader<'a> {
    text_fields: Vec<TextField<'a>>,
    texts: Texts,
    /// Only a field that was named may be a list of strings.
    takes_lists: bool,
    id_field: Option<&'a str>,
    /// None if all are kept.
    kept_fields: &'a [String],
    keeps_all: bool,
    /// The keys that lead to the current member, with dots between them.
    path: Vec<u8>,
    token: Vec<u8>,
    /// All that is kept, and more: `kept` says where each field's value is.
    copy: JsonText,
    kept: Vec<Option<(usize, Range<usize>)>>,
    object: JsonText,
    /// The names of the record's fields so far, each after a comma and a space.
    shown_fields: Vec<u8>,
    id_at: FoundAt,
    pub is_text_null: bool,
    id_complaint: Option<String>,
    other_complaint: Option<String>,
}

fn is_within(field: &str, path: &[u8]) -> bool {
    matches!(field.as_bytes().strip_prefix(path), Some([b'.', ..]))
}

impl<'a> RecordReader<'a> {
    pub fn new(options: &'a InputOptions) -> Self {
        let keeps_all = options.keeps_all();
        let kept_fields = if keeps_all {
            &[][..]
        } else {
            &options.kept_fields
        };
        let text_fields =
            Vec::from_iter(
                options
                    .text_field_names()
                    .into_iter()
                    .map(|name| TextField {
                        name,
                        is_kept: !keeps_all || options.keeps(name),
                        found_at: None,
                        is_empty: false,
                        complaint: None,
                    }),
            );
        Self {
            texts: Texts::new(text_fields.len()),
            text_fields,
            takes_lists: options.names_text(),
            id_field: options.id_field.as_deref(),
            kept_fields,
            keeps_all,
            path: Vec::new(),
            token: Vec::new(),
            copy: JsonText::default(),
            kept: vec![None; kept_fields.len()],
            object: JsonText::default(),
            shown_fields: Vec::new(),
            id_at: None,
            is_text_null: false,
            id_complaint: None,
            other_complaint: None,
        }
    }

    fn lacks_text(&self) -> bool {
        self.text_fields
            .iter()
            .all(|it| it.found_at.is_none() && !it.is_empty)
    }

    /// Whether the last record had strings or a null for its text, as far as it was read.
    pub fn has_text(&self) -> bool {
        !self.lacks_text() && self.text_fields.iter().all(|it| it.complaint.is_none())
    }

    /// The text fields and those to keep that the last record had.
    pub fn fields_found(&self) -> impl Iterator<Item = &'a str> {
        let pairs = self.kept_fields.iter().zip(&self.kept);
        let kept = pairs.filter_map(|(field, found)| found.as_ref().map(|_| field.as_str()));
        kept.chain(
            self.text_fields
                .iter()
                .filter_map(|it| it.found_at.map(|_| it.name)),
        )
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
        self.texts.clear();
        for field in &mut self.text_fields {
            (field.found_at, field.is_empty, field.complaint) = Default::default();
        }
        (self.id_at, self.id_complaint, self.other_complaint) = Default::default();
        let out = &mut Out {
            text: out,
            name: &mut label.name,
        };
        self.read_members(text, Depth::default(), out)?;
        if let Some(complaint) = self.complaint() {
            return Ok(Err(complaint));
        }
        self.is_text_null = !self.texts.finish(out.text)?;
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

    fn complaint(&self) -> Option<String> {
        match self.id_field {
            _ if self.lacks_text() => Some(self.lack_of(self.text_fields[0].name)),
            Some(field) if self.id_at.is_none() => Some(self.lack_of(field)),
            _ if self.copy.bytes.len() > MAX_METADATA_BYTES => Some(format!(
                "the kept fields are longer than the limit of {MAX_METADATA_BYTES} bytes"
            )),
            _ => {
                let of_texts = self.text_fields.iter().map(|it| &it.complaint);
                of_texts
                    .chain([&self.id_complaint, &self.other_complaint])
                    .flatten()
                    .next()
                    .cloned()
            }
        }
    }

    fn lack_of(&self, field: &str) -> String {
        match self.shown_fields.get(2..).map(String::from_utf8_lossy) {
            Some(fields) => format!("the record has no field {field:?}, only {fields}"),
            None => format!("the record has no field {field:?}, nor any other"),
        }
    }

    /// A complaint about the current member, which `{}` stands for.
    fn about_member(&self, fault: &str) -> Option<String> {
        Some(fault.replace("{}", &format!("{:?}", String::from_utf8_lossy(&self.path))))
    }

    fn read_members(&mut self, text: &mut Cursor, depth: Depth, out: &mut Out) -> Parsed<()> {
        self.for_each_member(text, |this, text, key_start| {
            this.show_field();
            this.read_member(text, depth, key_start, out)
        })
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

    /// Whether the current member, which has a field's name, gives that a value.
    fn wins(&mut self, found_at: FoundAt, depth: Depth) -> bool {
        if found_at == Some(depth.objects) && depth.lists == 0 {
            self.other_complaint = self.about_member("the record has the field {} twice");
            return false;
        }
        found_at.is_none_or(|found| depth.objects <= found)
    }

    fn read_member(
        &mut self,
        text: &mut Cursor,
        depth: Depth,
        key_start: usize,
        out: &mut Out,
    ) -> Parsed<()> {
        let field = self
            .text_fields
            .iter()
            .position(|it| it.name.as_bytes() == self.path);
        let field = field.filter(|&it| self.wins(self.text_fields[it].found_at, depth));
        if let Some(field) = field
            && self.text_fields[field]
                .found_at
                .replace(depth.objects)
                .is_some_and(|it| it != depth.objects)
        {
            self.texts.restart(field, out.text)?;
            self.text_fields[field].complaint = None;
        }
        let is_single = depth.lists == 0;
        let is_id = is_single
            && self.id_field.map(str::as_bytes) == Some(&self.path)
            && self.wins(self.id_at, depth);
        if is_id {
            (self.id_at, self.id_complaint) = (Some(depth.objects), None);
            out.name.clear();
        }
        let slot = (self.kept_fields.iter()).position(|it| is_single && it.as_bytes() == self.path);
        let slot = slot.filter(|&slot| {
            self.kept[slot]
                .as_ref()
                .is_none_or(|it| depth.objects <= it.0)
        });

        let was_copying = self.copy.is_on;
        self.copy.is_on &= field.is_none_or(|it| self.text_fields[it].is_kept);
        self.copy.push_key(&self.path[key_start..]);
        self.copy.is_on |= slot.is_some();
        let start = self.copy.bytes.len();
        if field.is_some() || is_id {
            self.read_value(text, field, is_id, depth, out)?;
        } else {
            self.read_on_the_way(text, depth, out)?;
        }
        if let Some(slot) = slot {
            self.kept[slot] = Some((depth.objects, start..self.copy.bytes.len()));
        }
        self.copy.is_on = was_copying;
        Ok(())
    }

    /// Reads a value that is no field itself, but may have some within it.
    fn read_on_the_way(&mut self, text: &mut Cursor, depth: Depth, out: &mut Out) -> Parsed<()> {
        let leads_to_text = self
            .text_fields
            .iter()
            .any(|it| is_within(it.name, &self.path));
        let mut others = self
            .kept_fields
            .iter()
            .map(String::as_str)
            .chain(self.id_field);
        match text.skip_space()? {
            Some(b'{') if leads_to_text || others.any(|it| is_within(it, &self.path)) => {
                text.advance(1);
                self.path.push(b'.');
                self.read_members(
                    text,
                    Depth {
                        objects: depth.objects + 1,
                        ..depth
                    },
                    out,
                )?;
                self.path.pop();
                Ok(())
            }
            Some(b'[') if leads_to_text => {
                text.advance(1);
                if text.skip_space()? == Some(b']') {
                    for field in &mut self.text_fields {
                        field.is_empty |= is_within(field.name, &self.path);
                    }
                }
                self.for_each_element(text, depth, |this, text, depth| {
                    this.read_on_the_way(text, depth, out)
                })
            }
            _ => json::copy_value(text, &mut self.token, &mut self.copy),
        }
    }

    /// Reads the value of a text `field`, or of the id, or of both.
    fn read_value(
        &mut self,
        text: &mut Cursor,
        field: Option<usize>,
        is_id: bool,
        depth: Depth,
        out: &mut Out,
    ) -> Parsed<()> {
        let tokens = field.and(out.text.tokens());
        let first = text.skip_space()?;
        match (first, field.filter(|_| !is_id), tokens) {
            (Some(b'"'), _, None) => return self.read_string(text, field, is_id, out),
            (Some(b'['), Some(_), Some(width)) => {
                return self.read_ids(text, width, depth, out.text);
            }
            (Some(b'['), Some(_), None) if self.takes_lists => {
                text.advance(1);
                return self.for_each_element(text, depth, |this, text, depth| {
                    match text.skip_space()? {
                        Some(b'{') => this.read_part(text, field, depth, out),
                        _ => this.read_value(text, field, false, depth, out),
                    }
                });
            }
            _ => json::copy_value(text, &mut self.token, &mut self.copy)?,
        }
        if let Some(field) = field.filter(|_| first != Some(b'n')) {
            self.text_fields[field].complaint = self.about_member(match tokens {
                Some(_) => "the field {} is not a list of token ids",
                None => "the field {} is not a string",
            });
        }
        let is_number = matches!(first, Some(b'-' | b'0'..=b'9')) && !self.token.ends_with(b"y");
        if is_id && is_number {
            out.name.extend_from_slice(&self.token);
        } else if is_id {
            self.id_complaint = self.about_member("the field {} is neither a string nor a number");
        }
        Ok(())
    }
}
