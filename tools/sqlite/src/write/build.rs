//! Building a part in temporary files, and copying it into the database.

use sufdex::host::{SegmentWriter, Source};
use xxhash_rust::xxh3::Xxh3Default;

use super::job::Job;
use crate::error::Result;
use crate::sqlite::Value;
use crate::store::{
    BLOCK_BYTES, ColumnFile, Description, Part, Row, RowidsWriter, Store, record_of, sealed,
    weight_of,
};

const HASHED_AT_ONCE: u64 = 256 << 10;

pub struct PartWriter {
    rowids: RowidsWriter,
    columns: Vec<(SegmentWriter, ColumnFile)>,
    pub weight: u64,
}

impl PartWriter {
    pub fn new(store: &Store) -> Result<Self> {
        let file = ColumnFile {
            bytes: 0,
            has_only_text: true,
            has_only_utf8: true,
        };
        let columns = store
            .shadow
            .definition
            .indexed
            .iter()
            .map(|_| Ok((store.host.writer()?, file)));
        Ok(Self {
            rowids: RowidsWriter::default(),
            columns: columns.collect::<Result<_>>()?,
            weight: 0,
        })
    }

    pub fn add(&mut self, store: &Store, row: &Row) -> Result<()> {
        let definition = &store.shadow.definition;
        if self.weight > 0 && row.rowid <= self.rowids.last {
            return Err(store
                .shadow
                .damaged(format!("it has row {} twice, or out of order", row.rowid)));
        }
        let mut record = record_of(definition, &row.values);
        for ((writer, file), &column) in self.columns.iter_mut().zip(&definition.indexed) {
            let text = store
                .shadow
                .text_of(&row.values[column])?
                .unwrap_or_default();
            file.has_only_text &= matches!(row.values[column], Value::Text(_));
            file.has_only_utf8 &= str::from_utf8(&text).is_ok();
            writer.add(text, std::mem::take(&mut record))?;
        }
        self.rowids.push(row.rowid);
        self.weight += weight_of(&row.values);
        Ok(())
    }

    /// It has at least one row.
    pub fn finish(self) -> Result<Job<Built>> {
        Job::start(move || {
            let (rows, rowids) = (self.rowids.rows, self.rowids.first..=self.rowids.last);
            let stored_rowids = self.rowids.finish();
            let rowid_bytes = stored_rowids.len() as u64;
            let description = Description {
                rows,
                rowids,
                weight: self.weight,
                hash: 0,
                rowid_bytes,
                files: Vec::new(),
            };
            let mut built = Built {
                description,
                files: vec![(rowid_bytes, Box::new(stored_rowids))],
            };
            for (writer, file) in self.columns {
                let segment = writer.finish()?;
                let bytes = segment.size()?;
                built.description.files.push(ColumnFile { bytes, ..file });
                built.files.push((bytes, Box::new(segment)));
            }
            let mut hash = Xxh3Default::new();
            for start in (0..built.description.bytes()).step_by(HASHED_AT_ONCE as usize) {
                hash.update(&built.read(start, HASHED_AT_ONCE)?);
            }
            built.description.hash = hash.digest();
            Ok(built)
        })
    }
}

/// A part that is not in the database yet.
pub struct Built {
    pub description: Description,
    /// Its bytes are those of these, end to end. Each has its size.
    files: Vec<(u64, Box<dyn Source>)>,
}

impl Built {
    /// Up to `len` bytes.
    fn read(&self, mut start: u64, len: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for (size, file) in &self.files {
            let done = bytes.len();
            bytes.resize(
                done + size.saturating_sub(start).min(len - done as u64) as usize,
                0,
            );
            if bytes.len() > done {
                file.read_at(start, &mut bytes[done..])?;
            }
            start = start.saturating_sub(*size);
        }
        Ok(bytes)
    }

    /// Lists it as a part that is being copied.
    pub fn reserve(&self, store: &Store) -> Result<Part> {
        let id = store
            .shadow
            .integer(
                "SELECT id + blocks FROM $parts ORDER BY id DESC LIMIT 1",
                &[],
            )?
            .unwrap_or(1);
        let (blocks, digest) = (self.description.blocks() as i64, self.description.digest());
        let values = [
            id.into(),
            blocks.into(),
            digest.into(),
            Value::Blob(self.description.encode()),
        ];
        store.shadow.execute(
            "INSERT INTO $parts VALUES (?1, ?2, 'copying', ?3, 0, ?4)",
            &values,
        )?;
        Part::open(store, id, digest)
    }

    /// Copies about `budget` of the bytes that the database lacks, and returns whether it now has all.
    pub fn copy(&self, store: &Store, part: &Part, budget: u64) -> Result<bool> {
        let blocks = self.description.blocks();
        let ids = [part.id, part.id + blocks as i64].map(Value::from);
        let last = store.shadow.integer(
            "SELECT max(id) - ?1 FROM $blocks WHERE id >= ?1 AND id < ?2",
            &ids,
        )?;
        let start = last.map_or(0, |it| it as u64 + 1);
        let end = blocks.min(start + budget.div_ceil(BLOCK_BYTES));
        for number in start..end {
            let block = sealed(
                part.digest,
                number,
                self.read(number * BLOCK_BYTES, BLOCK_BYTES)?,
            );
            store.shadow.execute(
                "INSERT INTO $blocks VALUES (?1, ?2)",
                &[(part.id + number as i64).into(), block],
            )?;
        }
        Ok(end == blocks)
    }
}
