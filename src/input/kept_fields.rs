//! What a load learns of the fields that it keeps, and those that come as plain text.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::FieldType;
use crate::fields::Field;
use crate::parse::JsonText;

pub struct KeptFields {
    /// Those that some record has had.
    seen: Vec<String>,
    /// For each field of the index, whether it has numbers, once that is known.
    has_numbers: Vec<(String, Option<bool>)>,
    /// The JSON of those that the current input has from its path.
    of_path: Vec<(String, Vec<u8>)>,
}

/// Whether JSON spells it just so. A code such as `007` is no number.
fn is_number(text: &str) -> bool {
    text.trim() == text && text.parse::<serde_json::Number>().is_ok()
}

impl KeptFields {
    pub fn new(fields: &[Field]) -> Self {
        let is_numeric = |kind| !matches!(kind, FieldType::String | FieldType::Labels);
        let of = |field: &Field| (field.name.clone(), field.kind.map(is_numeric));
        Self {
            seen: Vec::new(),
            has_numbers: fields.iter().map(of).collect(),
            of_path: Vec::new(),
        }
    }

    pub fn note(&mut self, field: &str) {
        if !self.was_seen(field) {
            self.seen.push(field.to_owned());
        }
    }

    pub fn was_seen(&self, field: &str) -> bool {
        self.seen.iter().any(|known| known == field)
    }

    /// Writes a value that has no type of its own. It stays a string, unless it is for a field of the
    /// index. There an empty one is null, and the first decides whether the field has numbers.
    pub fn write_untyped(&mut self, field: &str, value: &[u8], json: &mut JsonText) {
        let Some((_, has_numbers)) = self.has_numbers.iter_mut().find(|it| it.0 == field) else {
            return json.push_string(value);
        };
        let text = str::from_utf8(value).unwrap_or("?").trim();
        if text.is_empty() {
            json.push(b"null");
        } else if !*has_numbers.get_or_insert_with(|| is_number(text)) {
            json.push_string(value);
        } else if is_number(text) {
            json.push(text.as_bytes());
        } else if let Ok(integer) = text.parse::<i64>() {
            json.push(integer.to_string().as_bytes());
        } else {
            json.push_string(value);
        }
    }

    /// The documents from here on have these fields too.
    pub fn take_from_path(&mut self, fields: impl Iterator<Item = (String, Option<Vec<u8>>)>) {
        self.of_path.clear();
        for (field, value) in fields {
            let mut json = JsonText::default();
            json.restart(true);
            let is_of_index = self.has_numbers.iter().any(|it| it.0 == field);
            match value {
                None => json.push(b"null"),
                Some(value) if !is_of_index && str::from_utf8(&value).is_ok_and(is_number) => {
                    json.push(&value)
                }
                Some(value) => self.write_untyped(&field, &value, &mut json),
            }
            self.note(&field);
            self.of_path.push((field, json.bytes));
        }
    }

    /// Adds the fields from the path to a record's own, which win.
    pub fn complete(&self, metadata: &mut Vec<u8>) {
        if self.of_path.is_empty() {
            return;
        }
        let own: BTreeMap<String, &RawValue> = serde_json::from_slice(metadata).unwrap_or_default();
        let mut json = JsonText::default();
        json.restart(true);
        json.push(metadata.strip_suffix(b"}").unwrap_or(b"{"));
        for (field, value) in self.of_path.iter().filter(|it| !own.contains_key(&it.0)) {
            json.push_key(field.as_bytes());
            json.push(value);
        }
        json.push(b"}");
        json.copy_to(metadata);
    }
}
