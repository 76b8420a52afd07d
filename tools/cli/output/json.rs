//! JSON Lines.

use std::fmt::{self, Display, Write as _};
use std::io::{self, Write};

use serde_json::Value;
use serde_json::value::RawValue;
use sufdex::{Cursor, Document, Hit, IoCounts};

use super::Output;
use super::escape::acts_on_terminals;
use crate::patterns::Pattern;

/// One line of JSON: the text of its fields, in their order.
#[derive(Default)]
pub struct Record(String);

impl Record {
    pub fn of_type(name: &str) -> Self {
        Self::default().with("type", name)
    }

    /// `json` must be valid.
    fn with_json(mut self, key: &str, json: impl Display) -> Self {
        let comma = if self.0.is_empty() { "" } else { "," };
        let _ = write!(self.0, "{comma}{}:{json}", Value::from(key));
        self
    }

    pub fn with(self, key: &str, value: impl Into<Value>) -> Self {
        self.with_json(key, value.into())
    }

    pub fn with_record(self, key: &str, record: Self) -> Self {
        self.with_json(key, record)
    }

    pub fn with_records(self, key: &str, records: &[Self]) -> Self {
        let each = Vec::from_iter(records.iter().map(Self::to_string));
        self.with_json(key, format_args!("[{}]", each.join(",")))
    }

    pub fn with_hit(self, hit: &Hit) -> Self {
        let record = self
            .with_bytes("name", hit.document.name())
            .with("offset", hit.offset)
            .with_extent(hit.end, hit.errors);
        (hit.strand.iter()).fold(record, |record, it| record.with("strand", it.name()))
    }

    /// Adds where a hit ends and its errors, unless it is simply the pattern.
    pub fn with_extent(self, end: u64, errors: Option<u32>) -> Self {
        errors.into_iter().fold(self, |record, errors| {
            record.with("end", end).with("errors", errors)
        })
    }

    /// Adds a document's metadata, if that `is_wanted`: JSON as it is, so that no number is rounded,
    /// and any other bytes as text. `io` gets the pages that it takes.
    pub fn with_meta(
        self,
        document: &Document,
        is_wanted: bool,
        io: &mut IoCounts,
    ) -> sufdex::Result<Self> {
        if !is_wanted {
            return Ok(self);
        }
        let metadata = document.metadata()?;
        *io += metadata.io;
        Ok(self.with_meta_bytes(&metadata.value))
    }

    pub fn with_meta_bytes(self, metadata: &[u8]) -> Self {
        match serde_json::from_slice::<&RawValue>(metadata) {
            // Valid JSON has line endings and tabs only between its tokens.
            Ok(json) => self.with_json("meta", json.get().replace(['\n', '\r', '\t'], " ")),
            Err(_) if metadata.is_empty() => self.with("meta", Value::Null),
            Err(_) => self.with_bytes("meta", metadata),
        }
    }

    /// Adds a document's metadata as a string, for a reader whose JSON parser would round its numbers.
    pub fn with_meta_text(
        self,
        document: &Document,
        is_wanted: bool,
        io: &mut IoCounts,
    ) -> sufdex::Result<Self> {
        if !is_wanted {
            return Ok(self);
        }
        let metadata = document.metadata()?;
        *io += metadata.io;
        Ok(self.with_bytes("meta_text", &metadata.value))
    }

    /// Bytes that are not UTF-8 become U+FFFD, and a field `KEY_hex` then has them all exactly.
    pub fn with_bytes(self, key: &str, bytes: &[u8]) -> Self {
        let record = self.with(key, String::from_utf8_lossy(bytes));
        if str::from_utf8(bytes).is_ok() {
            return record;
        }
        let mut hex = String::new();
        for byte in bytes {
            let _ = write!(hex, "{byte:02x}");
        }
        record.with(&format!("{key}_hex"), hex)
    }

    /// Bytes as [`Self::with_bytes`] adds them, and tokens as a list of ids.
    pub fn with_symbols(self, key: &str, symbols: &Pattern) -> Self {
        match symbols {
            Pattern::Bytes(bytes) => self.with_bytes(key, bytes),
            Pattern::Tokens(ids) => self.with(key, &ids[..]),
        }
    }

    /// Adds the cursor from which more results may come.
    pub fn with_next(self, next: Option<&Cursor>) -> Self {
        self.with("next", next.map(Cursor::to_string))
    }

    /// How much of a text's `length` is `covered`.
    pub fn with_coverage(self, covered: u64, length: u64) -> Self {
        let share = covered as f64 / length.max(1) as f64;
        self.with("length", length)
            .with("covered", covered)
            .with("share", share)
    }

    pub fn with_io(self, io: IoCounts) -> Self {
        let kinds = io.pages_by_kind();
        let kinds = kinds.fold(Self::default(), |all, (kind, n)| all.with(kind.name(), n));
        self.with("pages_read", io.pages_read())
            .with_record("pages_by_kind", kinds)
            .with("pool_hits", io.pool_hits())
            .with("pinned_hits", io.pinned_hits())
            .with("requests", io.requests())
            .with("round_trips", io.round_trips())
    }

    #[cfg(feature = "serve")]
    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    /// Safe to show on a terminal. serde_json leaves DEL, the C1 codes and direction marks as they are.
    pub fn to_line(&self) -> String {
        let (mut line, mut copied) = (String::with_capacity(self.0.len() + 3), 0);
        line.push('{');
        for (at, code) in self.0.char_indices().filter(|&(_, c)| acts_on_terminals(c)) {
            let _ = write!(line, "{}\\u{:04x}", &self.0[copied..at], u32::from(code));
            copied = at + code.len_utf8();
        }
        line + &self.0[copied..] + "}\n"
    }

    pub fn print(self, output: &mut Output) -> io::Result<()> {
        output.write_all(self.to_line().as_bytes())
    }
}

impl Display for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{{{}}}", self.0)
    }
}
