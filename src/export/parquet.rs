//! Records as Parquet. Its columns must be known first, so the records wait in a temporary file.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use arrow_array::builder::{ListBuilder, StringBuilder};
use arrow_array::types::UInt32Type;
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, ListArray, RecordBatch, StringArray,
    TimestampMicrosecondArray,
};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::record::{self, Record, RecordWriter};
use crate::fields::{Fields, parse_time};
use crate::storage::{Spool, SpoolReader, failed};
use crate::store::State;
use crate::{Error, FieldType, Result, TokenWidth};

const MOST_TEXT_BYTES: usize = 1 << 30;
const MOST_COLUMNS: usize = 1000;
const ROWS_PER_BATCH: usize = 1024;
const BYTES_PER_BATCH: usize = 8 << 20;
const BYTES_PER_GROUP: usize = 64 << 20;

/// What all values of a column are.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Null,
    Boolean,
    /// A float can hold it.
    Integer,
    LongInteger,
    Float,
    Time,
    Labels,
    /// Strings as they are, and anything else as its JSON.
    Text,
}

impl Kind {
    fn of(json: &str, is_time: bool) -> Self {
        match json.parse::<i64>() {
            _ if json == "null" => Self::Null,
            _ if json.parse::<bool>().is_ok() => Self::Boolean,
            Ok(integer) if integer.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS => Self::Integer,
            Ok(_) => Self::LongInteger,
            _ if json.contains(['.', 'e', 'E']) && json.parse().is_ok_and(f64::is_finite) => {
                Self::Float
            }
            _ if is_time && micros_of(json).is_some() => Self::Time,
            _ if labels_of(json).is_some() => Self::Labels,
            _ => Self::Text,
        }
    }

    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Null, kind) | (kind, Self::Null) => kind,
            (Self::Integer, kind @ (Self::LongInteger | Self::Float))
            | (kind @ (Self::LongInteger | Self::Float), Self::Integer) => kind,
            _ if self == other => self,
            _ => Self::Text,
        }
    }

    /// `values` are JSON.
    fn array<'a>(self, values: impl Iterator<Item = Option<&'a str>>) -> ArrayRef {
        let values = values.map(|it| it.filter(|&json| json != "null"));
        match self {
            Self::Boolean => Arc::new(BooleanArray::from_iter(
                values.map(|it| it?.parse::<bool>().ok()),
            )),
            Self::Integer | Self::LongInteger => Arc::new(Int64Array::from_iter(
                values.map(|it| it?.parse::<i64>().ok()),
            )),
            Self::Float => Arc::new(Float64Array::from_iter(
                values.map(|it| it?.parse::<f64>().ok()),
            )),
            Self::Time => Arc::new(
                TimestampMicrosecondArray::from_iter(values.map(|it| micros_of(it?)))
                    .with_timezone("UTC"),
            ),
            Self::Labels => {
                let mut lists = ListBuilder::new(StringBuilder::new());
                lists.extend(values.map(|it| labels_of(it?)));
                Arc::new(lists.finish())
            }
            Self::Null | Self::Text => Arc::new(StringArray::from_iter(values.map(|it| {
                it.map(|json| serde_json::from_str(json).unwrap_or_else(|_| json.to_owned()))
            }))),
        }
    }
}

fn micros_of(json: &str) -> Option<i64> {
    let time = parse_time(serde_json::from_str(json).ok()?)?;
    time.timestamp_subsec_nanos()
        .is_multiple_of(1000)
        .then(|| time.timestamp_micros())
}

fn labels_of(json: &str) -> Option<Vec<Option<String>>> {
    serde_json::from_str(json).ok()
}

struct Row {
    name: Vec<u8>,
    text: Vec<u8>,
    members: HashMap<String, String>,
}

pub struct Parquet<'a> {
    file: &'a mut File,
    path: &'a Path,
    fields: Fields,
    tokens: Option<TokenWidth>,
    /// The name, the text and the metadata of each.
    records: Spool,
    /// Those of the metadata's members, in the order in which they first came.
    columns: Vec<(String, Kind)>,
    /// Whether any name, and any text, is not UTF-8.
    needs_hex: [bool; 2],
}

impl<'a> Parquet<'a> {
    pub fn new(state: &State, file: &'a mut File, path: &'a Path) -> Self {
        Self {
            file,
            path,
            fields: state.fields.clone(),
            tokens: state.store.starts().tokens(),
            records: state.store.workspace.spool(),
            columns: Vec::new(),
            needs_hex: [false; 2],
        }
    }

    fn batch_of(&self, rows: &[Row]) -> io::Result<RecordBatch> {
        let mut arrays: Vec<(&str, ArrayRef)> = Vec::new();
        let lossy = |part: fn(&Row) -> &[u8]| {
            Arc::new(StringArray::from_iter_values(
                rows.iter().map(|it| String::from_utf8_lossy(part(it))),
            ))
        };
        let hex = |part: fn(&Row) -> &[u8]| {
            Arc::new(StringArray::from_iter(
                rows.iter().map(|it| record::hex_unless_utf8(part(it))),
            ))
        };
        arrays.push(("name", lossy(|it| &it.name)));
        if self.needs_hex[0] {
            arrays.push(("name_hex", hex(|it| &it.name)));
        }
        if let Some(width) = self.tokens {
            let lists = rows
                .iter()
                .map(|it| Some(width.decode(&it.text).into_iter().map(Some)));
            arrays.push((
                "text",
                Arc::new(ListArray::from_iter_primitive::<UInt32Type, _, _>(lists)),
            ));
        } else {
            arrays.push(("text", lossy(|it| &it.text)));
        }
        if self.needs_hex[1] {
            arrays.push(("text_hex", hex(|it| &it.text)));
        }
        for (key, kind) in &self.columns {
            arrays.push((
                key,
                kind.array(
                    rows.iter()
                        .map(|it| it.members.get(key).map(String::as_str)),
                ),
            ));
        }
        RecordBatch::try_from_iter_with_nullable(
            arrays.into_iter().map(|(key, array)| (key, array, true)),
        )
        .map_err(io::Error::other)
    }
}

fn next_rows(records: &mut SpoolReader) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let mut bytes = 0;
    while !records.is_done() && rows.len() < ROWS_PER_BATCH && bytes < BYTES_PER_BATCH {
        let name = records.blob()?.to_vec();
        let text = records.blob()?.to_vec();
        let metadata = records.blob()?;
        bytes += name.len() + text.len() + metadata.len();
        rows.push(Row {
            name,
            text,
            members: HashMap::from_iter(record::members_of(metadata)),
        });
    }
    Ok(rows)
}

impl RecordWriter for Parquet<'_> {
    fn push(&mut self, record: &Record) -> Result<()> {
        let name = record.document.name();
        let mut text = Vec::new();
        let mut is_utf8 = true;
        record.for_each_piece(|piece| {
            is_utf8 &= self.tokens.is_some() || str::from_utf8(piece).is_ok();
            text.extend_from_slice(piece);
            // Hexadecimal and U+FFFD take more room, and Arrow's offsets have 31 bits.
            if text.len()
                > if is_utf8 {
                    MOST_TEXT_BYTES
                } else {
                    MOST_TEXT_BYTES / 2
                }
            {
                return Err(Error::input(
                    name,
                    "it is too long for Parquet; export JSON Lines",
                ));
            }
            Ok(())
        })?;
        self.needs_hex[0] |= str::from_utf8(name).is_err();
        self.needs_hex[1] |= !is_utf8;
        for (key, json) in record::members_of(&record.metadata) {
            let is_time = self
                .fields
                .iter()
                .any(|it| it.name == key && it.kind == Some(FieldType::Time));
            let kind = Kind::of(&json, is_time);
            match self.columns.iter_mut().find(|it| it.0 == key) {
                Some(column) => column.1 = column.1.and(kind),
                None => self.columns.push((key, kind)),
            }
            if self.columns.len() > MOST_COLUMNS {
                return Err(Error::input(
                    name,
                    format!(
                        "with it, the metadata has over {MOST_COLUMNS} keys; export JSON Lines"
                    ),
                ));
            }
        }
        [name, &text, &record.metadata]
            .into_iter()
            .try_for_each(|it| self.records.push_blob(it))
    }

    fn finish(&mut self) -> Result<()> {
        let unwritten = |error: io::Error| failed("write", self.path)(error);
        let refused = |error: parquet::errors::ParquetError| unwritten(io::Error::other(error));
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(Default::default()))
            .build();
        let schema = self.batch_of(&[]).map_err(unwritten)?.schema();
        let mut writer =
            ArrowWriter::try_new(&*self.file, schema, Some(properties)).map_err(refused)?;
        let mut records = self.records.reader();
        while !records.is_done() {
            crate::cancel::check()?;
            writer
                .write(
                    &self
                        .batch_of(&next_rows(&mut records)?)
                        .map_err(unwritten)?,
                )
                .map_err(refused)?;
            if writer.memory_size() > BYTES_PER_GROUP {
                writer.flush().map_err(refused)?;
            }
        }
        writer.close().map(drop).map_err(refused)
    }
}
