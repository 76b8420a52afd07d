//! The dynamic suffix array of Urbanovich and Ajtkulov.
//!
//! A text's suffixes are inserted from the shortest up, as if it grew to the left. So when two
//! suffixes start alike, the ranks of what follows their first bytes are known and decide. The
//! paper's texts share one end mark. Here each has its own, so that removing a text leaves the order
//! of the others exact.

mod order;

use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};

use bytes::Bytes;

use super::dynamic::DynamicIndex;
use super::texts::{Address, Texts};
use crate::scan::common_prefix;
use order::Order;

/// Comparing this many bytes is quicker than finding a rank, and mostly decides.
const COMPARED_BYTES: usize = 64;

#[derive(Default)]
pub struct SuffixArray {
    order: Order,
    texts: Texts<()>,
}

/// A suffix that is being inserted.
struct New<'a> {
    address: Address,
    text: &'a [u8],
    /// The rank of the suffix that is one byte shorter, unless that is empty.
    rest_rank: usize,
}

enum Comparison {
    Decided {
        common: usize,
        order: Ordering,
    },
    /// Both go on alike. This is the rank of the old suffix without its first byte.
    ByRest(usize),
}

impl SuffixArray {
    #[inline]
    fn compare(&self, old: Address, new: &New) -> Comparison {
        let text = self.texts.suffix(old);
        let common = common_prefix(text, &new.text[..new.text.len().min(COMPARED_BYTES + 1)]);
        if common > COMPARED_BYTES {
            return Comparison::ByRest(self.order.rank(old.saturating_add(1)));
        }
        let order = (text.get(common), old).cmp(&(new.text.get(common), new.address));
        Comparison::Decided { common, order }
    }

    fn precedes(&self, old: Address, new: &New) -> bool {
        match self.compare(old, new) {
            Comparison::Decided { order, .. } => order.is_lt(),
            Comparison::ByRest(rank) => rank < new.rest_rank,
        }
    }

    /// The length of the prefix that the suffix of this rank, if any, shares with the new one.
    fn common_with(&self, rank: Option<usize>, new: &New) -> u32 {
        let old = rank.and_then(|rank| self.order.get(rank));
        old.map_or(0, |old| match self.compare(old, new) {
            Comparison::Decided { common, .. } => common as u32,
            Comparison::ByRest(rank) => {
                let between = rank.min(new.rest_rank) + 1..rank.max(new.rest_rank) + 1;
                1 + self.order.least_common(between)
            }
        })
    }

    /// The ranks of the suffixes that start with `pattern`.
    fn ranks(&self, pattern: &[u8]) -> Range<usize> {
        let first = self
            .order
            .partition_point(|old| self.texts.suffix(old) < pattern);
        match self.order.get(first) {
            Some(old) if self.texts.suffix(old).starts_with(pattern) => {
                first
                    ..self
                        .order
                        .next_sharing_less(first + 1, pattern.len() as u32)
            }
            _ => 0..0,
        }
    }
}

impl DynamicIndex for SuffixArray {
    fn insert(&mut self, id: u32, text: Bytes) {
        let start = self.texts.add(id, text.clone());
        let mut rest_rank = 0;
        for offset in (0..text.len()).rev() {
            let new = &New {
                address: start.saturating_add(offset as u32),
                text: &text[offset..],
                rest_rank,
            };
            let rank = self.order.partition_point(|old| self.precedes(old, new));
            let common = [rank.checked_sub(1), Some(rank)].map(|it| self.common_with(it, new));
            self.order.insert(rank, new.address, common);
            rest_rank = rank;
        }
    }

    fn remove(&mut self, id: u32) {
        let (text, start) = self.texts.get(id);
        for offset in 0..text.len() as u32 {
            self.order.remove(start.saturating_add(offset));
        }
        self.texts.remove(id);
    }

    fn find(&self, pattern: &[u8], visit: &mut dyn FnMut(u32, usize) -> ControlFlow<()>) {
        let _ = self
            .order
            .suffixes(self.ranks(pattern))
            .try_for_each(|suffix| {
                let (id, offset) = self.texts.place(suffix);
                visit(id, offset)
            });
    }

    fn count(&self, pattern: &[u8]) -> Option<u64> {
        Some(self.ranks(pattern).len() as u64)
    }

    fn heap_bytes(&self) -> usize {
        self.order.heap_bytes() + self.texts.heap_bytes()
    }

    #[cfg(test)]
    fn assert_invariants(&self) {
        let entries = self.order.checked_entries();
        assert_eq!(entries.len(), self.texts.bytes());
        for pair in entries.windows(2) {
            let [a, b] = [pair[0].0, pair[1].0].map(|it| (self.texts.suffix(it), it));
            assert!(a < b);
            assert_eq!(pair[1].1 as usize, common_prefix(a.0, b.0));
        }
    }
}
