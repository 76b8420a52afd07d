//! Threads for a process that was forked. It inherits rayon's global pool without that pool's
//! threads, so a job sent there would wait for ever.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::messages;

static IS_FORKED: AtomicBool = AtomicBool::new(false);

/// With the id of the process that started it.
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

#[pyfunction]
pub fn note_fork() {
    IS_FORKED.store(true, Relaxed);
    messages::disown();
}

/// Runs a query where the threads that it may want exist, or else on this one alone.
pub fn with_threads<T: Send>(query: impl FnOnce() -> T + Send) -> T {
    if !IS_FORKED.load(Relaxed) {
        return query();
    }
    if let Some(pool) = own_pool() {
        return pool.install(query);
    }
    if rayon::current_thread_index().is_none() {
        // This keeps jobs from the global pool. A thread cannot leave such a pool again.
        let alone = ThreadPoolBuilder::new().num_threads(1).use_current_thread();
        std::mem::forget(alone.build());
    }
    query()
}

/// Whether this is a forked child that cannot start a pool.
pub fn lacks_threads() -> bool {
    IS_FORKED.load(Relaxed) && own_pool().is_none()
}

fn own_pool() -> Option<Arc<ThreadPool>> {
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some((_, pool)) = known.as_ref().filter(|(owner, _)| *owner == process) {
        return Some(Arc::clone(pool));
    }
    let pool = Arc::new(ThreadPoolBuilder::new().build().ok()?);
    // Dropping a parent's pool would signal threads that this process does not have.
    std::mem::forget(known.replace((process, Arc::clone(&pool))));
    Some(pool)
}
