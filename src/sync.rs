//! Locking.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks without passing on another thread's panic. No lock of this crate is held while a
/// caller's code runs.
#[inline]
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
