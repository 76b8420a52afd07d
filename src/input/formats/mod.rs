//! Splitting a file's text into documents.

mod fasta;
mod json;
mod judge;
mod plain;
mod scores;
#[cfg(feature = "parquet")]
pub mod table;
mod token_array;
mod trees;

use std::io::{self, Write};

pub use judge::prepare;

use super::sink::Sink;
use super::{Format, InputOptions, WarningKind};
use crate::label::Label;
use crate::parse::{Cursor, Fault, Parsed, Source, malformed};
use crate::{Error, Result};

/// The label of the document that is being read. Its buffers serve the next one too.
pub type NewLabel = Label<Vec<u8>>;

trait Splitter {
    /// Moves past up to `count` records, if there is a quicker way than reading them. Returns how
    /// many.
    fn pass_over(&mut self, _text: &mut Cursor, _count: u64) -> Parsed<u64> {
        Ok(0)
    }

    /// Moves to the start of the next record. Returns whether there is one.
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool>;

    /// Gives the record's text to `sink`, and fills in `label`, whose name is the file's so far.
    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<()>;

    /// The line to name for a malformed record that started on `line`.
    fn line_of_fault(&self, _text: &Cursor, line: u64) -> u64 {
        line
    }

    /// Whether a malformed record may only be waiting for the rest of the file to be written.
    fn was_cut_short(&self, _text: &mut Cursor) -> Parsed<bool> {
        Ok(false)
    }

    /// Moves past whatever is left of a malformed record that started on `line`.
    fn skip_record(&mut self, text: &mut Cursor, line: u64) -> Parsed<()>;
}

/// Splits text in any format but Parquet.
pub fn read(
    format: Format,
    path: &[u8],
    text: Source,
    options: &InputOptions,
    sink: &mut Sink,
) -> Result<()> {
    let splitter: &mut dyn Splitter = match format {
        Format::Lines | Format::Fasta if sink.tokens().is_some() => {
            let cause = "token ids come from arrays or from a field of records, not from lines or sequences";
            return sink.refuse(Error::input(path, cause));
        }
        Format::JsonLines if sink.wants_trees() => &mut trees::TreeLines::new(options),
        _ if sink.wants_trees() => &mut trees::TreeFile::new(options),
        Format::Lines => &mut plain::Lines,
        Format::JsonLines => &mut json::JsonRecords::new(options, judge::has_json_extension(path)),
        Format::Fasta => &mut fasta::Sequences::new(sink.workspace()),
        _ => match sink.tokens() {
            Some(width) => &mut token_array::TokenArray::new(width, options),
            None => &mut plain::WholeFile::default(),
        },
    };
    let mut text = Cursor::new(text);
    read_records(splitter, path, &mut text, sink).or_else(|fault| {
        let line = (!text.is_at_start()).then_some(text.line);
        give_up(fault, path, line, sink)
    })
}

/// Refuses the rest of a file, from this line or row on.
pub fn give_up(fault: Fault, path: &[u8], line: Option<u64>, sink: &mut Sink) -> Result<()> {
    let place = line.map_or_else(|| path.to_vec(), |line| place(path, line));
    match fault {
        Fault::Index(error) => Err(error),
        Fault::Malformed(cause) => sink.refuse(Error::input(&place, cause)),
        Fault::Unreadable(error) if error.kind() == io::ErrorKind::OutOfMemory => {
            let what = format!("{}: cannot read", String::from_utf8_lossy(&place));
            Err(Error::lacking(&what, error))
        }
        Fault::Unreadable(error) => {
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
    let mut label = NewLabel::default();
    sink.file.documents += splitter.pass_over(text, sink.file.left_to_pass_over())?;
    while splitter.find_record(text)? {
        let line = text.line;
        sink.start_document(&mut label);
        let read = splitter.read_record(text, &mut label, sink);
        match read.and_then(|()| Ok(sink.end_document(&label)?)) {
            Err(Fault::Malformed(_)) if sink.file.may_grow && splitter.was_cut_short(text)? => {
                sink.warnings
                    .add(WarningKind::UnfinishedRecord, path, String::new);
                return Ok(sink.abandon_document()?);
            }
            // It was told of when this part of the file was first read.
            Err(Fault::Malformed(_)) if sink.file.is_in_known_part() => {
                sink.abandon_document()?;
                splitter.skip_record(text, line)?;
            }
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

pub fn push_line_number(name: &mut Vec<u8>, line: u64) {
    write!(name, ":{line}").expect("writing to a vector cannot fail");
}

/// Appends to a name, but keeps only as much of one that is too long as it takes to refuse it.
fn extend_name(name: &mut Vec<u8>, bytes: &[u8]) {
    let room = (crate::Index::MAX_NAME_BYTES + 1).saturating_sub(name.len());
    name.extend_from_slice(&bytes[..bytes.len().min(room)]);
}
