//! The matching lines of all segments, and then of the fresh tier.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::filter::Verdicts;
use super::line::WholeLine;
use super::matcher::{Matcher, MatchingLine};
use super::options::Search;
use super::segment_lines::{LINE_BYTES, SegmentLines};
use super::source::Wanted;
use crate::Result;
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::query::Document;
use crate::query::Snapshot;
use crate::query::answers::Answers;
use crate::query::results::Cursor;
use crate::segment::LineRun;
use crate::store::{LiveSegment, State};

/// Of context, on either side of a hit.
const MOST_LINES_PREFETCHED: u64 = 50;

pub struct FoundLines {
    search: Search,
    wanted: Wanted,
    most_lines: u64,
    state: Arc<State>,
    plans: Answers<SegmentLines>,
    verdicts: Verdicts,
    /// The current segment, by number, and its lines.
    segment_lines: Option<(usize, SegmentLines)>,
    /// The document of the last line in this segment, with its number.
    current: Option<(u32, Quota)>,
    /// The fresh tier is small enough to scan.
    fresh: std::vec::IntoIter<FreshDocument>,
    fresh_lines: VecDeque<WholeLine>,
}

/// A document whose lines are being given, and how many more lines, or across lines matches, it may give.
struct Quota {
    document: Document,
    /// The position of its first byte.
    origin: u64,
    left: u64,
    /// Whether the last match that was let in may go on in the next line.
    is_open: bool,
}

impl Quota {
    fn new(document: Document, origin: u64, left: u64) -> Self {
        Self {
            document,
            origin,
            left,
            is_open: false,
        }
    }

    fn is_spent(&self) -> bool {
        self.left == 0 && !self.is_open
    }

    /// `None` if the line has only matches past the quota.
    fn take(
        &mut self,
        found: MatchingLine,
        matcher: &Matcher,
        wanted: Wanted,
    ) -> Option<WholeLine> {
        let MatchingLine {
            line,
            first,
            mut parts,
        } = found;
        let continued = u64::from(parts.continues);
        let new = (parts.each.len() as u64).max(1) - continued;
        self.is_open = !parts.each.is_empty() && new <= self.left && wanted == Wanted::Lines;
        let taken = new.min(self.left);
        self.left -= taken;
        parts.each.truncate((taken + continued) as usize);
        (taken + continued > 0).then(|| WholeLine {
            document: self.document.clone(),
            number: line.number,
            offset: line.start - self.origin,
            hit: Some(first),
            is_loose: matcher.is_loose() && !matcher.is_inverted,
            parts,
            text: line.text,
            continues_file: false,
        })
    }
}

impl FoundLines {
    pub fn new(snapshot: &Snapshot, search: &Search, wanted: Wanted) -> Self {
        let most_lines = search.0.options.most_lines.unwrap_or(u64::MAX);
        Self {
            search: search.clone(),
            wanted,
            most_lines: if wanted == Wanted::Lines {
                most_lines
            } else {
                most_lines.min(1)
            },
            state: Arc::clone(&snapshot.state),
            plans: Answers::default(),
            verdicts: Verdicts::default(),
            segment_lines: None,
            current: None,
            fresh: snapshot.state.fresh.documents().into_iter(),
            fresh_lines: VecDeque::new(),
        }
    }

    fn next_in_segments(&mut self, cx: &mut Context) -> Result<Option<WholeLine>> {
        let (search, wanted) = (&self.search.0, self.wanted);
        let plan = |live: &LiveSegment, cx: &mut Context| {
            let workspace = &self.state.store.workspace;
            let accepted = search.accepted_in(live, workspace, &self.verdicts, cx)?;
            let mut lines = SegmentLines::new(&accepted, workspace, &search.matcher, wanted, cx)?;
            let (before, after) = search.options.context;
            lines.margin += before.max(after).min(MOST_LINES_PREFETCHED) * LINE_BYTES;
            Ok(lines)
        };
        let begin = |_: &LiveSegment, lines: SegmentLines, cx: &mut Context| lines.begin(cx);
        loop {
            if self.segment_lines.is_none() {
                self.segment_lines =
                    self.plans
                        .next_to_read(&self.state.segments, cx, plan, begin)?;
            }
            let Some((number, lines)) = &mut self.segment_lines else {
                return Ok(None);
            };
            let live = &self.state.segments[*number];
            if let Some((span, found)) = lines.next(cx)? {
                let quota = match self.current.take() {
                    Some((id, quota)) if id == span.id => quota,
                    _ => Quota::new(
                        Document::load(live, span.clone(), cx)?,
                        span.text.start,
                        self.most_lines,
                    ),
                };
                let (_, quota) = self.current.insert((span.id, quota));
                let line = quota.take(found, &search.matcher, wanted);
                if quota.is_spent() {
                    lines.skip_to(span.text.end);
                }
                match line {
                    Some(line) => return Ok(Some(line)),
                    None => continue,
                }
            }
            (self.segment_lines, self.current) = (None, None);
        }
    }

    fn next_in_fresh(&mut self) -> Option<WholeLine> {
        let search = &self.search.0;
        while self.fresh_lines.is_empty() {
            let fresh = self.fresh.find(|document| search.accepts(document))?;
            let mut quota = Quota::new(Document::fresh(fresh.clone()), 0, self.most_lines);
            let _ = search.matcher.scan(LineRun::whole(&fresh.text), |found| {
                self.fresh_lines
                    .extend(quota.take(found, &search.matcher, self.wanted));
                match quota.is_spent() {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
            });
        }
        self.fresh_lines.pop_front()
    }
}

impl Cursor for FoundLines {
    type Item = WholeLine;

    fn next(&mut self, cx: &mut Context) -> Result<Option<WholeLine>> {
        if self.most_lines == 0 {
            return Ok(None);
        }
        Ok(self.next_in_segments(cx)?.or_else(|| self.next_in_fresh()))
    }
}
