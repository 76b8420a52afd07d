//! A share of a search that one thread does.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};

use super::matcher::{Matcher, MatchingLine};
use crate::Result;
use crate::pager::Context;
use crate::segment::{PageChecks, Segment, TextReader};
use crate::storage::Workspace;

/// A task pauses when it has found this much, so that memory does not grow with the hits.
const MOST_FOUND_BYTES: usize = 1 << 20;
const BYTES_PER_LINE: usize = 80;

/// Many tasks may have hits in one long line. It is left to whichever of them comes first.
const LONG_LINE_BYTES: u64 = 64 << 10;

pub enum Work {
    /// The lines that start at these positions.
    Scan(Range<u64>),
    /// The lines that hold these positions, which increase.
    Check(VecDeque<u64>),
    /// The lines that hold the hits in these pages. The positions are those of a page that is begun.
    Pages(VecDeque<u64>, VecDeque<PageChecks>),
}

pub struct Task {
    work: Work,
    pub found: VecDeque<MatchingLine>,
    /// The end of the last line that was checked.
    pub checked_to: u64,
    /// Nothing before this position is wanted.
    floor: u64,
}

impl Task {
    pub fn new(work: Work) -> Self {
        Self {
            work,
            found: VecDeque::new(),
            checked_to: 0,
            floor: 0,
        }
    }

    pub fn has_work(&self) -> bool {
        match &self.work {
            Work::Scan(starts) => !starts.is_empty(),
            Work::Check(positions) => !positions.is_empty(),
            Work::Pages(positions, pages) => !positions.is_empty() || !pages.is_empty(),
        }
    }

    /// The positions that it has yet to scan.
    pub fn to_scan(&self) -> Range<u64> {
        match &self.work {
            Work::Scan(starts) => starts.clone(),
            Work::Check(_) | Work::Pages(..) => 0..0,
        }
    }

    /// Drops the work before `floor`.
    pub fn skip_to(&mut self, floor: u64) {
        self.floor = floor;
        match &mut self.work {
            Work::Scan(starts) => starts.start = starts.start.max(floor),
            Work::Check(positions) | Work::Pages(positions, _) => {
                positions.retain(|&position| position >= floor)
            }
        }
    }

    /// Does some of the work, and at least a line of it if it `is_first` in the order.
    pub fn run(
        &mut self,
        segment: &Segment,
        workspace: &Workspace,
        matcher: &Matcher,
        is_first: bool,
        cx: &mut Context,
    ) -> Result<()> {
        let text = segment.text();
        let mut reader = TextReader::default();
        let mut bytes = 0;
        let mut keep = |found: MatchingLine| {
            bytes += BYTES_PER_LINE + found.line.text.len();
            self.found.push_back(found);
            if bytes < MOST_FOUND_BYTES {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let mut no_pages = VecDeque::new();
        let (positions, pages) = match &mut self.work {
            Work::Scan(starts) => {
                let mut pause = None;
                reader.scan_lines(text, starts.clone(), workspace, cx, |run| {
                    matcher.scan(run, |found| {
                        let next = found.line.end() + 1;
                        keep(found).map_break(|()| pause = Some(next))
                    })
                })?;
                starts.start = pause.unwrap_or(starts.end);
                return Ok(());
            }
            Work::Check(positions) => (positions, &mut no_pages),
            Work::Pages(positions, pages) => (positions, pages),
        };
        let most_bytes = if is_first { u64::MAX } else { LONG_LINE_BYTES };
        loop {
            while positions.is_empty()
                && let Some(page) = pages.pop_front()
            {
                let hits = page.find(segment, &mut reader, cx)?;
                positions.extend(
                    hits.into_iter()
                        .filter(|&at| at >= self.floor.max(self.checked_to)),
                );
            }
            let Some(&position) = positions.front() else {
                return Ok(());
            };
            let Some(line) = reader.line_at(text, position, most_bytes, workspace, cx)? else {
                return Ok(());
            };
            self.checked_to = line.end().max(position);
            positions.drain(..positions.partition_point(|&at| at <= self.checked_to));
            if matcher
                .first_in(&line.text)
                .is_some_and(|first| keep(MatchingLine::new(line, first)).is_break())
            {
                return Ok(());
            }
        }
    }
}
