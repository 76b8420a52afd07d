//! The patterns of a batch, end to end in one buffer.

use std::ops::Range;

use crate::sort::DEPTH_CAP;
use crate::{memory, threads};

/// A key of the sort has so many bytes of a pattern, above its number.
const KEY_BYTES: usize = 12;

/// A pattern's number, and its place in the buffer.
#[derive(Clone, Copy)]
pub struct Query {
    pub number: u32,
    start: u32,
    end: u32,
}

impl Query {
    #[inline]
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }

    /// The same, less its first `bytes`.
    pub fn skipping(self, bytes: usize) -> Self {
        let start = self.start + bytes as u32;
        Self { start, ..self }
    }
}

/// Under 4 GiB in all.
#[derive(Default)]
pub struct Patterns {
    bytes: Vec<u8>,
    queries: Vec<Query>,
    numbers: usize,
}

impl Patterns {
    /// `number` is how the caller will know it. It must not be empty.
    #[inline]
    pub fn push(&mut self, number: usize, pattern: &[u8]) {
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(pattern);
        self.numbers = self.numbers.max(number + 1);
        self.queries.push(Query {
            number: number as u32,
            start,
            end: self.bytes.len() as u32,
        });
    }

    /// One more than the highest number.
    pub fn numbers(&self) -> usize {
        self.numbers
    }

    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    #[inline]
    pub fn bytes_of(&self, query: Query) -> &[u8] {
        &self.bytes[query.start as usize..query.end as usize]
    }

    #[inline]
    pub fn prefetch(&self, query: Query) {
        memory::prefetch(&self.bytes, query.start as usize);
        memory::prefetch(&self.bytes, query.end as usize - 1);
    }

    /// Puts the queries in the order of their bytes, so that neighbours need the same pages.
    pub fn sort(&mut self) {
        let mut keys = Vec::from_iter((0..self.queries.len() as u32).map(|it| self.key(it, 0)));
        threads::sort_by_key(&mut keys, |&key| key);
        let shares = keys.chunk_by_mut(have_same_bytes).filter(|it| it.len() > 2);
        threads::map(shares.collect(), usize::MAX, |it| {
            self.sort_from(it, KEY_BYTES)
        });
        self.queries = Vec::from_iter(keys.iter().map(|&key| self.queries[key as u32 as usize]));
    }

    /// Sorts keys whose patterns agree before `depth`.
    fn sort_from(&self, keys: &mut [u128], depth: usize) {
        (keys.iter_mut()).for_each(|key| *key = self.key(*key as u32, depth));
        keys.sort_unstable();
        for tied in keys.chunk_by_mut(have_same_bytes).filter(|it| it.len() > 2) {
            if self.rest(tied[0] as u32, depth).len() > KEY_BYTES && depth < DEPTH_CAP {
                self.sort_from(tied, depth + KEY_BYTES);
            }
        }
    }

    #[inline]
    fn rest(&self, index: u32, depth: usize) -> Range<usize> {
        let query = self.queries[index as usize];
        (query.start as usize + depth).min(query.end as usize)..query.end as usize
    }

    #[inline]
    fn key(&self, index: u32, depth: usize) -> u128 {
        let (rest, mut key) = (&self.bytes[self.rest(index, depth)], [0; 16]);
        match rest.first_chunk::<KEY_BYTES>() {
            Some(first) => key[..KEY_BYTES].copy_from_slice(first),
            None => key[..rest.len()].copy_from_slice(rest),
        }
        u128::from_be_bytes(key) | u128::from(index)
    }
}

#[inline]
fn have_same_bytes(a: &u128, b: &u128) -> bool {
    (a ^ b) >> u32::BITS == 0
}
