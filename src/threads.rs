//! Sharing work among threads. A query does it alone where none can start.

use std::cmp::Reverse;
use std::error::Error as _;
use std::sync::{LazyLock, Mutex};
use std::thread;

use crate::cancel::{self, Inherited};
use crate::error::BoxedError;
use crate::locks::lock;
use crate::{Error, Result, sys};

/// With so many, the threads end at nearly the same time.
const TASKS_PER_THREAD: usize = 32;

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

/// Runs `job` for all `items`, in tasks of at most `most_per_task`. The caller's thread works beside
/// those of the current rayon pool, since waking one can take longer than a task. Every job is under
/// the caller's cancellers.
pub fn map<I: Send, T: Send>(
    items: Vec<I>,
    most_per_task: usize,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let threads = if items.len() < 2 {
        1
    } else {
        available().min(items.len())
    };
    if threads == 1 {
        return items.into_iter().map(job).collect();
    }
    let task_len = (items.len().div_ceil(TASKS_PER_THREAD * threads)).min(most_per_task);
    let (left, done) = (Mutex::new(items.into_iter()), Mutex::new(Vec::new()));
    let next_task = || {
        let mut left = lock(&left);
        let order = Reverse(left.len());
        (order.0 > 0).then(|| (order, Vec::from_iter(left.by_ref().take(task_len))))
    };
    let cancellers = Inherited::from_this_thread();
    let work = || {
        while let Some((order, task)) = next_task() {
            let results = cancellers.run(|| Vec::from_iter(task.into_iter().map(&job)));
            lock(&done).push((order, results));
        }
    };
    cancel::set_aside(|| {
        rayon::in_place_scope(|scope| {
            (1..threads).for_each(|_| scope.spawn(|_| work()));
            work();
        });
    });
    let mut done = std::mem::take(&mut *lock(&done));
    done.sort_unstable_by_key(|task| task.0);
    done.into_iter().flat_map(|task| task.1).collect()
}

/// As [`map`], for jobs that mostly wait. They get up to so many `threads`, if those can start.
pub fn map_waiting<I: Send, T: Send>(
    items: Vec<I>,
    threads: usize,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.min(items.len()));
    match (items.len() > 1).then(|| builder.build()) {
        Some(Ok(pool)) => {
            let cancellers = Inherited::from_this_thread();
            cancel::set_aside(|| pool.install(|| cancellers.run(|| map(items, 1, &job))))
        }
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

pub fn cannot_start_threads(error: impl Into<BoxedError>) -> Error {
    Error::lacking("cannot start threads", error)
}

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Runs `work` on a rayon pool of its own, which may give way to other threads.
pub fn on_new_pool<T: Send>(
    threads: usize,
    gives_way: bool,
    work: impl FnOnce() -> T + Send,
) -> Result<T> {
    let mut builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    if gives_way {
        builder = builder.start_handler(|_| sys::lower_thread_priority());
    }
    let pool = builder.build().map_err(cannot_start_threads)?;
    // A plain thread does the waiting. Were the caller in a rayon pool, it would run that pool's
    // jobs meanwhile, and one of them might want a lock that it holds.
    thread::scope(|scope| {
        let waiter = thread::Builder::new().spawn_scoped(scope, || pool.install(work));
        let result = waiter.map_err(cannot_start_threads)?.join();
        Ok(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_in_tasks_of_any_size_and_when_nested() {
        for (len, most_per_task) in [(0, 1), (1, 1), (2, 1), (70, 3), (5000, usize::MAX)] {
            let sum_below = |it: u64| map(vec![it, it], 1, |it| it * 3).iter().sum::<u64>();
            let all = || map(Vec::from_iter(0..len), most_per_task, sum_below);
            let right = Vec::from_iter((0..len).map(|it| it * 6));
            assert_eq!(all(), right);
            assert_eq!(on_new_pool(5, false, all).unwrap(), right);
        }
    }

    #[test]
    fn a_thread_that_waits_keeps_its_canceller_from_the_jobs_that_it_steals() {
        let canceller = crate::Canceller::new();
        canceller.cancel();
        let (stolen, verdict) = std::sync::mpsc::channel();
        let verdict = Mutex::new(verdict);
        let both_working = std::sync::Barrier::new(2);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(2)
            .build()
            .unwrap();
        let seen = pool.install(|| {
            let caller = rayon::current_thread_index();
            // The helper stays busy until the stranger has run, so only the caller can run that.
            let job = |()| {
                both_working.wait();
                if rayon::current_thread_index() == caller {
                    let stolen = stolen.clone();
                    rayon::spawn(move || stolen.send(cancel::check().is_ok()).unwrap());
                    return cancel::check().is_err();
                }
                lock(&verdict).recv().unwrap() && cancel::check().is_err()
            };
            canceller.run(|| map(vec![(), ()], 1, job))
        });
        assert_eq!(seen, [true, true]);
    }
}
