//! Threads for a process that was forked. It inherits rayon's global pool without that pool's
//! threads, so a job sent there would wait for ever.

use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

static IS_FORKED: AtomicBool = AtomicBool::new(false);

/// With the id of the process that started it.
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

#[pyfunction]
pub fn note_fork() {
    IS_FORKED.store(true, Relaxed);
}

/// Runs a query where the threads that it may want exist.
pub fn with_threads<T: Send>(query: impl FnOnce() -> T + Send) -> PyResult<T> {
    match IS_FORKED.load(Relaxed) {
        true => Ok(own_pool()?.install(query)),
        false => Ok(query()),
    }
}

pub fn cannot_start_threads(cause: impl Display) -> PyErr {
    PyMemoryError::new_err(format!("cannot start threads: {cause}"))
}

fn own_pool() -> PyResult<Arc<ThreadPool>> {
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some((_, pool)) = known.as_ref().filter(|(owner, _)| *owner == process) {
        return Ok(Arc::clone(pool));
    }
    let pool = ThreadPoolBuilder::new().build();
    let pool = Arc::new(pool.map_err(cannot_start_threads)?);
    // Dropping a parent's pool would signal threads that this process does not have.
    std::mem::forget(known.replace((process, Arc::clone(&pool))));
    Ok(pool)
}
