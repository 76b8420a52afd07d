//! The command line's calls that only Unix has.

pub mod out_of_memory;
pub mod signals;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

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

pub fn as_path(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}

/// glibc makes eight heaps for each core, and each keeps the most that it has ever held. The pool's pages
/// of text wander among them, so a server would grow for hours.
#[cfg(feature = "serve")]
pub fn use_a_heap_for_each_core() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "the standard library cannot tune malloc")]
    if std::env::var_os("MALLOC_ARENA_MAX").is_none() {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // SAFETY: the call takes integers, and sets a number under malloc's own lock.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, cores as libc::c_int) };
    }
}
