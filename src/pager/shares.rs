//! Dividing the page requests of a local batch among its queries.

use super::{IoCounts, PageKind, PageSource};

/// A log of requests. Whole counts for each query would take more time to fill than the queries do.
#[derive(Default)]
pub struct Shares {
    /// The number of the query that is being charged.
    pub query: u32,
    hits: Vec<Hits>,
    reads: Vec<(u32, PageKind)>,
}

/// Consecutive requests of one query that read nothing.
#[derive(Clone, Copy, Default)]
struct Hits {
    query: u32,
    pool: u32,
    pinned: u32,
}

impl Shares {
    pub fn for_helper(&self) -> Box<Self> {
        Box::new(Self {
            query: self.query,
            ..Self::default()
        })
    }

    #[inline]
    pub fn record(&mut self, kind: PageKind, source: PageSource) {
        if source == PageSource::Storage {
            return self.reads.push((self.query, kind));
        }
        let pinned = u32::from(source == PageSource::Pinned);
        match self.hits.last_mut() {
            Some(last) if last.query == self.query => {
                last.pool += 1 - pinned;
                last.pinned += pinned;
            }
            _ => self.hits.push(Hits {
                query: self.query,
                pool: 1 - pinned,
                pinned,
            }),
        }
    }

    pub fn absorb(&mut self, mut helper: Self) {
        self.hits.append(&mut helper.hits);
        self.reads.append(&mut helper.reads);
    }

    pub fn divide(mut self, queries: usize) -> impl Iterator<Item = IoCounts> + use<> {
        let mut sums = vec![Hits::default(); queries];
        for hits in self.hits {
            sums[hits.query as usize].pool += hits.pool;
            sums[hits.query as usize].pinned += hits.pinned;
        }
        self.reads.sort_unstable_by_key(|it| it.0);
        let mut reads = self.reads.into_iter().peekable();
        (0..).zip(sums).map(move |(query, hits)| {
            let mut counts = IoCounts {
                pool_hits: hits.pool.into(),
                pinned_hits: hits.pinned.into(),
                ..IoCounts::default()
            };
            while let Some((_, kind)) = reads.next_if(|it| it.0 == query) {
                counts.reads[kind as usize] += 1;
                counts.requests += 1;
                counts.round_trips += 1;
            }
            counts
        })
    }
}
