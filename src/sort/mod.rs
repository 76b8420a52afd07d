//! Documents in; their suffixes out, in order, each with the point where it leaves the one before.
//!
//! Documents are laid end to end, each followed by one *end mark*, and a *position* counts bytes
//! and end marks from the start. A suffix starts at an *index point*, which is a byte, and stops at the
//! next end mark, which sorts before every byte. Only the first [`DEPTH_CAP`] bytes of suffixes are
//! compared; suffixes that are equal that far form a *bucket* and are ordered by position.
//!
//! Some [`points`] are sorted by their text, in [`ranges`]. If every byte is an index point, the
//! order of all others is [derived](induce) from theirs.

mod blocks;
mod branch;
mod by_keys;
mod corpus;
mod entry;
mod induce;
mod long_bucket;
mod marks;
mod neighbours;
mod plan;
mod points;
mod queues;
mod ranges;
mod records;
mod splitters;
mod stream;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use branch::{Branch, DEPTH_CAP};
pub use corpus::{Corpus, CorpusWriter, IndexPoints, LOOKAHEAD};
pub use marks::{Marks, is_marked};
pub use neighbours::Detail;
pub use records::{Record, RecordSorter};

use crate::progress::{Phase, Watcher};
use crate::storage::Workspace;
use crate::{Result, cancel, threads};
use blocks::Blocks;
use induce::Induced;
use plan::SortPlan;
use ranges::Ranges;
use stream::{Sorted, Source};

/// Consecutive suffixes of the sorted order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Suffixes {
    pub positions: Vec<u64>,
    /// Where each suffix differs from the one before it. The very first has [`Branch::NONE`].
    pub branches: Vec<Branch>,
    /// If the reader asks for it: the byte before each suffix, or 0 at the start of a document. The
    /// sort carries it along, and its reader would have to look at the text.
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

/// Sorts on the current rayon pool, within the workspace's budget. The last step is taken as the
/// result is read.
pub fn sort<'a>(
    corpus: &'a Corpus,
    detail: Detail<'a>,
    workspace: &Workspace,
    watcher: Watcher,
) -> Result<impl SuffixStream + use<'a>> {
    let positions = corpus.positions();
    let threads = rayon::current_num_threads();
    let reservation = workspace
        .budget
        .reserve(SortPlan::useful_memory(positions, threads));
    let plan = SortPlan::new(positions, threads, reservation.bytes());
    let source = prepare(corpus, 0..positions, plan, workspace, watcher)?;
    Ok(Sorted::new(
        corpus,
        source,
        detail,
        plan.batch_len,
        workspace,
        reservation,
    ))
}

/// `positions` start a document, at a multiple of 64.
fn prepare<'a>(
    corpus: &'a Corpus,
    positions: Range<usize>,
    plan: SortPlan,
    workspace: &Workspace,
    watcher: Watcher,
) -> Result<Source<'a>> {
    let report = |phase, done: usize, total: usize| {
        let share = (done as u128 * u128::from(corpus.suffixes())).checked_div(total as u128);
        watcher(phase, share.map_or(corpus.suffixes(), |it| it as u64))
    };
    watcher(Phase::Sorting, 0)?;
    let blocks = Blocks::new(plan.blocks, workspace);
    let dealt = |done| report(Phase::Sorting, done, positions.end);
    let ranges = Ranges::new(corpus, positions.clone(), plan, &blocks, dealt)?;
    if corpus.index_points.is_some() {
        return Ok(Source::IndexPoints(ranges));
    }
    let peaks = ranges.len();
    let merged = |done| report(Phase::Merging, done, peaks);
    let induced = Induced::new(
        corpus,
        positions,
        ranges,
        &blocks,
        plan.batch_len / 8,
        merged,
    )?;
    Ok(Source::All(Box::new(induced)))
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
        let mut sorted = sort(corpus, Detail::ALL, workspace, &|_, _| cancel::check())?;
        while sorted.next_batch(&mut batch)? > 0 {
            visit(&batch)?;
            batch.drop_first(batch.len());
        }
        Ok(())
    })?
}
