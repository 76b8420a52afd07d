//! The command line's calls that only Unix has.

pub mod out_of_memory;
pub mod signals;

use rustix::process::{Resource, getrlimit, setrlimit};

/// Each segment is an open file, and the usual soft limit is 256 or 1,024.
pub fn raise_open_file_limit() {
    // The most that macOS takes.
    const WANTED: u64 = 10_240;
    let mut limit = getrlimit(Resource::Nofile);
    if limit.current.is_some_and(|it| it < WANTED) {
        limit.current = Some(limit.maximum.unwrap_or(WANTED).min(WANTED));
        // With the lower limit, segments share their descriptors.
        let _ = setrlimit(Resource::Nofile, limit);
    }
}

/// glibc has a heap for each of several threads, and each keeps the most that it has ever held. The pool's
/// pages of text move among them, as new segments replace old ones.
#[cfg(feature = "serve")]
pub fn return_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "no safe call trims the heaps")]
    // SAFETY: the call takes no pointer, and any thread may make it at any time.
    unsafe {
        libc::malloc_trim(0);
    }
}
