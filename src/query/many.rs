//! Running many queries on all cores.

use super::count::count_all;
use super::sought::Sought;
use super::{Answer, LocateOptions, Snapshot};
use crate::pager::Context;
use crate::segment::Patterns;
use crate::store::Store;
use crate::{AsSymbols, Error, Result, cancel, threads};

/// So many results for each thread are held at a time.
const QUERIES_PER_THREAD: usize = 256;

const QUERIES_PER_WAITING_THREAD: usize = 16;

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
        count_in_rounds(|| self.clone(), patterns, None)
    }

    /// As [`Self::count_many`], for [`Self::count_with`]. Both strands are sorted as any patterns are.
    /// Patterns that match loosely are counted one by one.
    pub fn count_many_with<P: AsSymbols + Send>(
        &self,
        patterns: impl IntoIterator<Item = P>,
        options: &LocateOptions,
    ) -> impl Iterator<Item = Result<Answer<u64>>> {
        count_in_rounds(|| self.clone(), patterns, Some(options.clone()))
    }

    /// Fails if any of the counts does. Gives nothing if their hits have to be listed.
    fn count_together(
        &self,
        round: &[impl AsSymbols],
        options: Option<&LocateOptions>,
    ) -> Result<Option<Counts>> {
        cancel::check()?;
        let mut patterns = Patterns::default();
        let mut refusals = Vec::new();
        for (number, pattern) in round.iter().enumerate() {
            let Some(options) = options else {
                match self.stored_pattern(pattern.as_symbols()) {
                    Ok(pattern) => patterns.push(number, &pattern),
                    Err(error) => refusals.push((number, error)),
                }
                continue;
            };
            if options.wants_one_per_document {
                return Ok(None);
            }
            for (_, sought) in self
                .sought_to_count(pattern.as_symbols(), options)
                .unwrap_or_else(|error| {
                    refusals.push((number, error));
                    Vec::new()
                })
            {
                match sought {
                    Sought::Bytes(pattern) => patterns.push(number, &pattern),
                    Sought::Near(_) => return Ok(None),
                }
            }
        }
        let mut cx = self.state.store.context().for_batch();
        let counts = count_all(&self.state, patterns, &mut cx);
        cx.report_to(self.pool());
        let mut counts = counts?.into_iter();
        let mut refusals = refusals.into_iter().peekable();
        let each = cx
            .into_shares(round.len())
            .enumerate()
            .map(move |(number, io)| {
                let value = counts.next().unwrap_or(0);
                refusals
                    .next_if(|it| it.0 == number)
                    .map_or(Ok(Answer { value, io }), |it| Err(it.1))
            });
        Ok(Some(Box::new(each)))
    }

    /// After a batch has failed, this finds the patterns that meet its error. If none does, the first
    /// gets the batch's own.
    fn count_singly(
        &self,
        round: Vec<impl AsSymbols + Send>,
        options: Option<&LocateOptions>,
        failure: Option<Error>,
    ) -> Counts {
        let options = &options.cloned().unwrap_or_default();
        let count = |snapshot: &Self, pattern| {
            cancel::check().and_then(|()| snapshot.count_with(pattern, options))
        };
        let mut answers = Vec::from_iter(self.map_patterns(round, count));
        let is_refusal =
            |it: &Error| matches!(it, Error::EmptyPattern | Error::InvalidArgument { .. });
        if let Some(failure) = failure
            && answers
                .iter()
                .all(|it| it.as_ref().err().is_none_or(is_refusal))
        {
            answers[0] = Err(failure);
        }
        Box::new(answers.into_iter())
    }
}

type Counts = Box<dyn Iterator<Item = Result<Answer<u64>>> + Send + Sync>;

/// Each round is put to the snapshot that is `current` then.
pub fn count_in_rounds<P: AsSymbols + Send>(
    current: impl Fn() -> Snapshot,
    patterns: impl IntoIterator<Item = P>,
    options: Option<LocateOptions>,
) -> impl Iterator<Item = Result<Answer<u64>>> {
    let mut cx = current().state.store.context();
    let mut patterns = patterns.into_iter().fuse();
    let waiting_threads = cx.costs.waiting_threads;
    let most = waiting_threads.map_or(MOST_COUNTED_TOGETHER, |it| it * QUERIES_PER_WAITING_THREAD);
    let mut len = FIRST_COUNTED_TOGETHER;
    let rounds = std::iter::from_fn(move || {
        let snapshot = current();
        // Patterns that are known to be there cannot keep the reader waiting.
        len = len.max(patterns.size_hint().0).min(most);
        let mut round = Vec::new();
        let mut symbols = 0;
        while round.len() < len
            && symbols < MOST_SYMBOLS_TOGETHER
            && let Some(pattern) = patterns.next()
        {
            symbols += pattern.as_symbols().len();
            round.push(pattern);
        }
        len *= 8;
        if round.is_empty() {
            return None;
        }
        Some(resume(&mut cx, || {
            if waiting_threads.is_some() || symbols >= 2 * MOST_SYMBOLS_TOGETHER {
                return snapshot.count_singly(round, options.as_ref(), None);
            }
            match snapshot.count_together(&round, options.as_ref()) {
                Ok(Some(counts)) => counts,
                outcome => snapshot.count_singly(round, options.as_ref(), outcome.err()),
            }
        }))
    });
    rounds.flatten()
}

pub fn map_in_rounds<P: Send, T: Send>(
    store: &Store,
    patterns: impl IntoIterator<Item = P>,
    query: impl Fn(P) -> T + Sync,
) -> impl Iterator<Item = T> {
    let mut cx = store.context();
    let mut patterns = patterns.into_iter().fuse();
    let waiting_threads = cx.costs.waiting_threads;
    let rounds = std::iter::from_fn(move || {
        let len = match waiting_threads {
            Some(threads) => threads * QUERIES_PER_WAITING_THREAD,
            None => threads::available() * QUERIES_PER_THREAD,
        };
        let mut round = Vec::from_iter(patterns.by_ref().take(len));
        let threads = waiting_threads
            .map(|it| it.min(round.len()))
            .filter(|&it| it > 1);
        let most_per_task = if threads.is_some() { 1 } else { usize::MAX };
        let mut run = || threads::map(std::mem::take(&mut round), most_per_task, &query);
        let results = resume(&mut cx, || {
            // Where a pool cannot start, the usual threads do the work.
            let on_own_pool = threads.and_then(|it| threads::on_new_pool(it, false, &mut run).ok());
            on_own_pool.unwrap_or_else(run)
        });
        (!results.is_empty()).then_some(results)
    });
    rounds.flatten()
}

/// Each query of a round makes its own context, under the cancellers that the batch began with.
fn resume<T>(cx: &mut Context, round: impl FnOnce() -> T) -> T {
    cx.resume(|cx| cx.enter(round))
}
