//! Documents in; their suffixes out, in order, each with the point where it leaves the one before.
//!
//! Documents are laid end to end, each followed by one *end mark*, and a *position* counts bytes
//! and end marks from the start. A suffix starts at an *index point*, which is a byte,
//! and stops at the next end mark, which
//! sorts before every byte. Only the first [`DEPTH_CAP`] bytes of suffixes are compared; suffixes
//! that are equal that far form a *bucket* and are ordered by position.

mod branch;
mod corpus;
mod external;
mod in_memory;
mod marks;
mod merge;
mod plan;
mod records;
mod runs;
mod symbols;
#[cfg(test)]
mod tests;
mod tournament;

pub use branch::{Branch, DEPTH_CAP};

pub use corpus::{Corpus, CorpusWriter, IndexPoints};
pub use marks::{Marks, is_marked};
pub use records::{Record, RecordSorter};

use crate::memory::Reservation;
use crate::progress::{Phase, Watcher};
use crate::storage::Workspace;
use crate::{Result, cancel, threads};
use external::ExternalSort;
use in_memory::SortedInMemory;
use plan::SortPlan;

/// Consecutive suffixes of the sorted order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Suffixes {
    pub positions: Vec<u64>,
    /// Where each suffix differs from the one before it. The very first has [`Branch::NONE`].
    pub branches: Vec<Branch>,
    /// If the reader asks for it: the byte before each suffix, or 0 at the start of a document. The
    /// sort has just had that text in the processor's cache, and its reader would not.
    pub bytes_before: Option<Vec<u8>>,
}

impl Suffixes {
    pub fn with_bytes_before() -> Self {
        Self {
            bytes_before: Some(Vec::new()),
            ..Self::default()
        }
    }

    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// Moves the last `count` to `other`, in place of what that had. Neither has the bytes before.
    pub fn move_last_to(&mut self, count: usize, other: &mut Self) {
        let start = self.len() - count;
        other.positions.splice(.., self.positions.drain(start..));
        other.branches.splice(.., self.branches.drain(start..));
    }

    pub fn drop_first(&mut self, count: usize) {
        self.positions.drain(..count);
        self.branches.drain(..count);
        if let Some(bytes) = &mut self.bytes_before {
            bytes.drain(..count);
        }
    }
}

/// The sorted order, a batch at a time.
pub trait SuffixStream: Send {
    /// Appends the next suffixes to `batch`, and returns how many: 0 only at the end.
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize>;
}

impl<S: SuffixStream + ?Sized> SuffixStream for Box<S> {
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
        (**self).next_batch(batch)
    }
}

/// The sorted order, with the memory that it and its reader's batches take.
struct Sorted<'a> {
    stream: Box<dyn SuffixStream + 'a>,
    _reservation: Reservation,
}

impl SuffixStream for Sorted<'_> {
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
        self.stream.next_batch(batch)
    }
}

/// Sorts on the current rayon pool, within the workspace's budget.
pub fn sort<'a>(
    corpus: &'a Corpus,
    workspace: &Workspace,
    watcher: Watcher,
) -> Result<impl SuffixStream + use<'a>> {
    watcher(Phase::Sorting, 0)?;
    let (positions, threads) = (corpus.positions(), rayon::current_num_threads());
    let reservation = (workspace.budget).reserve(SortPlan::useful_memory(positions, threads));
    let plan = SortPlan::new(positions, threads, reservation.bytes());
    let stream: Box<dyn SuffixStream> = if plan.run_len == positions {
        Box::new(SortedInMemory::new(corpus, 0..positions, plan.batch_len)?)
    } else {
        let sort = ExternalSort {
            corpus,
            plan,
            workspace,
            watcher,
        };
        Box::new(sort.run(0..positions)?)
    };
    Ok(Sorted {
        stream,
        _reservation: reservation,
    })
}

/// Sorts again, to check what is stored, on threads of its own. `batch` says what `visit` is to get.
pub fn for_each_batch(
    corpus: &Corpus,
    mut batch: Suffixes,
    workspace: &Workspace,
    mut visit: impl FnMut(&Suffixes) -> Result<()> + Send,
) -> Result<()> {
    let threads = threads::cores().min(workspace.budget.most_threads());
    threads::on_new_pool(threads, false, || {
        let mut sorted = sort(corpus, workspace, &|_, _| cancel::check())?;
        while sorted.next_batch(&mut batch)? > 0 {
            visit(&batch)?;
            batch.drop_first(batch.len());
        }
        Ok(())
    })?
}
