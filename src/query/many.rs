//! Running many queries on all cores.

use super::{Answer, Snapshot, batch};
use crate::cancel::{self, Inherited};
use crate::pager::Ledger;
use crate::segment::Patterns;
use crate::store::Store;
use crate::threads;
use crate::{AsSymbols, Result};

/// So many results for each thread are held at a time.
const QUERIES_PER_THREAD: usize = 256;

/// Queries of a remote index mostly wait, so many run at once.
const REMOTE_THREADS: usize = 128;
const QUERIES_PER_REMOTE_THREAD: usize = 16;

/// The more counts run together, the more they share. Each takes about 150 bytes meanwhile.
const FIRST_COUNTED_TOGETHER: usize = 512;
const MOST_COUNTED_TOGETHER: usize = 1 << 18;
const MOST_SYMBOLS_TOGETHER: usize = 16 << 20;

impl Snapshot {
    /// Runs `query` for each of `patterns` on this thread and those of the current rayon pool, and
    /// gives the results in the same order. It works some hundreds of patterns ahead of its reader.
    /// A remote index gets 128 threads of its own.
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

    /// [Counts](Self::count) each of `patterns` on the threads of the current rayon pool, and gives
    /// the answers in the same order.
    ///
    /// On a local disk this is several times as fast as counting them one by one. It takes up to
    /// 262,144 patterns ahead of its reader and sorts them, so that those which need a page ask for
    /// it together. That page is charged to the first of them alone. A remote index is asked as
    /// [`Self::map_patterns`] does.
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
        count_in_rounds(|| self.clone(), patterns)
    }

    /// Fails if any of the counts does.
    fn count_together(&self, round: &[impl AsSymbols]) -> Result<Counts> {
        let (mut patterns, mut ledger) = (Patterns::default(), Ledger::default());
        for (number, pattern) in round.iter().enumerate() {
            patterns.push(number, &self.stored_pattern(pattern.as_symbols())?);
        }
        let counts = batch::count_all(&self.state, patterns, round.len(), &mut ledger);
        let (mut meter, io) = ledger.divide(round.len());
        meter.report_to(self.pool());
        let each = counts?.into_iter().zip(io);
        Ok(Box::new(each.map(|(value, io)| Ok(Answer { value, io }))))
    }
}

type Counts = Box<dyn Iterator<Item = Result<Answer<u64>>> + Send + Sync>;

/// Each round is put to the snapshot that is `current` then.
pub fn count_in_rounds<P: AsSymbols + Send>(
    current: impl Fn() -> Snapshot,
    patterns: impl IntoIterator<Item = P>,
) -> impl Iterator<Item = Result<Answer<u64>>> {
    let (mut patterns, origin) = (patterns.into_iter().fuse(), Inherited::from_this_thread());
    let mut len = FIRST_COUNTED_TOGETHER;
    let rounds = std::iter::from_fn(move || {
        let (snapshot, mut bytes) = (current(), 0);
        // Patterns that are known to be there cannot keep the reader waiting.
        len = len
            .max(patterns.size_hint().0)
            .min(match snapshot.is_remote() {
                true => REMOTE_THREADS * QUERIES_PER_REMOTE_THREAD,
                false => MOST_COUNTED_TOGETHER,
            });
        let mut round = Vec::new();
        while round.len() < len && bytes < MOST_SYMBOLS_TOGETHER {
            let Some(pattern) = patterns.next() else {
                break;
            };
            bytes += pattern.as_symbols().len();
            round.push(pattern);
        }
        len *= 8;
        let may_share = !snapshot.is_remote() && bytes < 2 * MOST_SYMBOLS_TOGETHER;
        (!round.is_empty()).then(|| {
            origin.resume(|| {
                let together = may_share.then(|| snapshot.count_together(&round));
                // One by one, an error comes back for just the patterns that meet it.
                together.and_then(Result::ok).unwrap_or_else(|| {
                    let each = snapshot.map_patterns(round, |snapshot, pattern| {
                        cancel::check().and_then(|()| snapshot.count(pattern))
                    });
                    Box::new(Vec::from_iter(each).into_iter())
                })
            })
        })
    });
    rounds.flatten()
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
        let results = origin.resume(|| match is_remote {
            true => threads::map_waiting(round, REMOTE_THREADS, &query),
            false => threads::map(round, usize::MAX, &query),
        });
        (!results.is_empty()).then_some(results)
    });
    rounds.flatten()
}
