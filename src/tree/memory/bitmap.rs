//! A word-aligned compressed bitmap: runs of words, between which all bits are zero.

use std::ops::Range;

/// The thesis's header has the lengths of the fill and of the tail. This has their running sums, so
/// that a sparse bitmap can skip through a dense one.
#[derive(Clone, Copy)]
struct WordRun {
    /// The number of its first word in the whole bitmap, and among the stored words.
    start: u32,
    stored_at: u32,
}

#[derive(Clone, Default)]
pub struct Bitmap {
    runs: Vec<WordRun>,
    words: Vec<u64>,
}

impl Bitmap {
    /// Bits must come in increasing order.
    pub fn set(&mut self, bit: u32) {
        self.add_word(bit / 64, 1 << (bit % 64));
    }

    fn add_word(&mut self, number: u32, word: u64) {
        let stored_at = self.words.len() as u32;
        let end = self
            .runs
            .last()
            .map(|run| run.start + stored_at - run.stored_at);
        if end == Some(number + 1) {
            self.words[stored_at as usize - 1] |= word;
        } else if word != 0 {
            self.runs.extend((end != Some(number)).then_some(WordRun {
                start: number,
                stored_at,
            }));
            self.words.push(word);
        }
    }

    fn stored(&self, run: usize) -> Range<usize> {
        let end = self
            .runs
            .get(run + 1)
            .map_or(self.words.len(), |next| next.stored_at as usize);
        self.runs[run].stored_at as usize..end
    }

    /// The words that are not zero, with their numbers.
    fn words(&self) -> impl Iterator<Item = (u32, u64)> {
        let run =
            |run: usize| (self.runs[run].start..).zip(self.words[self.stored(run)].iter().copied());
        (0..self.runs.len()).flat_map(run)
    }

    pub fn ones(&self) -> impl Iterator<Item = u32> {
        self.words().flat_map(|(number, word)| {
            let rests = std::iter::successors(Some(word), |rest| {
                Some(rest & (rest - 1)).filter(|&it| it != 0)
            });
            rests.map(move |rest| 64 * number + rest.trailing_zeros())
        })
    }

    /// The bits of `mask` that follow one of this bitmap's.
    pub fn shift_and(&self, mask: &Self) -> Self {
        let (mut result, mut run) = (Self::default(), 0);
        let mut and = |number: u32, word: u64| {
            if mask
                .runs
                .get(run + 1)
                .is_some_and(|next| next.start <= number)
            {
                run += mask.runs[run + 1..].partition_point(|it| it.start <= number);
            }
            let offset = mask
                .runs
                .get(run)
                .and_then(|it| number.checked_sub(it.start));
            if let Some(at) = offset.and_then(|offset| mask.stored(run).nth(offset as usize)) {
                result.add_word(number, word & mask.words[at]);
            }
        };
        for (number, word) in self.words() {
            and(number, word << 1);
            if word >> 63 == 1 {
                and(number + 1, 1);
            }
        }
        result
    }

    pub fn shrink_to_fit(&mut self) {
        self.runs.shrink_to_fit();
        self.words.shrink_to_fit();
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.runs[..]) + size_of_val(&self.words[..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shifting_and_masking_agree_with_lists_of_bits() {
        for seed in 0..300 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let [(state_bits, state), (mask_bits, mask)] = [(); 2].map(|()| {
                let longest_gap = [1, 3, 60, 400][rng.usize(..4)];
                let bits = std::iter::successors(Some(rng.u32(..200)), |bit| {
                    Some(bit + rng.u32(1..=longest_gap))
                });
                let bits: Vec<_> = bits.take_while(|&bit| bit < 3000).collect();
                let mut bitmap = Bitmap::default();
                bits.iter().for_each(|&bit| bitmap.set(bit));
                (bits, bitmap)
            });
            let shifted = state_bits.iter().map(|bit| bit + 1);
            let wanted = shifted.filter(|bit| mask_bits.binary_search(bit).is_ok());
            assert!(state.shift_and(&mask).ones().eq(wanted), "seed {seed}");
        }
    }
}
