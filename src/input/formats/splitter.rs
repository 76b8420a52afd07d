//! What a splitter must do, and the loop that drives one.

use std::io;

use crate::input::current_file::push_line_number;
use crate::input::sink::{Record, Sink};
use crate::input::targets::NewLabel;
use crate::input::warning::WarningKind;
use crate::parse::{Cursor, Fault, Parsed, Source};
use crate::{Error, Result};

pub trait Splitter {
    /// Moves past up to `count` records, if there is a quicker way than reading them. Returns how
    /// many.
    fn pass_over(&mut self, _text: &mut Cursor, _count: u64) -> Parsed<u64> {
        Ok(0)
    }

    /// Moves to the start of the next record. Returns whether there is one.
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool>;

    /// Gives the record's text to `sink`, and fills in `label`, whose name is the input's so far.
    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record>;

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

pub fn split(
    splitter: &mut dyn Splitter,
    path: &[u8],
    text: Source,
    sink: &mut Sink,
) -> Result<()> {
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
        sink.start_document(path, &mut label);
        let read = splitter.read_record(text, &mut label, sink);
        match read.and_then(|record| Ok(sink.end_document(&mut label, &record)?)) {
            Err(Fault::Malformed(_))
                if sink.file.may_grow
                    && sink.file.depth == 0
                    && splitter.was_cut_short(text)? =>
            {
                sink.load
                    .warnings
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

pub fn place(path: &[u8], line: u64) -> Vec<u8> {
    let mut place = path.to_vec();
    push_line_number(&mut place, line);
    place
}

/// Appends to a name, but keeps only as much of one that is too long as it takes to refuse it.
pub fn extend_name(name: &mut Vec<u8>, bytes: &[u8]) {
    let room = (crate::Index::MAX_NAME_BYTES + 1).saturating_sub(name.len());
    name.extend_from_slice(&bytes[..bytes.len().min(room)]);
}
