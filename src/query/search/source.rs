//! Where in a segment a search looks: at the hits of a literal, or through the text.

use super::matcher::Matcher;
use super::passages::Passages;
use super::plan::{self, Plan};
use super::scan::Scan;
use crate::Result;
use crate::pager::Context;
use crate::query::positions::{Order, Positions};
use crate::segment::{DocumentSpan, PagesInOrder, Segment};
use crate::store::LiveSegment;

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
        let reads_text = match wanted {
            Wanted::Lines => true,
            Wanted::Documents => !matcher.is_plain(segment),
            Wanted::Candidates => false,
        };
        let lookup = if is_one_short_document {
            Plan::Scan(None)
        } else {
            plan::choose(segment, matcher, reads_text, scan_pages, cx)?
        };
        let hits = match lookup {
            Plan::Hits(hits) => hits,
            Plan::Pages(pages) => return Ok(Self::Pages(pages)),
            Plan::Scan(_) if matcher.spans_lines() => {
                return Ok(Self::Passages(Box::new(Passages::new(None))));
            }
            Plan::Scan(choice) => {
                return Ok(Self::Scan(Scan::new(
                    live,
                    choice,
                    !is_one_short_document,
                    cx,
                )));
            }
        };
        let positions = Positions::new(hits, Order::Ascending);
        Ok(match (reads_text, matcher.spans_lines()) {
            (false, _) => Self::CertainHits(positions),
            (true, true) => Self::Passages(Box::new(Passages::new(Some(positions)))),
            (true, false) => Self::Hits(positions),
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
