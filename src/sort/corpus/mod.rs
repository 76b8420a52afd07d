//! The documents to be sorted, as one string, and the order of their suffixes.

mod writer;

use std::cmp::Ordering;
use std::ops::Range;

use bytes::Bytes;
use wide::u8x16;

pub use writer::{CorpusWriter, IndexPoints};

use super::{Branch, DEPTH_CAP, is_marked};
use crate::memory;
use crate::scan::common_prefix;

/// Zeros after the text, so that a block can be read anywhere within the cap of any suffix.
const PADDING: usize = DEPTH_CAP + WIDE_BLOCK;

/// How many bytes are compared at once. A wide block settles most comparisons without a guess at
/// their length, and a narrow one touches fewer cache lines.
const WIDE_BLOCK: usize = 64;
const NARROW_BLOCK: usize = 16;

/// How many suffixes ahead the text is prefetched.
pub const LOOKAHEAD: usize = 64;

pub struct Corpus {
    /// The documents, with a zero for each end mark, and then the padding.
    pub(super) bytes: Bytes,
    /// A bit for each position, set at end marks. It is looked at only where the text has a zero.
    pub(super) ends: Bytes,
    /// A bit for each position whose suffix is to be sorted. `None` if that is every byte.
    pub(super) index_points: Option<Bytes>,
    pub(super) suffixes: u64,
}

impl Corpus {
    pub fn positions(&self) -> usize {
        self.bytes.len() - PADDING
    }

    /// The number of index points.
    pub fn suffixes(&self) -> u64 {
        self.suffixes
    }

    /// With a zero for each end mark.
    #[inline]
    pub fn text(&self, positions: Range<usize>) -> &[u8] {
        &self.bytes[positions]
    }

    /// The eight bytes before `position`, with the nearest as the lowest, and zeros before the first.
    #[inline(always)]
    pub(super) fn word_before(&self, position: usize) -> u64 {
        match position.checked_sub(8) {
            Some(start) => self.word_at(start).swap_bytes(),
            None => self
                .word_at(0)
                .swap_bytes()
                .unbounded_shr(64 - 8 * position as u32),
        }
    }

    /// Up to `most` bytes of a suffix, from 1 to 8 and with the first as the highest, and their number.
    #[inline(always)]
    pub(super) fn key_at(&self, position: usize, most: usize) -> (u64, usize) {
        let word = self.word_at(position);
        let mut len = most;
        if first_zero_byte(word) != 0 {
            len = self.first_end_in(position..position + most) - position;
        }
        (
            word.swap_bytes() & !u64::MAX.unbounded_shr(8 * len as u32),
            len,
        )
    }

    #[inline]
    pub fn starts_document(&self, position: usize) -> bool {
        position == 0 || self.is_end_mark(position - 1)
    }

    /// How often `byte` stands right before `position` in its document, up to `most` times.
    pub(super) fn run_before(&self, position: usize, byte: u8, most: usize) -> usize {
        let before = self.bytes[position.saturating_sub(most)..position]
            .iter()
            .rev();
        let len = before.take_while(|&&it| it == byte).count();
        self.end_marks_in(position - len..position)
            .last()
            .map_or(len, |end| position - end - 1)
    }

    /// A sample: `count` pieces of `len` positions, evenly spread, or fewer if that is all there is.
    pub fn spread(&self, count: usize, len: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let end = self.positions();
        let stride = len.max(end / count);
        let starts = ((stride - len) / 2..end).step_by(stride).take(count);
        starts.map(move |start| start..end.min(start + len))
    }

    /// The first `len` bytes of a suffix, or all if it is shorter. `len` is within the cap.
    #[inline]
    pub fn suffix(&self, position: usize, len: usize) -> &[u8] {
        let bytes = self.text(position..position + len);
        match bytes.contains(&0) {
            true => self.text(position..self.first_end_in(position..position + len)),
            false => bytes,
        }
    }

    #[inline]
    pub fn is_index_point(&self, position: usize) -> bool {
        position < self.positions()
            && match &self.index_points {
                Some(marks) => is_marked(marks, position),
                None => !self.is_end_mark(position),
            }
    }

    #[inline]
    pub fn is_end_mark(&self, position: usize) -> bool {
        self.bytes[position] == 0 && self.ends_around(position) >> (position % 64) & 1 == 1
    }

    #[inline]
    pub(super) fn ends_around(&self, position: usize) -> u64 {
        u64::from_le_bytes(self.ends.as_chunks().0[position / 64])
    }

    /// The first end mark in `range`, or else the end of the range.
    #[inline]
    fn first_end_in(&self, range: Range<usize>) -> usize {
        let mut at = range.start;
        while at < range.end {
            match self.ends_around(at) >> (at % 64) {
                0 => at = (at + 1).next_multiple_of(64),
                bits => return range.end.min(at + bits.trailing_zeros() as usize),
            }
        }
        range.end
    }

    pub fn end_marks_in(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let next_from = move |at| Some(self.first_end_in(at..range.end)).filter(|&e| e < range.end);
        std::iter::successors(next_from(range.start), move |&end| next_from(end + 1))
    }

    /// The `len` bytes at `position`, from 1 to 8 and with the first as the lowest, unless the
    /// document ends before that.
    #[inline(always)]
    pub fn gram_at(&self, position: usize, len: usize) -> Option<u64> {
        let mask = u64::MAX >> (64 - 8 * len);
        let gram = self.word_at(position) & mask;
        let is_whole = first_zero_byte(gram | !mask) == 0
            || self.first_end_in(position..position + len) == position + len;
        is_whole.then_some(gram)
    }

    /// Eight bytes, with the first as the lowest.
    #[inline(always)]
    fn word_at(&self, position: usize) -> u64 {
        u64::from_le_bytes(self.bytes[position..position + 8].as_chunks().0[0])
    }

    /// `len` is at least 1. Bytes outside the text are harmless.
    #[inline(always)]
    pub fn prefetch(&self, position: usize, len: usize) {
        for offset in (0..len - 1).step_by(memory::CACHE_LINE_BYTES) {
            memory::prefetch_far(&self.bytes, position.wrapping_add(offset));
        }
        memory::prefetch_far(&self.bytes, position.wrapping_add(len - 1));
    }

    /// Where the suffixes at `a` and `b` part, and their order. They must share `known` bytes.
    #[inline(always)]
    pub fn compare(&self, a: usize, b: usize, known: usize) -> (Branch, Ordering) {
        self.compare_by::<NARROW_BLOCK>(a, b, known)
    }

    #[inline(always)]
    fn compare_by<const BLOCK: usize>(
        &self,
        a: usize,
        b: usize,
        known: usize,
    ) -> (Branch, Ordering) {
        let (first, second) = (&self.bytes[a..][..PADDING], &self.bytes[b..][..PADDING]);
        let mut at = known;
        while at < DEPTH_CAP {
            let stops = zeros_and_differences(&first[at..][..BLOCK], &second[at..][..BLOCK]);
            if stops == 0 {
                at += BLOCK;
                continue;
            }
            at += stops.trailing_zeros() as usize;
            if at >= DEPTH_CAP {
                break;
            }
            return match (first[at], second[at]) {
                (0, _) | (_, 0) => self.compare_minding_ends(a, b, at),
                (x, y) => (Branch::between(at, x, y), x.cmp(&y)),
            };
        }
        (Branch::TIE, a.cmp(&b))
    }

    #[inline(never)]
    fn compare_minding_ends(&self, a: usize, b: usize, known: usize) -> (Branch, Ordering) {
        let [first, second] = [a, b].map(|suffix| {
            let start = suffix + known;
            &self.bytes[start..self.first_end_in(start..suffix + DEPTH_CAP)]
        });
        let common = common_prefix(first, second);
        match (first.get(common), second.get(common)) {
            (None, None) => (Branch::TIE, a.cmp(&b)),
            (Some(&x), Some(&y)) => (Branch::between(known + common, x, y), x.cmp(&y)),
            (x, y) => (Branch::new(known + common, 0), x.cmp(&y)),
        }
    }

    /// Calls `visit(i, branch, order)` with the comparison of the suffixes at `positions[i]` and
    /// `positions[i + 1]`, for each `i`. The positions must lie in the text.
    pub fn compare_neighbours<P: Copy>(
        &self,
        positions: &[P],
        to_index: impl Fn(P) -> usize,
        mut visit: impl FnMut(usize, Branch, Ordering),
    ) {
        let prefetch = |&it: &P| self.prefetch(to_index(it), 2 * WIDE_BLOCK);
        positions.iter().take(LOOKAHEAD).for_each(prefetch);
        for (i, pair) in positions.windows(2).enumerate() {
            positions.get(i + LOOKAHEAD).inspect(|it| prefetch(it));
            let (a, b) = (to_index(pair[0]), to_index(pair[1]));
            let (branch, order) = self.compare_by::<WIDE_BLOCK>(a, b, 0);
            visit(i, branch, order);
        }
    }
}

/// A word whose lowest set bit, if any, is the top bit of the lowest byte of `word` that is zero.
#[inline(always)]
fn first_zero_byte(word: u64) -> u64 {
    const LOWEST_BITS: u64 = u64::MAX / 255;
    word.wrapping_sub(LOWEST_BITS) & !word & (LOWEST_BITS << 7)
}

/// A bit for each byte of two blocks, set where they differ or have a zero.
#[inline(always)]
fn zeros_and_differences(first: &[u8], second: &[u8]) -> u64 {
    let pairs = first.as_chunks().0.iter().zip(second.as_chunks().0);
    pairs.rfold(0, |later, (&x, &y)| {
        let (x, y) = (u8x16::from_array(x), u8x16::from_array(y));
        let shared = x & x.simd_eq(y);
        later << 16 | u64::from(shared.simd_eq(u8x16::splat(0)).to_bitmask())
    })
}
