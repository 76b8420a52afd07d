//! Telling a listener of every page that the queries of a handle ask for.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{PageSource, PageVisit};

#[derive(Clone)]
pub struct Tracer {
    listener: Arc<dyn Fn(PageVisit) + Send + Sync>,
    local_reads: Arc<AtomicU64>,
}

impl Tracer {
    pub fn new(listener: impl Fn(PageVisit) + Send + Sync + 'static) -> Self {
        Self {
            listener: Arc::new(listener),
            local_reads: Arc::default(),
        }
    }

    /// A remote page comes with its round, from 0. Each local read is a round of its own.
    pub(super) fn tell(&self, mut visit: PageVisit) {
        if visit.source == PageSource::Storage {
            let round = visit
                .round
                .unwrap_or_else(|| self.local_reads.fetch_add(1, Relaxed));
            visit.round = Some(round + 1);
        }
        (self.listener)(visit);
    }
}

impl fmt::Debug for Tracer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Tracer").finish_non_exhaustive()
    }
}
