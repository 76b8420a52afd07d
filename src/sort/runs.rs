//! Sorted runs in a temporary file.

use std::ops::Range;

use super::tournament::Entry;
use super::{SuffixStream, Suffixes};
use crate::Result;
use crate::encoding::bits;
use crate::storage::{File, Workspace};

/// The suffixes that start in a range of positions, in their order.
#[derive(Clone)]
pub struct Run {
    pub positions: Range<usize>,
    /// The number of index points among them.
    pub len: usize,
}

/// Each run has the place that its positions give it, so threads can write runs side by side.
/// An entry is stored relative to its run's start, in as few bytes as the longest run needs.
pub struct RunFile {
    file: File,
    entry_bytes: usize,
}

impl RunFile {
    pub fn new(workspace: &Workspace, longest_run: usize) -> Result<Self> {
        let entry_bits = bits::width_of(Entry::origin(longest_run).0 - 1);
        Ok(Self {
            file: workspace.file()?,
            entry_bytes: entry_bits.div_ceil(8) as usize,
        })
    }

    fn offset(&self, run: &Run, index: usize) -> u64 {
        ((run.positions.start + index) * self.entry_bytes) as u64
    }

    /// Stores `suffixes`, which are those of `positions`. `wrote` hears the length of each batch.
    pub fn write(
        &self,
        positions: Range<usize>,
        suffixes: &mut dyn SuffixStream,
        wrote: impl Fn(usize) -> Result<()>,
    ) -> Result<Run> {
        let origin = Entry::origin(positions.start);
        let mut run = Run { positions, len: 0 };
        let (mut batch, mut bytes) = (Suffixes::default(), Vec::new());
        while suffixes.next_batch(&mut batch)? > 0 {
            // Each entry is written as a whole word, and the next overwrites its zeros.
            let len = batch.len() * self.entry_bytes;
            bytes.resize(len + 8, 0);
            for (i, (&position, &branch)) in batch.positions.iter().zip(&batch.branches).enumerate()
            {
                let stored = Entry::new(position as usize, branch).0 - origin.0;
                bytes[i * self.entry_bytes..][..8].copy_from_slice(&stored.to_le_bytes());
            }
            (self.file).write_at(self.offset(&run, run.len), &bytes[..len])?;
            run.len += batch.len();
            wrote(batch.len())?;
            batch.drop_first(batch.len());
        }
        Ok(run)
    }

    /// Appends the entries of `run` that have these indices.
    pub fn read(&self, run: &Run, indices: Range<usize>, out: &mut Vec<Entry>) -> Result<()> {
        let len = indices.len() * self.entry_bytes;
        let mut bytes = vec![0; len + 8];
        (self.file).read_at(self.offset(run, indices.start), &mut bytes[..len])?;
        let origin = Entry::origin(run.positions.start);
        let mask = u64::MAX >> (64 - 8 * self.entry_bytes);
        out.extend((0..indices.len()).map(|i| {
            let word = bytes[i * self.entry_bytes..][..8].as_chunks().0[0];
            Entry(origin.0 + (u64::from_le_bytes(word) & mask))
        }));
        Ok(())
    }
}
