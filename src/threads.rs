//! The executor. It starts all the library's threads but those of the network, and carries a call's
//! cancellers to the threads that work for it.

use std::cell::Cell;
use std::cmp::Reverse;
use std::convert::Infallible;
use std::error::Error as _;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::cancel::{self, Cancellers};
use crate::error::BoxedError;
use crate::locks::lock;
use crate::sys::{self, PerProcess};
use crate::{Error, Result};

/// With so many, the threads end at nearly the same time.
const TASKS_PER_THREAD: usize = 32;

thread_local! {
    static IS_GUEST: Cell<bool> = const { Cell::new(false) };
}

/// As [`crate::host::as_guest`].
#[inline]
pub fn as_guest<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_GUEST.set(self.0);
        }
    }
    let _restore = Restore(IS_GUEST.replace(true));
    work()
}

pub fn is_guest() -> bool {
    IS_GUEST.get()
}

/// The threads that help with a query.
enum Helpers {
    /// The rayon pool that the caller is in, or else the global one.
    Current,
    /// A forked child inherits the global pool without its threads, so it needs another.
    Own(ThreadPool),
    /// No thread can start, or none may.
    None,
}

impl Helpers {
    fn get() -> Arc<Self> {
        static OF_PROCESS: PerProcess<Helpers> = PerProcess::new();
        if is_guest() {
            return Arc::new(Self::None);
        } else if rayon::current_thread_index().is_some() {
            return Arc::new(Self::Current);
        }
        let Ok(helpers) = OF_PROCESS.get(|| Ok::<_, Infallible>(Self::start()));
        helpers
    }

    /// rayon would start its global pool at the first job, and panic if it could not.
    fn start() -> Self {
        static FIRST_PROCESS: AtomicU32 = AtomicU32::new(0);
        static STARTING: Mutex<Option<bool>> = Mutex::new(None);
        let process = std::process::id();
        let first = FIRST_PROCESS.compare_exchange(0, process, Relaxed, Relaxed);
        let started = if first.is_ok() || first == Err(process) {
            let mut has_global = lock(&STARTING);
            has_global
                .get_or_insert_with(start_global_pool)
                .then_some(Self::Current)
        } else {
            ThreadPoolBuilder::new().build().ok().map(Self::Own)
        };
        started.unwrap_or_else(|| {
            log::warn!("queries use one thread, since no more can start");
            Self::None
        })
    }

    fn threads(&self) -> usize {
        match self {
            Self::Current => rayon::current_num_threads(),
            Self::Own(pool) => pool.current_num_threads(),
            Self::None => 1,
        }
    }
}

fn start_global_pool() -> bool {
    // An error without a source says that the pool was started before.
    let error = ThreadPoolBuilder::new().build_global().err();
    error.is_none_or(|it| it.source().is_none())
}

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// The number of threads that [`map`] uses.
pub fn available() -> usize {
    Helpers::get().threads()
}

/// Runs `job` for all `items`, in tasks of at most `most_per_task`. The caller's thread works beside
/// the helpers, since waking one can take longer than a task.
pub fn map<I: Send, T: Send>(
    items: Vec<I>,
    most_per_task: usize,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    if items.len() < 2 {
        return items.into_iter().map(job).collect();
    }
    let helpers = Helpers::get();
    let threads = helpers.threads().min(items.len());
    if threads == 1 {
        return items.into_iter().map(job).collect();
    }
    let task_len = items
        .len()
        .div_ceil(TASKS_PER_THREAD * threads)
        .min(most_per_task);
    share_out(items, task_len, job, |work| {
        cancel::set_aside(|| match &*helpers {
            Helpers::Own(pool) => pool.in_place_scope(|it| work_in(it, threads, work)),
            Helpers::Current | Helpers::None => {
                rayon::in_place_scope(|it| work_in(it, threads, work))
            }
        });
    })
}

fn work_in<'a>(scope: &rayon::Scope<'a>, threads: usize, work: &'a (dyn Fn() + Sync)) {
    (1..threads).for_each(|_| scope.spawn(|_| work()));
    work();
}

/// As [`map`], for jobs that mostly wait. They get up to so many new `threads`, if those can start.
pub fn map_waiting<I: Send, T: Send>(
    items: Vec<I>,
    threads: usize,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let threads = threads.min(items.len());
    share_out(items, 1, job, |work| {
        thread::scope(|scope| {
            for _ in 1..threads {
                // The other threads do the share of one that cannot start.
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
    })
}

/// `on_threads` must run its argument on some threads, and wait for them.
fn share_out<I: Send, T: Send>(
    items: Vec<I>,
    task_len: usize,
    job: impl Fn(I) -> T + Sync,
    on_threads: impl FnOnce(&(dyn Fn() + Sync)),
) -> Vec<T> {
    let left = Mutex::new(items.into_iter());
    let done = Mutex::new(Vec::new());
    let next_task = || {
        let mut left = lock(&left);
        let order = Reverse(left.len());
        (order.0 > 0).then(|| (order, Vec::from_iter(left.by_ref().take(task_len))))
    };
    let cancellers = Cancellers::of_this_thread();
    on_threads(&|| {
        while let Some((order, task)) = next_task() {
            let results = cancellers.run(|| Vec::from_iter(task.into_iter().map(&job)));
            lock(&done).push((order, results));
        }
    });
    let mut done = std::mem::take(&mut *lock(&done));
    done.sort_unstable_by_key(|task| task.0);
    done.into_iter().flat_map(|task| task.1).collect()
}

/// Sorts with the helpers. Each thread uses the standard sort, which is faster than rayon's.
pub fn sort_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Sync + Copy) {
    const LEAST_SHARE: usize = 1 << 12;
    let mut shares = vec![items];
    while shares[0].len() >= 2 * LEAST_SHARE && shares.len() < available() {
        let halves = map(shares, 1, |share| {
            share.select_nth_unstable_by_key(share.len() / 2, key);
            <[_; 2]>::from(share.split_at_mut(share.len() / 2))
        });
        shares = halves.into_flattened();
    }
    map(shares, 1, |share| share.sort_unstable_by_key(key));
}

/// Runs `work` on a rayon pool of its own, which may give way to other threads. Those end before it returns.
pub fn on_new_pool<T: Send>(
    threads: usize,
    gives_way: bool,
    work: impl FnOnce() -> T + Send,
) -> Result<T> {
    let cancellers = Cancellers::of_this_thread();
    let mut workers = Vec::new();
    let pool = ThreadPoolBuilder::new()
        .num_threads(threads)
        .start_handler(move |_| {
            cancellers.adopt();
            if gives_way {
                sys::lower_thread_priority();
            }
        })
        .spawn_handler(|worker| {
            workers.push(thread::Builder::new().spawn(|| worker.run())?);
            Ok(())
        })
        .build();
    // A plain thread does the waiting. Were the caller in a rayon pool, it would run that pool's
    // jobs meanwhile, and one of them might want a lock that it holds.
    let result = pool.map_err(cannot_start_threads).and_then(|pool| {
        thread::scope(|scope| {
            let waiter = thread::Builder::new().spawn_scoped(scope, || pool.install(work));
            Ok(waiter.map_err(cannot_start_threads)?.join())
        })
    });
    workers.into_iter().for_each(|it| drop(it.join()));
    Ok(result?.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
}

/// Starts a thread that belongs to no call. A guest's thread is a guest too.
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    let builder = thread::Builder::new().name(name.to_owned());
    let is_guest = is_guest();
    let work = move || if is_guest { as_guest(work) } else { work() };
    builder.spawn(work).map_err(cannot_start_threads)
}

fn cannot_start_threads(error: impl Into<BoxedError>) -> Error {
    Error::lacking("cannot start threads", error)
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
