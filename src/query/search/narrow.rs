//! Dropping the hits of one literal that cannot share a line with a hit of another.
//!
//! Listing a position takes a thousandth of the time that unpacking a page of text does, so this
//! pays even if the other literal is far more common.

use std::ops::Range;

use crate::Result;
use crate::pager::Meter;
use crate::query::positions::{Order, Positions};
use crate::query::span_cache::SpanCache;
use crate::segment::{Matches, Segment};

/// Bounds the memory.
pub const MOST_HITS: u64 = 1 << 19;

/// Most hits of the other literal are ruled out by one bit, for this many stretches of the text.
const MOST_STRETCHES: u64 = 1 << 21;

/// Hits in order, each with positions that hold all of its line.
pub struct Candidates(Vec<(u64, Range<u64>)>);

impl Candidates {
    pub fn list(hits: Matches, segment: &Segment, meter: &mut Meter) -> Result<Self> {
        let (mut positions, mut spans) =
            (Positions::new(hits, Order::Ascending), SpanCache::default());
        let look_at = |at, meter: &mut Meter| match segment.text().around_line(at) {
            Some(_) => Ok(()),
            None => segment.documents().span_at(at, meter).map(drop),
        };
        let mut all = Vec::new();
        while let Some(at) = positions.next(segment, meter, look_at)? {
            all.push(match segment.text().around_line(at) {
                Some(around) => (at, around),
                None => (at, spans.span_at(segment, at, meter)?.text),
            });
        }
        Ok(Self(all))
    }

    pub fn len(&self) -> u64 {
        self.0.len() as u64
    }

    /// Keeps those whose lines may have one of `others`.
    pub fn keep_near(
        &mut self,
        mut others: Matches,
        segment: &Segment,
        meter: &mut Meter,
    ) -> Result<()> {
        let mut ranges = Vec::from_iter(self.0.iter().map(|it| it.1.clone()));
        ranges.sort_unstable_by_key(|it| it.start);
        ranges.dedup();
        let shift = (segment.positions() / MOST_STRETCHES).max(64).ilog2() + 1;
        let mut is_wanted = Stretches::new(segment.positions(), shift);
        ranges.iter().for_each(|range| is_wanted.mark(range));

        let (mut found, mut near) = (Vec::new(), Vec::new());
        while others.step(segment.text(), &mut found, meter)? {
            near.extend(found.drain(..).filter(|&at| is_wanted.has(at)));
            if near.len() as u64 > MOST_HITS {
                return Ok(());
            }
        }
        near.sort_unstable();
        self.0.retain(|(_, line)| {
            let first = near.get(near.partition_point(|&at| at < line.start));
            first.is_some_and(|at| line.contains(at))
        });
        Ok(())
    }

    pub fn into_matches(self) -> Matches {
        Matches::of(self.0.into_iter().map(|it| it.0).collect())
    }
}

/// A bit for each stretch of a text.
struct Stretches {
    shift: u32,
    words: Vec<u64>,
}

impl Stretches {
    fn new(positions: u64, shift: u32) -> Self {
        let words = vec![0; (positions >> shift) as usize / 64 + 1];
        Self { shift, words }
    }

    fn mark(&mut self, positions: &Range<u64>) {
        let last = (positions.end >> self.shift).min(64 * self.words.len() as u64 - 1);
        for stretch in positions.start >> self.shift..=last {
            self.words[stretch as usize / 64] |= 1 << (stretch % 64);
        }
    }

    #[inline]
    fn has(&self, position: u64) -> bool {
        let stretch = position >> self.shift;
        (self.words.get(stretch as usize / 64)).is_some_and(|word| word >> (stretch % 64) & 1 == 1)
    }
}
