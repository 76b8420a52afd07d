//! Rows of Arrow's columns as documents, whether they come from a file or from memory.

mod cell;
mod columns;
pub mod ipc;
mod meaning;
pub mod parquet;
mod stream;

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::{RecordBatch, StructArray};
use arrow_schema::{ArrowError, Schema};

pub use stream::ArrowStream;

use super::splitter::{extend_name, give_up, place};
use crate::input::InputOptions;
use crate::input::sink::{Record, Sink};
use crate::input::targets::NewLabel;
use crate::parse::{Fault, JsonText, Parsed, malformed};
use crate::{Error, Result};
use cell::Cell;
use columns::Columns;

/// Text goes to the sink in pieces, so that no further copy of a large one is made.
const PIECE_BYTES: usize = 64 << 10;

fn unreadable(error: ArrowError) -> Fault {
    Fault::Unreadable(std::io::Error::other(error))
}

/// The crates panic on some damaged files.
fn guarded<T>(format: &str, work: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| malformed(format!("the {format} data is damaged")))
}

/// Reads batches until `next` has no more.
fn read_rows(
    path: &[u8],
    schema: &Schema,
    mut next: impl FnMut() -> Parsed<Option<RecordBatch>>,
    options: &InputOptions,
    sink: &mut Sink,
) -> Result<()> {
    let columns = match Columns::choose(schema, options, sink.tokens().is_some()) {
        Ok(columns) => columns,
        Err(cause) => return sink.refuse(Error::input(path, cause)),
    };
    let kept = columns.kept.iter().map(|it| it.0);
    kept.chain(options.text_field_names())
        .for_each(|field| sink.kept.note(field));
    let (mut label, mut json, mut number) = (NewLabel::default(), JsonText::default(), 0);
    loop {
        let rows = match next() {
            Ok(Some(batch)) => StructArray::from(batch),
            Ok(None) => return Ok(()),
            Err(fault) => return give_up(fault, path, (number > 0).then_some(number + 1), sink),
        };
        for row in Cell::rows_of(&rows) {
            number += 1;
            sink.start_document(path, &mut label);
            let read = read_row(row, number, &columns, &mut label, &mut json, sink);
            match read.and_then(|record| Ok(sink.end_document(&mut label, &record)?)) {
                Ok(()) => {}
                Err(Fault::Malformed(cause)) => {
                    sink.refuse(Error::input(&place(path, number), cause))?
                }
                Err(fault) => return give_up(fault, path, Some(number), sink),
            }
        }
    }
}

fn read_row(
    row: Cell,
    number: u64,
    columns: &Columns,
    label: &mut NewLabel,
    json: &mut JsonText,
    sink: &mut Sink,
) -> Parsed<Record> {
    if let Some((field, route)) = &columns.id {
        let Some(id) = row.at(route) else {
            return malformed(format!(
                "the field {field:?} is null, so it cannot name the row"
            ));
        };
        label.name.clear();
        extend_name(&mut label.name, &id.as_name(json));
    } else {
        sink.file.push_number(&mut label.name, number);
    }
    if columns.keeps_any {
        json.restart(true);
        if let Some(left_out) = &columns.all_but {
            row.write_members(&Vec::from_iter(left_out.iter().map(Vec::as_slice)), json);
        } else {
            json.push(b"{");
            for (field, route) in &columns.kept {
                json.push_key(field.as_bytes());
                cell::write(row.at(route), json);
            }
            json.push(b"}");
        }
        json.copy_to(&mut label.metadata);
    }
    let (tokens, mut has_text) = (sink.tokens(), false);
    for route in &columns.texts {
        row.for_each_at(route, tokens.is_none(), &mut |value| {
            let mut ids = Vec::new();
            let text = match tokens {
                Some(width) => value
                    .push_ids(width, &mut ids)
                    .map(|()| &ids[..])
                    .or_else(malformed)?,
                None => value.bytes().unwrap_or_default(),
            };
            if std::mem::replace(&mut has_text, true) && tokens.is_none() {
                sink.append(b"\n")?;
            }
            Ok(text
                .chunks(PIECE_BYTES)
                .try_for_each(|piece| sink.append(piece))?)
        })?;
    }
    Ok(Record {
        is_text_null: !has_text,
        ..Record::default()
    })
}
