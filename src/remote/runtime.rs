//! The threads that talk to stores. All else stays synchronous.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Semaphore;

use crate::cancel;
use crate::sys::most_descriptors;

const CANCEL_CHECK: Duration = Duration::from_millis(20);
const MOST_CONNECTIONS: u64 = 256;

pub struct Network {
    runtime: Runtime,
    /// Each request under way has one.
    pub turns: Semaphore,
}

/// Made once for each process, since a forked child has neither its parent's threads nor a right to
/// its connections. One that gives way is never dropped, which would disturb the parent.
pub struct PerProcess<T>(ArcSwapOption<(u32, Arc<T>)>);

impl<T> PerProcess<T> {
    pub const fn new() -> Self {
        Self(ArcSwapOption::const_empty())
    }

    pub fn get(&self, make: impl FnOnce() -> io::Result<T>) -> io::Result<Arc<T>> {
        let (known, process) = (self.0.load_full(), std::process::id());
        if let Some(known) = known.as_ref().filter(|it| it.0 == process) {
            return Ok(Arc::clone(&known.1));
        }
        let made = Arc::new(make()?);
        std::mem::forget(self.0.swap(Some(Arc::new((process, Arc::clone(&made))))));
        Ok(made)
    }
}

pub fn network() -> io::Result<Arc<Network>> {
    static NETWORK: PerProcess<Network> = PerProcess::new();
    NETWORK.get(|| {
        let mut builder = Builder::new_multi_thread();
        builder
            .worker_threads(crate::threads::cores().min(4))
            .thread_name("sufdex-network");
        Ok(Network {
            runtime: builder.enable_all().build()?,
            turns: Semaphore::new(most_connections()),
        })
    })
}

pub fn most_connections() -> usize {
    (most_descriptors() / 4).clamp(1, MOST_CONNECTIONS) as usize
}

/// Waits for `work`, unless the current call is cancelled first. The caller may be in a runtime of
/// its own.
pub fn wait_for<T: Send + 'static>(
    work: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    cancel::check()?;
    let (sender, receiver) = mpsc::sync_channel(1);
    let task = network()?
        .runtime
        .spawn(async move { drop(sender.send(work.await)) });
    loop {
        match receiver.recv_timeout(CANCEL_CHECK) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => cancel::check().inspect_err(|_| task.abort())?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(io::Error::other("the store's client has failed"));
            }
        }
    }
}
