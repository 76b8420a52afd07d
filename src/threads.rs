//! Sharing a query's work among threads, or doing it alone where none can start.

use std::error::Error;
use std::sync::LazyLock;

use rayon::prelude::*;

/// rayon would start its global pool at the first job, and panic if it could not.
fn has_pool() -> bool {
    static HAS_GLOBAL_POOL: LazyLock<bool> = LazyLock::new(|| {
        // An error without a source says that the pool was started before.
        let started = rayon::ThreadPoolBuilder::new().build_global();
        let refusal = started.err().filter(|error| error.source().is_some());
        refusal
            .inspect(|error| log::warn!("queries use one thread, since no more can start: {error}"))
            .is_none()
    });
    rayon::current_thread_index().is_some() || *HAS_GLOBAL_POOL
}

/// The number of threads that [`map`] uses.
pub fn available() -> usize {
    match has_pool() {
        true => rayon::current_num_threads(),
        false => 1,
    }
}

/// Runs `job` for all `items` on the current rayon pool, in tasks of at most `most_per_task`.
pub fn map<I: Send, T: Send>(
    items: Vec<I>,
    most_per_task: usize,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    match has_pool() {
        true => (items.into_par_iter().with_max_len(most_per_task).map(&job)).collect(),
        false => items.into_iter().map(job).collect(),
    }
}

/// As [`map`], for jobs that mostly wait. They get up to so many `threads`, if those can start.
pub fn map_waiting<I: Send, T: Send>(
    items: Vec<I>,
    threads: usize,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.min(items.len()));
    match (items.len() > 1).then(|| builder.build()) {
        Some(Ok(pool)) => pool.install(|| map(items, 1, &job)),
        _ => items.into_iter().map(job).collect(),
    }
}

/// Sorts on the current rayon pool. Each thread uses the standard sort, which is faster than rayon's.
pub fn sort_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Sync + Copy) {
    const LEAST_SHARE: usize = 1 << 12;
    let mut shares = vec![items];
    while shares.len() < available() && shares[0].len() >= 2 * LEAST_SHARE {
        let halves = map(shares, 1, |share| {
            share.select_nth_unstable_by_key(share.len() / 2, key);
            <[_; 2]>::from(share.split_at_mut(share.len() / 2))
        });
        shares = halves.into_flattened();
    }
    map(shares, 1, |share| share.sort_unstable_by_key(key));
}
