//! The process's limit on open files, and its threads' priorities.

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
