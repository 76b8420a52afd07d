//! Documents in; their suffixes out, in order, each with the point where it leaves the one before.
//!
//! Documents are laid end to end, each followed by one *end mark*, and a *position* counts bytes
//! and end marks from the start. A suffix starts at a byte and stops at the next end mark, which
//! sorts before every byte. Only the first [`DEPTH_CAP`] bytes of suffixes are compared; suffixes
//! that are equal that far form a *bucket* and are ordered by position.

mod branch;
mod corpus;
mod in_memory;
mod symbols;

pub use branch::{Branch, DEPTH_CAP};
pub use corpus::Corpus;
pub use in_memory::SortedInMemory;
pub use symbols::SymbolText;

use crate::Result;

/// Consecutive suffixes of the sorted order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Suffixes {
    pub positions: Vec<u64>,
    /// Where each suffix differs from the one before it. The very first has [`Branch::NONE`].
    pub branches: Vec<Branch>,
}

impl Suffixes {
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    pub fn drop_first(&mut self, count: usize) {
        self.positions.drain(..count);
        self.branches.drain(..count);
    }
}

/// The sorted order, a batch at a time.
pub trait SuffixStream: Send {
    /// Appends the next suffixes to `batch`, and returns how many: 0 only at the end.
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize>;
}
