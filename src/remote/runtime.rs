//! The threads that talk to stores. All else stays synchronous.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::Semaphore;

use crate::cancel;
use crate::sys::{PerProcess, most_descriptors};

const CANCEL_CHECK: Duration = Duration::from_millis(20);
const MOST_CONNECTIONS: u64 = 256;

pub struct Network {
    runtime: Runtime,
    /// Each request under way has one.
    pub turns: Semaphore,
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
