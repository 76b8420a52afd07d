//! Bitmaps over a corpus, which may be too large for memory.

use bytes::Bytes;

use crate::Result;
use crate::storage::Spool;

/// A bit for each position, set in increasing order.
pub struct Marks {
    spool: Spool,
    /// The bits that follow those in the spool.
    last_word: u64,
}

impl Marks {
    pub fn new(spool: Spool) -> Self {
        Self {
            spool,
            last_word: 0,
        }
    }

    #[inline]
    pub fn set(&mut self, position: u64) -> Result<()> {
        while self.spool.len() / 8 < position / 64 {
            self.spool.push_u64(std::mem::take(&mut self.last_word))?;
        }
        self.last_word |= 1 << (position % 64);
        Ok(())
    }

    pub fn finish(mut self, positions: u64) -> Result<Bytes> {
        self.set(positions + 64)?;
        self.spool.into_bytes()
    }
}

#[inline]
pub fn is_marked(marks: &[u8], position: usize) -> bool {
    marks[position / 8] >> (position % 8) & 1 == 1
}
