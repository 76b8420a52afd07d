//! Stopping calls that are under way.

use std::cell::RefCell;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};
use std::time::Duration;

use smallvec::{SmallVec, smallvec};

use crate::{Error, Result, locks};

const LOCK_RETRY: Duration = Duration::from_millis(2);

thread_local! {
    static CURRENT: RefCell<Cancellers> = RefCell::default();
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
pub struct Canceller(Arc<Signal>);

#[derive(Default)]
struct Signal {
    is_set: AtomicBool,
    condition: Option<Box<dyn Fn() -> bool + Send + Sync + RefUnwindSafe + UnwindSafe>>,
}

impl fmt::Debug for Signal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.is_set.fmt(formatter)
    }
}

impl Canceller {
    /// One that has not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `work`, and puts the calls that it makes on this thread under this canceller. The
    /// [results](crate::Results) of such a call stay under it, also when they are read later.
    ///
    /// Within another canceller's `run`, either of the two stops the calls.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        Cancellers(smallvec![self.clone()])
            .and_this_thread()
            .run(work)
    }

    /// Stops those calls soon, now and in future. One that has little left to do may still succeed.
    pub fn cancel(&self) {
        self.0.is_set.store(true, Relaxed);
    }

    /// One that also cancels whenever `condition` holds, such as a deadline. Each thread that works for a call
    /// asks it often, so it should be quick.
    pub fn when(
        condition: impl Fn() -> bool + Send + Sync + RefUnwindSafe + UnwindSafe + 'static,
    ) -> Self {
        Self(Arc::new(Signal {
            is_set: AtomicBool::new(false),
            condition: Some(Box::new(condition)),
        }))
    }

    #[inline]
    fn has_cancelled(&self) -> bool {
        self.0.is_set.load(Relaxed) || self.0.condition.as_ref().is_some_and(|it| it())
    }
}

/// The cancellers that one call is under.
#[derive(Clone, Default)]
pub struct Cancellers(SmallVec<[Canceller; 2]>);

impl Cancellers {
    #[inline]
    pub fn of_this_thread() -> Self {
        CURRENT.with_borrow(Clone::clone)
    }

    /// These, and those of the call that this thread is in.
    #[inline]
    pub fn and_this_thread(&self) -> Self {
        let mut all = Self::of_this_thread();
        all.0.extend(self.0.iter().cloned());
        all
    }

    /// Runs `work` under these alone.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        let _restore = Restore(CURRENT.replace(self.clone()));
        work()
    }

    /// Puts this thread under these for the rest of its life.
    pub fn adopt(&self) {
        CURRENT.set(self.clone());
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.0.iter().any(Canceller::has_cancelled) {
            return Err(Error::Cancelled);
        }
        Ok(())
    }
}

struct Restore(Cancellers);

impl Drop for Restore {
    fn drop(&mut self) {
        CURRENT.set(std::mem::take(&mut self.0));
    }
}

/// Runs a wait during which rayon may give this thread the jobs of other calls. Those must not be
/// stopped by this call's cancellers.
pub fn set_aside<T>(wait: impl FnOnce() -> T) -> T {
    Cancellers::default().run(wait)
}

/// Fails if the current call has been cancelled.
#[inline]
pub fn check() -> Result<()> {
    CURRENT.with_borrow(Cancellers::check)
}

/// Takes a lock that may be held for hours, unless the current call is cancelled first.
pub fn lock<T>(mutex: &Mutex<T>) -> Result<MutexGuard<'_, T>> {
    if CURRENT.with_borrow(|current| current.0.is_empty()) {
        return Ok(locks::lock(mutex));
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
