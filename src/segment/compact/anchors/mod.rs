//! Which suffixes are anchors.
//!
//! A suffix's *gram* is its first few bytes, and its *class* is a hash of those. The segment stores
//! a set of classes, and the suffixes of these are its anchors.

mod choose;

use bytes::Bytes;

pub use choose::choose;

use crate::sort::{Corpus, is_marked};

const MOST_GRAM_BYTES: usize = 8;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Copy)]
struct Classes {
    gram_len: usize,
    bits: u32,
}

impl Classes {
    #[inline]
    fn of(self, gram: u64) -> usize {
        (gram.wrapping_mul(MULTIPLIER) >> (u64::BITS - self.bits)) as usize
    }

    /// `None` too near the end of a document.
    #[inline]
    fn at(self, corpus: &Corpus, position: usize) -> Option<usize> {
        (corpus.gram_at(position, self.gram_len)).map(|gram| self.of(gram))
    }
}

#[derive(Clone)]
pub struct Anchors {
    classes: Classes,
    /// A bit for each class. Empty if there are no anchors.
    pub set: Bytes,
}

impl Anchors {
    pub fn new(gram_len: usize, set: Bytes) -> Option<Self> {
        let bits = (8 * set.len().max(1)).ilog2();
        let fits = (1..=MOST_GRAM_BYTES).contains(&gram_len)
            && (set.is_empty() || set.len().is_power_of_two());
        let classes = Classes { gram_len, bits };
        fits.then_some(Self { classes, set })
    }

    pub fn gram_len(&self) -> usize {
        self.classes.gram_len
    }

    #[inline]
    fn has(&self, class: usize) -> bool {
        !self.set.is_empty() && is_marked(&self.set, class)
    }

    #[inline]
    pub fn is_at(&self, corpus: &Corpus, position: usize) -> bool {
        (self.classes.at(corpus, position)).is_some_and(|class| self.has(class))
    }

    /// The first offset of `pattern` at which each of its hits has an anchor.
    #[inline]
    pub fn first_in(&self, pattern: &[u8]) -> Option<usize> {
        let (len, mut gram) = (self.gram_len(), 0);
        let last_byte = pattern.iter().enumerate().position(|(at, &byte)| {
            gram = gram >> 8 | u64::from(byte) << (8 * (len - 1));
            at + 1 >= len && self.has(self.classes.of(gram))
        });
        last_byte.map(|at| at + 1 - len)
    }
}
