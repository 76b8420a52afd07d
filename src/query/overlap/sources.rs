//! How often a span occurs, and in which documents.

use std::ops::Range;

use roaring::RoaringBitmap;

use super::Span;
use crate::Result;
use crate::pager::Context;
use crate::query::count::count_in;
use crate::query::hits::{SegmentHits, in_original};
use crate::query::near::Found;
use crate::query::positions::Order;
use crate::query::tiers::MANY_SEGMENTS;
use crate::query::{Document, Hit, Strand};
use crate::store::{LiveSegment, State};

const MOST_SOURCES: usize = 10;
/// One document may have countless hits, so the search for other sources must end somewhere.
const MOST_HITS_SEEN: u64 = 10_000;

pub struct Sources {
    wants_all: bool,
    /// A span with more is dropped, and needs no sources.
    most_hits: u64,
    count: u64,
    seen: u64,
    hits: Vec<Hit>,
}

impl Sources {
    pub fn new(wants_all: bool, most_hits: u64) -> Self {
        Self {
            wants_all,
            most_hits,
            count: 0,
            seen: 0,
            hits: Vec::new(),
        }
    }

    fn has_room(&self) -> bool {
        self.count <= self.most_hits && (self.wants_all || self.hits.len() < MOST_SOURCES)
    }

    /// Adds the hits of one spelling of the span.
    pub fn add(
        &mut self,
        state: &State,
        piece: &[u8],
        strand: Option<Strand>,
        cx: &mut Context,
    ) -> Result<()> {
        let in_segment = |live: &LiveSegment, cx: &mut Context| {
            let matches = live.segment.find(piece, cx)?;
            Ok((count_in(live, piece, &matches, cx)?, matches))
        };
        let hit = |document, found| Hit {
            strand,
            ..Hit::new(document, found, false)
        };
        let order = if self.wants_all {
            Order::Ascending
        } else {
            Order::Any
        };
        let mut found = Vec::new();
        cx.fan_out(&state.segments, MANY_SEGMENTS, in_segment, |one| {
            found.push(one)
        })?;
        for (live, (count, matches)) in state.segments.iter().zip(found) {
            self.count += count;
            let (mut hits, mut ids) = (SegmentHits::new(matches, order), RoaringBitmap::new());
            // The hits that are left after the last live one may be countless.
            let last = self.seen + count;
            while self.seen < last
                && (self.wants_all || self.seen < MOST_HITS_SEEN)
                && self.has_room()
                && let Some((span, found)) = hits.next_named(live, piece.len(), cx)?
            {
                self.seen += 1;
                if ids.insert(span.id) {
                    self.hits.push(hit(Document::load(live, span, cx)?, found));
                }
            }
        }
        for (document, offsets) in state.fresh.locate(piece) {
            self.count += offsets.len() as u64;
            if self.has_room() {
                self.seen += offsets.len() as u64;
                let start = u64::from(offsets[0]);
                let first = in_original(
                    &document,
                    [Found::exact(start, start + piece.len() as u64)].into_iter(),
                )[0];
                self.hits.push(hit(Document::fresh(document), first));
            }
        }
        Ok(())
    }

    pub fn into_span(self, Range { start, end }: Range<usize>) -> Span {
        Span {
            start,
            end,
            newly_covered: 0,
            count: self.count,
            sources: self.hits,
            may_have_more_sources: self.seen < self.count,
        }
    }
}
