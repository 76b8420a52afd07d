//! Sorting more than fits in memory: runs to a temporary file, and passes that merge them.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::Corpus;
use super::in_memory::SortedInMemory;
use super::merge::Merge;
use super::plan::SortPlan;
use super::runs::{Run, RunFile};
use crate::Result;
use crate::locks::lock;
use crate::progress::{Phase, Watcher};
use crate::storage::Workspace;

const WRITTEN_AT_ONCE: usize = 1 << 13;

pub struct ExternalSort<'a, 'w> {
    pub corpus: &'a Corpus,
    pub plan: SortPlan,
    pub workspace: &'w Workspace,
    pub watcher: Watcher<'w>,
}

impl<'a> ExternalSort<'a, '_> {
    /// Sorts the suffixes of these positions, up to the last merge, which is done as it is read.
    pub fn run(&self, positions: Range<usize>) -> Result<Merge<'a>> {
        let (mut file, mut runs) = self.sort_runs(positions)?;
        while runs.len() > self.plan.fan_in {
            (file, runs) = self.merge_groups(Arc::new(file), &runs)?;
        }
        Ok(self.merge(Arc::new(file), &runs))
    }

    fn merge(&self, file: Arc<RunFile>, runs: &[Run]) -> Merge<'a> {
        Merge::new(self.corpus, file, runs, self.plan.batch_len)
    }

    fn sort_runs(&self, positions: Range<usize>) -> Result<(RunFile, Vec<Run>)> {
        let run_len = self.plan.run_len;
        let file = RunFile::new(self.workspace, run_len)?;
        let wrote = self.counter(Phase::Sorting);
        let starts = Mutex::new(positions.clone().step_by(run_len));
        let next_start = || lock(&starts).next();
        let sort_run = |start: usize| {
            let range = start..positions.end.min(start + run_len);
            let mut sorted = SortedInMemory::new(self.corpus, range.clone(), WRITTEN_AT_ONCE)?;
            file.write(range, &mut sorted, &wrote)
        };

        // With a task for each run, a thread that waits within one could start on another.
        let workers = (0..self.plan.workers).into_par_iter().with_max_len(1);
        let runs = workers.flat_map_iter(|_| std::iter::from_fn(next_start).map(sort_run));
        let mut runs = runs.collect::<Result<Vec<_>>>()?;
        runs.sort_by_key(|run| run.positions.start);
        Ok((file, runs))
    }

    fn merge_groups(&self, old: Arc<RunFile>, runs: &[Run]) -> Result<(RunFile, Vec<Run>)> {
        let groups = runs.len().div_ceil(self.plan.fan_in);
        // Small groups are merged faster, and leave the next pass no more than it can take.
        let group_len = match groups > self.plan.fan_in {
            true => self.plan.fan_in,
            false => groups.max(runs.len().isqrt()),
        };
        let file = RunFile::new(self.workspace, group_len * runs[0].positions.len())?;
        let wrote = self.counter(Phase::Merging);
        wrote(0)?;
        let merged = runs.chunks(group_len).map(|group| {
            let positions = group[0].positions.start..group[group.len() - 1].positions.end;
            file.write(positions, &mut self.merge(Arc::clone(&old), group), &wrote)
        });
        let merged = merged.collect::<Result<_>>()?;
        Ok((file, merged))
    }

    /// Tells the watcher the sum of all that it is given.
    fn counter(&self, phase: Phase) -> impl Fn(usize) -> Result<()> + Sync {
        let (watcher, done) = (self.watcher, AtomicUsize::new(0));
        move |more| watcher(phase, (done.fetch_add(more, Relaxed) + more) as u64)
    }
}
