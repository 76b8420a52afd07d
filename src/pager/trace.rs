//! The details of page requests: for the explanation of one query, and for a listener to all.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::PageKind;
use crate::named::named;

/// Where a requested page was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PageSource {
    /// Among the pages that stay in memory from opening.
    Pinned,
    /// In the buffer pool.
    Pool,
    /// In the file: a page read.
    Storage,
}

named!(PageSource {
    Pinned = "pinned",
    Pool = "pool",
    Storage = "storage",
});

/// One request for a page.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PageVisit {
    /// The file that holds the page.
    pub file: PathBuf,
    /// The page's number in the file, from 0.
    pub page: u64,
    /// What the page holds.
    pub kind: PageKind,
    /// Where the page was found.
    pub source: PageSource,
    /// For a page from storage, the round trip that brought it, from 1. Remote pages of one round
    /// were fetched side by side. An explanation counts the query's own round trips, and a
    /// [trace](crate::Options::trace_pages) those of the handle.
    pub round: Option<u64>,
    /// Why the query needed it, for people to read. The wording may change between releases.
    pub reason: String,
}

/// What a query writes down while it is being explained.
#[derive(Default)]
pub struct Trace {
    pub visits: Vec<PageVisit>,
    /// What the query decided.
    pub notes: Vec<String>,
    /// How many more visits to write down.
    pub(super) room: usize,
}

impl Trace {
    pub(super) fn with_room(room: usize) -> Box<Self> {
        Box::new(Self {
            room,
            ..Self::default()
        })
    }

    pub(super) fn push(&mut self, visit: PageVisit) {
        if self.room > 0 {
            self.room -= 1;
            self.visits.push(visit);
        }
    }

    pub(super) fn absorb(&mut self, helper: Self) {
        helper.visits.into_iter().for_each(|it| self.push(it));
        self.notes.extend(helper.notes);
    }

    /// Remote rounds were numbered among those of all queries, and local reads not at all.
    pub(super) fn number_rounds(&mut self) {
        let rounds = BTreeSet::from_iter(self.visits.iter().filter_map(|it| it.round));
        let reads = (self.visits.iter_mut()).filter(|it| it.source == PageSource::Storage);
        for (visit, in_turn) in reads.zip(1..) {
            let among_own = |round| rounds.range(..=round).count() as u64;
            visit.round = Some(visit.round.map_or(in_turn, among_own));
        }
    }
}

/// Tells a listener of every page that the queries of a handle ask for.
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
