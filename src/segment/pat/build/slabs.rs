//! Cutting the sorted stream into slabs that no leaf partition can span.

use super::sources::LeafSource;
use crate::Result;
use crate::segment::pat::prune::{Leaves, branch_between_runs};
use crate::sort::Branch;

const LEAST_SLAB_LEN: usize = 1 << 13;

pub struct Slab<'a, T> {
    pub leaves: &'a [T],
    /// The branch before each leaf, and then the one after the last.
    pub branches: &'a [Branch],
}

pub struct SlabCutter<S: LeafSource> {
    stream: S,
    run_length: usize,
    buffer: Leaves<S::Leaf>,
    /// How many leaves came before the buffer.
    rank: u64,
    /// How many of the buffer's leaves the last call gave out.
    given: usize,
    ended: bool,
}

impl<S: LeafSource> SlabCutter<S> {
    pub fn new(stream: S, run_length: usize) -> Self {
        Self {
            stream,
            run_length,
            buffer: Leaves::default(),
            rank: 0,
            given: 0,
            ended: false,
        }
    }

    /// The next slabs, in order: none only at the end.
    pub fn next_slabs(&mut self) -> Result<Vec<Slab<'_, S::Leaf>>> {
        self.buffer.leaves.drain(..self.given);
        self.buffer.branches.drain(..self.given);
        self.rank += self.given as u64;
        while !self.ended && self.buffer.leaves.len() < LEAST_SLAB_LEN + self.run_length {
            self.read_batch()?;
        }

        // The shallowest of a run's length of branches has more leaves below it than a page can
        // hold, so it is in no leaf partition.
        let Leaves { leaves, branches } = &self.buffer;
        let mut cuts = vec![0];
        let mut from = LEAST_SLAB_LEN;
        while from + self.run_length <= leaves.len()
            && let Some(cut) = (from..from + self.run_length).min_by_key(|&i| branches[i])
        {
            cuts.push(cut);
            from = cut + LEAST_SLAB_LEN;
        }
        if self.ended && !leaves.is_empty() {
            cuts.push(leaves.len());
        }
        self.given = cuts[cuts.len() - 1];
        let slabs = cuts.windows(2).map(|cut| Slab {
            leaves: &leaves[cut[0]..cut[1]],
            branches: &branches[cut[0]..=cut[1]],
        });
        Ok(slabs.collect())
    }

    fn read_batch(&mut self) -> Result<()> {
        let first_new = self.buffer.leaves.len();
        if !self.stream.fill(&mut self.buffer)? {
            self.ended = true;
            self.buffer.branches.push(Branch::NONE);
            return Ok(());
        }
        let run_length = self.run_length as u64;
        let first_rank = (self.rank + first_new as u64).next_multiple_of(run_length);
        let end_rank = self.rank + self.buffer.leaves.len() as u64;
        for rank in (first_rank..end_rank).step_by(self.run_length) {
            let branch = &mut self.buffer.branches[(rank - self.rank) as usize];
            if *branch == Branch::TIE {
                *branch = branch_between_runs(rank / run_length);
            }
        }
        Ok(())
    }
}
