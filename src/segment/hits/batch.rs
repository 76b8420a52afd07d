//! Counting many patterns together, so that they share pages.
//!
//! A count searches a tree, and then looks at the text to confirm what it found. A batch does all
//! its searches in the order of the patterns, and then all its looks in the order of the text.

use std::ops::ControlFlow;

use super::{Lookup, Patterns, Query};
use crate::pager::{Context, Pool};
use crate::segment::Segment;
use crate::segment::text::{Candidate, TextReader};
use crate::{Result, threads};

const ITEMS_PER_TASK: usize = 2048;

/// What the searches of a batch have found.
#[derive(Default)]
pub struct Deferred {
    /// The numbers of queries, each with hits that need no look at the text.
    certain: Vec<(u32, u64)>,
    looks: Vec<Look>,
}

/// A candidate that waits for its look at the text.
#[derive(Clone, Copy)]
struct Look {
    query: Query,
    place: u64,
    worth: Worth,
}

#[derive(Clone, Copy)]
enum Worth {
    /// Any hit there stands for so many.
    All(u64),
    /// Each hit that has the byte at this offset there counts once.
    Each(u32),
}

impl Deferred {
    pub fn count(&mut self, query: Query, hits: u64) {
        self.certain.push((query.number, hits));
    }

    /// The query has so many `hits` if its bytes start at `place`, and else none.
    #[inline]
    pub fn count_if_in(&mut self, query: Query, place: u64, hits: u64) {
        if hits > 0 {
            self.looks.push(Look {
                query,
                place,
                worth: Worth::All(hits),
            });
        }
    }

    /// Counts each hit of the query whose byte at `offset` is in `place`.
    #[inline]
    pub fn count_hits_in(&mut self, query: Query, place: u64, offset: usize) {
        self.looks.push(Look {
            query,
            place,
            worth: Worth::Each(offset as u32),
        });
    }

    /// Searches for one query as a count does.
    pub fn search(
        &mut self,
        segment: &Segment,
        patterns: &Patterns,
        query: Query,
        cx: &mut Context,
    ) -> Result<()> {
        cx.charge_to(query.number);
        let mut lookup = Lookup::in_batch(segment, patterns.bytes_of(query), query, self);
        let count = segment
            .structure
            .search(&mut lookup, cx)?
            .count(segment, cx)?;
        lookup.defer(count);
        Ok(())
    }
}

impl Look {
    #[inline]
    fn hits(
        &self,
        segment: &Segment,
        pattern: &[u8],
        reader: &mut TextReader,
        cx: &mut Context,
    ) -> Result<u64> {
        let range = segment.range_of(self.place, cx)?;
        let mut hits = 0;
        match self.worth {
            Worth::All(all) => {
                if reader.has_in(segment.indexed_text(), pattern, range, cx)? {
                    hits = all;
                }
            }
            Worth::Each(offset) => {
                let candidate = Candidate {
                    range,
                    offset: offset as usize,
                };
                reader.find_in(segment.indexed_text(), pattern, &candidate, cx, |_| {
                    hits += 1;
                    ControlFlow::Continue(())
                })?;
            }
        }
        Ok(hits)
    }
}

impl Patterns {
    /// Asks for the count of each pattern on its own, and sums them by number.
    pub fn count_each(
        &self,
        cx: &mut Context,
        count: impl Fn(&[u8], &mut Context) -> Result<u64> + Sync,
    ) -> Result<Vec<u64>> {
        let count_share = |queries: &[Query], cx: &mut Context| {
            let each = queries.iter().map(|&query| {
                cx.charge_to(query.number);
                Ok((query.number, count(self.bytes_of(query), cx)?))
            });
            each.collect::<Result<Vec<_>>>()
        };
        Ok(self.sum(cx.in_parallel(self.queries().chunks(ITEMS_PER_TASK), count_share)?))
    }

    fn sum(&self, shares: Vec<Vec<(u32, u64)>>) -> Vec<u64> {
        let mut sums = vec![0_u64; self.numbers()];
        for (number, count) in shares.into_iter().flatten() {
            sums[number as usize] = sums[number as usize].saturating_add(count);
        }
        sums
    }
}

impl Segment {
    /// The hits of sorted `patterns`, summed by their numbers. Removed documents count too.
    pub fn count_all(&self, patterns: &Patterns, cx: &mut Context) -> Result<Vec<u64>> {
        let queries = patterns.queries();
        let search = |queries, cx: &mut Context| {
            let mut deferred = Deferred::default();
            deferred.looks.reserve(<[Query]>::len(queries));
            self.structure
                .search_sorted(self, patterns, queries, &mut deferred, cx)?;
            Ok(deferred)
        };
        let tree_bytes = self
            .page_size()
            .times(self.file.pages().min(queries.len() as u64));
        let is_scan = self.properties.searches_in_one_pass && self.would_flush_pool(tree_bytes);
        let found = cx.scan_if(is_scan, |cx| {
            cx.in_parallel(queries.chunks(ITEMS_PER_TASK), search)
        })?;

        let mut counts = Vec::new();
        let mut looks = Vec::with_capacity(queries.len());
        for mut share in found {
            counts.push(share.certain);
            looks.append(&mut share.looks);
        }
        threads::sort_by_key(&mut looks, |look| look.place);
        let pages = if self.names_pages() {
            looks.chunk_by(|a, b| a.place == b.place).count() as u64
        } else {
            self.text.pages_at(looks.iter().map(|look| look.place))
        };
        let is_scan = self.would_flush_pool(pages * self.positions_per_page());
        let confirm = |looks, cx: &mut Context| self.confirm(patterns, looks, cx);
        counts.extend(cx.scan_if(is_scan, |cx| {
            cx.in_parallel(looks.chunks(ITEMS_PER_TASK), confirm)
        })?);
        Ok(patterns.sum(counts))
    }

    /// Whether so many `bytes` of pages would push all others out of the pool, and then each other.
    fn would_flush_pool(&self, bytes: u64) -> bool {
        let capacity = self.pool().capacity();
        bytes > capacity as u64
            && Pool::bytes_for_scan(self.page_size(), threads::available()) < capacity
    }

    fn confirm(
        &self,
        patterns: &Patterns,
        looks: &[Look],
        cx: &mut Context,
    ) -> Result<Vec<(u32, u64)>> {
        let mut counts = Vec::with_capacity(looks.len());
        let mut reader = TextReader::default();
        let mut prefetched = 0;
        for (done, look) in looks.iter().enumerate() {
            cx.charge_to(look.query.number);
            let hits = look.hits(self, patterns.bytes_of(look.query), &mut reader, cx)?;
            counts.push((look.query.number, hits));
            prefetched = prefetched.max(done + 1);
            while let Some(later) = looks.get(prefetched)
                && !self.names_pages()
                && reader.prefetch_on_last_page(later.place)
            {
                patterns.prefetch(later.query);
                prefetched += 1;
            }
        }
        Ok(counts)
    }
}
