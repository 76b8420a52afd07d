//! The hits of a pattern in one segment: a set that does not change, and a cursor that lists it.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;
use crate::segment::text::{Candidate, TextReader};

const POSITIONS_PER_SCAN_STEP: u64 = 8 << 10;

/// A small segment is scanned for most patterns, so its text is worth keeping in the pool.
const MOST_POOLED_POSITIONS: u64 = 1 << 20;

/// A cursor over ranges of the text that do not overlap. A whole position is a range of one.
pub trait Listing: Send + Sync {
    /// Appends some ranges, perhaps none. Returns false if none were left.
    fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<Range<u64>>,
        cx: &mut Context,
    ) -> Result<bool>;

    /// The rows from which it is to walk in the BWT. One walk from all rows beats several.
    fn rows_to_walk(&mut self) -> Option<&mut Vec<Range<u64>>> {
        None
    }
}

/// What a listing starts from.
pub trait Source: Send + Sync {
    fn start(&self) -> Result<Box<dyn Listing>>;
}

impl<L: Listing + Clone + 'static> Source for L {
    fn start(&self) -> Result<Box<dyn Listing>> {
        Ok(Box::new(self.clone()))
    }
}

impl Listing for Vec<u64> {
    fn step(&mut self, _: &Segment, out: &mut Vec<Range<u64>>, _: &mut Context) -> Result<bool> {
        let had_any = !self.is_empty();
        out.extend(self.drain(..).map(|at| at..at + 1));
        Ok(had_any)
    }
}

/// All the text, from this position on.
#[derive(Clone)]
struct Scan(u64);

impl Listing for Scan {
    fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<Range<u64>>,
        cx: &mut Context,
    ) -> Result<bool> {
        let start = self.0;
        if start == 0 {
            cx.note(segment.path(), || {
                format!(
                    "list by a scan of the text's pages: {}",
                    segment.text_pages()
                )
            });
        }
        self.0 = segment.positions().min(start + POSITIONS_PER_SCAN_STEP);
        out.extend((start < self.0).then_some(start..self.0));
        Ok(start < self.0)
    }
}

/// Says that the ranges of a listing are only candidates: each may have this byte of some hits.
#[derive(Clone)]
struct Check {
    pattern: Arc<[u8]>,
    offset: usize,
    is_scan: bool,
}

/// Where a pattern occurs. A clone is cheap.
#[derive(Clone)]
pub struct Matches {
    count: Option<u64>,
    pages_to_list: f64,
    ascends: bool,
    sources: SmallVec<[(Arc<dyn Source>, Option<Check>); 1]>,
    /// The same positions among others, where those are quicker to list.
    superset: Option<Box<Self>>,
}

impl Matches {
    /// For a caller who will not list them.
    #[inline]
    pub(super) fn only_counted(count: u64) -> Self {
        Self {
            count: Some(count),
            pages_to_list: 0.0,
            ascends: false,
            sources: SmallVec::new(),
            superset: None,
        }
    }

    #[inline]
    pub fn none() -> Self {
        Self::only_counted(0)
    }

    /// The ranges of `source` are the positions of the hits.
    pub fn counted(count: u64, pages_to_list: f64, source: impl Source + 'static) -> Self {
        Self {
            pages_to_list,
            sources: smallvec![(Arc::new(source) as _, None)],
            ..Self::only_counted(count)
        }
    }

    pub fn uncounted(source: impl Source + 'static) -> Self {
        Self::counted(0, f64::INFINITY, source).with_count(None)
    }

    /// Positions that are in memory already.
    pub fn of(positions: Vec<u64>) -> Self {
        Self::counted(positions.len() as u64, 0.0, positions)
    }

    /// Finds a pattern that is within the depth cap by reading all the text.
    pub fn by_scan(segment: &Segment, pattern: &[u8], count: Option<u64>) -> Self {
        let mut matches = Self::counted(0, segment.text_pages() as f64, Scan(0));
        matches.sources[0].1 = Some(Check {
            pattern: pattern.into(),
            offset: 0,
            is_scan: segment.positions() > MOST_POOLED_POSITIONS,
        });
        matches.with_count(count).ascending(true)
    }

    /// The positions of all of these, which were found in one segment.
    pub fn union(all: Vec<Self>) -> Self {
        Self {
            count: all
                .iter()
                .try_fold(0, |sum: u64, it| sum.checked_add(it.count?)),
            pages_to_list: all.iter().map(|it| it.pages_to_list).sum(),
            ascends: matches!(&all[..], [only] if only.ascends),
            sources: all.into_iter().flat_map(|it| it.sources).collect(),
            superset: None,
        }
    }

    pub fn with_count(self, count: Option<u64>) -> Self {
        Self { count, ..self }
    }

    pub fn with_cost(self, pages_to_list: f64) -> Self {
        Self {
            pages_to_list,
            ..self
        }
    }

    pub fn ascending(self, ascends: bool) -> Self {
        Self { ascends, ..self }
    }

    /// The ranges are only candidates for the byte at `offset` of `pattern`, which is within the cap.
    pub fn to_confirm(mut self, pattern: &[u8], offset: usize) -> Self {
        self.sources[0].1 = Some(Check {
            pattern: pattern.into(),
            offset,
            is_scan: false,
        });
        self
    }

    pub fn or_superset(mut self, superset: Option<Self>) -> Self {
        let is_quicker = |it: &Self| it.pages_to_list < self.pages_to_list;
        self.superset = superset.filter(is_quicker).map(Box::new);
        self
    }

    /// Lets in positions that are no hits, if that makes the listing quicker.
    pub fn allow_false_positives(&mut self) {
        if let Some(superset) = self.superset.take() {
            *self = *superset;
        }
    }

    /// How many there are, if that is known without listing them.
    #[inline]
    pub fn known_count(&self) -> Option<u64> {
        self.count
    }

    /// Whether a cursor gives the positions in increasing order.
    pub fn ascends(&self) -> bool {
        self.ascends
    }

    /// Whether listing them bypasses the pool.
    pub fn is_scan(&self) -> bool {
        self.sources
            .iter()
            .any(|(_, check)| check.as_ref().is_some_and(|it| it.is_scan))
    }

    #[inline]
    pub fn count(&self, segment: &Segment, cx: &mut Context) -> Result<u64> {
        self.count
            .map_or_else(|| self.count_by_listing(segment, cx), Ok)
    }

    fn count_by_listing(&self, segment: &Segment, cx: &mut Context) -> Result<u64> {
        let mut cursor = self.cursor()?;
        let mut positions = Vec::new();
        let mut count = 0;
        while cursor.step(segment, &mut positions, cx)? {
            count += positions.drain(..).len() as u64;
        }
        Ok(count)
    }

    /// About how many pages listing them reads, or as many pages of text as would take as long.
    pub fn cost(&self) -> f64 {
        self.pages_to_list
    }

    pub fn pages_to_list(&self) -> u64 {
        self.pages_to_list.ceil() as u64
    }

    pub fn pages_to_list_all<'a>(all: impl IntoIterator<Item = &'a Self>) -> u64 {
        all.into_iter().map(Self::cost).sum::<f64>().ceil() as u64
    }

    pub fn cursor(&self) -> Result<MatchCursor> {
        let mut cursor = MatchCursor::default();
        let mut first_walk: Option<usize> = None;
        for (source, check) in &self.sources {
            let mut listing = source.start()?;
            if let Some(rows) = listing.rows_to_walk().filter(|_| check.is_none()) {
                if let Some(all) = first_walk.and_then(|it| cursor.listings[it].0.rows_to_walk()) {
                    all.append(rows);
                    continue;
                }
                first_walk = Some(cursor.listings.len());
            }
            cursor.listings.push((listing, check.clone()));
        }
        Ok(cursor)
    }
}

/// Lists the positions of some [`Matches`].
#[derive(Default)]
pub struct MatchCursor {
    /// The current one is last.
    listings: Vec<(Box<dyn Listing>, Option<Check>)>,
    ranges: Vec<Range<u64>>,
    /// Those of the current listing that wait for their look at the text.
    candidates: VecDeque<Candidate>,
    /// So many of them have been prefetched.
    prefetched: usize,
    reader: TextReader,
}

impl MatchCursor {
    /// Appends the positions that one step finds, perhaps none. Returns false if none were left.
    pub fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<bool> {
        while let Some((listing, check)) = self.listings.last_mut() {
            let Some(check) = check else {
                if listing.step(segment, &mut self.ranges, cx)? {
                    out.extend(self.ranges.drain(..).map(|it| it.start));
                    return Ok(true);
                }
                self.listings.pop();
                continue;
            };
            // A remote scan speeds up by itself.
            let ahead = if check.is_scan {
                1
            } else {
                cx.costs.candidates_ahead
            };
            if self.candidates.is_empty() {
                while self.ranges.len() < ahead && listing.step(segment, &mut self.ranges, cx)? {}
                let ranges = self.ranges.drain(..);
                self.candidates.extend(ranges.map(|range| Candidate {
                    range,
                    offset: check.offset,
                }));
            }
            if self.prefetched == 0 {
                self.prefetched = self.candidates.len().min(ahead);
                let next = self.candidates.iter().take(ahead);
                segment
                    .text()
                    .prefetch_candidates(next, check.pattern.len(), cx)?;
            }
            let Some(candidate) = self.candidates.pop_front() else {
                self.listings.pop();
                continue;
            };
            self.prefetched -= 1;
            let keep = |hit| {
                out.push(hit);
                ControlFlow::Continue(())
            };
            cx.scan_if(check.is_scan, |cx| {
                self.reader
                    .find_in(segment.text(), &check.pattern, &candidate, cx, keep)
            })?;
            return Ok(true);
        }
        Ok(false)
    }
}
