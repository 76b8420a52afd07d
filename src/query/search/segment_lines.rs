//! The matching lines of one segment, found by many threads and given in order.

use std::collections::VecDeque;
use std::sync::Arc;

use super::matcher::{Matcher, MatchingLine};
use super::source::{Source, Wanted};
use super::task::{Task, Work};
use crate::pager::Context;
use crate::query::span_cache::SpanCache;
use crate::segment::{DocumentSpan, LineText, TextLine};
use crate::storage::Workspace;
use crate::store::LiveSegment;
use crate::{Result, threads};

const HITS_PER_CHECK: usize = 32;
const TASKS_PER_THREAD: usize = 24;

const NAMES_PREFETCHED: usize = 4096;
/// Few lines are longer.
pub const LINE_BYTES: u64 = 200;

pub struct SegmentLines {
    live: LiveSegment,

    workspace: Workspace,
    matcher: Arc<Matcher>,

    source: Source,
    tasks: VecDeque<Task>,
    /// How many tasks run together. It starts at one, so that stopping early is cheap.
    width: usize,
    /// All before this position has been dealt with.
    floor: u64,
    spans: SpanCache,
    /// So many bytes before and after a hit are fetched with it, if the text is remote.
    pub margin: u64,
}

/// Reads what a line at this position needs beside its text.
fn look_at_name(live: &LiveSegment, position: u64, cx: &mut Context) -> Result<()> {
    let documents = live.segment.documents();
    documents
        .name(documents.span_at(position, cx)?.id, cx)
        .map(drop)
}

impl SegmentLines {
    pub fn new(
        live: &LiveSegment,
        workspace: &Workspace,
        matcher: &Arc<Matcher>,

        wanted: Wanted,
        cx: &mut Context,
    ) -> Result<Self> {
        Ok(Self {
            source: Source::choose(live, matcher, wanted, cx)?,
            live: live.clone(),
            workspace: workspace.clone(),
            matcher: Arc::clone(matcher),

            tasks: VecDeque::new(),
            width: 1,
            floor: 0,
            spans: SpanCache::default(),
            margin: LINE_BYTES,
        })
    }

    /// Asks for the pages of its first lines.
    pub fn begin(mut self, cx: &mut Context) -> Result<()> {
        match self.source {
            Source::CertainHits(_) => self.next_in_any_document(cx).map(drop),
            Source::Hits(_) => self.next_work(cx).map(drop),
            Source::Scan(_) => Ok(()),
        }
    }

    pub fn is_scan(&self) -> bool {
        matches!(self.source, Source::Scan(_))
    }

    /// Passes over all lines that start before `position`.
    pub fn skip_to(&mut self, position: u64) {
        self.floor = self.floor.max(position);
    }

    /// The next matching line of a live document. Unless lines are wanted, it may have no text.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<(DocumentSpan, MatchingLine)>> {
        while let Some(found) = self.next_in_any_document(cx)? {
            if found.0.start >= self.floor {
                self.floor = found.0.end() + 1;
                let (span, is_wanted) = self.span_at(found.0.start, cx)?;
                if is_wanted {
                    return Ok(Some((span, found)));
                }
                self.skip_to(span.text.end);
            }
        }
        Ok(None)
    }

    /// The document at `position`, and whether to look in it.
    fn span_at(&mut self, position: u64, cx: &mut Context) -> Result<(DocumentSpan, bool)> {
        let span = self.spans.span_at(&self.live.segment, position, cx)?;
        let is_wanted = self.live.is_live(span.id);
        Ok((span, is_wanted))
    }

    fn next_in_any_document(&mut self, cx: &mut Context) -> Result<Option<MatchingLine>> {
        if let Source::CertainHits(positions) = &mut self.source {
            let line = |start| {
                (
                    TextLine {
                        number: 0,
                        start,
                        text: LineText::default(),
                    },
                    0,
                )
            };
            let look_at = |at, cx: &mut Context| look_at_name(&self.live, at, cx);
            return Ok(positions.next(&self.live.segment, cx, look_at)?.map(line));
        }
        loop {
            if let Some(first) = self.tasks.front_mut() {
                if let Some(found) = first.found.pop_front() {
                    return Ok(Some(found));
                }
                self.floor = self.floor.max(first.checked_to);
                first.skip_to(self.floor);
                if !first.has_work() {
                    self.tasks.pop_front();
                    continue;
                }
            }
            while self.tasks.len() < self.width
                && let Some(work) = self.next_work(cx)?
            {
                self.tasks.push_back(Task::new(work));
            }
            if self.tasks.is_empty() {
                return Ok(None);
            }
            let text = self.live.segment.text();
            cx.prefetch(&self.tasks, |it, cx| text.prefetch(it.to_scan(), cx))?;
            cx.scan_if(self.is_scan(), |cx| self.run_tasks(cx))?;
            let found = self
                .tasks
                .iter()
                .filter(|_| self.is_scan())
                .flat_map(|it| &it.found);
            cx.prefetch(found.take(NAMES_PREFETCHED), |it, cx| {
                look_at_name(&self.live, it.0.start, cx)
            })?;
        }
    }

    fn run_tasks(&mut self, cx: &mut Context) -> Result<()> {
        self.width = match self.tasks.len() {
            1 => 2,
            _ => (2 * self.width)
                .min(TASKS_PER_THREAD * threads::available())
                .min(cx.costs.most_scans),
        };
        let text = self.live.segment.text();
        let tasks = self.tasks.iter_mut().enumerate();
        let run = |(i, task): (usize, &mut Task), cx: &mut Context| {
            if !task.found.is_empty() {
                return Ok(());
            }
            task.skip_to(self.floor);
            task.run(text, &self.workspace, &self.matcher, i == 0, cx)
        };
        cx.in_parallel(tasks, run).map(drop)
    }

    fn next_work(&mut self, cx: &mut Context) -> Result<Option<Work>> {
        if let Source::Scan(scan) = &mut self.source {
            let range = scan.next_range(&self.live, self.floor, cx)?;
            return Ok(range.map(Work::Scan));
        }
        let mut hits = VecDeque::new();
        while hits.len() < HITS_PER_CHECK
            && let Source::Hits(positions) = &mut self.source
            && let Some(hit) = positions.next(&self.live.segment, cx, |at, cx| {
                let (live, around) = (&self.live, at.saturating_sub(self.margin)..at + self.margin);
                if let Some(filter) = &live.filter
                    && !filter.contains(live.segment.documents().span_at(at, cx)?.id)
                {
                    return Ok(());
                }
                // Neither waits for the other.
                live.segment
                    .text()
                    .prefetch(around, cx)
                    .and(look_at_name(live, at, cx))
            })?
        {
            if hit >= self.floor && (self.live.filter.is_none() || self.span_at(hit, cx)?.1) {
                hits.push_back(hit);
            }
        }
        Ok((!hits.is_empty()).then_some(Work::Check(hits)))
    }
}
