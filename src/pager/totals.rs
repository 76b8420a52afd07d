//! Page requests summed over all threads, without a counter that threads fight over.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::{IoCounts, PageKind, PageSource};

const STRIPES: usize = 32;

/// The counters of some threads, on cache lines of their own.
#[derive(Default)]
#[repr(align(128))]
struct Stripe {
    reads: [AtomicU64; PageKind::ALL.len()],
    pool_hits: AtomicU64,
    pinned_hits: AtomicU64,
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
    pub fn record(&self, kind: PageKind, source: PageSource) {
        let stripe = &self.stripes[STRIPE.with(|stripe| *stripe)];
        let counter = match source {
            PageSource::Pinned => &stripe.pinned_hits,
            PageSource::Pool => &stripe.pool_hits,
            PageSource::Storage => &stripe.reads[kind as usize],
        };
        counter.fetch_add(1, Relaxed);
    }

    pub fn sum(&self) -> IoCounts {
        let mut sum = IoCounts::default();
        for stripe in self.stripes.iter() {
            sum += IoCounts {
                reads: stripe.reads.each_ref().map(|reads| reads.load(Relaxed)),
                pool_hits: stripe.pool_hits.load(Relaxed),
                pinned_hits: stripe.pinned_hits.load(Relaxed),
            };
        }
        sum
    }
}
