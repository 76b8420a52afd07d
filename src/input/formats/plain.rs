//! The formats that any bytes fit: a document for the whole file, or one for each line.

use super::splitter::Splitter;
use crate::input::sink::{Record, Sink};
use crate::input::targets::NewLabel;
use crate::parse::{Cursor, Parsed};
use crate::scan::count_newlines;

#[derive(Default)]
pub struct WholeFile {
    is_found: bool,
}

impl Splitter for WholeFile {
    fn find_record(&mut self, _: &mut Cursor) -> Parsed<bool> {
        Ok(!std::mem::replace(&mut self.is_found, true))
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        _: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        let mut newlines = 0;
        let append = |bytes: &[u8]| {
            newlines += count_newlines(bytes);
            Ok(sink.append(bytes)?)
        };
        let taken = text.take_until(|_| None, append);
        text.line += newlines;
        taken.map(|_| Record {
            is_open: true,
            ends_file: true,
            ..Record::default()
        })
    }

    fn skip_record(&mut self, _: &mut Cursor, _: u64) -> Parsed<()> {
        Ok(())
    }
}

/// As for grep, a CR that no LF follows is text.
pub struct Lines;

impl Splitter for Lines {
    fn pass_over(&mut self, text: &mut Cursor, count: u64) -> Parsed<u64> {
        let mut passed = 0;
        while passed < count
            && text
                .take_until(|bytes| memchr::memchr(b'\n', bytes), |_| Ok(()))?
                .is_some()
        {
            text.end_line()?;
            passed += 1;
        }
        Ok(passed)
    }

    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        Ok(text.peek()?.is_some())
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        sink.file.push_number(&mut label.name, text.line);
        let find_ending = |bytes: &[u8]| memchr::memchr2(b'\n', b'\r', bytes);
        while text.take_until(find_ending, |bytes| Ok(sink.append(bytes)?))? == Some(b'\r') {
            text.advance(1);
            if text.peek()? != Some(b'\n') {
                sink.append(b"\r")?;
            }
        }
        let is_open = text.peek()?.is_none();
        text.end_line()?;
        Ok(Record {
            is_open,
            ..Record::default()
        })
    }

    fn skip_record(&mut self, text: &mut Cursor, line: u64) -> Parsed<()> {
        if text.line == line {
            text.take_until(|bytes| memchr::memchr(b'\n', bytes), |_| Ok(()))?;
            text.end_line()?;
        }
        Ok(())
    }
}
