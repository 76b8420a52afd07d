//! Rows of Arrow's columns as documents, whether they come from a Parquet file or from memory.

mod cell;
mod columns;
mod meaning;
pub mod parquet;
mod stream;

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
    columns
        .kept
        .iter()
        .for_each(|(field, _)| sink.note_kept(field));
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
            match read.and_then(|record| Ok(sink.end_document(&label, &record)?)) {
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
            row.write_members(left_out, json);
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
    let mut ids = Vec::new();
    let text = match (row.at(&columns.text), sink.tokens()) {
        (Some(list), Some(width)) => {
            list.push_ids(width, &mut ids).or_else(malformed)?;
            Some(&ids[..])
        }
        (text, _) => text.and_then(Cell::bytes),
    };
    for piece in text.unwrap_or_default().chunks(PIECE_BYTES) {
        sink.append(piece)?;
    }
    Ok(Record {
        is_text_null: text.is_none(),
        ..Record::default()
    })
}
