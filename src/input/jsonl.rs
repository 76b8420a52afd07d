//! JSON Lines: a document in each record.

use std::io::{BufRead, Read};

use serde_json::{Map, Value};

use super::InputOptions;
use crate::{Error, Result};

pub fn read(
    path: &[u8],
    source: &mut dyn BufRead,
    options: &InputOptions,
    visit: &mut impl FnMut(&[u8], &mut dyn Read) -> Result<()>,
) -> Result<()> {
    for (line, number) in source.split(b'\n').zip(1_u64..) {
        let place = [path, format!(":{number}").as_bytes()].concat();
        let line = line.map_err(|error| Error::unreadable(&place, &error))?;
        let line = line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&line);
        if line.trim_ascii().is_empty() {
            continue;
        }
        let (id, text) = parse(line, options).map_err(|cause| Error::input(&place, cause))?;
        visit(
            id.as_ref().map_or(&place, |id| id.as_bytes()),
            &mut text.as_bytes(),
        )?;
    }
    Ok(())
}

/// The record's id, if one is asked for, and its text.
fn parse(line: &[u8], options: &InputOptions) -> Result<(Option<String>, String), String> {
    if line.starts_with(b"\xff\xfe") || line.starts_with(b"\xfe\xff") {
        return Err("the file is UTF-16; JSON Lines must be UTF-8".into());
    }
    let line = str::from_utf8(line)
        .map_err(|error| format!("byte {} of the line is not UTF-8", error.valid_up_to() + 1))?;
    let mut record: Map<String, Value> = serde_json::from_str(line).map_err(|error| {
        // The parser sees one line at a time, so its line number would mislead.
        format!("not a JSON object: {error}").replace(" at line 1 column ", " at column ")
    })?;
    let id = options
        .id_field
        .as_ref()
        .map(|name| match field(&mut record, name)? {
            Value::String(id) => Ok(id.clone()),
            Value::Number(id) => Ok(id.to_string()),
            _ => Err(format!(
                "the field {name:?} is neither a string nor a number"
            )),
        });
    let name = options.text_field.as_deref().unwrap_or("text");
    match field(&mut record, name)?.take() {
        Value::String(text) => Ok((id.transpose()?, text)),
        _ => Err(format!("the field {name:?} is not a string")),
    }
}

fn field<'a>(record: &'a mut Map<String, Value>, name: &str) -> Result<&'a mut Value, String> {
    if !record.contains_key(name) {
        let fields: Vec<_> = record.keys().take(20).collect();
        return Err(format!("the record has no field {name:?}, only {fields:?}"));
    }
    Ok(&mut record[name])
}
