//! Work on another thread, which never calls SQLite.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use libsqlite3_sys::SQLITE_NOMEM;
use sufdex::Canceller;

use crate::error::{Error, Result};
use crate::store::Shadow;

const TIME_BETWEEN_INTERRUPT_CHECKS: Duration = Duration::from_millis(10);

/// Dropping it stops the work, and waits for its thread to end.
pub struct Job<T> {
    result: Receiver<Result<T>>,
    canceller: Canceller,
    thread: Option<JoinHandle<()>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Self> {
        let (canceller, (sender, result)) = (Canceller::new(), mpsc::channel());
        let own = canceller.clone();
        let thread = thread::Builder::new()
            .name("sufdex".into())
            .spawn(move || drop(sender.send(own.run(work))));
        let thread = thread
            .map_err(|it| Error::new(SQLITE_NOMEM, format!("cannot start a thread: {it}")))?;
        Ok(Self {
            result,
            canceller,
            thread: Some(thread),
        })
    }

    /// Its result, if it ends within this time.
    pub fn within(&self, time: Duration) -> Result<Option<T>> {
        match self.result.recv_timeout(time) {
            Ok(result) => result.map(Some),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => {
                Err(Error::invalid("sufdex: an internal error in a thread"))
            }
        }
    }

    pub fn wait(&self, shadow: &Shadow) -> Result<T> {
        loop {
            match self.within(TIME_BETWEEN_INTERRUPT_CHECKS)? {
                Some(result) => return Ok(result),
                None => shadow.check_interrupt()?,
            }
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.canceller.cancel();
        drop(self.thread.take().map(JoinHandle::join));
    }
}
