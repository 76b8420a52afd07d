//! A part: some rows in the order of their rowids, with a segment for each indexed column. It never changes.

use std::cell::{OnceCell, RefCell, RefMut};
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use sufdex::host::{Host, Segment};
use xxhash_rust::xxh3::xxh3_64;

use super::blocks::{BLOCK_BYTES, Blocks, SegmentBytes};
use super::removed::WORD_BITS;
use super::rowids::Rowids;
use super::{Shadow, Store, encoding, record};
use crate::error::{Error, Result};
use crate::sqlite::Value;

const MOST_ROWS: u64 = 64 << WORD_BITS;
/// Of any size or id, so that sums and keys of them cannot overflow.
const LARGEST: u64 = 1 << 42;

#[derive(Clone, Copy)]
pub struct ColumnFile {
    pub bytes: u64,
    pub has_only_text: bool,
    pub has_only_utf8: bool,
}

pub struct Description {
    pub rows: u32,
    pub rowids: RangeInclusive<i64>,
    pub weight: u64,
    /// Of all its bytes.
    pub hash: u64,
    /// 0 if the rowids have no gaps.
    pub rowid_bytes: u64,
    /// One for each indexed column.
    pub files: Vec<ColumnFile>,
}

impl Description {
    pub fn encode(&self) -> Vec<u8> {
        let rowids = [*self.rowids.start() as u64, *self.rowids.end() as u64];
        let own = [
            self.rows.into(),
            rowids[0],
            rowids[1],
            self.weight,
            self.hash,
            self.rowid_bytes,
        ];
        let files = self.files.iter().map(|it| {
            it.bytes << 2 | u64::from(it.has_only_text) << 1 | u64::from(it.has_only_utf8)
        });
        let mut bytes = Vec::new();
        own.into_iter()
            .chain(files)
            .for_each(|it| encoding::put(&mut bytes, it));
        bytes
    }

    fn decode(mut bytes: &[u8]) -> Option<Self> {
        let numbers = Vec::from_iter(std::iter::from_fn(|| encoding::take(&mut bytes)));
        let (&[rows, first, last, weight, hash, rowid_bytes], files) =
            numbers.split_first_chunk()?;
        let rowids = first as i64..=last as i64;
        let file = |&it: &u64| ColumnFile {
            bytes: it >> 2,
            has_only_text: it & 2 != 0,
            has_only_utf8: it & 1 != 0,
        };
        let fits = (1..=MOST_ROWS).contains(&rows)
            && !rowids.is_empty()
            && (rowid_bytes > 0 || last.wrapping_sub(first) == rows - 1)
            && [weight, rowid_bytes]
                .iter()
                .chain(files)
                .all(|&it| it < LARGEST);
        fits.then(|| Self {
            rows: rows as u32,
            rowids,
            weight,
            hash,
            rowid_bytes,
            files: files.iter().map(file).collect(),
        })
    }

    /// It tells the part from any other.
    pub fn digest(&self) -> i64 {
        xxh3_64(&self.encode()) as i64
    }

    /// The bytes of the segment of the indexed column with this number among those.
    pub fn range_of(&self, file: usize) -> Range<u64> {
        let start = self.rowid_bytes + self.files[..file].iter().map(|it| it.bytes).sum::<u64>();
        start..start + self.files[file].bytes
    }

    pub fn bytes(&self) -> u64 {
        self.range_of(self.files.len() - 1).end
    }

    pub fn blocks(&self) -> u64 {
        self.bytes().div_ceil(BLOCK_BYTES)
    }
}

pub struct Part {
    /// That of its first block too.
    pub id: i64,
    pub digest: i64,
    pub description: Description,
    pub blocks: Rc<Blocks>,
    host: Host,
    rowids: OnceCell<RefCell<Rowids>>,
    segments: Vec<OnceCell<Segment>>,
}

impl Part {
    /// Reads none of its blocks yet.
    pub fn open(store: &Store, id: i64, digest: i64) -> Result<Self> {
        let shadow = &store.shadow;
        let mut rows =
            shadow.query("SELECT description FROM $parts WHERE id = ?1", &[id.into()])?;
        rows.step()?;
        let description = Description::decode(rows.value(0)?.bytes())
            .filter(|it| {
                it.digest() == digest
                    && it.files.len() == shadow.definition.indexed.len()
                    && (id as u64) < LARGEST
            })
            .ok_or_else(|| {
                shadow.damaged(format!(
                    "the description of part {id} does not match its digest"
                ))
            })?;
        Ok(Self {
            id,
            digest,
            blocks: Rc::new(Blocks::new(shadow, id, digest)),
            host: store.host.clone(),
            rowids: OnceCell::new(),
            segments: description.files.iter().map(|_| OnceCell::new()).collect(),
            description,
        })
    }

    pub fn is(&self, other: &Self) -> bool {
        (self.id, self.digest) == (other.id, other.digest)
    }

    pub fn shadow(&self) -> &Shadow {
        &self.blocks.shadow
    }

    pub fn name(&self) -> String {
        format!("{}, part {}", self.shadow().name(), self.id)
    }

    pub fn damaged(&self, cause: &str) -> Error {
        Error::damaged(&self.name(), cause)
    }

    pub fn mean_weight(&self) -> u64 {
        self.description
            .weight
            .div_ceil(self.description.rows.into())
    }

    /// That of the indexed column with this number among those.
    pub fn segment(&self, file: usize) -> Result<&Segment> {
        if let Some(segment) = self.segments[file].get() {
            return Ok(segment);
        }
        let bytes = SegmentBytes(Rc::clone(&self.blocks), self.description.range_of(file));
        let segment = self.host.open(&self.name(), bytes)?;
        if segment.document_count() != self.description.rows {
            return Err(self.damaged("a segment has another number of rows"));
        }
        Ok(self.segments[file].get_or_init(|| segment))
    }

    fn stored_rowids(&self) -> Result<RefMut<'_, Rowids>> {
        if let Some(rowids) = self.rowids.get() {
            return Ok(rowids.borrow_mut());
        }
        let rowids = Rowids::open(&self.blocks, &self.description)?;
        Ok(self.rowids.get_or_init(|| rowids.into()).borrow_mut())
    }

    pub fn rowid_of(&self, row: u32) -> Result<i64> {
        match self.description.rowid_bytes {
            0 => Ok(self.description.rowids.start() + i64::from(row)),
            _ => self.stored_rowids()?.of(row),
        }
    }

    /// The rows that have such rowids.
    pub fn rows_within(&self, rowids: &RangeInclusive<i64>) -> Result<Range<u32>> {
        let Description {
            rows,
            rowid_bytes,
            rowids: ref own,
            ..
        } = self.description;
        let count_below = |rowid: i64| match rowid {
            _ if rowid <= *own.start() => Ok(0),
            _ if rowid > *own.end() => Ok(rows),
            _ if rowid_bytes == 0 => Ok((rowid - own.start()) as u32),
            _ => self.stored_rowids()?.count_below(rowid),
        };
        Ok(count_below(*rowids.start())?
            ..rowids.end().checked_add(1).map_or(Ok(rows), count_below)?)
    }

    pub fn value(&self, row: u32, column: usize) -> Result<Value> {
        let record = match self.file_of(column) {
            Some(file) if self.description.files[file].has_only_text => Vec::new(),
            _ => self.segment(0)?.metadata(row)?.value,
        };
        self.value_in(&record, row, column)
    }

    pub fn values(&self, row: u32) -> Result<Vec<Value>> {
        let record = self.segment(0)?.metadata(row)?.value;
        (0..self.shadow().definition.columns.len())
            .map(|it| self.value_in(&record, row, it))
            .collect()
    }

    fn value_in(&self, record: &[u8], row: u32, column: usize) -> Result<Value> {
        let text = || {
            self.file_of(column)
                .map(|it| Ok(self.segment(it)?.text(row)?.value))
                .transpose()
        };
        record::value_in(record, column, text)?
            .ok_or_else(|| self.damaged(&format!("row {row} is malformed")))
    }

    pub fn file_of(&self, column: usize) -> Option<usize> {
        self.shadow()
            .definition
            .indexed
            .iter()
            .position(|&it| it == column)
    }
}
