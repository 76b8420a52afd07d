//! What the indexes of the fresh tier have in common.

use std::ops::ControlFlow;

use bytes::Bytes;

use crate::named::named;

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

/// An index in memory over texts that come and go.
pub trait DynamicIndex: Send + Sync {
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

/// Makes room for `additional` items. Doubling would leave up to half of an index's memory idle.
#[inline]
pub fn grow<T>(vector: &mut Vec<T>, additional: usize) {
    if vector.capacity() - vector.len() < additional {
        vector.reserve_exact(additional + vector.len() / 8);
    }
}

pub fn heap_bytes<T>(vector: &Vec<T>) -> usize {
    vector.capacity() * size_of::<T>()
}
