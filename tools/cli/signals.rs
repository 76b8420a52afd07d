//! Tidying up before Ctrl-C, `kill` or a closed terminal ends the process.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::thread;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::failure::{Failure, Result};

static IS_SIGNALLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Runs `work`. If a signal comes meanwhile, another thread calls `tidy` and then lets the signal
/// end the process, so it does not matter what `work` is waiting for.
pub fn guard<T>(tidy: impl Fn() + Sync, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let cannot = |error| Failure::Message(format!("cannot watch for signals: {error}"));
    let watched = [SIGINT, SIGTERM, SIGHUP].into_iter();
    let watched: Vec<_> = watched.filter(|&signal| !is_ignored(signal)).collect();
    let mut signals = Signals::new(&watched).map_err(cannot)?;
    for &signal in &watched {
        signal_hook::flag::register(signal, Arc::clone(&IS_SIGNALLED)).map_err(cannot)?;
    }
    let closer = Closer(signals.handle());
    thread::scope(|scope| {
        let watch = || {
            if let Some(signal) = signals.forever().next() {
                tidy();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        };
        let watcher = thread::Builder::new().stack_size(256 << 10);
        watcher.spawn_scoped(scope, watch).map_err(cannot)?;
        let _closer = closer;
        let result = work();
        stop_if_signalled();
        result
    })
}

/// Waits for the end if a signal has come. Ctrl-C also ends the program that feeds a pipe, and what
/// that had written so far must not be committed as if it were all.
pub fn stop_if_signalled() {
    while IS_SIGNALLED.load(SeqCst) {
        thread::park();
    }
}

/// Ends the watching thread, after a panic too.
struct Closer(signal_hook::iterator::Handle);

impl Drop for Closer {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// As `nohup` and a shell's background jobs leave some. Those must stay ignored.
#[expect(unsafe_code, reason = "no safe call tells how a signal is handled")]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new one the call only fills in that.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current);
        current.sa_sigaction == libc::SIG_IGN
    }
}
