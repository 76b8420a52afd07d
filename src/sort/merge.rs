//! Merging runs, a range of keys at a time, on all threads.

use std::cmp::Ordering;
use std::sync::Arc;

use rayon::prelude::*;

use super::runs::{Run, RunFile};
use super::tournament::{self, Entry, Output};
use super::{Branch, Corpus, SuffixStream, Suffixes};
use crate::Result;

/// More tasks share the work more evenly, but each split is a search in every run.
const TASKS_PER_THREAD: usize = 4;

/// The next entries of a run.
struct Window {
    run: Run,
    /// How many of the run's entries have been read.
    read: usize,
    entries: Vec<Entry>,
    merged: usize,
}

impl Window {
    fn unmerged(&self) -> &[Entry] {
        &self.entries[self.merged..]
    }

    /// Fills the window to `len` entries, if a quarter of them is gone.
    fn refill(&mut self, file: &RunFile, len: usize) -> Result<()> {
        if 4 * self.unmerged().len() > 3 * len || self.read == self.run.len {
            return Ok(());
        }
        self.entries.drain(..std::mem::take(&mut self.merged));
        let indices = self.read..self.run.len.min(self.read + len - self.entries.len());
        self.read = indices.end;
        self.entries.reserve_exact(indices.len());
        file.read(&self.run, indices, &mut self.entries)
    }
}

pub struct Merge<'a> {
    corpus: &'a Corpus,
    file: Arc<RunFile>,
    windows: Vec<Window>,
    batch_len: usize,
    last_position: Option<u64>,
}

impl<'a> Merge<'a> {
    /// The runs are in the order of their positions.
    pub fn new(corpus: &'a Corpus, file: Arc<RunFile>, runs: &[Run], batch_len: usize) -> Self {
        let window = |run: &Run| Window {
            run: run.clone(),
            read: 0,
            entries: Vec::new(),
            merged: 0,
        };
        Self {
            corpus,
            file,
            windows: runs.iter().map(window).collect(),
            batch_len,
            last_position: None,
        }
    }

    /// Merges as much of the windows as no unread entry can precede. Returns how much that was.
    fn merge_windows(&mut self, batch: &mut Suffixes) -> Result<usize> {
        let window_len = self.batch_len.div_ceil(self.windows.len());
        let windows = self.windows.par_iter_mut();
        windows.try_for_each(|window| window.refill(&self.file, window_len))?;

        let mut lanes: Vec<_> = self.windows.iter().map(Window::unmerged).collect();
        let unfinished = self.windows.iter().filter(|w| w.read < w.run.len);
        let lasts = unfinished.filter_map(|window| window.entries.last());
        if let Some(&last) = lasts.min_by(|&&a, &&b| self.order(a, b)) {
            lanes = self.split_after(last, &lanes).0;
        }
        let lens: Vec<_> = lanes.iter().map(|lane| lane.len()).collect();
        let (start, len) = (batch.len(), lens.iter().sum::<usize>());
        if len == 0 {
            return Ok(0);
        }
        batch.positions.resize(start + len, 0);
        batch.branches.resize(start + len, Branch::NONE);
        let (positions, branches) = (&mut batch.positions[start..], &mut batch.branches[start..]);
        let tasks = TASKS_PER_THREAD * rayon::current_num_threads();
        let task_len = (len / tasks).max(self.batch_len / 64);
        let bytes_before = batch.bytes_before.as_mut().map_or(&mut [][..], |bytes| {
            bytes.resize(start + len, 0);
            &mut bytes[start..]
        });
        self.merge_lanes(
            lanes,
            Output {
                positions,
                branches,
                bytes_before,
            },
            task_len,
        );

        if let Some(last) = self.last_position.replace(positions[len - 1]) {
            branches[0] = self.branch(last, positions[0]);
        }
        for (window, len) in self.windows.iter_mut().zip(lens) {
            window.merged += len;
        }
        Ok(len)
    }

    /// Halves the range of keys until the parts are small, so that threads share the work.
    fn merge_lanes(&self, mut lanes: Vec<&[Entry]>, mut output: Output, task_len: usize) {
        lanes.retain(|lane| !lane.is_empty());
        let longest = lanes.iter().copied().max_by_key(|lane| lane.len());
        let is_large = output.positions.len() > task_len;
        let Some(longest) = longest.filter(|lane| is_large && lane.len() > 1) else {
            return tournament::merge(self.corpus, lanes, output);
        };
        let (low, high) = self.split_after(longest[longest.len() / 2 - 1], &lanes);
        let middle = low.iter().map(|lane| lane.len()).sum();
        let [low_output, high_output] = output.split_at(middle);
        rayon::join(
            || self.merge_lanes(low, low_output, task_len),
            || self.merge_lanes(high, high_output, task_len),
        );
        output.branches[middle] =
            self.branch(output.positions[middle - 1], output.positions[middle]);
    }

    fn split_after<'e>(
        &self,
        last: Entry,
        lanes: &[&'e [Entry]],
    ) -> (Vec<&'e [Entry]>, Vec<&'e [Entry]>) {
        let is_low = |&entry: &Entry| self.order(entry, last).is_le();
        let split = |lane: &&'e [Entry]| {
            // Each comparison is a cache miss, and many runs have little in a given range of keys.
            let mut bound = 1;
            while bound <= lane.len() && is_low(&lane[bound - 1]) {
                bound *= 8;
            }
            let known = bound / 8;
            lane.split_at(known + lane[known..lane.len().min(bound - 1)].partition_point(is_low))
        };
        lanes.iter().map(split).unzip()
    }

    fn order(&self, a: Entry, b: Entry) -> Ordering {
        self.corpus.compare(a.position(), b.position(), 0).1
    }

    fn branch(&self, a: u64, b: u64) -> Branch {
        self.corpus.compare(a as usize, b as usize, 0).0
    }
}

impl SuffixStream for Merge<'_> {
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
        let start = batch.len();
        while batch.len() - start <= self.batch_len / 2 && self.merge_windows(batch)? > 0 {}
        Ok(batch.len() - start)
    }
}
