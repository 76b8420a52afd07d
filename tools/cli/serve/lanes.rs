//! Running queries within limits, so that the slow ones do not hold up the quick ones.

use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use sufdex::Canceller;
use tokio::sync::Semaphore;

use super::refusal::{Refusal, Result};

const MOST_QUICK_QUERIES: usize = 256;
const MOST_THREADS_PER_QUERY: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Lane {
    /// For queries that read a few pages of each segment at most.
    Quick,
    Slow,
}

pub struct Lanes {
    quick: Arc<Semaphore>,
    slow: Arc<Semaphore>,
    time_limit: Duration,
}

struct CancelOnDrop(Canceller);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Lanes {
    pub fn new(most_slow_queries: usize, time_limit: Duration) -> Self {
        Self {
            quick: Arc::new(Semaphore::new(MOST_QUICK_QUERIES)),
            slow: Arc::new(Semaphore::new(most_slow_queries)),
            time_limit,
        }
    }

    /// Runs `query` on a thread of its own. Nothing waits for a turn: a full lane refuses. Dropping
    /// the future, as the server does when the client leaves, cancels the query.
    pub async fn run<T: Send + 'static>(
        &self,
        lane: Lane,
        query: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let places = match lane {
            Lane::Quick => &self.quick,
            Lane::Slow => &self.slow,
        };
        let place = Arc::clone(places).try_acquire_owned().map_err(|_| {
            let cause = "the server is busy with other queries; try again";
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, cause)
        })?;
        let canceller = Canceller::new();
        let _cancel = CancelOnDrop(canceller.clone());
        let running = tokio::task::spawn_blocking(move || {
            let _until_it_has_really_stopped = place;
            match lane {
                Lane::Quick => canceller.run(query),
                Lane::Slow => on_own_pool(|| canceller.run(query)),
            }
        });
        match tokio::time::timeout(self.time_limit, running).await {
            Ok(Ok(answer)) => answer,
            Ok(Err(panic)) => Err(Refusal::failure(panic.to_string())),
            Err(_) => Err(Refusal::new(
                StatusCode::GATEWAY_TIMEOUT,
                format!(
                    "the query was stopped at the time limit of {:?}",
                    self.time_limit
                ),
            )),
        }
    }
}

/// In a shared pool, one scan's tasks would keep those of other queries waiting. Threads are shared
/// out fairly by the system.
fn on_own_pool<T: Send>(query: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let threads = rayon::current_num_threads().min(MOST_THREADS_PER_QUERY);
    match rayon::ThreadPoolBuilder::new().num_threads(threads).build() {
        Ok(pool) => pool.install(query),
        Err(error) => Err(Refusal::failure(format!("cannot start threads: {error}"))),
    }
}
