//! The suffixes that are sorted by their text: the index points, or if that is every byte, the peaks.

use std::ops::Range;

use wide::u8x16;

use super::Corpus;
use super::entry::Entry;

/// Appends those among `positions`, which start and end at multiples of 64 or at the corpus's end.
pub fn find(corpus: &Corpus, positions: Range<usize>, out: &mut Vec<Entry>) {
    for first in positions.step_by(64) {
        out.extend(ones(word_at(corpus, first)).map(|bit| (first + bit) as Entry));
    }
}

/// The numbers of the bits that are set.
#[inline(always)]
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    (0..word.count_ones()).map(move |_| {
        let bit = word.trailing_zeros();
        word &= word - 1;
        bit as usize
    })
}

/// About how many there are among so many `positions`.
pub fn expected(corpus: &Corpus, positions: usize) -> usize {
    match corpus.index_points {
        Some(_) => corpus.suffixes() as usize,
        None => positions * 3 / 10,
    }
}

/// About `len` of them, or fewer if they are rarer than expected.
pub fn sample(corpus: &Corpus, positions: Range<usize>, len: usize) -> Vec<Entry> {
    let stride = (expected(corpus, positions.len()) / len.max(1)).max(1);
    let tried = positions
        .clone()
        .step_by(stride)
        .map(|at| at + scatter(at, stride));
    let is_point =
        |&at: &usize| at < positions.end && word_at(corpus, at / 64 * 64) >> (at % 64) & 1 == 1;
    tried.filter(is_point).map(|at| at as Entry).collect()
}

/// A number under `limit` that follows no period of the `seed`.
pub fn scatter(seed: usize, limit: usize) -> usize {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 16) as usize % limit
}

/// A bit for each of the 64 positions from `first` on.
#[inline]
fn word_at(corpus: &Corpus, first: usize) -> u64 {
    match &corpus.index_points {
        Some(marks) => u64::from_le_bytes(marks.as_chunks().0[first / 64]),
        None => peaks_at(corpus, first),
    }
}

#[inline]
fn peaks_at(corpus: &Corpus, first: usize) -> u64 {
    let text = &corpus.bytes[first..];
    let (mut equal, mut not_above) = (0, 0);
    for at in (0..64).step_by(16) {
        let [byte, next] =
            [at, at + 1].map(|it| u8x16::from_array(text[it..it + 16].as_chunks().0[0]));
        equal |= u64::from(byte.simd_eq(next).to_bitmask()) << at;
        not_above |= u64::from(byte.min(next).simd_eq(byte).to_bitmask()) << at;
    }
    let first_is_above = !corpus.starts_document(first) && corpus.bytes[first - 1] < text[0];
    let above_left =
        (not_above & !equal & !corpus.ends_around(first)) << 1 | u64::from(first_is_above);

    // All of a run falls if its last byte does. Afterwards `open` has the run that leaves the word.
    let mut falls = !not_above;
    let mut open = equal;
    for shift in [1, 2, 4, 8, 16, 32] {
        falls |= open & falls >> shift;
        open &= open >> shift | !(u64::MAX >> shift);
    }
    if above_left & open != 0 && text[64..].iter().find(|&&it| it != text[64]) < Some(&text[64]) {
        falls |= open;
    }
    above_left & falls
}
