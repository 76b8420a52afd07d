//! The matching lines of one part, found by many threads and given in order.

use std::collections::VecDeque;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::matcher::{Matcher, MatchingLine};
use super::source::{Source, Wanted};
use super::task::{Task, Work};
use crate::pager::{Meter, in_parallel, read_ahead};
use crate::query::span_cache::SpanCache;
use crate::segment::{DocumentSpan, LineText, Text, TextLine};
use crate::storage::Workspace;
use crate::store::Part;
use crate::{Result, threads};

const HITS_PER_CHECK: usize = 32;
const TASKS_PER_THREAD: usize = 24;

/// The text of so many scans can be fetched at once.
const REMOTE_TASKS: usize = 8;
const NAMES_READ_AHEAD: usize = 4096;
/// Few lines are longer.
pub const LINE_BYTES: u64 = 200;

pub struct PartLines {
    part: Part,
    /// The part's text, as the tasks read it.
    text: Text,
    workspace: Workspace,
    matcher: Arc<Matcher>,
    /// The only documents to look in, if not all.
    within: Option<RoaringBitmap>,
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
fn look_at_name(part: &Part, position: u64, meter: &mut Meter) -> Result<()> {
    let documents = part.segment.documents();
    documents
        .name(documents.span_at(position, meter)?.id, meter)
        .map(drop)
}

impl PartLines {
    pub fn new(
        part: &Part,
        workspace: &Workspace,
        matcher: &Arc<Matcher>,
        within: Option<RoaringBitmap>,
        wanted: Wanted,
        meter: &mut Meter,
    ) -> Result<Self> {
        let segment = &part.segment;
        let source = Source::choose(segment, matcher, within.as_ref(), wanted, meter)?;
        let text = match source {
            Source::Scan(_) => segment.text().aside(threads::available()),
            _ => segment.text().clone(),
        };
        Ok(Self {
            part: part.clone(),
            text,
            workspace: workspace.clone(),
            matcher: Arc::clone(matcher),
            within,
            source,
            tasks: VecDeque::new(),
            width: 1,
            floor: 0,
            spans: SpanCache::default(),
            margin: LINE_BYTES,
        })
    }

    /// Asks for the pages of its first lines.
    pub fn begin(mut self, meter: &mut Meter) -> Result<()> {
        match self.source {
            Source::CertainHits(_) => self.next_in_any_document(meter).map(drop),
            Source::Hits(_) => self.next_work(meter).map(drop),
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
    pub fn next(&mut self, meter: &mut Meter) -> Result<Option<(DocumentSpan, MatchingLine)>> {
        while let Some(found) = self.next_in_any_document(meter)? {
            if found.0.start >= self.floor {
                self.floor = found.0.end() + 1;
                let (span, is_wanted) = self.span_at(found.0.start, meter)?;
                if is_wanted {
                    return Ok(Some((span, found)));
                }
                self.skip_to(span.text.end);
            }
        }
        Ok(None)
    }

    /// The document at `position`, and whether to look in it.
    fn span_at(&mut self, position: u64, meter: &mut Meter) -> Result<(DocumentSpan, bool)> {
        let span = self.spans.span_at(&self.part.segment, position, meter)?;
        let is_wanted = self.part.is_live(span.id)
            && self.within.as_ref().is_none_or(|it| it.contains(span.id));
        Ok((span, is_wanted))
    }

    fn next_in_any_document(&mut self, meter: &mut Meter) -> Result<Option<MatchingLine>> {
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
            let look_at = |at, meter: &mut Meter| look_at_name(&self.part, at, meter);
            return Ok(positions
                .next(&self.part.segment, meter, look_at)?
                .map(line));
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
                && let Some(work) = self.next_work(meter)?
            {
                self.tasks.push_back(Task::new(work));
            }
            if self.tasks.is_empty() {
                return Ok(None);
            }
            let remote = self.text.remote();
            read_ahead(remote, &self.tasks, meter, |it, meter| {
                self.text.expect(it.to_scan(), meter)
            })?;
            self.run_tasks(meter)?;
            let found = self
                .tasks
                .iter()
                .filter(|_| self.is_scan())
                .flat_map(|it| &it.found);
            read_ahead(
                self.text.remote(),
                found.take(NAMES_READ_AHEAD),
                meter,
                |it, meter| look_at_name(&self.part, it.0.start, meter),
            )?;
        }
    }

    fn run_tasks(&mut self, meter: &mut Meter) -> Result<()> {
        if let [only] = self.tasks.make_contiguous() {
            self.width = 2;
            return only.run(&self.text, &self.workspace, &self.matcher, true, meter);
        }
        self.width = (2 * self.width).min(match self.text.remote() {
            Some(_) => REMOTE_TASKS,
            None => TASKS_PER_THREAD * threads::available(),
        });
        let tasks = self.tasks.iter_mut().enumerate();
        let run = |(i, task): (usize, &mut Task), meter: &mut Meter| {
            if !task.found.is_empty() {
                return Ok(());
            }
            task.skip_to(self.floor);
            task.run(&self.text, &self.workspace, &self.matcher, i == 0, meter)
        };
        in_parallel(tasks, meter, run).map(drop)
    }

    fn next_work(&mut self, meter: &mut Meter) -> Result<Option<Work>> {
        if let Source::Scan(scan) = &mut self.source {
            let range =
                scan.next_range(&self.part.segment, self.within.as_ref(), self.floor, meter)?;
            return Ok(range.map(Work::Scan));
        }
        let mut hits = VecDeque::new();
        while hits.len() < HITS_PER_CHECK
            && let Source::Hits(positions) = &mut self.source
            && let Some(hit) = positions.next(&self.part.segment, meter, |at, meter| {
                let (part, around) = (&self.part, at.saturating_sub(self.margin)..at + self.margin);
                if let Some(within) = &self.within
                    && !within.contains(part.segment.documents().span_at(at, meter)?.id)
                {
                    return Ok(());
                }
                // Neither waits for the other.
                self.text
                    .expect(around, meter)
                    .and(look_at_name(part, at, meter))
            })?
        {
            if hit >= self.floor && (self.within.is_none() || self.span_at(hit, meter)?.1) {
                hits.push_back(hit);
            }
        }
        Ok((!hits.is_empty()).then_some(Work::Check(hits)))
    }
}
