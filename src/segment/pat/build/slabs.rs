//! Cutting the sorted stream into slabs that no leaf partition can span.

use crate::Result;
use crate::sort::{Branch, DEPTH_CAP, SuffixStream, Suffixes};

const LEAST_SLAB_LEN: usize = 1 << 13;

pub struct Slab<'a> {
    pub positions: &'a [u64],
    /// The branch before each suffix, and then the one after the last.
    pub branches: &'a [Branch],
}

pub struct SlabCutter<S> {
    stream: S,
    run_length: usize,
    buffer: Suffixes,
    /// How many suffixes came before the buffer.
    rank: u64,
    /// How many of the buffer's suffixes the last call gave out.
    given: usize,
    ended: bool,
}

impl<S: SuffixStream> SlabCutter<S> {
    pub fn new(stream: S, run_length: usize) -> Self {
        Self {
            stream,
            run_length,
            buffer: Suffixes::default(),
            rank: 0,
            given: 0,
            ended: false,
        }
    }

    /// The next slabs, in order: none only at the end.
    pub fn next_slabs(&mut self) -> Result<Vec<Slab<'_>>> {
        self.buffer.drop_first(self.given);
        self.rank += self.given as u64;
        while !self.ended && self.buffer.len() < LEAST_SLAB_LEN + self.run_length {
            self.read_batch()?;
        }

        // The shallowest of a run's length of branches has more suffixes below it than a page can
        // hold, so it is in no leaf partition.
        let Suffixes {
            positions,
            branches,
            ..
        } = &self.buffer;
        let mut cuts = vec![0];
        let mut from = LEAST_SLAB_LEN;
        while from + self.run_length <= positions.len()
            && let Some(cut) = (from..from + self.run_length).min_by_key(|&i| branches[i])
        {
            cuts.push(cut);
            from = cut + LEAST_SLAB_LEN;
        }
        if self.ended && !positions.is_empty() {
            cuts.push(positions.len());
        }
        self.given = cuts[cuts.len() - 1];
        let slabs = cuts.windows(2).map(|cut| Slab {
            positions: &positions[cut[0]..cut[1]],
            branches: &branches[cut[0]..=cut[1]],
        });
        Ok(slabs.collect())
    }

    fn read_batch(&mut self) -> Result<()> {
        let first_new = self.buffer.len();
        if self.stream.next_batch(&mut self.buffer)? == 0 {
            self.ended = true;
            self.buffer.branches.push(Branch::NONE);
            return Ok(());
        }
        let run_length = self.run_length as u64;
        let first_rank = (self.rank + first_new as u64).next_multiple_of(run_length);
        let end_rank = self.rank + self.buffer.len() as u64;
        for rank in (first_rank..end_rank).step_by(self.run_length) {
            let branch = &mut self.buffer.branches[(rank - self.rank) as usize];
            if *branch == Branch::TIE {
                *branch = branch_between_runs(rank / run_length);
            }
        }
        Ok(())
    }
}

/// A bucket too large for a page is cut into runs. They are joined by a balanced tree of nodes
/// below the depth cap, as if each suffix went on with the bits of its run's number.
fn branch_between_runs(later_run: u64) -> Branch {
    let differing_bit = u64::BITS - 1 - later_run.trailing_zeros();
    Branch(Branch::new(DEPTH_CAP, 0).0 + differing_bit as u16)
}
