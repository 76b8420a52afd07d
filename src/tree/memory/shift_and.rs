//! Shift-And: the automaton of all the tree's patterns, run in all its states at once. A bit is set
//! at each place where the pattern so far can end.

use std::borrow::Cow;

use super::Finder;
use super::bitmap::Bitmap;
use super::symbols::{Symbol, Walker};
use crate::Result;

pub struct ShiftAnd {
    /// For each symbol, its places.
    masks: Vec<Bitmap>,
}

impl ShiftAnd {
    pub fn new(text: &[Symbol]) -> Self {
        let symbols = text.iter().max().map_or(0, |&last| last as usize + 1);
        let mut masks = vec![Bitmap::default(); symbols];
        for (place, &symbol) in (0..).zip(text) {
            masks[symbol as usize].set(place);
        }
        masks.iter_mut().for_each(Bitmap::shrink_to_fit);
        Self { masks }
    }
}

impl Finder for ShiftAnd {
    fn find(&self, parts: &[Vec<Symbol>], walker: &mut Walker) -> Result<Vec<u32>> {
        let mut state = Cow::Borrowed(&self.masks[parts[0][0] as usize]);
        for (number, part) in parts.iter().enumerate() {
            if number > 0 {
                state = Cow::Owned(past_a_subtree(&state, walker)?);
            }
            for &symbol in &part[usize::from(number == 0)..] {
                state = Cow::Owned(state.shift_and(&self.masks[symbol as usize]));
            }
        }
        state.ones().map(|last| walker.start_of(last)).collect()
    }

    fn heap_bytes(&self) -> usize {
        size_of_val(&self.masks[..]) + self.masks.iter().map(Bitmap::heap_bytes).sum::<usize>()
    }
}

fn past_a_subtree(state: &Bitmap, walker: &mut Walker) -> Result<Bitmap> {
    let mut ends = Vec::new();
    for last in state.ones() {
        ends.extend(walker.jump(last + 1)?);
    }
    // An inner subtree starts later than one around it, but ends sooner.
    ends.sort_unstable();
    let mut next = Bitmap::default();
    ends.into_iter().for_each(|end| next.set(end - 1));
    Ok(next)
}
