//! The matching lines of one segment, found by many threads and given in order.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::matcher::{Matcher, MatchingLine};
use super::source::{Source, Wanted};
use super::task::{Task, Work};
use crate::pager::Context;
use crate::query::near::Found;
use crate::query::span_cache::SpanCache;
use crate::segment::{DocumentSpan, LineText, PageChecks, TextLine};
use crate::storage::Workspace;
use crate::store::LiveSegment;
use crate::{Result, threads};

const HITS_PER_CHECK: usize = 32;
const MOST_PAGES_PER_CHECK: usize = 8;
const TASKS_PER_THREAD: usize = 24;

const NAMES_PREFETCHED: usize = 4096;
/// Few lines are longer.
pub const LINE_BYTES: u64 = 200;

pub struct SegmentLines {
    live: LiveSegment,
    workspace: Workspace,
    matcher: Arc<Matcher>,
    source: Source,
    /// For [`Source::Pages`], those that have been prefetched, and how many have gone to tasks.
    pages: VecDeque<PageChecks>,
    pages_given: usize,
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
    documents.name(documents.id_at(position, cx)?, cx).map(drop)
}

fn documents_in(live: &LiveSegment, page: u64, cx: &mut Context) -> Result<RangeInclusive<u32>> {
    let range = live.segment.text().page_range(page, cx)?;
    let documents = live.segment.documents();
    Ok(documents.id_at(range.start, cx)?..=documents.id_at(range.end - 1, cx)?)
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
            pages: VecDeque::new(),
            pages_given: 0,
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
            Source::Hits(_) | Source::Pages(_) => self.next_work(cx).map(drop),
            Source::Scan(_) | Source::Passages(_) => Ok(()),
        }
    }

    pub fn is_scan(&self) -> bool {
        matches!(&self.source, Source::Scan(_))
            || matches!(&self.source, Source::Passages(it) if it.is_scan())
    }

    /// For a source of pages, the documents that have any text in them.
    pub fn documents_in_pages(&mut self, cx: &mut Context) -> Result<Option<RoaringBitmap>> {
        let Source::Pages(pages) = &mut self.source else {
            return Ok(None);
        };
        let pages = Vec::from_iter(pages.all(&self.live.segment, cx)?);
        let mut all = RoaringBitmap::new();
        let documents = |&page: &u32, cx: &mut Context| documents_in(&self.live, page.into(), cx);
        cx.fan_out(&pages, usize::MAX, documents, |ids| {
            all.insert_range(ids);
        })?;
        Ok(Some(all & self.live.all_live()))
    }

    /// Before the first line, leaves out those before this offset of a document.
    pub fn start_at(&mut self, id: u32, offset: u64, cx: &mut Context) -> Result<()> {
        let segment = &self.live.segment;
        let document = segment.documents().span(id, cx)?;
        self.floor = document.text.start + offset.min(document.len());
        self.source.skip_to(segment, &document, offset, cx)
    }

    /// Passes over all lines that start before `position`.
    pub fn skip_to(&mut self, position: u64) {
        self.floor = self.floor.max(position);
    }

    /// The next matching line of a live document. Unless lines are wanted, it may have no text.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<(DocumentSpan, MatchingLine)>> {
        while let Some(found) = self.next_in_any_document(cx)? {
            if found.line.start >= self.floor {
                self.floor = found.line.end() + 1;
                let (span, is_wanted) = self.span_at(found.line.start, cx)?;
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
                MatchingLine::new(
                    TextLine {
                        number: 0,
                        start,
                        text: LineText::default(),
                    },
                    Found::default(),
                )
            };
            let look_at = |at, cx: &mut Context| look_at_name(&self.live, at, cx);
            return Ok(positions.next(&self.live.segment, cx, look_at)?.map(line));
        }
        if let Source::Passages(passages) = &mut self.source {
            return passages.next(&self.live, &self.matcher, self.floor, &self.workspace, cx);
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
            let bypasses_pool = matches!(&self.source, Source::Scan(it) if it.bypasses_pool);
            cx.scan_if(bypasses_pool, |cx| self.run_tasks(cx))?;
            let found = self
                .tasks
                .iter()
                .filter(|_| self.is_scan())
                .flat_map(|it| &it.found);
            cx.prefetch(found.take(NAMES_PREFETCHED), |it, cx| {
                look_at_name(&self.live, it.line.start, cx)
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
        let tasks = self.tasks.iter_mut().enumerate();
        let run = |(i, task): (usize, &mut Task), cx: &mut Context| {
            if !task.found.is_empty() {
                return Ok(());
            }
            task.skip_to(self.floor);
            task.run(
                &self.live.segment,
                &self.workspace,
                &self.matcher,
                i == 0,
                cx,
            )
        };
        cx.in_parallel(tasks, run).map(drop)
    }

    /// Tasks grow with what has been done, so that stopping early is cheap.
    fn next_pages(&mut self, cx: &mut Context) -> Result<Option<Work>> {
        let wanted = (self.pages_given / 4).clamp(1, MOST_PAGES_PER_CHECK);
        let live = &self.live;
        let text = live.segment.text();
        if self.pages.is_empty()
            && let Source::Pages(source) = &mut self.source
        {
            while self.pages.len() < wanted.max(cx.costs.candidates_ahead / 2)
                && let Some(next) = source.next(&live.segment, cx)?
            {
                let is_wanted = match &live.filter {
                    Some(filter) => {
                        filter.range_cardinality(documents_in(live, next.page, cx)?) > 0
                    }
                    None => true,
                };
                if is_wanted && text.page_range(next.page, cx)?.end > self.floor {
                    self.pages.push_back(next);
                }
            }
            cx.prefetch(&self.pages, |it, cx| {
                let range = text.page_range(it.page, cx)?;
                let around = range.start.saturating_sub(self.margin)..range.end + self.margin;
                // None waits for the others.
                let names =
                    look_at_name(live, range.start, cx).and(look_at_name(live, range.end - 1, cx));
                text.prefetch(around, cx).and(names)
            })?;
        }
        let pages = VecDeque::from_iter(self.pages.drain(..wanted.min(self.pages.len())));
        self.pages_given += pages.len();
        Ok((!pages.is_empty()).then(|| Work::Pages(VecDeque::new(), pages)))
    }

    fn next_work(&mut self, cx: &mut Context) -> Result<Option<Work>> {
        if let Source::Scan(scan) = &mut self.source {
            return scan.next_work(&self.live, self.floor, cx);
        }
        if matches!(self.source, Source::Pages(_)) {
            return self.next_pages(cx);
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
