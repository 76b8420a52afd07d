//! A writer's lock, and the threads of queries, in a program that forks. One test only, so that no other thread is at work.

#![expect(unsafe_code, reason = "the standard library cannot fork")]

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use sufdex::{Error, Index, Options};

/// Returns the child's id.
fn fork(child: impl FnOnce()) -> libc::pid_t {
    // SAFETY: the only other threads are the harness's and idle helpers, which wait and hold no lock.
    let id = unsafe { libc::fork() };
    assert!(id >= 0);
    if id == 0 {
        let has_failed = catch_unwind(AssertUnwindSafe(child)).is_err();
        // SAFETY: this takes an integer and does not return.
        unsafe { libc::_exit(has_failed.into()) };
    }
    id
}

fn is_locked(path: &Path) -> bool {
    let by_flock = File::open(path.join("sufdex.lock")).unwrap().try_lock();
    let by_index = Options::new().background(false).open(path);
    assert_eq!(
        by_flock.is_err(),
        matches!(by_index, Err(Error::Locked { .. }))
    );
    by_flock.is_err()
}

#[test]
fn the_lock_stays_with_the_writer_and_ends_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let options = Options::new().background(false);
    let (mut line, far_end) = UnixStream::pair().unwrap();
    let near_end = line.try_clone().unwrap();

    let writer = fork(|| {
        let [mut index, other] = [path, &path.join("other")].map(|it| options.create(it).ok());
        let add = |index: &Option<Index>| index.as_ref().unwrap().add("a", "banana");
        add(&index).unwrap();
        fork(|| {
            let is_refused = matches!(add(&index), Err(Error::NeedsReopen { .. }));
            // The other handle stays, as in a child that knows nothing of it.
            drop(index.take());
            (&far_end).write_all(&[is_refused.into()]).unwrap();
            let _ = (&far_end).read(&mut [0]);
        });
        let _ = (&far_end).read(&mut [0]);
        drop(other);
    });
    drop(far_end);
    let _hang_up = HangUp(near_end);

    let mut is_refused = [0];
    line.read_exact(&mut is_refused).unwrap();
    assert_eq!(is_refused, [1], "the child wrote without the lock");
    assert!(is_locked(path) && is_locked(&path.join("other")));

    // SAFETY: both calls take integers, and the null pointer asks for no status.
    unsafe {
        libc::kill(writer, libc::SIGKILL);
        libc::waitpid(writer, std::ptr::null_mut(), 0);
    }
    assert!(!is_locked(path) && !is_locked(&path.join("other")));
    let index = options.open(path).unwrap();
    assert_eq!(index.count("ana").unwrap().value, 2);
    assert!(is_locked(path));
    a_child_has_threads_of_its_own_for_queries(&index);
}

fn a_child_has_threads_of_its_own_for_queries(index: &Index) {
    let count_all = || {
        index
            .map_patterns(["ana"; 100], |it, pattern| it.count(pattern).unwrap().value)
            .sum::<u64>()
    };
    assert_eq!(count_all(), 200);
    let child = fork(|| {
        // SAFETY: this takes an integer. It ends a child that waits for its parent's threads.
        unsafe { libc::alarm(60) };
        assert_eq!(count_all(), 200);
    });
    let mut status = -1;
    // SAFETY: the pointer is to a local integer.
    unsafe { libc::waitpid(child, &raw mut status, 0) };
    assert_eq!(status, 0);
}

/// Ends the children, which have copies of this end too.
struct HangUp(UnixStream);

impl Drop for HangUp {
    fn drop(&mut self) {
        let _ = self.0.shutdown(std::net::Shutdown::Both);
    }
}
