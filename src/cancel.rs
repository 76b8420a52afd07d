//! Stopping calls that are under way.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};
use std::time::Duration;

use crate::{Error, Result, sync};

const LOCK_RETRY: Duration = Duration::from_millis(2);

thread_local! {
    static CURRENT: RefCell<Option<Canceller>> = const { RefCell::new(None) };
}

/// Lets one thread stop the calls that another makes, as for a time limit or Ctrl-C. Clones are one
/// canceller.
///
/// A call that is stopped fails with [`Error::Cancelled`] and commits nothing. The index stays
/// usable, and other calls on it go on.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let index = sufdex::Index::create(folder.path())?;
/// let canceller = sufdex::Canceller::new();
/// canceller.cancel(); // Usually a clone does this, on another thread.
/// let loaded = canceller.run(|| index.bulk_load([("a", "banana")]));
/// assert!(matches!(loaded, Err(sufdex::Error::Cancelled)));
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, Default)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// One that has not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `work`, and puts the calls that it makes on this thread under this canceller.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        Inherited(Some(self.clone())).run(work)
    }

    /// Stops those calls soon, now and in future. One that has little left to do may still succeed.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

/// The canceller of a call, if it has one, for the threads that help with that call.
#[derive(Clone)]
pub struct Inherited(Option<Canceller>);

impl Inherited {
    pub fn from_this_thread() -> Self {
        Self(CURRENT.with_borrow(Clone::clone))
    }

    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        let _restore = Restore(CURRENT.replace(self.0.clone()));
        work()
    }
}

struct Restore(Option<Canceller>);

impl Drop for Restore {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

/// Fails if the current call has been cancelled.
pub fn check() -> Result<()> {
    CURRENT.with_borrow(|current| match current {
        Some(canceller) if canceller.0.load(Relaxed) => Err(Error::Cancelled),
        _ => Ok(()),
    })
}

/// Takes a lock that may be held for hours, unless the current call is cancelled first.
pub fn lock<T>(mutex: &Mutex<T>) -> Result<MutexGuard<'_, T>> {
    if CURRENT.with_borrow(Option::is_none) {
        return Ok(sync::lock(mutex));
    }
    loop {
        match mutex.try_lock() {
            Ok(guard) => return Ok(guard),
            Err(TryLockError::Poisoned(poisoned)) => return Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => check()?,
        }
        std::thread::sleep(LOCK_RETRY);
    }
}
