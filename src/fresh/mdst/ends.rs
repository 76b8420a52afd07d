//! The links between the ends of one node.

use crate::fresh::texts::{Address, Texts};

/// A leaf's neighbours among the ends of its parent.
#[derive(Clone, Copy, Default)]
pub struct Ends {
    pub previous: Option<Address>,
    pub next: Option<Address>,
}

/// A text's notes are by the length of the suffix. Only suffixes that also end another text have
/// neighbours, and they are the shortest, so there are as many as the longest ending that was ever
/// shared.
impl Texts<Ends> {
    #[inline]
    pub fn ends(&self, address: Address) -> Ends {
        let (notes, len) = self.notes(address);
        notes.get(len).copied().unwrap_or_default()
    }

    pub fn ends_mut(&mut self, address: Address) -> &mut Ends {
        let (notes, len) = self.notes_mut(address);
        if notes.len() <= len {
            notes.resize(len + 1, Ends::default());
        }
        &mut notes[len]
    }
}
