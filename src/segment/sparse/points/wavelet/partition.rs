//! Putting rows of bytes into the order of the next level, within the budget.

use crate::Result;
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader, Workspace};

const PIECE_BYTES: usize = 2 << 10;

/// Rows of one digit. They are sorted whole, which is far less work than sorting each.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Piece {
    /// The digit, above the number of pieces before this one.
    key: u64,
    rows: Vec<u8>,
}

impl Record for Piece {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_u64(self.key)?;
        spool.push_blob(&self.rows)
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        Ok(Self {
            key: reader.u64()?,
            rows: reader.blob()?.to_vec(),
        })
    }

    fn heap_bytes(&self) -> usize {
        self.rows.capacity()
    }
}

/// A stable sort by one digit. All rows have one length.
pub struct Partition {
    row_len: usize,
    open: [Vec<u8>; 256],
    pieces: u64,
    sorter: RecordSorter<Piece>,
}

impl Partition {
    pub fn new(row_len: usize, workspace: &Workspace) -> Self {
        Self {
            row_len,
            open: std::array::from_fn(|_| Vec::new()),
            pieces: 0,
            sorter: RecordSorter::new(workspace),
        }
    }

    #[inline]
    pub fn push(&mut self, digit: u8, row: &[u8]) -> Result<()> {
        if self.open[usize::from(digit)].len() + row.len() > PIECE_BYTES {
            self.close(digit)?;
        }
        self.open[usize::from(digit)].extend_from_slice(row);
        Ok(())
    }

    fn close(&mut self, digit: u8) -> Result<()> {
        self.pieces += 1;
        self.sorter.push(Piece {
            key: u64::from(digit) << 56 | self.pieces,
            rows: std::mem::take(&mut self.open[usize::from(digit)]),
        })
    }

    pub fn for_each(mut self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        (0..=u8::MAX).try_for_each(|digit| self.close(digit))?;
        self.sorter
            .finish(|piece| piece.rows.chunks(self.row_len).try_for_each(&mut visit))
    }
}
