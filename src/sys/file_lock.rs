//! An `flock` that ends with the process that took it.
//!
//! A forked child shares its parent's open files, and with them their locks. So all locked files
//! are on one list, and a child closes them as it starts. A lock from `fcntl` would not be
//! inherited, but neither would it keep out a holder of `flock` or another handle in this process.

use std::cell::Cell;
use std::fs::{File, TryLockError};
use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, MutexGuard};

use crate::locks::lock;

/// Held while a file is opened or closed, and across a fork, so that a child misses none.
static LOCKED: Mutex<Vec<File>> = Mutex::new(Vec::new());

/// One more in a child than in its parent.
static FORKS: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static WHILE_FORKING: Cell<Option<MutexGuard<'static, Vec<File>>>> = const { Cell::new(None) };
}

pub struct FileLock {
    descriptor: RawFd,
    forks: u64,
}

impl FileLock {
    /// Creates the file if need be. `None` if someone else holds the lock.
    pub fn try_take(path: &Path) -> io::Result<Option<Self>> {
        watch_forks()?;
        let mut locked = lock(&LOCKED);
        let file = File::options().create(true).append(true).open(path)?;
        match file.try_lock() {
            Ok(()) => {
                let (descriptor, forks) = (file.as_raw_fd(), FORKS.load(Relaxed));
                locked.push(file);
                Ok(Some(Self { descriptor, forks }))
            }
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// Whether this process is a forked child of the one that took it.
    pub fn is_inherited(&self) -> bool {
        self.forks != FORKS.load(Relaxed)
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        if self.is_inherited() {
            return;
        }
        for file in lock(&LOCKED).extract_if(.., |file| file.as_raw_fd() == self.descriptor) {
            // Closing is not enough: a child process that is just starting shares the descriptor.
            let _ = file.unlock();
        }
    }
}

#[expect(unsafe_code, reason = "the standard library knows nothing of forks")]
fn watch_forks() -> io::Result<()> {
    static STATUS: LazyLock<libc::c_int> = LazyLock::new(|| {
        // SAFETY: no handler unwinds. The child's only closes files and releases a mutex that its
        // own thread holds, which needs nothing that another thread may have held at the fork.
        unsafe { libc::pthread_atfork(Some(before_fork), Some(in_parent), Some(in_child)) }
    });
    match *STATUS {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

extern "C" fn before_fork() {
    let _ = WHILE_FORKING.try_with(|slot| slot.set(Some(lock(&LOCKED))));
}

extern "C" fn in_parent() {
    let _ = WHILE_FORKING.try_with(Cell::take);
}

extern "C" fn in_child() {
    FORKS.fetch_add(1, Relaxed);
    if let Ok(Some(mut locked)) = WHILE_FORKING.try_with(Cell::take) {
        // Unlocking them would do so for the parent too.
        locked.clear();
    }
}
