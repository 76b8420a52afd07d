//! The context of a query: the one value that is passed down to all its steps.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::shares::Shares;
use super::{
    Costs, IoCounts, PageKind, PageSize, PageSource, PageVisit, Pool, Trace, Tracer, Wanted,
};
use crate::cancel::Cancellers;
use crate::{Result, threads};

/// Counts a query's page requests, says how they are made, and knows whether it is cancelled.
pub struct Context {
    pub costs: &'static Costs,
    pub(super) cancellers: Cancellers,
    pub(super) counts: IoCounts,
    /// The part of the counts that is in the pool's totals.
    reported: IoCounts,
    trace: Option<Box<Trace>>,
    takes_notes: bool,
    /// In a batch, the counts of each of its queries.
    shares: Option<Box<Shares>>,
    /// Made at the first scan.
    scan_pool: Option<Arc<ScanPool>>,
    is_scanning: bool,
    /// In a [dry run](Self::prefetch), the remote pages that it has found missing.
    pub(super) missing: Option<Box<Wanted>>,
}

/// Holds the few pages that a scan comes back to.
struct ScanPool {
    threads: usize,
    pool: OnceLock<Pool>,
}

impl Default for Context {
    fn default() -> Self {
        Self::new(&Costs::LOCAL)
    }
}

impl Context {
    /// It is under the cancellers of the call that this thread is in.
    #[inline]
    pub fn new(costs: &'static Costs) -> Self {
        Self::under(Cancellers::of_this_thread(), costs)
    }

    #[inline]
    pub(super) fn under(cancellers: Cancellers, costs: &'static Costs) -> Self {
        Self {
            costs,
            cancellers,
            counts: IoCounts::default(),
            reported: IoCounts::default(),
            trace: None,
            takes_notes: false,
            shares: None,
            scan_pool: None,
            is_scanning: false,
            missing: None,
        }
    }

    /// Also writes down the query's decisions, and its first `visits` page requests.
    pub fn tracing(mut self, visits: usize) -> Self {
        self.trace = Some(Trace::with_room(visits));
        self.takes_notes = true;
        self
    }

    /// Also keeps the counts of each query of a batch.
    pub fn for_batch(mut self) -> Self {
        self.shares = Some(Box::default());
        self
    }

    /// For work on one thread that is all a [scan](Self::scan_if).
    pub fn for_scan(mut self) -> Self {
        self.scan_pool = Some(ScanPool::new(1));
        self.is_scanning = true;
        self
    }

    /// If `is_scan`, the pages that `step` reads bypass the buffer pool. They are needed once, and
    /// would only push out those of other queries.
    #[inline]
    pub fn scan_if<T>(&mut self, is_scan: bool, step: impl FnOnce(&mut Self) -> T) -> T {
        let was_scanning = self.is_scanning;
        if is_scan {
            self.scan_pool
                .get_or_insert_with(|| ScanPool::new(threads::available()));
            self.is_scanning = true;
        }
        let result = step(self);
        self.is_scanning = was_scanning;
        result
    }

    /// The pool that takes the place of the buffer pool during a scan.
    #[inline]
    pub(super) fn scan_pool(&self, page_size: PageSize) -> Option<&Pool> {
        let scan = self.scan_pool.as_ref().filter(|_| self.is_scanning)?;
        let make = || Pool::new(Pool::bytes_for_scan(page_size, scan.threads), page_size);
        Some(scan.pool.get_or_init(make))
    }

    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        self.cancellers.check()
    }

    /// Goes on with a query that gives its results bit by bit. `step` is under the cancellers that the
    /// query began with, and under those of the call that this thread is in now.
    #[inline]
    pub fn resume<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let both = self.cancellers.and_this_thread();
        let first = std::mem::replace(&mut self.cancellers, both);
        let result = step(self);
        self.cancellers = first;
        result
    }

    /// Puts calls that take no context under this one's cancellers.
    pub fn enter<T>(&self, calls: impl FnOnce() -> T) -> T {
        self.cancellers.run(calls)
    }

    pub fn counts(&self) -> IoCounts {
        self.counts
    }

    /// Adds to the pool's totals what they do not have yet.
    #[inline]
    pub fn report_to(&mut self, pool: &Pool) {
        pool.totals.add(&self.counts.since(&self.reported));
        self.reported = self.counts;
    }

    /// In a batch, the requests that follow belong to the query with this number.
    #[inline]
    pub fn charge_to(&mut self, query: u32) {
        if let Some(shares) = &mut self.shares {
            shares.query = query;
        }
    }

    /// The counts of each of a batch's `queries`.
    pub fn into_shares(self, queries: usize) -> impl Iterator<Item = IoCounts> + use<> {
        self.shares.unwrap_or_default().divide(queries)
    }

    pub fn into_trace(self) -> Trace {
        let mut trace = *self.trace.unwrap_or_default();
        trace.number_rounds();
        trace
    }

    /// Writes down a decision about a file, if the query is being traced.
    pub fn note(&mut self, file: &Path, decision: impl FnOnce() -> String) {
        if let Some(trace) = self.trace.as_mut().filter(|_| self.takes_notes) {
            let name = file.file_name().unwrap_or_default().display();
            trace.notes.push(format!("{name}: {}", decision()));
        }
    }

    /// Runs a step whose own decisions are too many to be worth writing down.
    pub fn without_notes<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let took_notes = std::mem::take(&mut self.takes_notes);
        let result = step(self);
        self.takes_notes = took_notes;
        result
    }

    /// A context for another thread of the same query, to be [absorbed](Self::absorb) afterwards.
    pub(super) fn for_helper(&self) -> Self {
        Self {
            trace: self.trace.as_ref().map(|it| Trace::with_room(it.room)),
            takes_notes: self.takes_notes,
            shares: self.shares.as_ref().map(|it| it.for_helper()),
            scan_pool: self.scan_pool.clone(),
            is_scanning: self.is_scanning,
            ..Self::under(self.cancellers.clone(), self.costs)
        }
    }

    pub(super) fn absorb(&mut self, helper: Self) {
        self.counts += helper.counts;
        if let Some((own, more)) = self.trace.as_mut().zip(helper.trace) {
            own.absorb(*more);
        }
        if let Some((own, more)) = self.shares.as_mut().zip(helper.shares) {
            own.absorb(*more);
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
        if let Some(shares) = &mut self.shares {
            shares.record(kind, source);
        }
    }

    #[inline]
    pub(super) fn wants_visits(&self) -> bool {
        self.trace.as_ref().is_some_and(|it| it.room > 0)
    }

    /// Gives a request that has been recorded to those who want its details.
    #[cold]
    pub(super) fn write_down(&mut self, visit: PageVisit, tracer: Option<&Tracer>) {
        if let Some(tracer) = tracer.filter(|_| self.missing.is_none()) {
            tracer.tell(visit.clone());
        }
        if let Some(trace) = &mut self.trace {
            trace.push(visit);
        }
    }
}

impl ScanPool {
    fn new(threads: usize) -> Arc<Self> {
        Arc::new(Self {
            threads,
            pool: OnceLock::new(),
        })
    }
}
