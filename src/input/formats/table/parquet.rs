//! Parquet files. Only the columns that are needed are read, a few pages at a time.

use std::fs::File;
use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use arrow_array::RecordBatchReader;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::reader::ChunkReader;

use super::columns::Columns;
use super::{read_rows, unreadable};
use crate::Result;
use crate::input::InputOptions;
use crate::input::formats::give_up;
use crate::input::sink::Sink;
use crate::parse::{Fault, Parsed, Source, malformed};
use crate::storage::Workspace;

/// A batch of rows is aimed at this size. Rows differ, so there is a limit on their number too.
const BATCH_BYTES: u64 = 256 << 10;
const MOST_BATCH_ROWS: u64 = 512;

/// `bytes` is the file from its start. It is also at the `plain` path, unless it is packed or a
/// stream.
pub fn read(
    name: &[u8],
    (mut bytes, plain): (Source, Option<&Path>),
    options: &InputOptions,
    sink: &mut Sink,
) -> Result<()> {
    let options_and_kind = (options, sink.tokens().is_some());
    let opened = guarded(|| match plain {
        Some(path) => open(File::open(path)?, options_and_kind),
        // The description of a file is at its end.
        None => open(copied(&mut bytes, sink.workspace())?, options_and_kind),
    });
    let (mut reader, bytes_per_row) = match opened {
        Ok(opened) => opened,
        Err(fault) => return give_up(fault, name, None, sink),
    };
    let schema = reader.schema();
    let next = || {
        let batch = guarded(|| reader.next().transpose().map_err(unreadable))?;
        // The file's hash, and the load's progress, keep pace with its rows.
        let rows = batch.as_ref().map_or(0, |it| it.num_rows() as u64);
        io::copy(
            &mut (&mut bytes).take(rows.saturating_mul(bytes_per_row)),
            &mut io::sink(),
        )?;
        Ok(batch)
    };
    read_rows(name, &schema, next, options, sink)
}

/// The `parquet` crate panics on some damaged files.
fn guarded<T>(work: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| malformed("the Parquet data is damaged"))
}

fn copied(bytes: &mut Source, workspace: &Workspace) -> Parsed<bytes::Bytes> {
    let (mut copy, mut buffer) = (workspace.spool(), vec![0; 64 << 10]);
    loop {
        crate::cancel::check()?;
        match bytes.read(&mut buffer)? {
            0 => return Ok(copy.into_bytes()?),
            len => copy.push(&buffer[..len])?,
        }
    }
}

fn invalid(error: ParquetError) -> Fault {
    Fault::Malformed(format!(
        "this is not a whole Parquet file that can be read: {error}"
    ))
}

/// A reader of the needed columns, and about how much of the file each row takes.
fn open(
    file: impl ChunkReader + 'static,
    (options, wants_ids): (&InputOptions, bool),
) -> Parsed<(ParquetRecordBatchReader, u64)> {
    let len = file.len();
    // The types that the writer had in memory say nothing about the values.
    let reading = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let builder =
        ParquetRecordBatchReaderBuilder::try_new_with_options(file, reading).map_err(invalid)?;
    let columns =
        Columns::choose(builder.schema(), options, wants_ids).map_err(Fault::Malformed)?;
    let (paths, leaves) = (columns.paths(builder.schema()), builder.parquet_schema());
    let is_needed = |&leaf: &usize| {
        let column = leaves.column(leaf);
        let parts = Vec::from_iter(column.path().parts().iter().map(String::as_str));
        (paths.as_ref()).is_none_or(|paths| paths.iter().any(|path| parts.starts_with(path)))
    };
    let needed = Vec::from_iter((0..leaves.num_columns()).filter(is_needed));
    let batch_rows =
        (BATCH_BYTES / largest_row(builder.metadata(), &needed)).clamp(1, MOST_BATCH_ROWS);
    let rows = builder.metadata().file_metadata().num_rows().max(1) as u64;
    let mask = ProjectionMask::leaves(leaves, needed);
    let builder = builder
        .with_projection(mask)
        .with_batch_size(batch_rows as usize);
    Ok((builder.build().map_err(invalid)?, len / rows))
}

/// The mean size of a row in memory, in the row group where that is greatest.
fn largest_row(metadata: &ParquetMetaData, leaves: &[usize]) -> u64 {
    let size = |column: &ColumnChunkMetaData| {
        let unencoded = column.unencoded_byte_array_data_bytes().unwrap_or(0);
        unencoded.max(column.uncompressed_size()).max(0) as u64
    };
    let means = metadata.row_groups().iter().map(|group| {
        let columns = leaves.iter().filter_map(|&leaf| group.columns().get(leaf));
        columns.map(size).fold(0, u64::saturating_add) / group.num_rows().max(1) as u64
    });
    means.fold(1, u64::max)
}
