//! The fresh tier: documents that are in the log and in memory, but in no segment yet.

mod mdst;
mod suffix_array;
#[cfg(test)]
mod tests;
mod texts;
mod tier;

use std::ops::ControlFlow;

use bytes::Bytes;

use crate::named::named;

pub use tier::{FreshDocument, Tier, TierOptions};

/// What indexes the fresh tier: the documents that are in no segment yet. Answers never depend on
/// it, and nor do the stored bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FreshIndex {
    /// A dynamic suffix tree. It is the quicker to change, and counts by visiting each hit.
    #[default]
    SuffixTree,
    /// A dynamic suffix array. It counts without visiting hits.
    SuffixArray,
}

named!(FreshIndex as "an index of the fresh tier" {
    SuffixTree = "tree",
    SuffixArray = "array",
});

impl FreshIndex {
    fn create(self) -> Box<dyn DynamicIndex> {
        match self {
            Self::SuffixTree => Box::new(mdst::Mdst::new()),
            Self::SuffixArray => Box::new(suffix_array::SuffixArray::default()),
        }
    }
}

/// An index in memory over texts that come and go.
trait DynamicIndex: Send + Sync {
    /// Each text has a higher `id` than all before it.
    fn insert(&mut self, id: u32, text: Bytes);

    fn remove(&mut self, id: u32);

    /// Calls `visit` with the id and offset of each occurrence, in any order, until it breaks.
    fn find(&self, pattern: &[u8], visit: &mut dyn FnMut(u32, usize) -> ControlFlow<()>);

    /// The number of occurrences, if it can tell without visiting them.
    fn count(&self, pattern: &[u8]) -> Option<u64>;

    /// The memory that it holds, without the texts.
    fn heap_bytes(&self) -> usize;

    #[cfg(test)]
    fn assert_invariants(&self);
}

/// New documents go to the active tier. The frozen one is being written to a segment; documents
/// can still be removed from it. No name is in both.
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

    pub fn is_empty(&self) -> bool {
        self.tiers().iter().all(|tier| tier.len() == 0)
    }

    pub fn get(&self, name: &[u8]) -> Option<&FreshDocument> {
        self.tiers().into_iter().find_map(|tier| tier.get(name))
    }

    pub fn documents(&self) -> impl Iterator<Item = &FreshDocument> {
        self.tiers().into_iter().flat_map(Tier::documents)
    }

    pub fn remove(&mut self, name: &[u8]) {
        self.frozen.remove(name);
        self.active.remove(name);
    }

    /// Moves the active tier's documents to the frozen one.
    pub fn freeze(&mut self) {
        let active = self.active.take();
        if self.frozen.len() == 0 {
            self.frozen = active;
        } else {
            active
                .documents()
                .for_each(|document| self.frozen.insert(document.clone()));
        }
    }
}

/// Makes room for `additional` items. Doubling would leave up to half of an index's memory idle.
#[inline]
fn grow<T>(vector: &mut Vec<T>, additional: usize) {
    if vector.capacity() - vector.len() < additional {
        vector.reserve_exact(additional + vector.len() / 8);
    }
}

fn heap_bytes<T>(vector: &Vec<T>) -> usize {
    vector.capacity() * size_of::<T>()
}
