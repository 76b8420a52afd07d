//! The threads that flush and merge while queries and writes go on.
//!
//! There is one of each, so that a long merge does not hold up flushes. They call what a caller
//! could call; nothing depends on their running.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::index::engine::Engine;
use crate::sync::{cannot_start_threads, lock};
use crate::{Error, Result};

#[derive(Default)]
struct State {
    /// Raised whenever work may have become due.
    changes: u64,
    /// No work is started until a caller has been told.
    error: Option<Error>,
    is_stopping: bool,
}

#[derive(Default)]
pub struct Signals {
    state: Mutex<State>,
    changed: Condvar,
}

impl Signals {
    fn update(&self, change: impl FnOnce(&mut State)) {
        let mut state = lock(&self.state);
        change(&mut state);
        state.changes += 1;
        self.changed.notify_all();
    }

    pub fn notify(&self) {
        self.update(|_| ());
    }

    pub fn take_error(&self) -> Result<()> {
        let Some(error) = lock(&self.state).error.take() else {
            return Ok(());
        };
        self.notify();
        Err(Error::Background {
            cause: Box::new(error),
        })
    }

    /// Runs `job` at the start, after each change, and after the pause that it asks for.
    fn serve(&self, job: impl Fn() -> Result<Duration>) {
        let mut state = lock(&self.state);
        while !state.is_stopping {
            let (seen, may_work) = (state.changes, state.error.is_none());
            drop(state);
            let outcome = if may_work { job() } else { Ok(Duration::MAX) };

            state = lock(&self.state);
            let pause = outcome.unwrap_or_else(|error| {
                // Whoever broke or stopped the writer knows of it.
                if !matches!(error, Error::NeedsReopen { .. } | Error::Interrupted { .. }) {
                    state.error.get_or_insert(error);
                }
                Duration::MAX
            });
            let waited = self
                .changed
                .wait_timeout_while(state, pause, |state| state.changes == seen);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

/// Dropping this waits for the jobs under way.
pub struct Background {
    engine: Arc<Engine>,
    threads: Vec<JoinHandle<()>>,
}

impl Background {
    pub fn start(engine: &Arc<Engine>) -> Result<Self> {
        let mut background = Self {
            engine: Arc::clone(engine),
            threads: Vec::new(),
        };
        background.spawn("sufdex-flush", flush_due)?;
        background.spawn("sufdex-merge", merge_due)?;
        Ok(background)
    }

    fn spawn(&mut self, name: &str, job: fn(&Engine) -> Result<Duration>) -> Result<()> {
        let engine = Arc::clone(&self.engine);
        let builder = thread::Builder::new().name(name.to_owned());
        let thread = builder.spawn(move || engine.signals.serve(|| job(&engine)));
        self.threads.push(thread.map_err(cannot_start_threads)?);
        Ok(())
    }
}

fn flush_due(engine: &Engine) -> Result<Duration> {
    let flush_age = engine.store.options.flush_age;
    engine.flush_older_than(flush_age)?;
    let age = engine.writer()?.log_age();
    Ok(age.map_or(Duration::MAX, |age| flush_age.saturating_sub(age)))
}

/// A merge's commit is a change, so any further merge follows at once.
fn merge_due(engine: &Engine) -> Result<Duration> {
    engine.merge_once(&|_| ()).map(|_| Duration::MAX)
}

impl Drop for Background {
    fn drop(&mut self) {
        self.engine.signals.update(|state| state.is_stopping = true);
        for thread in self.threads.drain(..) {
            // A panic has been printed already.
            let _ = thread.join();
        }
    }
}
