//! The page requests of all queries, summed without a counter that threads fight over.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::{IoCounts, PageKind};

const STRIPES: usize = 32;

/// The counters of some threads, on cache lines of their own.
#[derive(Default)]
#[repr(align(128))]
struct Stripe {
    reads: [AtomicU64; PageKind::ALL.len()],
    pool_hits: AtomicU64,
    pinned_hits: AtomicU64,
    requests: AtomicU64,
    round_trips: AtomicU64,
}

#[derive(Default)]
pub struct Totals {
    stripes: Box<[Stripe; STRIPES]>,
}

static THREADS_SEEN: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static STRIPE: usize = THREADS_SEEN.fetch_add(1, Relaxed) % STRIPES;
}

impl Totals {
    #[inline]
    pub fn add(&self, counts: &IoCounts) {
        let stripe = &self.stripes[STRIPE.with(|stripe| *stripe)];
        let add = |counter: &AtomicU64, count: u64| {
            if count > 0 {
                counter.fetch_add(count, Relaxed);
            }
        };
        for (counter, &count) in stripe.reads.iter().zip(&counts.reads) {
            add(counter, count);
        }
        add(&stripe.pool_hits, counts.pool_hits);
        add(&stripe.pinned_hits, counts.pinned_hits);
        add(&stripe.requests, counts.requests);
        add(&stripe.round_trips, counts.round_trips);
    }

    pub fn sum(&self) -> IoCounts {
        let mut sum = IoCounts::default();
        for stripe in self.stripes.iter() {
            sum += IoCounts {
                reads: stripe.reads.each_ref().map(|reads| reads.load(Relaxed)),
                pool_hits: stripe.pool_hits.load(Relaxed),
                pinned_hits: stripe.pinned_hits.load(Relaxed),
                requests: stripe.requests.load(Relaxed),
                round_trips: stripe.round_trips.load(Relaxed),
            };
        }
        sum
    }
}
