//! A suffix on its way through the sort.

use std::ops::Range;

use super::Corpus;
use crate::encoding::bits;

/// A position, below some of the bytes before it. The nearest is lowest, and is the suffix's *symbol*.
/// Zeros at the top may be bytes that are not carried, but once fetched, an entry keeps its symbol.
pub type Entry = u64;

/// Where an entry's position ends.
#[derive(Clone, Copy)]
pub struct Format {
    shift: u32,
    mask: u64,
}

impl Format {
    pub fn new(positions: usize) -> Self {
        let shift = bits::width_of(positions as u64).max(24).next_multiple_of(8);
        Self {
            shift,
            mask: (1 << shift) - 1,
        }
    }

    pub fn position_bytes(self) -> usize {
        self.shift as usize / 8
    }

    #[inline(always)]
    pub fn position(self, entry: Entry) -> usize {
        (entry & self.mask) as usize
    }

    #[inline(always)]
    pub fn symbol(self, entry: Entry) -> u8 {
        (entry >> self.shift) as u8
    }

    /// The suffix that starts one byte earlier. It means nothing at the start of a document.
    #[inline(always)]
    pub fn left_of(self, entry: Entry) -> Entry {
        (entry >> 8 & !self.mask) | (entry.wrapping_sub(1) & self.mask)
    }

    /// The entries that carry one of these symbols, and nothing before it.
    pub fn with_only(self, symbols: &Range<u16>) -> Range<Entry> {
        u64::from(symbols.start) << self.shift..u64::from(symbols.end) << self.shift
    }

    /// An entry that carries as many bytes as it can.
    #[inline(always)]
    pub fn fetch(self, corpus: &Corpus, position: usize) -> Entry {
        corpus.word_before(position) << self.shift | position as u64
    }
}
