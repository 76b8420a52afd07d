//! Listing the positions of some matches.

use std::collections::VecDeque;

use super::matches::{Check, Listing, Matches, Set};
use super::pages::{PagesAsTheyCome, PagesInOrder};
use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;
use crate::segment::text::TextReader;

/// The text that one step confirms, at the most. It bounds the hits that are held.
const MOST_POSITIONS_PER_STEP: u64 = 512 << 10;
const CANDIDATES_PER_TASK: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Whichever gives the first hits soonest.
    Any,
    /// Increasing, for matches that [can](Matches::ascends).
    Ascending,
}

/// The places of one set, each once.
enum Places {
    Positions(Box<dyn Listing>),
    Pages(Box<PagesAsTheyCome>),
    InOrder(Box<PagesInOrder>),
}

impl Matches {
    pub fn cursor(&self, order: Order) -> Result<MatchCursor> {
        let mut cursor = MatchCursor::default();
        let mut first_walk: Option<usize> = None;
        for set in &self.sets {
            let mut places = Places::of(set, self, order)?;
            if let Some(rows) = places.rows_to_walk().filter(|_| set.check.is_none()) {
                if let Some(all) = first_walk.and_then(|it| cursor.sets[it].0.rows_to_walk()) {
                    all.append(rows);
                    continue;
                }
                first_walk = Some(cursor.sets.len());
            }
            cursor.sets.push((places, set.check.clone()));
        }
        Ok(cursor)
    }
}

impl Places {
    fn of(set: &Set, matches: &Matches, order: Order) -> Result<Self> {
        let is_plain_scan = set.source.is_none() && set.sample.is_none();
        if set.is_of_pages()
            && matches.sets.len() == 1
            && (order == Order::Ascending || is_plain_scan)
        {
            return Ok(Self::InOrder(Box::new(PagesInOrder::new(matches.clone()))));
        }
        Ok(
            match set.source.as_ref().map(|it| it.start()).transpose()? {
                Some(listing) if !set.is_of_pages() => Self::Positions(listing),
                listing => Self::Pages(Box::new(PagesAsTheyCome::new(set, listing, matches)?)),
            },
        )
    }

    fn rows_to_walk(&mut self) -> Option<&mut Vec<std::ops::Range<u64>>> {
        match self {
            Self::Positions(listing) => listing.rows_to_walk(),
            Self::Pages(_) | Self::InOrder(_) => None,
        }
    }

    fn step(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
        match self {
            Self::Positions(listing) => listing.step(segment, out, cx),
            Self::InOrder(pages) => {
                let next = pages.next(segment, cx)?;
                out.extend(next.as_ref().map(|it| it.page));
                Ok(next.is_some())
            }
            Self::Pages(pages) => pages.step(segment, out, cx),
        }
    }
}

#[derive(Default)]
pub struct MatchCursor {
    /// The current one is last.
    sets: Vec<(Places, Option<Check>)>,
    /// The places of the current set that wait for their look at the text.
    candidates: VecDeque<u64>,
    /// So many of them have been prefetched.
    prefetched: usize,
    /// How many have had their look.
    confirmed: u64,
    reader: TextReader,
}

impl MatchCursor {
    /// Before the first step, lets it leave out the hits in earlier pages than this.
    pub fn skip_to_page(&mut self, page: u64) {
        for (places, _) in &mut self.sets {
            if let Places::InOrder(pages) = places {
                pages.skip_to(page);
            }
        }
    }

    /// Appends the positions that one step finds, perhaps none. Returns false if none were left.
    pub fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<bool> {
        while let Some((places, check)) = self.sets.last_mut() {
            let had_any = match check.clone() {
                None => places.step(segment, out, cx)?,
                Some(check) => self.confirm_some(&check, segment, out, cx)?,
            };
            if had_any {
                return Ok(true);
            }
            self.sets.pop();
        }
        Ok(false)
    }

    /// The steps grow with what has been done, so that stopping early is cheap.
    fn confirm_some(
        &mut self,
        check: &Check,
        segment: &Segment,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<bool> {
        let most = MOST_POSITIONS_PER_STEP / segment.positions_per_page();
        let wanted = (self.confirmed / 4).min(most).max(1) as usize;
        // A remote scan speeds up by itself.
        let ahead = if check.is_scan {
            1
        } else {
            cx.costs.candidates_ahead
        };
        if self.candidates.is_empty()
            && let Some((places, _)) = self.sets.last_mut()
        {
            let mut listed = Vec::new();
            while listed.len() < wanted.max(ahead) && places.step(segment, &mut listed, cx)? {}
            self.candidates = listed.into();
            self.prefetched = 0;
        }
        if self.prefetched == 0 {
            self.prefetched = ahead.max(wanted);
            cx.prefetch(self.candidates.iter().take(ahead), |&&place, cx| {
                segment.indexed_text().prefetch_candidate(
                    &check.candidate(segment, place, cx)?,
                    check.pattern.len(),
                    cx,
                )
            })?;
        }
        let len = wanted.min(self.candidates.len()).min(self.prefetched);
        let places = Vec::from_iter(self.candidates.drain(..len));
        self.prefetched -= len;
        self.confirmed += len as u64;
        cx.scan_if(check.is_scan, |cx| {
            if len <= CANDIDATES_PER_TASK || !check.is_of_pages {
                return places
                    .iter()
                    .try_for_each(|&it| check.find(segment, it, &mut self.reader, out, cx));
            }
            let confirm = |places: &[u64], cx: &mut Context| {
                let mut reader = TextReader::default();
                let mut hits = Vec::new();
                places
                    .iter()
                    .try_for_each(|&it| check.find(segment, it, &mut reader, &mut hits, cx))?;
                Ok(hits)
            };
            out.extend(
                cx.in_parallel(places.chunks(CANDIDATES_PER_TASK), confirm)?
                    .concat(),
            );
            Ok(())
        })?;
        Ok(len > 0)
    }
}
