//! Where in a segment a search looks: at the hits of a literal, or through the text.

use std::ops::Range;

use super::matcher::Matcher;
use super::passages::Passages;
use super::plan::{self, Plan};
use crate::Result;
use crate::pager::Context;
use crate::query::positions::{Order, Positions};
use crate::segment::{DocumentSpan, PagesInOrder, Segment};
use crate::store::LiveSegment;

const FIRST_SCAN_POSITIONS: u64 = 32 << 10;
const POSITIONS_PER_SCAN: u64 = 2 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Lines,
    /// Only which documents match.
    Documents,
    /// Only which documents may match.
    Candidates,
}

pub enum Source {
    Hits(Positions),
    /// Each hit is a match, and only its document is wanted. No text is read.
    CertainHits(Positions),
    Pages(Box<PagesInOrder>),
    Scan(Scan),
    /// For matches that may span lines.
    Passages(Box<Passages>),
}

impl Source {
    pub fn choose(
        live: &LiveSegment,
        matcher: &Matcher,
        wanted: Wanted,
        cx: &mut Context,
    ) -> Result<Self> {
        let segment = &live.segment;
        let scan_pages = live.pages_to_scan(cx)?;
        let is_one_short_document = live.filter.as_ref().is_some_and(|it| it.len() <= 1)
            && scan_pages <= segment.pages_per_lookup();
        let lookup = if is_one_short_document {
            Plan::Scan
        } else {
            plan::choose(segment, matcher, scan_pages, cx)?
        };
        let hits = match lookup {
            Plan::Hits(hits) => hits,
            Plan::Pages(pages) => return Ok(Self::Pages(pages)),
            Plan::Scan if matcher.spans_lines() => {
                return Ok(Self::Passages(Box::new(Passages::new(None))));
            }
            Plan::Scan => {
                let end = if live.filter.is_some() {
                    0
                } else {
                    segment.positions()
                };
                // A caller who wants only the first lines should not wait for a whole task.
                let len =
                    POSITIONS_PER_SCAN.min(FIRST_SCAN_POSITIONS * cx.costs.candidates_ahead as u64);
                return Ok(Self::Scan(Scan {
                    rest: 0..end,
                    next_document: 0,
                    len,
                    bypasses_pool: !is_one_short_document,
                }));
            }
        };
        let positions = Positions::new(hits, Order::Ascending);
        Ok(match wanted {
            Wanted::Candidates => Self::CertainHits(positions),
            Wanted::Documents if matcher.is_plain(segment) => Self::CertainHits(positions),
            _ if matcher.spans_lines() => Self::Passages(Box::new(Passages::new(Some(positions)))),
            Wanted::Documents | Wanted::Lines => Self::Hits(positions),
        })
    }

    /// Before the first line, lets it leave out what comes before this offset of a document.
    pub fn skip_to(
        &mut self,
        segment: &Segment,
        document: &DocumentSpan,
        offset: u64,
        cx: &mut Context,
    ) -> Result<()> {
        match self {
            Self::Hits(hits) | Self::CertainHits(hits) => {
                hits.skip_to(segment, document, offset, cx)?
            }
            Self::Scan(scan) => scan.next_document = document.id,
            Self::Passages(passages) => passages.next_document = document.id,
            Self::Pages(_) => {}
        }
        Ok(())
    }
}

pub struct Scan {
    /// What is left of the current range.
    rest: Range<u64>,
    /// The first document after that.
    next_document: u32,
    /// The most positions of the next task.
    len: u64,
    pub bypasses_pool: bool,
}

impl Scan {
    /// The next positions, from `floor` on, for one task to scan.
    pub fn next_range(
        &mut self,
        live: &LiveSegment,
        floor: u64,
        cx: &mut Context,
    ) -> Result<Option<Range<u64>>> {
        let rest = &mut self.rest;
        rest.start = rest.start.max(floor).min(rest.end);
        // Documents that are neighbours share a task.
        while rest.end - rest.start < self.len
            && let Some(id) = live
                .filter
                .as_ref()
                .and_then(|it| it.range(self.next_document..).next())
            && (rest.is_empty() || id == self.next_document)
        {
            let text = live.segment.documents().span(id, cx)?.text;
            if rest.is_empty() || text.start < rest.start {
                rest.start = text.start.max(floor).min(text.end + 1);
            }
            (rest.end, self.next_document) = (text.end + 1, id + 1);
        }
        let taken = rest.start..rest.end.min(rest.start + self.len);
        self.len = POSITIONS_PER_SCAN.min(2 * self.len);
        rest.start = taken.end;
        Ok((!taken.is_empty()).then_some(taken))
    }
}
