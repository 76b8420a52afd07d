//! Tidying up before Ctrl-C, `kill` or a closed terminal ends the process.

use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex};
use std::{process, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};
use sufdex::Canceller;

use crate::failure::{Failure, Result};

static IS_SIGNALLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static IS_UNGUARDED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));

/// Lets a signal end the process at once, except within [`guard`].
pub fn watch() -> Result<()> {
    for signal in watched() {
        flag::register(signal, Arc::clone(&IS_SIGNALLED)).map_err(cannot)?;
        let when = Arc::clone(&IS_UNGUARDED);
        let registered = match status_for(signal) {
            Some(status) => flag::register_conditional_shutdown(signal, status, when),
            None => flag::register_conditional_default(signal, when),
        };
        registered.map_err(cannot)?;
    }
    Ok(())
}

/// Runs `work`. If a signal comes meanwhile, another thread calls `tidy` and then lets the signal
/// end the process, so it does not matter what `work` is waiting for.
pub fn guard<T>(tidy: impl Fn() + Sync, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let mut signals = Signals::new(watched()).map_err(cannot)?;
    let closer = Closer(signals.handle());
    thread::scope(|scope| {
        let watch = || {
            if let Some(signal) = signals.forever().next() {
                tidy();
                match status_for(signal) {
                    Some(status) => low_level::exit(status),
                    None => drop(low_level::emulate_default_handler(signal)),
                }
            }
        };
        let watcher = thread::Builder::new().stack_size(256 << 10);
        watcher.spawn_scoped(scope, watch).map_err(cannot)?;
        let _closer = closer;
        IS_UNGUARDED.store(false, SeqCst);
        let result = work();
        IS_UNGUARDED.store(true, SeqCst);
        stop_if_signalled();
        result
    })
}

/// Runs `work`, which a signal cancels. The process then ends only once that has deleted its files.
pub fn cancelling<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let canceller = Canceller::new();
    let working = Mutex::new(());
    let stop = || {
        canceller.cancel();
        drop(working.lock());
    };
    guard(stop, || {
        let _working = working.lock();
        canceller.run(work)
    })
}

/// Waits for the end if a signal has come. Ctrl-C also ends the program that feeds a pipe, and what
/// that had written so far must not be committed as if it were all.
pub fn stop_if_signalled() {
    while IS_SIGNALLED.load(SeqCst) {
        thread::park();
    }
}

fn watched() -> impl Iterator<Item = c_int> {
    let signals = [SIGINT, SIGTERM, SIGHUP].into_iter();
    signals.filter(|&signal| !is_ignored(signal))
}

/// What to exit with where the signal itself would do nothing: in process 1, as of a container.
fn status_for(signal: c_int) -> Option<c_int> {
    (process::id() == 1).then_some(128 + signal)
}

fn cannot(error: io::Error) -> Failure {
    Failure::Message(format!("cannot watch for signals: {error}"))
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
