//! Locks and threads.

use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::thread;

use crate::error::BoxedError;
use crate::{Error, Result};

/// Locks without passing on another thread's panic. A caller's code runs only under locks that
/// guard no data.
#[inline]
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn read<T>(shared: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    shared.read().unwrap_or_else(PoisonError::into_inner)
}

pub fn write<T>(shared: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    shared.write().unwrap_or_else(PoisonError::into_inner)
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
        builder = builder.start_handler(|_| lower_thread_priority());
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

/// Lets other threads run first. A commit wakes several times while it waits for the disk, and
/// each time that it finds all cores busy at its own priority, it waits for milliseconds.
fn lower_thread_priority() {
    // Elsewhere than on Linux this call would lower the whole process.
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "the standard library has no thread priorities")]
    // SAFETY: `nice` takes an integer and touches no memory of ours.
    unsafe {
        libc::nice(10);
    }
}
