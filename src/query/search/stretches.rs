//! A bit for each stretch of a text.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Bounds the memory.
const MOST_STRETCHES: u64 = 1 << 21;

/// Several threads may mark it at once.
pub struct Stretches {
    shift: u32,
    words: Vec<AtomicU64>,
}

impl Stretches {
    /// Each has at least `least_len` of the text's `positions`.
    pub fn new(positions: u64, least_len: u64) -> Self {
        let len = (positions / MOST_STRETCHES)
            .max(least_len)
            .next_power_of_two();
        let words = (0..=positions / len / 64).map(|_| AtomicU64::new(0));
        Self {
            shift: len.ilog2(),
            words: words.collect(),
        }
    }

    /// Each number of a stretch that has some of these positions.
    fn numbers(&self, positions: Range<u64>) -> Range<u64> {
        let end = positions.end.div_ceil(1 << self.shift);
        positions.start >> self.shift..end.min(64 * self.words.len() as u64)
    }

    #[inline]
    pub fn mark(&self, position: u64) {
        let number = position >> self.shift;
        if let Some(word) = self.words.get(number as usize / 64)
            && !self.has(position)
        {
            word.fetch_or(1 << (number % 64), Relaxed);
        }
    }

    pub fn mark_all(&self, positions: Range<u64>) {
        self.numbers(positions)
            .for_each(|it| self.mark(it << self.shift));
    }

    #[inline]
    pub fn has(&self, position: u64) -> bool {
        let number = position >> self.shift;
        let word = self.words.get(number as usize / 64);
        word.is_some_and(|it| it.load(Relaxed) >> (number % 64) & 1 == 1)
    }

    /// The part of `within` that each of its marked stretches has.
    pub fn marked(&self, within: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let starts = self.numbers(within.clone()).map(|it| it << self.shift);
        starts
            .filter(|&start| self.has(start))
            .map(move |start| start.max(within.start)..within.end.min(start + (1 << self.shift)))
    }
}
