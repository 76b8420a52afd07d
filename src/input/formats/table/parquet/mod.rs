//! Parquet files. Only the columns that are needed are read, a few pages at a time.

mod file;
mod page_header;
mod rows;
mod schema;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use parquet::errors::ParquetError;

use super::{guarded, read_rows};
use crate::Result;
use crate::input::InputOptions;
use crate::input::formats::give_up;
use crate::input::sink::Sink;
use crate::input::source::whole::copied;
use crate::parse::{Fault, Source};
use file::ParquetFile;
use rows::Rows;

/// `bytes` is the file from its start. It is also at the `plain` path, unless it is packed or a
/// stream.
pub fn read(
    name: &[u8],
    mut bytes: Source,
    plain: Option<&Path>,
    options: &InputOptions,
    sink: &mut Sink,
) -> Result<()> {
    let opened = guarded("Parquet", || {
        let file = match plain {
            Some(path) => ParquetFile::on_disk(File::open(path)?, sink.workspace().counting())?,
            // The description of a file is at its end.
            None => ParquetFile::in_memory(copied(&mut bytes, sink.workspace())?),
        };
        Rows::open(file, options, sink.tokens().is_some())
    });
    let mut rows = match opened {
        Ok(rows) => rows,
        Err(fault) => return give_up(fault, name, None, sink),
    };
    let schema = rows.schema.clone();
    let bytes_per_row = rows.stored_bytes_per_row();
    let next = || {
        let batch = guarded("Parquet", || rows.next_batch())?;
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

fn invalid(error: ParquetError) -> Fault {
    Fault::Malformed(format!(
        "this is not a whole Parquet file that can be read: {error}"
    ))
}
