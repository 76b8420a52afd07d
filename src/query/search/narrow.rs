//! Dropping the hits of one literal that cannot share a line with a hit of another.
//!
//! Listing a position takes a thousandth of the time that unpacking a page of text does, so this
//! pays even if the other literal is far more common.

use std::cmp::Ordering;
use std::ops::Range;

use roaring::RoaringBitmap;

use super::stretches::Stretches;
use crate::Result;
use crate::pager::Context;
use crate::query::positions::{Order, Positions};
use crate::segment::{Matches, Segment};

/// Bounds the memory.
pub const MOST_HITS: u64 = 1 << 19;

/// Most hits of the other literal are ruled out by one bit, for so many positions or more.
const LEAST_STRETCH: u64 = 128;

pub struct Candidates<'a> {
    segment: &'a Segment,
    /// In order.
    hits: Vec<u64>,
    /// The documents of the hits that may be in long lines, in order.
    documents: Vec<Range<u64>>,
}

impl<'a> Candidates<'a> {
    pub fn list(hits: Matches, segment: &'a Segment, cx: &mut Context) -> Result<Self> {
        let mut positions = Positions::new(hits, Order::Ascending);
        let look_at = |at, cx: &mut Context| match segment.text().around_line(at) {
            Some(_) => Ok(()),
            None => segment.documents().span_at(at, cx).map(drop),
        };
        let (mut hits, mut documents) = (Vec::new(), Vec::<Range<u64>>::new());
        while let Some(at) = positions.next(segment, cx, look_at)? {
            hits.push(at);
            let is_known = documents.last().is_some_and(|it| it.contains(&at));
            if !is_known && segment.text().around_line(at).is_none() {
                documents.push(segment.documents().span_at(at, cx)?.text);
            }
        }
        Ok(Self {
            segment,
            hits,
            documents,
        })
    }

    pub fn len(&self) -> u64 {
        self.hits.len() as u64
    }

    /// About how many pages of text they are on.
    pub fn pages(&self) -> u64 {
        self.segment.text().pages_at(self.hits.iter().copied())
    }

    /// Where a literal that is on this `side` of the hit may start, if they share a line.
    #[inline]
    fn reach(&self, hit: u64, side: Ordering) -> Range<u64> {
        let line = self.segment.text().around_line(hit).unwrap_or_else(|| {
            let document = self.documents.partition_point(|it| it.end <= hit);
            (self.documents.get(document)).map_or(0..u64::MAX, Range::clone)
        });
        match side {
            Ordering::Less => line.start..hit + 1,
            Ordering::Equal => line,
            Ordering::Greater => hit..line.end,
        }
    }

    /// Keeps those whose lines may have one of `others` on that `side` of them.
    pub fn keep_near(&mut self, others: &Matches, side: Ordering, cx: &mut Context) -> Result<()> {
        let segment = self.segment;
        let is_wanted = Stretches::new(segment.positions(), LEAST_STRETCH);
        // Many hits in one long document have the same reach.
        let mut marked = 0..0;
        for reach in self.hits.iter().map(|&hit| self.reach(hit, side)) {
            if !marked.contains(&reach.start) {
                marked = reach.start..reach.start;
            }
            is_wanted.mark_all(marked.end..reach.end);
            marked.end = marked.end.max(reach.end);
        }

        let (mut found, mut near) = (Vec::new(), Vec::new());
        let mut others = others.cursor(Order::Any)?;
        while others.step(segment, &mut found, cx)? {
            near.extend(found.drain(..).filter(|&at| is_wanted.has(at)));
            if near.len() as u64 > MOST_HITS {
                return Ok(());
            }
        }
        near.sort_unstable();
        let (mut hits, mut after) = (std::mem::take(&mut self.hits), 0);
        hits.retain(|&hit| {
            after += near[after..].iter().take_while(|&&at| at < hit).count();
            let (reach, nearest) = (
                self.reach(hit, side),
                near[after.saturating_sub(1)..].iter(),
            );
            nearest.take(2).any(|at| reach.contains(at))
        });
        self.hits = hits;
        Ok(())
    }

    pub fn into_matches(self) -> Matches {
        Matches::of(self.hits)
    }
}

/// Drops the `pages` whose lines cannot have a hit on one of the `other` pages.
pub fn pages_near(
    segment: &Segment,
    pages: &RoaringBitmap,
    other: &RoaringBitmap,
    cx: &mut Context,
) -> Result<RoaringBitmap> {
    let text = segment.text();
    let mut kept = pages & other;
    for page in pages - other {
        let range = text.page_range(page.into(), cx)?;
        let Some((first_line, last_line)) = text
            .around_line(range.start)
            .zip(text.around_line(range.end - 1))
        else {
            kept.insert(page);
            continue;
        };

        let first = text.page_of(first_line.start, cx)? as u32;
        let last = text.page_of(last_line.end, cx)? as u32;
        if other.range_cardinality(first..=last) > 0 {
            kept.insert(page);
        }
    }
    Ok(kept)
}
