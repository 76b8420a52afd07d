//! The matching lines of all segments and of the fresh tier.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use super::line::WholeLine;
use super::matcher::{Matcher, MatchingLine};
use super::options::Search;
use super::scopes::{Scope, Scopes};
use super::segment_lines::SegmentLines;
use super::source::Wanted;
use crate::Result;
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::query::Document;
use crate::query::order::Sorting;
use crate::query::results::Producer;
use crate::segment::LineRun;

pub struct FoundLines {
    scopes: Scopes,
    most_lines: u64,
    /// The current segment, by number, and its lines.
    segment_lines: Option<(usize, SegmentLines)>,
    /// The document of the last line in this segment, with its number.
    current: Option<(u32, Quota)>,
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
    pub fn new(search: &Search, sorting: &Sorting, wanted: Wanted) -> Self {
        let most_lines = search.0.options.most_lines.unwrap_or(u64::MAX);
        Self {
            scopes: Scopes::new(search, sorting, wanted),
            most_lines: if wanted == Wanted::Lines {
                most_lines
            } else {
                most_lines.min(1)
            },
            segment_lines: None,
            current: None,
            fresh_lines: VecDeque::new(),
        }
    }

    fn next_in_segment(&mut self, cx: &mut Context) -> Result<Option<WholeLine>> {
        let Scopes {
            search,
            sorting,
            wanted,
            ..
        } = &self.scopes;
        while let Some((number, lines)) = &mut self.segment_lines
            && let Some((span, found)) = lines.next(cx)?
        {
            let quota = match self.current.take() {
                Some((id, quota)) if id == span.id => quota,
                _ => Quota::new(
                    Document::load(&sorting.state.segments[*number], span.clone(), cx)?,
                    span.text.start,
                    self.most_lines,
                ),
            };
            let (_, quota) = self.current.insert((span.id, quota));
            let line = quota.take(found, &search.0.matcher, *wanted);
            if quota.is_spent() {
                lines.skip_to(span.text.end);
            }
            if line.is_some() {
                return Ok(line);
            }
        }
        self.segment_lines = None;
        self.current = None;
        Ok(None)
    }

    /// The fresh tier is small enough to scan.
    fn scan(&mut self, fresh: &FreshDocument) {
        let matcher = &self.scopes.search.0.matcher;
        let mut quota = Quota::new(Document::fresh(fresh.clone()), 0, self.most_lines);
        let _ = matcher.scan(LineRun::whole(&fresh.text), |found| {
            self.fresh_lines
                .extend(quota.take(found, matcher, self.scopes.wanted));
            if quota.is_spent() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
    }
}

impl Producer for FoundLines {
    type Item = WholeLine;

    fn next(&mut self, cx: &mut Context) -> Result<Option<WholeLine>> {
        if self.most_lines == 0 {
            return Ok(None);
        }
        loop {
            if let Some(line) = self
                .next_in_segment(cx)?
                .or_else(|| self.fresh_lines.pop_front())
            {
                return Ok(Some(line));
            }
            match self.scopes.next(cx)? {
                None => return Ok(None),
                Some(Scope::Segment(number, lines)) => self.segment_lines = Some((number, *lines)),
                Some(Scope::Fresh(document)) => self.scan(&document),
                Some(Scope::Match(document)) => {
                    return Ok(Some(WholeLine::of_context(
                        document,
                        1,
                        0,
                        Default::default(),
                    )));
                }
            }
        }
    }
}
