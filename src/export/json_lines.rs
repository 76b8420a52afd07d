//! Records as JSON Lines.

use std::io::{BufWriter, Write};
use std::path::Path;

use super::record::{self, Record, RecordWriter, quoted};
use crate::Result;
use crate::storage::failed;

pub struct JsonLines<'a, W: Write> {
    out: BufWriter<W>,
    /// What errors call it.
    path: &'a Path,
}

impl<'a, W: Write> JsonLines<'a, W> {
    pub fn new(out: W, path: &'a Path) -> Self {
        Self {
            out: BufWriter::with_capacity(256 << 10, out),
            path,
        }
    }

    fn put(&mut self, json: &str) -> Result<()> {
        self.out
            .write_all(json.as_bytes())
            .map_err(failed("write", self.path))
    }

    fn put_text(&mut self, record: &Record) -> Result<()> {
        let mut is_utf8 = true;
        self.put(",\"text\":\"")?;
        record.for_each_piece(|piece| {
            is_utf8 &= str::from_utf8(piece).is_ok();
            let string = quoted(piece);
            self.put(&string[1..string.len() - 1])
        })?;
        if !is_utf8 {
            self.put("\",\"text_hex\":\"")?;
            record.for_each_piece(|piece| self.put(&record::hex(piece)))?;
        }
        self.put("\"")
    }
}

impl<W: Write> RecordWriter for JsonLines<'_, W> {
    fn push(&mut self, record: &Record) -> Result<()> {
        let name = record.document.name();
        self.put(&format!("{{\"name\":{}", quoted(name)))?;
        if let Some(hex) = record::hex_unless_utf8(name) {
            self.put(&format!(",\"name_hex\":\"{hex}\""))?;
        }
        if let Some(width) = record.tokens {
            let mut comma = "";
            self.put(",\"text\":[")?;
            record.for_each_piece(|piece| {
                width.decode(piece).into_iter().try_for_each(|id| {
                    self.put(&format!("{}{id}", std::mem::replace(&mut comma, ",")))
                })
            })?;
            self.put("]")?;
        } else {
            self.put_text(record)?;
        }
        for (key, json) in record::members_of(&record.metadata) {
            self.put(&format!(",{}:{json}", quoted(key.as_bytes())))?;
        }
        self.put("}\n")
    }

    fn finish(&mut self) -> Result<()> {
        self.out.flush().map_err(failed("write", self.path))
    }
}
