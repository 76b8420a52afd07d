//! The last resort when memory runs out.
//!
//! The library reports it for large allocations. For any other, and for a new thread's signal
//! stack, Rust aborts.

use std::io::{self, ErrorKind};

use signal_hook::consts::SIGABRT;
use signal_hook::low_level;

/// Turns such an abort into an error. As after `kill -9`, the next writer tidies up.
#[expect(unsafe_code, reason = "stable Rust has no hook for failed allocations")]
pub fn report_instead_of_aborting() {
    const MESSAGE: &[u8] = b"sufdex: out of memory; ulimit -v or ulimit -d may be too low\n";
    let on_abort = || {
        // The handler runs on the thread that failed, so this is the allocation's error.
        if io::Error::last_os_error().kind() == ErrorKind::OutOfMemory {
            let _ = rustix::io::write(io::stderr(), MESSAGE);
            low_level::exit(2);
        }
    };
    // SAFETY: the handler reads `errno` and calls `write` and `_exit`, which a signal handler may.
    // It takes no lock, allocates nothing and cannot panic.
    let _ = unsafe { low_level::register(SIGABRT, on_abort) };
}
