//! The hits of a pattern in one segment, as a set that does not change.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::Order;
use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;
use crate::segment::text::{Candidate, TextReader};

/// A small segment is scanned for many patterns, so its text is worth keeping in the pool. It may have half
/// the pool, or so many positions if that is more.
const POOLED_POSITIONS: u64 = 1 << 20;

/// A cursor over *places* in the text: positions, or the numbers of pages. A page may come many times.
pub trait Listing: Send + Sync {
    /// Appends some places, perhaps none. Returns false if none were left.
    fn step(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool>;

    /// The rows from which it is to walk in the BWT. One walk from all rows beats several.
    fn rows_to_walk(&mut self) -> Option<&mut Vec<Range<u64>>> {
        None
    }

    /// Before any step, the same places by their ranks, if those can be reached one by one.
    fn ranked(&self) -> Option<&dyn Ranked> {
        None
    }
}

pub trait Ranked: Sync {
    /// `rank` is less than the number of hits.
    fn place_at(&self, segment: &Segment, rank: u64, cx: &mut Context) -> Result<u64>;
}

/// What a listing starts from.
pub trait Source: Send + Sync {
    fn start(&self) -> Result<Box<dyn Listing>>;

    /// As [`Listing::ranked`].
    fn by_rank(&self) -> Option<&dyn Ranked> {
        None
    }
}

impl<L: Listing + Clone + 'static> Source for L {
    fn start(&self) -> Result<Box<dyn Listing>> {
        Ok(Box::new(self.clone()))
    }

    fn by_rank(&self) -> Option<&dyn Ranked> {
        self.ranked()
    }
}

impl Listing for Vec<u64> {
    fn step(&mut self, _: &Segment, out: &mut Vec<u64>, _: &mut Context) -> Result<bool> {
        let had_any = !self.is_empty();
        out.append(self);
        Ok(had_any)
    }
}

/// Says that the places of a listing are only candidates: each may have this byte of some hits.
#[derive(Clone)]
pub struct Check {
    pub pattern: Arc<[u8]>,
    pub offset: usize,
    pub is_of_pages: bool,
    /// Whether its reads bypass the pool.
    pub is_scan: bool,
}

impl Check {
    pub fn candidate(&self, segment: &Segment, place: u64, cx: &mut Context) -> Result<Candidate> {
        let range = if self.is_of_pages {
            segment.indexed_text().page_range(place, cx)?
        } else {
            place..place + 1
        };
        Ok(Candidate {
            range,
            offset: self.offset,
        })
    }

    /// Appends the positions of the hits at a place.
    pub fn find(
        &self,
        segment: &Segment,
        place: u64,
        reader: &mut TextReader,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<()> {
        let candidate = self.candidate(segment, place, cx)?;
        reader.find_in(
            segment.indexed_text(),
            &self.pattern,
            &candidate,
            cx,
            |hit| {
                out.push(hit);
                ControlFlow::Continue(())
            },
        )
    }
}

/// The hits of one pattern.
#[derive(Clone)]
pub(super) struct Set {
    /// `None` stands for all pages.
    pub source: Option<Arc<dyn Source>>,
    /// Some of the same pages, which are quick to reach.
    pub sample: Option<Arc<dyn Source>>,
    /// `None` if the places are the positions of the hits.
    pub check: Option<Check>,
}

impl Set {
    pub fn is_of_pages(&self) -> bool {
        self.check.as_ref().is_some_and(|it| it.is_of_pages)
    }
}

/// Where a pattern occurs. A clone is cheap.
#[derive(Clone)]
pub struct Matches {
    count: Option<u64>,
    pages_to_list: f64,
    ascends: bool,
    pub(super) sets: SmallVec<[Set; 1]>,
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
            sets: SmallVec::new(),
            superset: None,
        }
    }

    #[inline]
    pub fn none() -> Self {
        Self::only_counted(0)
    }

    /// The places of `source` are the positions of the hits.
    pub fn counted(count: u64, pages_to_list: f64, source: impl Source + 'static) -> Self {
        Self {
            pages_to_list,
            sets: smallvec![Set {
                source: Some(Arc::new(source)),
                sample: None,
                check: None
            }],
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
        let most_pooled = POOLED_POSITIONS.max(segment.pool().capacity() as u64 / 2);
        let check = Check {
            pattern: pattern.into(),
            offset: 0,
            is_of_pages: true,
            is_scan: segment.indexed_text().positions() > most_pooled,
        };
        Self {
            count,
            pages_to_list: segment.text_pages() as f64,
            sets: smallvec![Set {
                source: None,
                sample: None,
                check: Some(check)
            }],
            ..Self::none()
        }
    }

    /// The positions of all of these, which were found in one segment.
    pub fn union(all: Vec<Self>) -> Self {
        Self {
            count: all
                .iter()
                .try_fold(0, |sum: u64, it| sum.checked_add(it.count?)),
            pages_to_list: all.iter().map(|it| it.pages_to_list).sum(),
            ascends: matches!(&all[..], [only] if only.ascends),
            sets: all.into_iter().flat_map(|it| it.sets).collect(),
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

    /// The places are those of the segment's tree, and only candidates for the byte at `offset` of
    /// `pattern`, which is within the depth cap.
    pub fn unconfirmed(mut self, segment: &Segment, pattern: &[u8], offset: usize) -> Self {
        self.sets[0].check = Some(Check {
            pattern: pattern.into(),
            offset,
            is_of_pages: segment.names_pages(),
            is_scan: false,
        });
        self
    }

    /// A caller who may stop early first gets the hits in the pages of `sample`.
    pub fn with_sample(mut self, sample: impl Source + 'static) -> Self {
        self.sets[0].sample = Some(Arc::new(sample));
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

    /// The same, for a caller who reads a page of text at each position, and so pays for those let in.
    pub fn leave_checks_to_caller(&mut self) {
        let pays = |superset: &Self| {
            let more = superset.count?.checked_sub(self.count?)?;
            Some(superset.pages_to_list + (more as f64) < self.pages_to_list)
        };
        if self.superset.as_deref().and_then(pays) == Some(true) {
            self.allow_false_positives();
        }
    }

    /// How many there are, if that is known without listing them.
    #[inline]
    pub fn known_count(&self) -> Option<u64> {
        self.count
    }

    /// Whether a cursor can give the positions in increasing order, with no need to hold them.
    pub fn ascends(&self) -> bool {
        self.ascends || matches!(&self.sets[..], [only] if only.is_of_pages())
    }

    /// The positions of the hits, if any one of them can be reached without listing the others.
    pub fn by_rank(&self) -> Option<&dyn Ranked> {
        match &self.sets[..] {
            [only] if only.check.is_none() && self.count.is_some() => {
                only.source.as_ref()?.by_rank()
            }
            _ => None,
        }
    }

    /// Whether listing them bypasses the pool.
    pub fn is_scan(&self) -> bool {
        self.sets
            .iter()
            .any(|set| set.check.as_ref().is_some_and(|it| it.is_scan))
    }

    #[inline]
    pub fn count(&self, segment: &Segment, cx: &mut Context) -> Result<u64> {
        self.count
            .map_or_else(|| self.count_by_listing(segment, cx), Ok)
    }

    fn count_by_listing(&self, segment: &Segment, cx: &mut Context) -> Result<u64> {
        let mut cursor = self.cursor(Order::Any)?;
        let mut positions = Vec::new();
        let mut count = 0;
        while cursor.step(segment, &mut positions, cx)? {
            count += positions.drain(..).len() as u64;
        }
        Ok(count)
    }

    /// About how many pages listing their places reads, or as many pages of text as would take as long.
    pub fn cost(&self) -> f64 {
        self.pages_to_list
    }

    pub fn pages_to_list(&self) -> u64 {
        self.pages_to_list.ceil() as u64
    }

    pub fn pages_to_list_all<'a>(all: impl IntoIterator<Item = &'a Self>) -> u64 {
        all.into_iter().map(Self::cost).sum::<f64>().ceil() as u64
    }

    /// With the pages of text that must be read to turn those places into positions.
    pub fn pages_to_locate(&self, segment: &Segment) -> u64 {
        let pages = self.count.filter(|_| segment.names_pages()).unwrap_or(0);
        self.pages_to_list()
            .saturating_add(pages.min(segment.text_pages()))
    }
}
