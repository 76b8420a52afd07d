//! Running many queries on all cores.

use rayon::prelude::*;

use super::Answer;
use crate::cancel::{self, Inherited};
use crate::{Index, Result};

/// So many results for each thread are held at a time.
const QUERIES_PER_THREAD: usize = 256;

impl Index {
    /// Runs `query` for each of `patterns` on the threads of the current rayon pool, and gives the
    /// results in the same order. It works some hundreds of patterns ahead of its reader.
    ///
    /// Each query sees the index as it then is. The queries share the buffer pool, so which of them
    /// is charged for a page that several need can vary.
    pub fn map_patterns<P: Send, T: Send>(
        &self,
        patterns: impl IntoIterator<Item = P>,
        query: impl Fn(&Self, P) -> T + Sync,
    ) -> impl Iterator<Item = T> {
        let mut patterns = patterns.into_iter().fuse();
        let rounds = std::iter::from_fn(move || {
            let len = QUERIES_PER_THREAD * rayon::current_num_threads();
            let round: Vec<_> = patterns.by_ref().take(len).collect();
            let canceller = Inherited::from_this_thread();
            let results: Vec<_> = round
                .into_par_iter()
                .map(|pattern| canceller.run(|| query(self, pattern)))
                .collect();
            (!results.is_empty()).then_some(results)
        });
        rounds.flatten()
    }

    /// [Counts](Self::count) each of `patterns`, as [`Self::map_patterns`] runs them.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "banana")])?;
    /// let counts = index.count_many(["a", "na", "x"]).map(|answer| Ok(answer?.value));
    /// assert_eq!(counts.collect::<sufdex::Result<Vec<_>>>()?, [3, 2, 0]);
    /// # Ok(())
    /// # }
    /// ```
    pub fn count_many<P: AsRef<[u8]> + Send>(
        &self,
        patterns: impl IntoIterator<Item = P>,
    ) -> impl Iterator<Item = Result<Answer<u64>>> {
        self.map_patterns(patterns, |index, pattern| {
            cancel::check().and_then(|()| index.count(pattern))
        })
    }
}
