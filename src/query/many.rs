//! Running many queries on all cores.

use super::Answer;
use super::Snapshot;
use crate::cancel::{self, Inherited};
use crate::store::Store;
use crate::threads;
use crate::{AsSymbols, Result};

/// So many results for each thread are held at a time.
const QUERIES_PER_THREAD: usize = 256;

/// Queries of a remote index mostly wait, so many run at once.
const REMOTE_THREADS: usize = 128;
const QUERIES_PER_REMOTE_THREAD: usize = 16;

impl Snapshot {
    /// Runs `query` for each of `patterns` on the threads of the current rayon pool, and gives the
    /// results in the same order. It works some hundreds of patterns ahead of its reader. A remote
    /// index gets 128 threads of its own.
    ///
    /// The queries share the buffer pool, so which of them is charged for a page that several need
    /// can vary.
    pub fn map_patterns<P: Send, T: Send>(
        &self,
        patterns: impl IntoIterator<Item = P>,
        query: impl Fn(&Self, P) -> T + Sync,
    ) -> impl Iterator<Item = T> {
        map_in_rounds(&self.state.store, patterns, move |pattern| {
            query(self, pattern)
        })
    }

    /// [Counts](Self::count) each of `patterns`, as [`Self::map_patterns`] runs them.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "banana")])?;
    /// let snapshot = index.snapshot();
    /// let counts = snapshot.count_many(["a", "na", "x"]).map(|answer| Ok(answer?.value));
    /// assert_eq!(counts.collect::<sufdex::Result<Vec<_>>>()?, [3, 2, 0]);
    /// # Ok(())
    /// # }
    /// ```
    pub fn count_many<P: AsSymbols + Send>(
        &self,
        patterns: impl IntoIterator<Item = P>,
    ) -> impl Iterator<Item = Result<Answer<u64>>> {
        self.map_patterns(patterns, |snapshot, pattern| {
            cancel::check().and_then(|()| snapshot.count(pattern))
        })
    }
}

pub fn map_in_rounds<P: Send, T: Send>(
    store: &Store,
    patterns: impl IntoIterator<Item = P>,
    query: impl Fn(P) -> T + Sync,
) -> impl Iterator<Item = T> {
    let (mut patterns, origin) = (patterns.into_iter().fuse(), Inherited::from_this_thread());
    let is_remote = store.remote.is_some();
    let rounds = std::iter::from_fn(move || {
        let len = match is_remote {
            true => REMOTE_THREADS * QUERIES_PER_REMOTE_THREAD,
            false => QUERIES_PER_THREAD * threads::available(),
        };
        let round: Vec<_> = patterns.by_ref().take(len).collect();
        let cancellers = origin.and_this_thread();
        let job = |pattern| cancellers.run(|| query(pattern));
        let results = match is_remote {
            true => threads::map_waiting(round, REMOTE_THREADS, job),
            false => threads::map(round, usize::MAX, job),
        };
        (!results.is_empty()).then_some(results)
    });
    rounds.flatten()
}
