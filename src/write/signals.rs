//! How commits wake the background threads, and how those hand back their errors.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::locks::lock;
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

    pub fn stop(&self) {
        self.update(|state| state.is_stopping = true);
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
    pub fn serve(&self, job: impl Fn() -> Result<Duration>) {
        let mut state = lock(&self.state);
        while !state.is_stopping {
            let (seen, may_work) = (state.changes, state.error.is_none());
            drop(state);
            let outcome = if may_work { job() } else { Ok(Duration::MAX) };

            state = lock(&self.state);
            let pause = outcome.unwrap_or_else(|error| {
                // Whoever broke or stopped the writer knows of it.
                if !matches!(error, Error::NeedsReopen { .. } | Error::Interrupted { .. }) {
                    log::error!("a background flush or merge failed: {error}");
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
