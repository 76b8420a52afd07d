//! The numbers of the documents in one segment that a search matches, upwards or downwards.
//!
//! Where the search's rarest literal is common, the first few are near, so pages are scanned in order. Once that
//! has cost as much as the index would, the index lists the rest.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::Search;
use super::sorted::FIRST_RESULTS;
use crate::pager::Context;
use crate::query::literals::{self, Choice};
use crate::query::results::Producer;
use crate::segment::{Candidate, Matches, Order, Owners, Segment, TextReader};
use crate::{Error, Result, threads};

/// With more, matching each document is quicker than looking for each of them.
const MOST_LITERALS_SCANNED: usize = 8;
const DOCUMENTS_PER_STEP: u32 = 256;

pub struct Numbers {
    segment: Arc<Segment>,
    search: Search,
    is_reversed: bool,
    /// The documents that may still come, apart from the `candidates`.
    left: Range<u32>,
    candidates: VecDeque<u32>,
    /// Whether each candidate is a match.
    are_sure: bool,
    /// Each match has one of these. With none, each document is a candidate.
    literals: Vec<Vec<u8>>,
    /// The pages of the indexed text that have not been scanned.
    pages: Range<u64>,
    /// The hits that are listed once so many more steps have been taken.
    listing: Option<(u64, Matches)>,
    reader: TextReader,
    owners: Owners,
    text: Vec<u8>,
}

impl Search {
    /// The same for a segment that is asked on its own, where a document is matched as a whole.
    fn for_segment(&self, segment: &Segment) -> Result<Self> {
        if !self.0.options.only_matches_text() {
            return Err(Error::invalid(
                "a segment takes a search that only says what matches, with no conditions, order or context",
            ));
        }
        self.adapted(false, segment.folding())
    }

    fn rarest_in(&self, segment: &Segment, cx: &mut Context) -> Result<Option<Choice>> {
        literals::rarest(segment, self.0.matcher.required(segment.starts()), cx)
    }

    /// The hits of its rarest literal, or the number of documents if that is less.
    pub(crate) fn most_documents_in(&self, segment: &Segment, cx: &mut Context) -> Result<u64> {
        let rarest = self.for_segment(segment)?.rarest_in(segment, cx)?;
        let documents = u64::from(segment.documents().count());
        Ok(rarest.map_or(documents, |it| it.hits().min(documents)))
    }
}

impl Numbers {
    pub fn new(
        segment: &Arc<Segment>,
        search: &Search,
        among: Range<u32>,
        is_reversed: bool,
        cx: &mut Context,
    ) -> Result<Self> {
        let mut numbers = Self {
            segment: Arc::clone(segment),
            search: search.for_segment(segment)?,
            is_reversed,
            left: among.start..among.end.min(segment.documents().count()),
            candidates: VecDeque::new(),
            are_sure: false,
            literals: Vec::new(),
            pages: 0..0,
            listing: None,
            reader: TextReader::default(),
            owners: Owners::default(),
            text: Vec::new(),
        };
        if !numbers.left.is_empty()
            && let Some(choice) = numbers.search.rarest_in(segment, cx)?
        {
            numbers.plan(choice, cx)?;
        }
        Ok(numbers)
    }

    fn plan(&mut self, choice: Choice, cx: &mut Context) -> Result<()> {
        let (segment, hits) = (&*self.segment, choice.hits());
        let literals = Vec::from_iter(
            (choice.literals.iter()).map(|it| segment.folding().trimmed(&it.bytes).into_owned()),
        );
        let matches = choice.into_matches();
        let to_list = matches.pages_to_locate(segment);
        let to_first_few = FIRST_RESULTS * segment.text_pages() / hits.max(1);
        self.pages = pages_of(segment, &self.left, cx)?;
        let to_scan = self.pages.end - self.pages.start;
        let is_exact = matches!(&literals[..], [only] if self.search.0.matcher.is_just(only));
        let can_scan = literals.len() <= MOST_LITERALS_SCANNED;

        self.are_sure = is_exact;
        if to_list < to_scan {
            let steps = if can_scan && to_first_few < to_list {
                to_list
            } else {
                0
            };
            self.listing = Some((steps, matches));
        }
        if can_scan {
            self.literals = literals;
        }
        Ok(())
    }

    /// Finds more candidates, perhaps none.
    fn step(&mut self, cx: &mut Context) -> Result<()> {
        let mut found = if let Some((_, matches)) = self.listing.take_if(|it| it.0 == 0) {
            self.list(&matches, cx)?
        } else if self.literals.is_empty() {
            let len = DOCUMENTS_PER_STEP.min(self.left.len() as u32);
            Vec::from_iter(match self.is_reversed {
                true => self.left.end - len..self.left.end,
                false => self.left.start..self.left.start + len,
            })
        } else {
            self.listing.iter_mut().for_each(|it| it.0 -= 1);
            self.scan_page(cx)?
        };
        if self.is_reversed {
            self.left.end = found
                .first()
                .map_or(self.left.end, |&it| it.min(self.left.end));
            found.reverse();
        } else {
            self.left.start = found.last().map_or(self.left.start, |it| it + 1);
        }
        self.candidates = found.into();
        Ok(())
    }

    fn list(&mut self, matches: &Matches, cx: &mut Context) -> Result<Vec<u32>> {
        let segment = &*self.segment;
        let mut cursor = matches.cursor(Order::Any)?;
        let (mut positions, mut found) = (Vec::new(), RoaringBitmap::new());
        while cursor.step(segment, &mut positions, cx)? {
            cx.check_cancelled()?;
            for position in positions.drain(..) {
                // Only the pages of the text say where a document ends in its fold.
                found.insert(match segment.folding().folds() {
                    true => self.owners.of(segment.indexed_text(), position, cx)?,
                    false => segment.documents().id_at(position, cx)?,
                });
            }
        }
        Ok(Vec::from_iter(found.range(std::mem::take(&mut self.left))))
    }

    fn scan_page(&mut self, cx: &mut Context) -> Result<Vec<u32>> {
        let next = if self.is_reversed {
            self.pages.next_back()
        } else {
            self.pages.next()
        };
        let Some(page) = next else {
            self.left = 0..0;
            return Ok(Vec::new());
        };
        let text = self.segment.indexed_text();
        let candidate = Candidate {
            range: text.page_range(page, cx)?,
            offset: 0,
        };
        let mut positions = Vec::new();
        for literal in &self.literals {
            self.reader
                .find_in(text, literal, &candidate, cx, |position| {
                    positions.push(position);
                    ControlFlow::Continue(())
                })?;
        }
        let mut found = Vec::new();
        for position in positions {
            let id = self.owners.of(text, position, cx)?;
            if self.left.contains(&id) && found.last() != Some(&id) {
                found.push(id);
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }

    fn is_match(&mut self, id: u32, cx: &mut Context) -> Result<bool> {
        let positions = self.segment.documents().span(id, cx)?.text;
        self.text.clear();
        self.segment.read_text(positions, &mut self.text, cx)?;
        Ok(self.search.matches_in(&self.text).next().is_some())
    }
}

/// The pages of the indexed text that have these documents, of which there is at least one.
fn pages_of(segment: &Segment, ids: &Range<u32>, cx: &mut Context) -> Result<Range<u64>> {
    let mut page_of_end = |id| {
        let end = segment.documents().span(id, cx)?.text.end;
        let end = segment.text().indexed_end_mark(end, cx)?;
        segment.indexed_text().page_of(end, cx)
    };
    let start = ids.start.checked_sub(1).map_or(Ok(0), &mut page_of_end)?;
    let end = match ids.end == segment.documents().count() {
        true => segment.text_pages(),
        false => page_of_end(ids.end - 1)? + 1,
    };
    Ok(start..end.max(start))
}

impl Producer for Numbers {
    type Item = u32;

    fn next(&mut self, cx: &mut Context) -> Result<Option<u32>> {
        threads::as_guest(|| {
            loop {
                match self.candidates.pop_front() {
                    Some(id) if self.are_sure || self.is_match(id, cx)? => return Ok(Some(id)),
                    Some(_) => {}
                    None if self.left.is_empty() => return Ok(None),
                    None => self.step(cx)?,
                }
                cx.check_cancelled()?;
            }
        })
    }
}
