//! Splitting a file's text into documents.

mod fasta;
mod jsonl;
mod plain;
mod scores;
mod seen;
mod trees;

use std::io::{self, Write};

use super::sink::Sink;
use super::{Format, InputOptions};
use crate::parse::{Cursor, Fault, Parsed, Source, json, malformed};
use crate::{Error, Result};

trait Splitter {
    /// Moves to the start of the next record. Returns whether there is one.
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool>;

    /// Gives the record's text to `sink`, and appends to `name` what follows the path in its name,
    /// or replaces that.
    fn read_record(&mut self, text: &mut Cursor, name: &mut Vec<u8>, sink: &mut Sink)
    -> Parsed<()>;

    /// The line to name for a malformed record that started on `line`.
    fn line_of_fault(&self, _text: &Cursor, line: u64) -> u64 {
        line
    }

    /// Moves past whatever is left of a malformed record that started on `line`.
    fn skip_record(&mut self, text: &mut Cursor, line: u64) -> Parsed<()>;
}

pub fn read(
    format: Format,
    path: &[u8],
    text: io::Result<Source>,
    options: &InputOptions,
    sink: &mut Sink,
) -> Result<()> {
    let splitter: &mut dyn Splitter = match format {
        Format::JsonLines if sink.wants_trees() => &mut trees::TreeLines::new(options),
        _ if sink.wants_trees() => &mut trees::TreeFile::new(options),
        Format::Auto | Format::Files => &mut plain::WholeFile::default(),
        Format::Lines => &mut plain::Lines,
        Format::JsonLines => &mut jsonl::JsonLines::new(options),
        Format::Fasta => &mut fasta::Sequences::new(sink.workspace()),
    };
    let mut cursor = None;
    let read = text
        .map_err(Fault::from)
        .and_then(|text| read_records(splitter, path, cursor.insert(Cursor::new(text)), sink));
    let line = cursor.filter(|it| !it.is_at_start()).map(|it| it.line);
    let place = line.map_or_else(|| path.to_vec(), |line| place(path, line));
    match read {
        Ok(()) => Ok(()),
        Err(Fault::Index(error)) => Err(error),
        Err(Fault::Malformed(cause)) => sink.refuse(Error::input(&place, cause)),
        Err(Fault::Unreadable(error)) if error.kind() == io::ErrorKind::OutOfMemory => {
            Err(Error::lacking(
                &format!("{}: cannot read", String::from_utf8_lossy(path)),
                error,
            ))
        }
        Err(Fault::Unreadable(error)) => {
            let what = if line.is_some() {
                " the rest of the file"
            } else {
                ""
            };
            let cause = format!("cannot read{what}: {error}");
            sink.refuse(Error::input(&place, cause).because_of(error))
        }
    }
}

fn read_records(
    splitter: &mut dyn Splitter,
    path: &[u8],
    text: &mut Cursor,
    sink: &mut Sink,
) -> Parsed<()> {
    let mut name = Vec::new();
    while splitter.find_record(text)? {
        let line = text.line;
        name.clear();
        name.extend_from_slice(path);
        let read = splitter.read_record(text, &mut name, sink);
        match read.and_then(|()| Ok(sink.end_document(&name)?)) {
            Err(Fault::Malformed(cause)) => {
                let refused = sink.refuse(Error::input(
                    &place(path, splitter.line_of_fault(text, line)),
                    cause,
                ));
                refused.map_err(Fault::Index)?;
                splitter.skip_record(text, line)?;
            }
            result => result?,
        }
    }
    Ok(())
}

fn place(path: &[u8], line: u64) -> Vec<u8> {
    let mut place = path.to_vec();
    push_line_number(&mut place, line);
    place
}

fn push_line_number(name: &mut Vec<u8>, line: u64) {
    write!(name, ":{line}").expect("writing to a vector cannot fail");
}

/// Appends to a name, but keeps only as much of one that is too long as it takes to refuse it.
fn extend_name(name: &mut Vec<u8>, bytes: &[u8]) {
    let room = (crate::Index::MAX_NAME_BYTES + 1).saturating_sub(name.len());
    name.extend_from_slice(&bytes[..bytes.len().min(room)]);
}
