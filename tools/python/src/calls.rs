//! Calling the library without the GIL, and answering Ctrl-C meanwhile.
//!
//! Python runs signal handlers only on its main thread. So long work goes to a thread of its own,
//! while the caller's waits, runs the handlers and callbacks, and cancels the work if one raises.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use sufdex::input::Warning;
use sufdex::{Canceller, Error, Progress, Result};

use crate::errors::exception;

const TICK: Duration = Duration::from_millis(50);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What the work has to tell, kept until the caller's thread passes it on.
#[derive(Clone, Default)]
pub struct News(Arc<Mutex<Untold>>);

#[derive(Default)]
struct Untold {
    progress: Option<Progress>,
    skipped: Vec<String>,
    warnings: Vec<Warning>,
}

impl News {
    pub fn progress(&self, progress: Progress) {
        lock(&self.0).progress = Some(progress);
    }

    pub fn skipped(&self, error: &Error) {
        lock(&self.0).skipped.push(error.to_string());
    }

    pub fn warned(&self, warning: &Warning) {
        lock(&self.0).warnings.push(warning.clone());
    }

    /// These are not passed on, since they belong in the call's report.
    pub fn take_warnings(&self) -> Vec<Warning> {
        std::mem::take(&mut lock(&self.0).warnings)
    }

    fn tell(&self, py: Python, listener: &Py<PyAny>) -> PyResult<()> {
        let skipped = std::mem::take(&mut lock(&self.0).skipped);
        let progress = lock(&self.0).progress.take();
        for message in skipped {
            listener.call_method1(py, "skipped", (message,))?;
        }
        if let Some(Progress {
            phase, done, total, ..
        }) = progress
        {
            listener.call_method1(py, "progress", (phase.name(), done, total))?;
        }
        Ok(())
    }
}

/// For a query of a few page reads, which takes less time than starting a thread.
pub fn quick<T: Send>(py: Python, query: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(query).map_err(exception)
}

/// Where no thread can start, the query runs on the caller's, and Ctrl-C waits for its end.
pub fn query<T: Send>(py: Python, query: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let mut query = Some(query);
    let mut run = || query.take().expect("a query runs on one thread")();
    let work = |canceller: &Canceller| canceller.run(&mut run).map_err(exception);
    wait_for(py, work, |_| Ok(())).unwrap_or_else(|_| quick(py, run))
}

pub fn write<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let work = |canceller: &Canceller| canceller.run(work).map_err(exception);
    wait_for(py, work, |_| Ok(())).map_err(cannot_start_threads)?
}

/// As [`write`], and passes `news` on to the methods `progress` and `skipped` of `listener`.
pub fn reporting<T: Send>(
    py: Python,
    news: &News,
    listener: &Py<PyAny>,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    let result = wait_for(
        py,
        |canceller| canceller.run(work).map_err(exception),
        |py| news.tell(py, listener),
    )
    .map_err(cannot_start_threads)??;
    // The work may have committed, so a callback that could raise has no more say.
    lock(&news.0).progress = None;
    news.tell(py, listener).map(|()| result)
}

/// As an `OSError` this would be the one that stands for another writer.
fn cannot_start_threads(cause: io::Error) -> PyErr {
    PyMemoryError::new_err(format!("cannot start threads: {cause}"))
}

/// The outer error says that no thread could start, so `work` has not run.
fn wait_for<T: Send>(
    py: Python,
    work: impl FnOnce(&Canceller) -> PyResult<T> + Send,
    on_tick: impl Fn(Python) -> PyResult<()> + Sync,
) -> io::Result<PyResult<T>> {
    let canceller = &Canceller::new();
    let tick = |py: Python| py.check_signals().and_then(|()| on_tick(py));
    py.detach(|| {
        thread::scope(|scope| {
            let (running, ended) = mpsc::channel::<()>();
            let worker = thread::Builder::new().spawn_scoped(scope, move || {
                let _running = running;
                work(canceller)
            })?;
            let mut raised = None;
            while raised.is_none() && ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                raised = Python::try_attach(tick).and_then(PyResult::err);
            }
            // The results of a query stay under its canceller.
            if raised.is_some() {
                canceller.cancel();
            }
            let result = worker
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            Ok(raised.map_or(result, Err))
        })
    })
}
