//! The record that one query keeps of its own page requests.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{IoCounts, PageKind, Pool, Tracer, Wanted};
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

#[derive(Default)]
pub struct Meter {
    counts: IoCounts,
    /// The part of the counts that is in the pool's totals.
    reported: IoCounts,
    visits: Vec<PageVisit>,
    /// How many more visits to write down.
    visits_wanted: usize,
    /// What the query decided, if it is being traced.
    notes: Option<Vec<String>>,
    /// In a [rehearsal](super::read_ahead), the remote pages that it has found missing.
    pub(super) missing: Option<Box<Wanted>>,
}

impl Meter {
    /// A meter that also writes down its first `visits` page requests.
    pub fn tracing(visits: usize) -> Self {
        Self {
            visits_wanted: visits,
            notes: Some(Vec::new()),
            ..Self::default()
        }
    }

    pub fn counts(&self) -> IoCounts {
        self.counts
    }

    #[inline]
    pub(super) fn counts_so_far(&self) -> &IoCounts {
        &self.counts
    }

    /// Adds to the pool's totals what they do not have yet.
    #[inline]
    pub fn report_to(&mut self, pool: &Pool) {
        pool.totals.add(&self.counts.since(&self.reported));
        self.reported = self.counts;
    }

    pub fn into_trace(mut self) -> (Vec<PageVisit>, Vec<String>) {
        // Remote rounds are numbered among those of all queries, and each local read is its own.
        let rounds = BTreeSet::from_iter(self.visits.iter().filter_map(|it| it.round));
        let reads = (self.visits.iter_mut()).filter(|it| it.source == PageSource::Storage);
        for (visit, in_turn) in reads.zip(1..) {
            let among_own = |round| rounds.range(..=round).count() as u64;
            visit.round = Some(visit.round.map_or(in_turn, among_own));
        }
        (self.visits, self.notes.unwrap_or_default())
    }

    /// Writes down a decision about a file, if the query is being traced.
    pub fn note(&mut self, file: &Path, decision: impl FnOnce() -> String) {
        if let Some(notes) = &mut self.notes {
            let name = file.file_name().unwrap_or_default().display();
            notes.push(format!("{name}: {}", decision()));
        }
    }

    /// Runs a step whose own decisions are too many to be worth writing down.
    pub fn without_notes<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let notes = self.notes.take();
        let result = step(self);
        self.notes = notes;
        result
    }

    /// A meter for another thread of the same query, to be [absorbed](Self::absorb) afterwards.
    pub fn for_helper(&self) -> Self {
        Self {
            visits_wanted: self.visits_wanted,
            notes: self.notes.is_some().then(Vec::new),
            missing: self.missing.is_some().then(Box::default),
            ..Self::default()
        }
    }

    pub fn absorb(&mut self, mut helper: Self) {
        self.counts += helper.counts;
        if let Some((own, more)) = self.missing.as_mut().zip(helper.missing) {
            own.absorb(*more);
        }
        helper.visits.truncate(self.visits_wanted);
        self.visits_wanted -= helper.visits.len();
        self.visits.append(&mut helper.visits);
        if let Some(notes) = &mut self.notes {
            notes.extend(helper.notes.into_iter().flatten());
        }
    }

    #[inline]
    pub(super) fn record_round_trip(&mut self, requests: u64) {
        self.counts.round_trips += 1;
        self.counts.requests += requests;
    }

    #[inline]
    pub(super) fn record(&mut self, kind: PageKind, source: PageSource) {
        match source {
            PageSource::Pinned => self.counts.pinned_hits += 1,
            PageSource::Pool => self.counts.pool_hits += 1,
            PageSource::Storage => self.counts.reads[kind as usize] += 1,
        }
    }

    #[inline]
    pub(super) fn wants_visits(&self) -> bool {
        self.visits_wanted > 0
    }

    /// Gives a request that has been recorded to those who want its details.
    #[cold]
    pub(super) fn write_down(&mut self, visit: PageVisit, tracer: Option<&Tracer>) {
        if let Some(tracer) = tracer.filter(|_| self.missing.is_none()) {
            tracer.tell(visit.clone());
        }
        if self.wants_visits() {
            self.visits_wanted -= 1;
            self.visits.push(visit);
        }
    }
}
