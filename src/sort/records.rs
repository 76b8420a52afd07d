//! Sorting small records, such as keys or paths, of which there may be more than fit in memory.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};
use std::ops::Range;

use rayon::slice::ParallelSliceMut;

use crate::memory::Reservation;
use crate::storage::{Spool, SpoolReader, Workspace};
use crate::{Result, memory};

pub trait Record: Ord + Send + Sized {
    fn write(&self, spool: &mut Spool) -> Result<()>;

    fn read(reader: &mut SpoolReader) -> Result<Self>;

    /// The memory that it owns, beside its own size.
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl Record for u64 {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_u64(*self)
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        reader.u64()
    }
}

impl<const N: usize> Record for [u64; N] {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        self.iter().try_for_each(|&it| spool.push_u64(it))
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = reader.u64()?;
        }
        Ok(numbers)
    }
}

pub struct RecordSorter<R> {
    reservation: Reservation,
    unsorted: Vec<R>,
    unsorted_bytes: usize,
    spool: Spool,
    /// The sorted runs in the spool.
    runs: Vec<Range<u64>>,
}

impl<R: Record> RecordSorter<R> {
    /// Takes an eighth of the budget at most.
    pub fn new(workspace: &Workspace) -> Self {
        Self {
            reservation: workspace.budget.reserve(workspace.budget.total() / 8),
            unsorted: Vec::new(),
            unsorted_bytes: 0,
            spool: workspace.spool(),
            runs: Vec::new(),
        }
    }

    pub fn push(&mut self, record: R) -> Result<()> {
        // The vector may have twice the room that it uses.
        self.unsorted_bytes += 2 * size_of::<R>() + record.heap_bytes();
        memory::reserve(&mut self.unsorted, 1)?;
        self.unsorted.push(record);
        if self.unsorted_bytes >= self.reservation.bytes() {
            self.write_run()?;
        }
        Ok(())
    }

    /// On the current rayon pool, if there is one. The global pool is never started.
    fn sort(&mut self) {
        match rayon::current_thread_index() {
            Some(_) => crate::cancel::set_aside(|| self.unsorted.par_sort_unstable()),
            None => self.unsorted.sort_unstable(),
        }
    }

    fn write_run(&mut self) -> Result<()> {
        let start = self.spool.len();
        self.sort();
        for record in self.unsorted.drain(..) {
            record.write(&mut self.spool)?;
        }
        self.unsorted_bytes = 0;
        self.runs.push(start..self.spool.len());
        Ok(())
    }

    /// Calls `visit` with each record, in order, until there is an error.
    pub fn finish(self, mut visit: impl FnMut(R) -> Result<()>) -> Result<()> {
        self.with_sorted(|records| {
            for record in records {
                visit(record?)?;
            }
            Ok(())
        })
    }

    /// Gives `read` the records in order.
    pub fn with_sorted(
        mut self,
        read: impl FnOnce(&mut (dyn Iterator<Item = Result<R>> + Send)) -> Result<()>,
    ) -> Result<()> {
        if self.runs.is_empty() {
            self.sort();
            return read(&mut self.unsorted.into_iter().map(Ok));
        }
        self.write_run()?;
        drop(self.unsorted);

        let buffer_bytes = self.reservation.bytes() / self.runs.len();
        let runs = self.runs.into_iter().filter(|run| !run.is_empty());
        let mut readers: Vec<_> = runs
            .map(|run| self.spool.reader_of(run, buffer_bytes))
            .collect();
        let mut firsts = BinaryHeap::new();
        for (run, reader) in readers.iter_mut().enumerate() {
            firsts.push(Reverse((R::read(reader)?, run)));
        }
        read(&mut std::iter::from_fn(|| {
            let mut first = firsts.peek_mut()?;
            let Reverse((record, run)) = &mut *first;
            if readers[*run].is_done() {
                return Some(Ok(PeekMut::pop(first).0.0));
            }
            Some(R::read(&mut readers[*run]).map(|next| std::mem::replace(record, next)))
        }))
    }
}
