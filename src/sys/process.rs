//! The process's limit on open files, and its threads' priorities.

use std::sync::Arc;

use arc_swap::ArcSwapOption;

use rustix::process::{Resource, getrlimit};

/// How many files and sockets the process may have open.
pub fn most_descriptors() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// Lets other threads run first. A commit wakes several times while it waits for the disk, and
/// each time that it finds all cores busy at its own priority, it waits for milliseconds.
pub fn lower_thread_priority() {
    // Elsewhere than on Linux this call would lower the whole process.
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "the standard library has no thread priorities")]
    // SAFETY: `nice` takes an integer and touches no memory of ours.
    unsafe {
        libc::nice(10);
    }
}

/// A value that is made once for each process, since a forked child has neither its parent's threads
/// nor a right to its connections. The parent's is never dropped, which would disturb the parent.
pub struct PerProcess<T>(ArcSwapOption<(u32, Arc<T>)>);

impl<T> PerProcess<T> {
    pub const fn new() -> Self {
        Self(ArcSwapOption::const_empty())
    }

    pub fn get<E>(&self, make: impl FnOnce() -> Result<T, E>) -> Result<Arc<T>, E> {
        let process = std::process::id();
        if let Some(known) = self.0.load().as_ref().filter(|it| it.0 == process) {
            return Ok(Arc::clone(&known.1));
        }
        let made = Arc::new(make()?);
        std::mem::forget(self.0.swap(Some(Arc::new((process, Arc::clone(&made))))));
        Ok(made)
    }
}
