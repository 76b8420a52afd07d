//! The matching lines of one part, found by many threads and given in order.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use roaring::RoaringBitmap;

use super::found::Wanted;
use super::matcher::{Matcher, MatchingLine};
use super::plan::{self, Lookup};
use super::task::{Task, Work};
use crate::Result;
use crate::index::Part;
use crate::pager::{Meter, Pool};
use crate::query::parts::in_parallel;
use crate::query::positions::{Order, Positions};
use crate::segment::{DocumentSpan, Matches, Segment, TextLine};

const POSITIONS_PER_SCAN: u64 = 2 << 20;
const HITS_PER_CHECK: usize = 64;
const TASKS_PER_THREAD: usize = 24;

/// A scan reads through a pool of its own, so that it does not flush the queries'.
const SCAN_POOL_BYTES: usize = 256 << 10;

enum Source {
    Hits(Positions),
    /// Each hit is a match, and only its document is wanted. No text is read.
    CertainHits(Positions),
    /// What is left of the current range, and the first document after that.
    Scan {
        rest: Range<u64>,
        next_document: u32,
    },
}

pub struct PartLines {
    part: Part,
    /// The part's segment, as the tasks read it.
    text: Arc<Segment>,
    matcher: Arc<Matcher>,
    /// The only documents to look in, if not all.
    within: Option<RoaringBitmap>,
    source: Source,
    tasks: VecDeque<Task>,
    /// How many tasks run together. It starts at one, so that stopping early is cheap.
    width: usize,
    /// All before this position has been dealt with.
    floor: u64,
    last_span: Option<DocumentSpan>,
}

impl PartLines {
    pub fn new(
        part: &Part,
        matcher: &Arc<Matcher>,
        mut within: Option<RoaringBitmap>,
        wanted: Wanted,
        meter: &mut Meter,
    ) -> Result<Self> {
        let segment = &part.segment;
        let scan_pages = pages_to_scan(segment, within.as_ref(), meter)?;
        let (source, text) =
            match plan::choose(segment, matcher.need(segment.starts()), scan_pages, meter)? {
                Some(Lookup { hits, also_needed }) => {
                    if let Some(needed) = also_needed {
                        let holders = documents_with(needed, segment, meter)?;
                        within = Some(within.into_iter().fold(holders, |a, b| a & b));
                    }
                    let is_certain = wanted == Wanted::Candidates
                        || wanted == Wanted::Documents && matcher.is_plain(segment.starts());
                    let source = if is_certain {
                        Source::CertainHits
                    } else {
                        Source::Hits
                    };
                    (
                        source(Positions::new(hits, Order::Ascending)),
                        Arc::clone(segment),
                    )
                }
                None => {
                    let rest = 0..if within.is_some() {
                        0
                    } else {
                        segment.positions()
                    };
                    let pool = Arc::new(Pool::new(SCAN_POOL_BYTES, segment.page_size()));
                    (
                        Source::Scan {
                            rest,
                            next_document: 0,
                        },
                        Arc::new(segment.with_pool(pool)),
                    )
                }
            };
        Ok(Self {
            part: part.clone(),
            text,
            matcher: Arc::clone(matcher),
            within,
            source,
            tasks: VecDeque::new(),
            width: 1,
            floor: 0,
            last_span: None,
        })
    }

    pub fn is_scan(&self) -> bool {
        matches!(self.source, Source::Scan { .. })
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
        let span = match self.last_span.take() {
            Some(span) if span.text.contains(&position) => span,
            _ => self.part.segment.documents().span_at(position, meter)?,
        };
        let is_wanted = self.part.is_live(span.id)
            && self.within.as_ref().is_none_or(|it| it.contains(span.id));
        Ok((self.last_span.insert(span).clone(), is_wanted))
    }

    fn next_in_any_document(&mut self, meter: &mut Meter) -> Result<Option<MatchingLine>> {
        if let Source::CertainHits(positions) = &mut self.source {
            let line = |start| {
                (
                    TextLine {
                        number: 0,
                        start,
                        text: Vec::new(),
                    },
                    0,
                )
            };
            return Ok(positions.next(&self.text, meter)?.map(line));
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
            self.run_tasks(meter)?;
        }
    }

    fn run_tasks(&mut self, meter: &mut Meter) -> Result<()> {
        if let [only] = self.tasks.make_contiguous() {
            self.width = 2;
            return only.run(&self.text, &self.matcher, true, meter);
        }
        self.width = (2 * self.width).min(TASKS_PER_THREAD * rayon::current_num_threads());
        let tasks = self.tasks.par_iter_mut().enumerate();
        let run = |(i, task): (usize, &mut Task), meter: &mut Meter| {
            if !task.found.is_empty() {
                return Ok(());
            }
            task.skip_to(self.floor);
            task.run(&self.text, &self.matcher, i == 0, meter)
        };
        in_parallel(tasks, meter, run).map(drop)
    }

    fn next_work(&mut self, meter: &mut Meter) -> Result<Option<Work>> {
        if self.is_scan() {
            return Ok(self.next_range(meter)?.map(Work::Scan));
        }
        let mut hits = VecDeque::new();
        while hits.len() < HITS_PER_CHECK
            && let Source::Hits(positions) = &mut self.source
            && let Some(hit) = positions.next(&self.text, meter)?
        {
            if hit >= self.floor && (self.within.is_none() || self.span_at(hit, meter)?.1) {
                hits.push_back(hit);
            }
        }
        Ok((!hits.is_empty()).then_some(Work::Check(hits)))
    }

    fn next_range(&mut self, meter: &mut Meter) -> Result<Option<Range<u64>>> {
        let Source::Scan {
            rest,
            next_document,
        } = &mut self.source
        else {
            return Ok(None);
        };
        rest.start = rest.start.max(self.floor).min(rest.end);
        // Documents that are neighbours share a task.
        while rest.end - rest.start < POSITIONS_PER_SCAN
            && let Some(id) = self
                .within
                .as_ref()
                .and_then(|it| it.range(*next_document..).next())
            && (rest.is_empty() || id == *next_document)
        {
            let text = self.part.segment.documents().span(id, meter)?.text;
            *rest = if rest.is_empty() {
                text.start
            } else {
                rest.start.min(text.start)
            }..text.end + 1;
            *next_document = id + 1;
        }
        let taken = rest.start..rest.end.min(rest.start + POSITIONS_PER_SCAN);
        rest.start = taken.end;
        Ok((!taken.is_empty()).then_some(taken))
    }
}

fn documents_with(hits: Matches, segment: &Segment, meter: &mut Meter) -> Result<RoaringBitmap> {
    let (mut positions, mut documents) =
        (Positions::new(hits, Order::Ascending), RoaringBitmap::new());
    let mut document_end = 0;
    while let Some(position) = positions.next(segment, meter)? {
        if position >= document_end {
            let span = segment.documents().span_at(position, meter)?;
            documents.insert(span.id);
            document_end = span.text.end;
        }
    }
    Ok(documents)
}

fn pages_to_scan(
    segment: &Segment,
    within: Option<&RoaringBitmap>,
    meter: &mut Meter,
) -> Result<u64> {
    let Some(documents) = within else {
        return Ok(segment.text_pages());
    };
    let mut bytes = 0;
    for id in documents {
        bytes += segment.documents().span(id, meter)?.len();
    }

    Ok((documents.len() + bytes / segment.positions_per_page()).min(segment.text_pages()))
}
