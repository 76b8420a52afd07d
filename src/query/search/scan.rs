//! Dividing a scan of a segment's text into tasks.

use std::ops::Range;

use super::stretches::Stretches;
use super::task::Work;
use crate::Result;
use crate::pager::Context;
use crate::query::literals::{Choice, Literal};
use crate::segment::{Order, Segment};
use crate::store::LiveSegment;

const FIRST_TASK_POSITIONS: u64 = 32 << 10;
const MOST_TASK_POSITIONS: u64 = 2 << 20;

/// Scanning a page of text takes as long as listing so many hits, or as reading so many pages of a tree.
const HITS_PER_PAGE: u64 = 1000;
const LISTED_PAGES_PER_PAGE: u64 = 4;
/// Listing may turn out to rule nothing out, so it may take only this share of the scan's time.
const LISTING_SHARE: u64 = 8;
const STRETCHES_PER_PAGE: u64 = 4;

pub struct Scan {
    /// What is left of the current range.
    rest: Range<u64>,
    /// The first document after that.
    pub next_document: u32,
    /// The most positions of the next task.
    len: u64,
    pub bypasses_pool: bool,
    /// Literals that every match needs, and the positions to scan before they are listed. That takes about as
    /// long, so a caller who stops early loses little.
    unlisted: Option<(Choice, u64)>,
    /// From then on, where they are.
    hits: Option<Stretches>,
}

/// What listing the hits of `choice` costs, in positions scanned, if that is worth trying.
fn cost_of_listing(live: &LiveSegment, choice: &Choice, cx: &Context) -> Option<u64> {
    let segment = &live.segment;
    let pages = choice.hits() / HITS_PER_PAGE + choice.pages_to_list() / LISTED_PAGES_PER_PAGE;
    // From a bucket, a few long ranges come sooner than many short ones.
    let pays = pages <= segment.text_pages() / LISTING_SHARE && !cx.costs.prefetches;
    let has_positions = !segment.names_pages() && !segment.folding().folds();
    (pays && has_positions && live.filter.is_none()).then(|| pages * segment.positions_per_page())
}

fn stretches_with(choice: &Choice, segment: &Segment, cx: &mut Context) -> Result<Stretches> {
    let len = segment.positions_per_page() / STRETCHES_PER_PAGE;
    let stretches = Stretches::new(segment.positions(), len);
    let mark = |literal: &Literal, cx: &mut Context| {
        let (mut cursor, mut hits) = (literal.matches.cursor(Order::Any)?, Vec::new());
        while cx.without_notes(|cx| cursor.step(segment, &mut hits, cx))? {
            hits.drain(..).for_each(|at| stretches.mark(at));
        }
        Ok(())
    };
    cx.scan_if(true, |cx| cx.in_parallel(&choice.literals, mark))?;
    cx.note(segment.path(), || {
        "skip the text that has none of those hits".to_owned()
    });
    Ok(stretches)
}

impl Scan {
    /// Every match has one of the literals of `choice`.
    pub fn new(
        live: &LiveSegment,
        choice: Option<Choice>,
        bypasses_pool: bool,
        cx: &Context,
    ) -> Self {
        let end = match live.filter {
            Some(_) => 0,
            None => live.segment.positions(),
        };
        let with_cost = |choice| cost_of_listing(live, &choice, cx).map(|cost| (choice, cost));
        Self {
            rest: 0..end,
            next_document: 0,
            // A caller who wants only the first lines should not wait for a whole task.
            len: MOST_TASK_POSITIONS.min(FIRST_TASK_POSITIONS * cx.costs.candidates_ahead as u64),
            bypasses_pool,
            unlisted: choice.map(Choice::with_false_positives).and_then(with_cost),
            hits: None,
        }
    }

    /// What the next task is to do, from `floor` on.
    pub fn next_work(
        &mut self,
        live: &LiveSegment,
        floor: u64,
        cx: &mut Context,
    ) -> Result<Option<Work>> {
        self.rest.start = self.rest.start.max(floor).min(self.rest.end);
        self.take_in_documents(live, floor, cx)?;
        if let Some((choice, _)) = self.unlisted.take_if(|it| it.1 == 0) {
            self.hits = Some(stretches_with(&choice, &live.segment, cx)?);
        }
        let mut taken = self.rest.start..self.rest.end.min(self.rest.start + self.len);
        if let Some(hits) = &self.hits {
            let Some(first) = hits.marked(self.rest.clone()).next() else {
                self.rest.start = self.rest.end;
                return Ok(None);
            };
            if first.start > self.rest.start {
                // Its first line may start in the text that is skipped.
                self.rest.start = first.start;
                return Ok(Some(Work::Check([first.start].into())));
            }
            taken.end = end_of_run(hits, taken.clone(), live.segment.positions_per_page());
        }
        if let Some((_, left)) = &mut self.unlisted {
            *left = left.saturating_sub(taken.end - taken.start);
        }
        self.len = MOST_TASK_POSITIONS.min(2 * self.len);
        self.rest.start = taken.end;
        Ok((!taken.is_empty()).then_some(Work::Scan(taken)))
    }

    /// Under a filter, goes on to the next documents. Those that are neighbours share a task.
    fn take_in_documents(
        &mut self,
        live: &LiveSegment,
        floor: u64,
        cx: &mut Context,
    ) -> Result<()> {
        let rest = &mut self.rest;
        while rest.end - rest.start < self.len
            && let Some(filter) = &live.filter
            && let Some(id) = filter.range(self.next_document..).next()
            && (rest.is_empty() || id == self.next_document)
        {
            let text = live.segment.documents().span(id, cx)?.text;
            if rest.is_empty() || text.start < rest.start {
                rest.start = text.start.max(floor).min(text.end + 1);
            }
            (rest.end, self.next_document) = (text.end + 1, id + 1);
        }
        Ok(())
    }
}

/// Where the marked stretches at the start of `within` end. A gap of under a page saves nothing.
fn end_of_run(hits: &Stretches, within: Range<u64>, page_len: u64) -> u64 {
    let mut end = within.start;
    for next in hits.marked(within) {
        if next.start - end > page_len {
            break;
        }
        end = next.end;
    }
    end
}
