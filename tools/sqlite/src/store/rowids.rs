//! The rowids of a part's rows, which rise. They come first among its bytes, unless they have no gaps.

use std::rc::Rc;

use super::blocks::Blocks;
use super::{Description, encoding};
use crate::error::Result;

const ROWS_PER_CHUNK: u32 = 256;
const ENTRY_BYTES: usize = 16;

#[derive(Default)]
pub struct RowidsWriter {
    directory: Vec<u8>,
    chunks: Vec<u8>,
    pub rows: u32,
    pub first: i64,
    pub last: i64,
}

impl RowidsWriter {
    /// `rowid` is greater than any before.
    pub fn push(&mut self, rowid: i64) {
        if self.rows.is_multiple_of(ROWS_PER_CHUNK) {
            self.directory.extend(rowid.to_le_bytes());
            self.directory
                .extend((self.chunks.len() as u64).to_le_bytes());
        } else {
            encoding::put(&mut self.chunks, rowid.abs_diff(self.last));
        }
        if self.rows == 0 {
            self.first = rowid;
        }
        (self.rows, self.last) = (self.rows + 1, rowid);
    }

    pub fn finish(mut self) -> Vec<u8> {
        if self.last.abs_diff(self.first) < self.rows.into() {
            return Vec::new();
        }
        self.directory.append(&mut self.chunks);
        self.directory
    }
}

pub struct Rowids {
    blocks: Rc<Blocks>,
    rows: u32,
    /// The first rowid of each chunk, and the offsets at which the chunks start and end.
    firsts: Vec<i64>,
    offsets: Vec<u64>,
    /// The number of the one that was read last, and its rowids.
    chunk: (usize, Vec<i64>),
}

impl Rowids {
    pub fn open(blocks: &Rc<Blocks>, description: &Description) -> Result<Self> {
        let mut directory =
            vec![0; description.rows.div_ceil(ROWS_PER_CHUNK) as usize * ENTRY_BYTES];
        blocks.read_at(0, &mut directory)?;
        let entries = directory.as_chunks().0.chunks(2);
        let start_of =
            |entry: &[[u8; 8]]| u64::from_le_bytes(entry[1]).saturating_add(directory.len() as u64);
        Ok(Self {
            blocks: Rc::clone(blocks),
            rows: description.rows,
            firsts: entries
                .clone()
                .map(|it| i64::from_le_bytes(it[0]))
                .collect(),
            offsets: entries
                .map(start_of)
                .chain([description.rowid_bytes])
                .collect(),
            chunk: (usize::MAX, Vec::new()),
        })
    }

    pub fn of(&mut self, row: u32) -> Result<i64> {
        Ok(self.chunk((row / ROWS_PER_CHUNK) as usize)?[(row % ROWS_PER_CHUNK) as usize])
    }

    /// How many are less than `rowid`.
    pub fn count_below(&mut self, rowid: i64) -> Result<u32> {
        let number = self
            .firsts
            .partition_point(|&it| it < rowid)
            .saturating_sub(1);
        Ok(number as u32 * ROWS_PER_CHUNK
            + self.chunk(number)?.partition_point(|&it| it < rowid) as u32)
    }

    fn chunk(&mut self, number: usize) -> Result<&[i64]> {
        if self.chunk.0 != number {
            let malformed = || {
                self.blocks
                    .shadow
                    .damaged("the rowids of a part are malformed")
            };
            let len = self.offsets[number + 1].checked_sub(self.offsets[number]);
            let mut bytes = vec![
                0;
                len.filter(|&it| it <= 10 * u64::from(ROWS_PER_CHUNK))
                    .ok_or_else(malformed)? as usize
            ];
            self.blocks.read_at(self.offsets[number], &mut bytes)?;
            let rest = &mut &bytes[..];
            let next =
                |last: &i64| last.checked_add_unsigned(encoding::take(rest).filter(|&it| it > 0)?);
            let rowids = Vec::from_iter(std::iter::successors(Some(self.firsts[number]), next));
            if rowids.len() as u32 != ROWS_PER_CHUNK.min(self.rows - number as u32 * ROWS_PER_CHUNK)
            {
                return Err(malformed());
            }
            self.chunk = (number, rowids);
        }
        Ok(&self.chunk.1)
    }
}
