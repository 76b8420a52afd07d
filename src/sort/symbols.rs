//! The text in an alphabet where 0 means the end of a document and nothing else.

use std::cmp::Ordering;

use libsais::{SmallAlphabet, SuffixArrayConstruction};

use super::{Branch, Corpus, DEPTH_CAP};
use crate::{Error, Result, memory};

/// How many suffixes ahead the text is prefetched.
const LOOKAHEAD: usize = 16;

/// Bytes are renumbered in order to free the 0. If all 256 values occur, that takes 16 bits.
pub enum SymbolText {
    Narrow(Symbols<u8>),
    Wide(Symbols<u16>),
}

impl SymbolText {
    pub(super) fn new(corpus: Corpus) -> Result<Self> {
        let Corpus { mut bytes, ends } = corpus;
        let Some(unused) = unused_byte(&bytes, ends.len()) else {
            let mut wide = Vec::new();
            memory::reserve(&mut wide, bytes.len() + DEPTH_CAP)?;
            wide.extend(bytes.iter().map(|&byte| u16::from(byte) + 1));
            return Ok(Self::Wide(Symbols::new(wide, &ends, 256)));
        };
        for byte in &mut bytes {
            *byte += u8::from(*byte < unused);
        }
        Ok(Self::Narrow(Symbols::new(bytes, &ends, unused.into())))
    }

    /// Every position, end marks included, in the order of the text that follows it.
    pub(super) fn suffix_array(&self) -> Result<Vec<i32>> {
        match self {
            Self::Narrow(symbols) => symbols.suffix_array(),
            Self::Wide(symbols) => symbols.suffix_array(),
        }
    }

    /// Calls `visit(i, branch, order)` with the comparison of the suffixes at `positions[i]` and
    /// `positions[i + 1]`, for each `i`. The positions must lie in the text.
    pub fn compare_neighbours<P: Copy>(
        &self,
        positions: &[P],
        to_index: impl Fn(P) -> usize,
        visit: impl FnMut(usize, Branch, Ordering),
    ) {
        match self {
            Self::Narrow(symbols) => symbols.compare_neighbours(positions, to_index, visit),
            Self::Wide(symbols) => symbols.compare_neighbours(positions, to_index, visit),
        }
    }

    pub fn is_end_mark(&self, position: usize) -> bool {
        match self {
            Self::Narrow(text) => text.symbols[position] == 0,
            Self::Wide(text) => text.symbols[position] == 0,
        }
    }
}

/// The lowest byte value that no document holds.
fn unused_byte(bytes: &[u8], end_marks: usize) -> Option<u8> {
    if memchr::memchr_iter(0, bytes).count() == end_marks {
        return Some(0);
    }
    let mut used = [false; 256];
    for &byte in bytes {
        used[usize::from(byte)] = true;
    }
    (0..=255).find(|&byte| !used[usize::from(byte)])
}

pub struct Symbols<S> {
    /// Followed by [`DEPTH_CAP`] zeros, so that every suffix can be read that far.
    symbols: Vec<S>,
    /// Bytes below this value were raised by one.
    raised_below: u16,
}

impl<S: SmallAlphabet + Into<u16>> Symbols<S>
where
    i32: libsais::IsValidOutputFor<S>,
{
    fn new(mut symbols: Vec<S>, ends: &[usize], raised_below: u16) -> Self {
        for &end in ends {
            symbols[end] = S::zero();
        }
        symbols.resize(symbols.len() + DEPTH_CAP, S::zero());
        Self {
            symbols,
            raised_below,
        }
    }

    /// libsais's generalised mode is not used, since it refuses empty documents. The plain mode
    /// differs from it only within buckets, and those are put in order afterwards anyway.
    fn suffix_array(&self) -> Result<Vec<i32>> {
        let text = &self.symbols[..self.symbols.len() - DEPTH_CAP];
        let mut order = memory::zeroed::<i32>(text.len())?;
        SuffixArrayConstruction::for_text(text)
            .in_borrowed_buffer(&mut order)
            .single_threaded()
            .run()
            .map_err(|error| {
                Error::OutOfResources(format!("cannot sort {} suffixes: {error}", text.len()))
            })?;
        Ok(order)
    }

    fn compare_neighbours<P: Copy>(
        &self,
        positions: &[P],
        to_index: impl Fn(P) -> usize,
        mut visit: impl FnMut(usize, Branch, Ordering),
    ) {
        for (i, pair) in positions.windows(2).enumerate() {
            if let Some(&later) = positions.get(i + LOOKAHEAD) {
                memory::prefetch(&self.symbols, to_index(later));
                memory::prefetch(&self.symbols, to_index(later) + 64 / size_of::<S>());
            }
            let (branch, order) = self.compare(to_index(pair[0]), to_index(pair[1]));
            visit(i, branch, order);
        }
    }

    #[inline]
    fn compare(&self, a: usize, b: usize) -> (Branch, Ordering) {
        let first = &self.symbols[a..a + DEPTH_CAP];
        let second = &self.symbols[b..b + DEPTH_CAP];
        let at = match first_difference_or_zero(first, second) {
            Some(at) if first[at] != second[at] => at,
            _ => return (Branch::TIE, a.cmp(&b)),
        };
        let difference = self.nine_bits(first[at]) ^ self.nine_bits(second[at]);
        let branch = Branch::new(at, difference.leading_zeros() - 7);
        (branch, first[at].cmp(&second[at]))
    }

    /// The symbol in the bits that a [`Branch`] counts.
    #[inline]
    fn nine_bits(&self, symbol: S) -> u16 {
        match symbol.into() {
            0 => 0,
            symbol => 0x100 | (symbol - u16::from(symbol <= self.raised_below)),
        }
    }
}

/// Compares a machine word of symbols at a time.
#[inline]
fn first_difference_or_zero<S: SmallAlphabet>(first: &[S], second: &[S]) -> Option<usize> {
    let symbol_bits = 8 * size_of::<S>();
    let lowest_bits = u64::MAX / ((1 << symbol_bits) - 1);
    let highest_bits = lowest_bits << (symbol_bits - 1);
    let words = |symbols| bytemuck::cast_slice::<S, [u8; 8]>(symbols).iter();

    words(first)
        .zip(words(second))
        .enumerate()
        .find_map(|(i, (a, b))| {
            let (a, b) = (u64::from_le_bytes(*a), u64::from_le_bytes(*b));
            let zeros = a.wrapping_sub(lowest_bits) & !a & highest_bits;
            let stops = zeros | (a ^ b);
            (stops != 0).then(|| (i * 64 + stops.trailing_zeros() as usize) / symbol_bits)
        })
}
