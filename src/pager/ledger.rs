//! Dividing the page requests of a batch among its queries.

use super::{IoCounts, Meter};

/// A meter for many local queries whose steps are interleaved. A meter for each would take more
/// time to fill than the queries do.
#[derive(Default)]
pub struct Ledger {
    meter: Meter,
    /// The meter's reads that have been charged.
    charged: IoCounts,
    /// A query's number, with hits in the pool and among the pinned pages.
    hits: Vec<(u32, [u32; 2])>,
    /// A query's number, with a kind of page and its reads.
    reads: Vec<(u32, u32, u32)>,
}

impl Ledger {
    /// For a batch that is a step of the query that has `meter`.
    pub fn within(meter: &Meter) -> Self {
        Self {
            meter: meter.for_helper(),
            ..Self::default()
        }
    }

    /// A ledger for another thread, to be [absorbed](Self::absorb) afterwards.
    pub fn for_helper(&self) -> Self {
        Self::within(&self.meter)
    }

    pub fn absorb(&mut self, mut helper: Self) {
        self.meter.absorb(helper.meter);
        self.charged = self.meter.counts();
        self.hits.append(&mut helper.hits);
        self.reads.append(&mut helper.reads);
    }

    /// Runs a step of the query with this number.
    #[inline(always)]
    pub fn charge<T>(&mut self, query: u32, step: impl FnOnce(&mut Meter) -> T) -> T {
        let result = step(&mut self.meter);
        let (now, charged) = (self.meter.counts_so_far(), &mut self.charged);
        let hits = [
            now.pool_hits - std::mem::replace(&mut charged.pool_hits, now.pool_hits),
            now.pinned_hits - std::mem::replace(&mut charged.pinned_hits, now.pinned_hits),
        ];
        if hits != [0; 2] {
            self.hits.push((query, hits.map(|it| it as u32)));
        }
        if now.requests != charged.requests {
            self.charge_reads(query);
        }
        result
    }

    #[inline(never)]
    fn charge_reads(&mut self, query: u32) {
        let now = self.meter.counts();
        let new = now.since(&std::mem::replace(&mut self.charged, now));
        let kinds = (0..).zip(new.reads).filter(|it| it.1 > 0);
        (self.reads).extend(kinds.map(|(kind, reads)| (query, kind, reads as u32)));
    }

    pub fn into_meter(self) -> Meter {
        self.meter
    }

    /// The meter of the whole batch, and the counts of each of its `queries`.
    pub fn divide(mut self, queries: usize) -> (Meter, impl Iterator<Item = IoCounts> + use<>) {
        let mut hits = vec![[0_u32; 2]; queries];
        for (query, [pool, pinned]) in self.hits {
            hits[query as usize][0] += pool;
            hits[query as usize][1] += pinned;
        }
        self.reads.sort_unstable_by_key(|it| it.0);
        let mut reads = self.reads.into_iter().peekable();
        let each = (0..).zip(hits).map(move |(query, [pool, pinned])| {
            let mut counts = IoCounts {
                pool_hits: pool.into(),
                pinned_hits: pinned.into(),
                ..IoCounts::default()
            };
            while let Some((_, kind, pages)) = reads.next_if(|it| it.0 == query) {
                counts.reads[kind as usize] += u64::from(pages);
                counts.requests += u64::from(pages);
            }
            counts.round_trips = counts.requests;
            counts
        });
        (self.meter, each)
    }
}
