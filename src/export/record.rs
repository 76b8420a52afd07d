//! A document as it is exported.

use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::value::RawValue;

use crate::{Document, Result, TokenWidth};

/// Text is read so many bytes or tokens at a time.
const PIECE_LEN: u64 = 256 << 10;

const OWN_KEYS: [&str; 4] = ["name", "name_hex", "text", "text_hex"];

pub trait RecordWriter {
    fn push(&mut self, record: &Record) -> Result<()>;

    fn finish(&mut self) -> Result<()>;
}

pub struct Record {
    pub document: Document,
    /// The parts of its text that are not cut.
    pub kept: Vec<Range<u64>>,
    pub metadata: Vec<u8>,
    pub tokens: Option<TokenWidth>,
}

impl Record {
    /// Gives `visit` its text as it is stored, in pieces that cut no character.
    pub fn for_each_piece(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        for mut left in self.kept.iter().cloned() {
            while !left.is_empty() {
                crate::cancel::check()?;
                let mut end = left.end;
                if end - left.start > PIECE_LEN {
                    end = self
                        .document
                        .whole_characters(left.start..left.start + PIECE_LEN)?
                        .value
                        .end;
                }
                visit(&self.document.read(left.start..end)?.value)?;
                left.start = end;
            }
        }
        Ok(())
    }
}

/// The members of some metadata, by their keys, each as JSON. A key that a record has of its own gets `meta.`
/// before it. Metadata that is no JSON object is the one member `meta`.
pub fn members_of(metadata: &[u8]) -> Vec<(String, String)> {
    let Ok(members) = serde_json::from_slice::<BTreeMap<String, &RawValue>>(metadata) else {
        let mut members =
            Vec::from_iter((!metadata.is_empty()).then(|| ("meta".to_owned(), quoted(metadata))));
        members.extend(
            hex_unless_utf8(metadata).map(|it| ("meta_hex".to_owned(), format!("\"{it}\""))),
        );
        return members;
    };
    let mut in_order = Vec::from_iter(&members);
    in_order.sort_by_key(|it| it.1.get().as_ptr());
    let member = |(key, value): (&String, &&RawValue)| {
        let mut own = key.clone();
        while OWN_KEYS.contains(&&own[..]) || own != *key && members.contains_key(&own) {
            own.insert_str(0, "meta.");
        }
        // Valid JSON has line endings only between its tokens.
        (own, value.get().replace(['\n', '\r'], " "))
    };
    in_order.into_iter().map(member).collect()
}

/// As a JSON string, with U+FFFD for bytes that are not UTF-8.
pub fn quoted(bytes: &[u8]) -> String {
    serde_json::Value::from(String::from_utf8_lossy(bytes)).to_string()
}

pub fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits
        .filter_map(|it| char::from_digit(it.into(), 16))
        .collect()
}

pub fn hex_unless_utf8(bytes: &[u8]) -> Option<String> {
    str::from_utf8(bytes).is_err().then(|| hex(bytes))
}
