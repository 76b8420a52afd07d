//! The fresh tier: documents that are in the log and in memory, but in no segment yet.

mod mdst;
mod tier;

use std::ops::ControlFlow;

use bytes::Bytes;

pub use tier::{FreshDocument, Tier};

/// An index in memory over texts that come and go.
trait DynamicIndex: Send + Sync {
    /// Each text has a higher `id` than all before it.
    fn insert(&mut self, id: u32, text: Bytes);

    fn remove(&mut self, id: u32);

    /// Calls `visit` with the id and offset of each occurrence, in any order, until it breaks.
    fn find(&self, pattern: &[u8], visit: &mut dyn FnMut(u32, usize) -> ControlFlow<()>);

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
    /// An `eager` tier keeps its index from the start, and any other builds it once that pays.
    pub fn new(eager: bool) -> Self {
        Self {
            frozen: Tier::new(eager),
            active: Tier::new(eager),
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
