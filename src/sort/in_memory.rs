//! Sorting the suffixes of a stretch of the corpus in memory.

use std::ops::Range;

use rayon::prelude::*;

use super::{Branch, Corpus, DEPTH_CAP, SuffixStream, Suffixes, symbols};
use crate::{Result, memory};

/// The memory that sorting takes for each position: 4 for the order, 2 for symbols and later for
/// branches, and 1 for what libsais may allocate.
pub const BYTES_PER_POSITION: usize = 7;

const SUFFIXES_PER_TASK: usize = 1 << 16;

pub struct SortedInMemory<'a> {
    corpus: &'a Corpus,
    start: usize,
    /// From `start`.
    offsets: Vec<i32>,
    branches: Vec<Branch>,
    next: usize,
    batch_len: usize,
}

impl<'a> SortedInMemory<'a> {
    /// Sorts the suffixes of the index points in `range`, on the current rayon pool.
    pub fn new(corpus: &'a Corpus, range: Range<usize>, batch_len: usize) -> Result<Self> {
        // The range may end within a document. The cap bounds how much of the rest matters.
        let start = range.start;
        let seen = start..corpus.positions().min(range.end + DEPTH_CAP);
        let mut offsets = symbols::suffix_array(corpus, seen)?;
        let takes_all = corpus.index_points.is_none();
        let mut kept = 0;
        for i in 0..offsets.len() {
            // Written without a branch, since index points come in no order.
            let offset = offsets[i] as usize;
            offsets[kept] = offsets[i];
            kept += usize::from(
                (offset < range.len()) & (takes_all || corpus.is_index_point(start + offset)),
            );
        }
        offsets.truncate(kept);
        let mut branches = memory::zeroed::<Branch>(offsets.len())?;

        let compared = branches.get_mut(1..).unwrap_or_default();
        let tasks = compared.par_chunks_mut(SUFFIXES_PER_TASK).enumerate();
        tasks.for_each(|(task, branches)| {
            let neighbours = &offsets[task * SUFFIXES_PER_TASK..][..=branches.len()];
            let position = |offset| start + offset as usize;
            corpus.compare_neighbours(neighbours, position, |i, branch, _| branches[i] = branch);
        });

        order_buckets(&mut offsets, &branches);
        Ok(Self {
            corpus,
            start,
            offsets,
            branches,
            next: 0,
            batch_len,
        })
    }
}

/// Sorts each bucket by position. The slices start at the start of a bucket.
fn order_buckets(positions: &mut [i32], branches: &[Branch]) {
    let middle = positions.len() / 2;
    let bucket_start_from = |from: usize| {
        let distance = branches[from..].iter().position(|&b| b != Branch::TIE);
        from + distance.unwrap_or(branches.len() - from)
    };
    if middle > SUFFIXES_PER_TASK && bucket_start_from(middle) < positions.len() {
        let (left, right) = positions.split_at_mut(bucket_start_from(middle));
        let (left_branches, right_branches) = branches.split_at(left.len());
        rayon::join(
            || order_buckets(left, left_branches),
            || order_buckets(right, right_branches),
        );
        return;
    }
    let mut end = 1;
    while let Some(distance) = (branches.iter().skip(end)).position(|&b| b == Branch::TIE) {
        let start = end + distance - 1;
        end = bucket_start_from(start + 1);
        positions[start..end].sort_unstable();
    }
}

impl SuffixStream for SortedInMemory<'_> {
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
        let range = self.next..self.offsets.len().min(self.next + self.batch_len);
        let offsets = self.offsets[range.clone()].iter();
        let positions = offsets.map(|&offset| self.start as u64 + offset as u64);
        if let Some(bytes) = &mut batch.bytes_before {
            bytes.extend(
                positions
                    .clone()
                    .map(|position| self.corpus.byte_before(position)),
            );
        }
        batch.positions.extend(positions);
        batch.branches.extend(&self.branches[range.clone()]);
        self.next = range.end;
        Ok(range.len())
    }
}
