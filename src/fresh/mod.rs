//! The fresh tier: documents that are in the log and in memory, but in no segment yet.

mod dynamic;
mod history;
mod mdst;
mod suffix_array;
#[cfg(test)]
mod tests;
mod texts;
mod tier;

use bytes::Bytes;

pub use dynamic::FreshIndex;
pub use history::{FreshDocument, TierOptions};
pub use tier::Tier;

use crate::label::Label;

/// New documents go to the active tier. The frozen one is being written to a segment; documents
/// can still be removed from it. No name is in both. A clone does not see later changes.
#[derive(Clone)]
pub struct Fresh {
    pub frozen: Tier,
    pub active: Tier,
}

impl Fresh {
    pub fn new(options: TierOptions) -> Self {
        Self {
            frozen: Tier::new(options),
            active: Tier::new(options),
        }
    }

    /// Oldest first.
    pub fn tiers(&self) -> [&Tier; 2] {
        [&self.frozen, &self.active]
    }

    pub fn get(&self, name: &[u8]) -> Option<FreshDocument> {
        self.tiers().into_iter().find_map(|tier| tier.get(name))
    }

    /// Where the document of this name comes among [`Self::documents`], as a key to compare.
    pub fn place_of(&self, name: &[u8]) -> Option<(usize, u32)> {
        let mut tiers = self.tiers().into_iter().enumerate();
        tiers.find_map(|(number, tier)| Some((number, tier.arrival(name)?)))
    }

    pub fn documents(&self) -> Vec<FreshDocument> {
        self.tiers().into_iter().flat_map(Tier::documents).collect()
    }

    #[inline]
    pub fn count(&self, pattern: &[u8]) -> u64 {
        self.frozen.count(pattern, u64::MAX) + self.active.count(pattern, u64::MAX)
    }

    pub fn contains(&self, pattern: &[u8]) -> bool {
        self.tiers().iter().any(|tier| tier.count(pattern, 1) > 0)
    }

    /// As [`Tier::locate`].
    pub fn locate(
        &self,
        pattern: &[u8],
    ) -> impl DoubleEndedIterator<Item = (FreshDocument, Vec<u32>)> + use<> {
        self.tiers()
            .map(|tier| tier.locate(pattern))
            .into_iter()
            .flatten()
    }

    /// As [`Tier::apply`].
    pub fn apply(&mut self, changes: Vec<(Label, Option<Bytes>)>) {
        if self.frozen.len() > 0 {
            (self.frozen).apply(changes.iter().map(|(label, _)| (label.clone(), None)));
        }
        self.active.apply(changes.into_iter());
    }

    /// Moves the active tier's documents to the frozen one.
    pub fn freeze(&mut self) {
        let active = self.active.take();
        if self.frozen.len() == 0 {
            self.frozen = active;
        } else {
            let documents = active.documents().into_iter();
            self.frozen
                .apply(documents.map(|it| (it.label, Some(it.text))));
        }
    }
}
