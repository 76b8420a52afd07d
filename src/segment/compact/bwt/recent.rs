//! A block's move-to-front list.
//!
//! It is packed into words, so that a few steps of arithmetic search and shift many slots at once.
//! Nine runs in ten need only the first word.

use super::format::Slot;
use super::rows::SYMBOLS;

type Word = u128;

const SLOT_BITS: usize = 9;
const SLOTS_PER_WORD: usize = Word::BITS as usize / SLOT_BITS;
const NO_SLOT: Word = (1 << SLOT_BITS) - 1;

/// The lowest bit of each slot in a word.
const ONES: Word = ((1 << (SLOTS_PER_WORD * SLOT_BITS)) - 1) / NO_SLOT;

/// It starts with the slots in order, behind a front that is no slot, so no run has place 0.
pub struct RecentSlots {
    /// The first word, which thus stays in registers.
    near: Word,
    far: [Word; SYMBOLS / SLOTS_PER_WORD],
}

impl RecentSlots {
    pub const AT_START: Self = {
        let mut list = Self {
            near: in_order(0) << SLOT_BITS | NO_SLOT,
            far: [0; SYMBOLS / SLOTS_PER_WORD],
        };
        let mut word = 0;
        while word < list.far.len() {
            list.far[word] = in_order((word + 1) * SLOTS_PER_WORD - 1);
            word += 1;
        }
        list
    };

    /// Moves the slot at `place`, which is at most [`SYMBOLS`], to the front.
    #[inline(always)]
    pub fn take(&mut self, place: usize) -> Slot {
        let up_to = |lane: usize| Word::MAX >> (Word::BITS as usize - SLOT_BITS * (lane + 1));
        if place < SLOTS_PER_WORD {
            let slot = slot_at(self.near, place);
            shift(&mut self.near, slot, up_to(place));
            return slot as Slot;
        }
        let (word, lane) = (place / SLOTS_PER_WORD - 1, place % SLOTS_PER_WORD);
        let slot = slot_at(self.far[word], lane);
        let mut last = shift(&mut self.near, slot, Word::MAX);
        for earlier in &mut self.far[..word] {
            last = shift(earlier, last, Word::MAX);
        }
        shift(&mut self.far[word], last, up_to(lane));
        slot as Slot
    }

    /// Moves `slot` to the front, and returns the place that it had.
    #[inline(always)]
    pub fn put(&mut self, slot: Slot) -> usize {
        let search = |word: &mut Word, first: Word| {
            // The lowest mark is the top bit of the lane that equals the slot.
            let differences = *word ^ (ONES * Word::from(slot));
            let marks = differences.wrapping_sub(ONES) & !differences & ONES << (SLOT_BITS - 1);
            (marks, shift(word, first, marks ^ marks.wrapping_sub(1)))
        };
        let (mut marks, mut last) = search(&mut self.near, slot.into());
        let mut passed = 0;
        while marks == 0 {
            (marks, last) = search(&mut self.far[passed], last);
            passed += 1;
        }
        passed * SLOTS_PER_WORD + marks.trailing_zeros() as usize / SLOT_BITS
    }
}

/// A word of the slots from `first` up.
const fn in_order(first: usize) -> Word {
    // The square of the ones has 1, 2, 3 and so on in its lanes.
    ONES.wrapping_mul(ONES + first as Word) - ONES
}

#[inline(always)]
fn slot_at(word: Word, lane: usize) -> Word {
    word >> (SLOT_BITS * lane) & NO_SLOT
}

/// Puts `first` in front of the lanes that `mask` covers. Returns what the word's last lane had.
#[inline(always)]
fn shift(word: &mut Word, first: Word, mask: Word) -> Word {
    let last = slot_at(*word, SLOTS_PER_WORD - 1);
    *word = *word & !mask | (*word << SLOT_BITS | first) & mask;
    last
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_moves_as_a_plain_list_does() {
        let rng = &mut fastrand::Rng::with_seed(6);
        let mut plain = Vec::from_iter([NO_SLOT as Slot].into_iter().chain(0..SYMBOLS as Slot));
        let (mut reading, mut writing) = (RecentSlots::AT_START, RecentSlots::AT_START);
        for _ in 0..5000 {
            let most = [SLOTS_PER_WORD + 1, SYMBOLS][rng.usize(..2)];
            let place = rng.usize(1..=most);
            plain[..=place].rotate_right(1);
            assert_eq!(
                (reading.take(place), writing.put(plain[0])),
                (plain[0], place)
            );
        }
    }
}
