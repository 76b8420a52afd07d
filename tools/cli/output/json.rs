//! JSON Lines.

use std::fmt::Write as _;
use std::io::{self, Write};

use serde_json::{Map, Value};
use sufdex::IoCounts;

use super::Output;
use super::escape::acts_on_terminals;

/// One line of JSON. Fields keep their order.
#[derive(Default)]
pub struct Record(Map<String, Value>);

impl Record {
    pub fn of_type(name: &str) -> Self {
        Self::default().with("type", name)
    }

    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.insert(key.to_owned(), value.into());
        self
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

    pub fn with_io(self, io: IoCounts) -> Self {
        let kinds = io.pages_by_kind();
        let kinds = kinds.fold(Self::default(), |all, (kind, n)| all.with(kind.name(), n));
        self.with("pages_read", io.pages_read())
            .with("pages_by_kind", kinds)
            .with("pool_hits", io.pool_hits())
            .with("pinned_hits", io.pinned_hits())
    }

    pub fn print(self, output: &mut Output) -> io::Result<()> {
        // serde_json leaves DEL, the C1 codes and direction marks as they are.
        let line = serde_json::to_string(&self.0)?;
        let mut printed = 0;
        for (at, code) in line.char_indices().filter(|&(_, c)| acts_on_terminals(c)) {
            write!(output, "{}\\u{:04x}", &line[printed..at], u32::from(code))?;
            printed = at + code.len_utf8();
        }
        writeln!(output, "{}", &line[printed..])
    }
}

impl From<Record> for Value {
    fn from(record: Record) -> Self {
        Self::Object(record.0)
    }
}
