//! The rows of a Parquet file, in batches that stay small whatever their values are.

use std::io;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Encoding;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::Length;

use super::file::{ParquetFile, Stop, value_bytes};
use super::{invalid, schema};
use crate::input::InputOptions;
use crate::input::formats::table::columns::Columns;
use crate::input::formats::table::unreadable;
use crate::parse::{Fault, Parsed};

/// A batch of rows is aimed at this size. Rows differ, so there is a limit on their number too.
const BATCH_BYTES: u64 = 256 << 10;
const MOST_BATCH_ROWS: u64 = 512;

pub struct Rows {
    file: ParquetFile,
    metadata: ArrowReaderMetadata,
    /// The numbers of the columns that are read.
    leaves: Vec<usize>,
    /// That of the batches.
    pub schema: SchemaRef,
    group: usize,
    /// The rows of that group so far.
    rows_given: usize,
    /// For the rest of that group, with the number of rows in its batches.
    reader: Option<(ParquetRecordBatchReader, usize)>,
}

impl Rows {
    pub fn open(file: ParquetFile, options: &InputOptions, wants_ids: bool) -> Parsed<Self> {
        // The types that the writer had in memory say nothing about the values.
        let reading = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let stored = ArrowReaderMetadata::load(&file, reading).map_err(invalid)?;
        let columns = Columns::choose(stored.schema(), options, wants_ids);
        let needed = columns.map_err(Fault::Malformed)?.leaves(stored.schema());
        let is_needed = |leaf: &usize| {
            needed
                .as_ref()
                .is_none_or(|all| all.iter().any(|it| it.contains(leaf)))
        };
        let leaves = 0..stored.parquet_schema().num_columns();
        let metadata = schema::with_raw_columns(stored.metadata()).map_err(invalid)?;
        let mut rows = Self {
            file,
            leaves: leaves.filter(is_needed).collect(),
            schema: metadata.schema().clone(),
            metadata,
            group: 0,
            rows_given: 0,
            reader: None,
        };
        let of_no_rows = rows.builder().with_row_groups(Vec::new()).build();
        rows.schema = arrow_array::RecordBatchReader::schema(&of_no_rows.map_err(invalid)?);
        Ok(rows)
    }

    /// About how much of the file each row takes.
    pub fn stored_bytes_per_row(&self) -> u64 {
        let rows = self.metadata.metadata().file_metadata().num_rows();
        self.file.len() / rows.max(1) as u64
    }

    pub fn next_batch(&mut self) -> Parsed<Option<RecordBatch>> {
        while self.group < self.metadata.metadata().num_row_groups() {
            let (mut reader, batch_rows) = match self.reader.take() {
                Some(reader) => reader,
                None => self.start_reader(MOST_BATCH_ROWS)?,
            };
            self.file.start_batch(batch_rows);
            match reader.next() {
                Some(Ok(batch)) => {
                    self.rows_given += batch.num_rows();
                    self.reader = Some((reader, batch_rows));
                    return Ok(Some(batch));
                }
                Some(Err(error)) => {
                    drop(reader);
                    match self.file.take_stop() {
                        Some(Stop::NoMemoryFor(bytes)) if batch_rows == 1 => {
                            return Err(no_memory_for(bytes));
                        }
                        Some(_) => self.reader = Some(self.start_reader(1)?),
                        None => return Err(unreadable(error)),
                    }
                }
                None => {
                    self.group += 1;
                    self.rows_given = 0;
                }
            }
        }
        Ok(None)
    }

    fn builder(&self) -> ParquetRecordBatchReaderBuilder<ParquetFile> {
        let mask = ProjectionMask::leaves(self.metadata.parquet_schema(), self.leaves.clone());
        ParquetRecordBatchReaderBuilder::new_with_metadata(self.file.clone(), self.metadata.clone())
            .with_projection(mask)
    }

    /// For the rest of the current group.
    fn start_reader(&self, most_rows: u64) -> Parsed<(ParquetRecordBatchReader, usize)> {
        let group = self.metadata.metadata().row_group(self.group);
        let columns = self.leaves.iter().filter_map(|&it| group.columns().get(it));
        let columns = Vec::from_iter(columns);
        let rows = group.num_rows().max(1) as u64;
        self.file.start_group(&columns, rows);

        let bytes = columns.iter().map(|it| most_bytes(it));
        let mean_row_bytes = bytes.fold(0, u64::saturating_add) / rows;
        let batch_rows = (BATCH_BYTES / mean_row_bytes.max(1)).clamp(1, most_rows) as usize;
        let mut builder = self.builder().with_row_groups(vec![self.group]);
        if self.rows_given > 0 {
            builder = builder.with_offset(self.rows_given);
        }
        let reader = builder.with_batch_size(batch_rows).build();
        Ok((reader.map_err(invalid)?, batch_rows))
    }
}

/// What a column of a row group may take in memory.
fn most_bytes(column: &ColumnChunkMetaData) -> u64 {
    // With shared prefixes, each value may be as large as its whole page.
    if column
        .encodings()
        .any(|it| it == Encoding::DELTA_BYTE_ARRAY)
    {
        return u64::MAX;
    }
    let decoded = (column.num_values().max(0) as u64).saturating_mul(value_bytes(column));
    decoded.saturating_add(column.uncompressed_size().max(0) as u64)
}

fn no_memory_for(bytes: u64) -> Fault {
    let cause = format!(
        "out of memory: a value, or the page of Parquet that has it, takes {bytes} bytes at once"
    );
    Fault::Unreadable(io::Error::new(io::ErrorKind::OutOfMemory, cause))
}
