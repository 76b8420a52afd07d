//! The matching lines of all segments, and then of the fresh tier.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::filter::Verdicts;
use super::line::WholeLine;
use super::matcher::MatchingLine;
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
    /// The document of the last line in this segment, its number, and how many lines it has given.
    current: Option<(Document, u32, u64)>,
    /// The fresh tier is small enough to scan.
    fresh: std::vec::IntoIter<FreshDocument>,
    fresh_lines: VecDeque<WholeLine>,
}

/// `origin` is the position of the document's first byte.
fn to_line(document: &Document, origin: u64, (line, hit): MatchingLine) -> WholeLine {
    WholeLine {
        document: document.clone(),
        number: line.number,
        offset: line.start - origin,
        hit: Some(hit),
        text: line.text,
        continues_file: false,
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
                let (document, _, given) = match self.current.take() {
                    Some(current) if current.1 == span.id => self.current.insert(current),
                    _ => self
                        .current
                        .insert((Document::load(live, span.clone(), cx)?, span.id, 0)),
                };
                *given += 1;
                if *given == self.most_lines {
                    lines.skip_to(span.text.end);
                }
                return Ok(Some(to_line(document, span.text.start, found)));
            }
            (self.segment_lines, self.current) = (None, None);
        }
    }

    fn next_in_fresh(&mut self) -> Option<WholeLine> {
        let search = &self.search.0;
        while self.fresh_lines.is_empty() {
            let fresh = self.fresh.find(|document| search.accepts(document))?;
            let document = Document::fresh(fresh.clone());
            let _ = search.matcher.scan(LineRun::whole(&fresh.text), |found| {
                self.fresh_lines.push_back(to_line(&document, 0, found));
                match self.fresh_lines.len() as u64 == self.most_lines {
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
