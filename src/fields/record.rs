//! Taking a document's values from its metadata, or from its file.

use std::collections::BTreeMap;

use chrono::DateTime;
use serde_json::value::RawValue;
use smallvec::{SmallVec, smallvec};

use super::value::{self, Key, MAX_KEY_BYTES};
use super::{Field, FieldType, time};
use crate::label::{Label, OriginKind, Stamp};

/// The fields that a document has from its file.
pub const FILE_FIELDS: [&str; 2] = ["file_size", "file_modified"];

/// So much of a wrong value is shown.
const SHOWN_CHARACTERS: usize = 40;

type Members<'a> = BTreeMap<String, &'a RawValue>;

/// In order, and each once. Only labels have several.
pub type Keys = SmallVec<[Key; 1]>;

pub struct Record<'a> {
    members: Members<'a>,
    file: Option<Stamp>,
}

/// A key that has a dot in it wins over a member of a nested object.
fn find<'a>(members: &Members<'a>, path: &str) -> Option<&'a str> {
    let nested = || {
        path.match_indices('.').find_map(|(dot, _)| {
            let inner = serde_json::from_str(members.get(&path[..dot])?.get()).ok()?;
            find(&inner, &path[dot + 1..])
        })
    };
    members.get(path).map(|it| it.get()).or_else(nested)
}

impl<'a> Record<'a> {
    /// Metadata that is no JSON object has no values.
    pub fn of(label: &'a Label<impl AsRef<[u8]>>) -> Self {
        let file = label
            .origin
            .as_ref()
            .filter(|it| it.kind == OriginKind::File);
        Self {
            members: serde_json::from_slice(label.metadata.as_ref()).unwrap_or_default(),
            file: file.map(|it| it.stamp),
        }
    }

    /// The keys that a segment would index for it. A value of the wrong type is missing.
    pub fn keys(&self, field: &Field) -> Keys {
        let read = self.read(field).ok().filter(|it| it.0 == field.kind);
        read.map(|it| it.1).unwrap_or_default()
    }

    /// Also gives the type that the field has once it has these values.
    pub(super) fn read(&self, field: &Field) -> Result<(Option<FieldType>, Keys), String> {
        let of_file = self.of_file(&field.name);
        let Some(json) = find(&self.members, &field.name)
            .or(of_file.as_deref())
            .filter(|&it| it != "null")
        else {
            return Ok((field.kind, Keys::new()));
        };
        let as_it_is = field
            .kind
            .and_then(|kind| Some((kind, keys_as(kind, field.is_declared, json)?)));
        let widened = || {
            let kind = field.widened(type_of(json))?.kind?;
            Some((kind, keys_as(kind, false, json)?))
        };
        let Some((kind, keys)) = as_it_is.or_else(widened) else {
            return Err(misfit(field, json));
        };
        if keys.iter().any(|it| it.len() > MAX_KEY_BYTES) {
            return Err(format!(
                "the field {:?} has a string of over {MAX_KEY_BYTES} bytes",
                field.name
            ));
        }
        Ok((Some(kind), keys))
    }

    /// As JSON.
    fn of_file(&self, name: &str) -> Option<String> {
        let stamp = self.file?;
        match FILE_FIELDS.iter().position(|&it| it == name)? {
            0 => Some(stamp.bytes.to_string()),
            _ => Some(format!(
                "\"{}\"",
                DateTime::from_timestamp_nanos(stamp.modified as i64).to_rfc3339()
            )),
        }
    }
}

fn string_of(json: &str) -> Option<String> {
    match json {
        "true" | "false" => Some(json.to_owned()),
        _ => serde_json::from_str(json).ok(),
    }
}

/// The type of a field whose first value this is.
fn type_of(json: &str) -> Option<FieldType> {
    Some(match json.as_bytes().first()? {
        b'[' => FieldType::Labels,
        b'-' | b'0'..=b'9' if json.contains(['.', 'e', 'E']) => FieldType::Float,
        b'-' | b'0'..=b'9' => FieldType::Integer,
        _ if time::parse(&string_of(json)?).is_some() => FieldType::Time,
        _ => FieldType::String,
    })
}

fn keys_as(kind: FieldType, is_declared: bool, json: &str) -> Option<Keys> {
    // A table's column of integers becomes one of floats at its first null.
    let integer = || {
        json.strip_suffix(".0")
            .unwrap_or(json)
            .parse()
            .ok()
            .map(value::of_integer)
    };
    let float = || json.parse().ok().filter(|it: &f64| it.is_finite());
    let key = match kind {
        FieldType::Integer => integer()?,
        // An integer past 64 bits is rounded only at the user's word.
        FieldType::Float if !is_declared && type_of(json) == Some(FieldType::Integer) => integer()?,
        FieldType::Float => integer().or_else(|| float().map(value::of_float))?,
        FieldType::Time => value::of_time(match string_of(json) {
            Some(text) => time::parse(&text)?,
            None => time::from_seconds(float()?)?,
        }),
        FieldType::Labels if json.starts_with('[') => {
            let labels: Vec<Option<String>> = serde_json::from_str(json).ok()?;
            let mut keys = Keys::from_iter(labels.iter().flatten().map(|it| it.as_bytes().into()));
            keys.sort_unstable();
            keys.dedup();
            return Some(keys);
        }
        FieldType::String | FieldType::Labels => string_of(json)?.as_bytes().into(),
    };
    Some(smallvec![key])
}

fn misfit(field: &Field, json: &str) -> String {
    let wanted = match field.kind.or(type_of(json)) {
        Some(FieldType::Integer) => "an integer of 64 bits",
        Some(FieldType::Float) => "a number",
        Some(FieldType::Time) => "a time, or seconds since 1970",
        Some(FieldType::String) => "a string",
        Some(FieldType::Labels) => "a list of strings",
        None => "a number, a string or a list of strings",
    };
    let shown = String::from_iter(json.chars().take(SHOWN_CHARACTERS));
    let rest = if shown.len() < json.len() { "..." } else { "" };
    let name = &field.name;
    let hint = match field.kind {
        Some(_) if !field.is_declared => {
            format!("; that is the type of its first value, and {name}:TYPE names another")
        }
        _ => String::new(),
    };
    format!("the field {name:?} has {shown}{rest}, which is not {wanted}{hint}")
}
