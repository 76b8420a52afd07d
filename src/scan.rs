//! Finding a pattern in text that has no index.

use memchr::memmem::Finder;
use wide::u8x16;

/// Finds overlapping occurrences in linear time, also where pattern and text are periodic.
pub struct Scanner<'a> {
    pattern: &'a [u8],
    finder: Finder<'a>,
    period: usize,
}

impl<'a> Scanner<'a> {
    /// The pattern must not be empty.
    pub fn new(pattern: &'a [u8]) -> Self {
        Self {
            pattern,
            finder: Finder::new(pattern),
            period: shortest_period(pattern),
        }
    }

    /// The offset of each occurrence, in order.
    pub fn find_in(&self, text: &[u8]) -> impl Iterator<Item = usize> {
        let last_period = &self.pattern[self.pattern.len() - self.period..];
        std::iter::successors(self.finder.find(text), move |&at| {
            if text[at + self.pattern.len()..].starts_with(last_period) {
                return Some(at + self.period);
            }
            // The next one is now more than half a pattern away, which pays for a new search.
            Some(at + 1 + self.finder.find(&text[at + 1..])?)
        })
    }
}

/// By the failure function of Knuth, Morris and Pratt.
fn shortest_period(pattern: &[u8]) -> usize {
    let mut borders = vec![0; pattern.len()];
    let mut border = 0;
    for at in 1..pattern.len() {
        while border > 0 && pattern[at] != pattern[border] {
            border = borders[border - 1];
        }
        border += usize::from(pattern[at] == pattern[border]);
        borders[at] = border;
    }
    pattern.len() - border
}

pub fn count_newlines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

/// The offset of each newline. It looks at each block once, where `memchr` would start anew for each
/// short line.
#[inline(always)]
pub fn newlines(text: &[u8]) -> impl Iterator<Item = usize> {
    let marks = |block: &[u8; 64]| {
        block.as_chunks().0.iter().rfold(0, |later: u64, &bytes| {
            let found = u8x16::from_array(bytes).simd_eq(u8x16::splat(b'\n'));
            later << 16 | u64::from(found.to_bitmask())
        })
    };
    let (mut end, mut found) = (0, 0_u64);
    std::iter::from_fn(move || {
        while found == 0 {
            let rest = text.get(end..)?;
            found = rest.first_chunk().map(marks).unwrap_or_else(|| {
                let mut last = [0; 64];
                last[..rest.len()].copy_from_slice(rest);
                marks(&last)
            });
            end += 64;
        }
        let offset = end - 64 + found.trailing_zeros() as usize;
        found &= found - 1;
        Some(offset)
    })
}

/// How many bytes two strings share at their start.
#[inline]
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let shared = 8 * words.take_while(|(x, y)| x == y).count();
    let rest = a[shared..].iter().zip(&b[shared..]);
    shared + rest.take_while(|(x, y)| x == y).count()
}

/// The first index below `len` for which `is_before` fails, or else `len`.
#[inline]
pub fn bisect(len: usize, is_before: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) =
            std::hint::select_unpredictable(is_before(middle), (middle + 1, high), (low, middle));
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{occurrences, random_documents, random_patterns};

    #[test]
    fn newlines_are_found_in_blocks_and_in_the_rest() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for len in 0..300 {
            let kinds = rng.u8(1..100);
            let text = Vec::from_iter((0..len).map(|_| b'\n' + rng.u8(..kinds)));
            assert!(newlines(&text).eq(memchr::memchr_iter(b'\n', &text)));
        }
    }

    #[test]
    fn finds_what_trying_every_offset_finds() {
        for seed in 0..200 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let text = [random_documents(rng, 3000).concat()];
            for pattern in random_patterns(rng, &text, 20) {
                let scanner = Scanner::new(&pattern);
                let found = scanner.find_in(&text[0]).map(|at| at as u64);
                assert!(found.eq(occurrences(&text[0], &pattern)), "seed {seed}");
            }
        }
    }
}
