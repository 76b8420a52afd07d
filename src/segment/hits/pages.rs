//! Going through the pages that may have hits, in the order of the text or as they are found.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use roaring::RoaringBitmap;
use smallvec::SmallVec;

use super::matches::{Check, Listing, Matches, Set};
use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;
use crate::segment::text::TextReader;

/// Up to this share of what gathering the pages costs is first spent on a scan of the text's start.
const HEAD_SHARE: f64 = 1.0 / 8.0;

const LEAST_HEAD_PAGES: f64 = 4.0;
/// The scan must be expected to find so many hits.
const LEAST_HITS_IN_HEAD: f64 = 2.0;
const MOST_PATTERNS_IN_HEAD: usize = 8;

/// A sample has done its work once it has given so many pages.
const MOST_SAMPLED_PAGES: u64 = 128;
/// Where hits outnumber pages, so many are tried before the index is asked.
const GUESSES: u64 = 3;

/// The pages of one set, each once, and those first that are quickest to find.
pub(super) struct PagesAsTheyCome {
    hits: u64,
    steps: u64,
    sample: Option<Box<dyn Listing>>,
    /// `None` stands for all pages.
    listing: Option<Box<dyn Listing>>,
    seen: RoaringBitmap,
    /// In a scan, the next page.
    next: u64,
}

impl PagesAsTheyCome {
    pub fn new(set: &Set, listing: Option<Box<dyn Listing>>, matches: &Matches) -> Result<Self> {
        Ok(Self {
            hits: matches.known_count().unwrap_or(0) / matches.sets.len() as u64,
            steps: 0,
            sample: set.sample.as_ref().map(|it| it.start()).transpose()?,
            listing,
            seen: RoaringBitmap::new(),
            next: 0,
        })
    }

    pub fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<bool> {
        let all = segment.text_pages();
        if self.steps == 0 {
            cx.note(segment.path(), || match self.listing {
                Some(_) => "look for the hits in a set of pages, as it grows".to_owned(),
                None => format!("list by a scan of the text's pages: {all}"),
            });
        }
        self.steps += 1;

        let mut pages = Vec::new();
        let mut had_any = true;
        if self.steps <= GUESSES && self.hits >= all && self.sample.is_some() {
            pages.push(all * (self.steps - 1) / GUESSES);
        } else if let Some(sample) = &mut self.sample {
            if !sample.step(segment, &mut pages, cx)? || self.seen.len() >= MOST_SAMPLED_PAGES {
                self.sample = None;
            }
        } else if let Some(listing) = &mut self.listing {
            had_any = listing.step(segment, &mut pages, cx)?;
        } else {
            had_any = self.next < all;
            pages.extend(had_any.then_some(self.next));
            self.next += 1;
        }
        out.extend(
            pages
                .into_iter()
                .filter(|&page| self.seen.insert(page as u32)),
        );
        Ok(had_any)
    }
}

/// A page, and the patterns that it may have.
pub struct PageChecks {
    pub page: u64,
    checks: SmallVec<[Check; 1]>,
}

impl PageChecks {
    /// A position in the page for each hit, in order.
    pub fn find(
        &self,
        segment: &Segment,
        reader: &mut TextReader,
        cx: &mut Context,
    ) -> Result<Vec<u64>> {
        let mut positions = Vec::new();
        for check in &self.checks {
            let known = positions.len();
            check.find(segment, self.page, reader, &mut positions, cx)?;
            positions[known..]
                .iter_mut()
                .for_each(|at| *at += check.offset as u64);
        }
        positions.sort_unstable();
        Ok(positions)
    }
}

/// For matches whose places are all pages. Its memory depends on the size of the text, not on the hits.
pub struct PagesInOrder {
    matches: Matches,
    /// The pages before this one have been given.
    next: u64,
    /// The pages of each set, once they are gathered.
    sets: Option<Vec<RoaringBitmap>>,
    /// The next page of each set that has one, with the set's number.
    heads: BinaryHeap<Reverse<(u32, usize)>>,
}

impl PagesInOrder {
    pub fn new(matches: Matches) -> Self {
        debug_assert!(matches.sets.iter().all(Set::is_of_pages));
        Self {
            matches,
            next: 0,
            sets: None,
            heads: BinaryHeap::new(),
        }
    }

    /// Leaves out the pages before this one.
    pub fn skip_to(&mut self, page: u64) {
        self.next = self.next.max(page);
        self.restart();
    }

    /// So many pages at the start are given without asking the index. Where hits are common, a caller
    /// who wants only the first of them is done before all the others are gathered.
    fn head_pages(&self, segment: &Segment, cx: &Context) -> u64 {
        let sets = &self.matches.sets;
        if matches!(&sets[..], [only] if only.source.is_none()) {
            return segment.text_pages();
        }
        let cost = self.matches.cost();
        let pages = (cost * HEAD_SHARE)
            .max(cost.min(LEAST_HEAD_PAGES))
            .min(segment.text_pages() as f64);
        let hits =
            self.matches.known_count().unwrap_or(0) as f64 * pages / segment.text_pages() as f64;
        let pays = hits >= LEAST_HITS_IN_HEAD
            && sets.len() <= MOST_PATTERNS_IN_HEAD
            && !cx.costs.prefetches;
        if pays { pages as u64 } else { 0 }
    }

    pub fn next(&mut self, segment: &Segment, cx: &mut Context) -> Result<Option<PageChecks>> {
        if self.sets.is_none() && self.next < self.head_pages(segment, cx) {
            if self.next == 0 {
                let pages = self.head_pages(segment, cx);
                cx.note(segment.path(), || {
                    format!("list by a scan of the text's pages: {pages}")
                });
            }
            self.next += 1;
            let checks = self.matches.sets.iter().filter_map(|it| it.check.clone());
            return Ok(Some(PageChecks {
                page: self.next - 1,
                checks: checks.collect(),
            }));
        }
        self.gather(segment, cx)?;
        let Some(&Reverse((page, _))) = self.heads.peek() else {
            return Ok(None);
        };
        let mut checks = SmallVec::new();
        while let Some(&Reverse((next, number))) = self.heads.peek()
            && next == page
        {
            self.heads.pop();
            checks.extend(self.matches.sets[number].check.clone());
            self.queue(number, u64::from(page) + 1);
        }
        Ok(Some(PageChecks {
            page: page.into(),
            checks,
        }))
    }

    /// Queues the first page of a set from `from` on.
    fn queue(&mut self, number: usize, from: u64) {
        let pages = self.sets.as_ref().zip(u32::try_from(from).ok());
        let next = pages.and_then(|(sets, from)| sets[number].range(from..).next());
        self.heads.extend(next.map(|page| Reverse((page, number))));
    }

    fn gather(&mut self, segment: &Segment, cx: &mut Context) -> Result<()> {
        if self.sets.is_some() || self.next == segment.text_pages() {
            return Ok(());
        }
        let mut sets = Vec::new();
        cx.fan_out(
            &self.matches.sets,
            2,
            |set, cx| pages_of(set, segment, cx),
            |it| sets.push(it),
        )?;
        self.sets = Some(sets);
        let count = self.all(segment, cx)?.len();
        cx.note(segment.path(), || {
            format!("look for the hits in a set of pages: {count}")
        });
        self.restart();
        Ok(())
    }

    fn restart(&mut self) {
        self.heads.clear();
        (0..self.matches.sets.len()).for_each(|number| self.queue(number, self.next));
    }

    /// The pages of all patterns together. None may have been given yet.
    pub fn all(&mut self, segment: &Segment, cx: &mut Context) -> Result<RoaringBitmap> {
        self.gather(segment, cx)?;
        Ok(self
            .sets
            .iter()
            .flatten()
            .fold(RoaringBitmap::new(), |all, set| all | set))
    }

    /// Leaves out all pages but these. They must have been gathered.
    pub fn keep(&mut self, pages: &RoaringBitmap) {
        self.sets.iter_mut().flatten().for_each(|set| *set &= pages);
        self.restart();
    }
}

fn pages_of(set: &Set, segment: &Segment, cx: &mut Context) -> Result<RoaringBitmap> {
    let mut all = RoaringBitmap::new();
    let Some(source) = &set.source else {
        all.insert_range(0..segment.text_pages() as u32);
        return Ok(all);
    };
    let mut listing = source.start()?;
    let mut pages = Vec::new();
    while listing.step(segment, &mut pages, cx)? {
        all.extend(pages.drain(..).map(|page| page as u32));
    }
    Ok(all)
}
