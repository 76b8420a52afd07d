//! Matching in the fold of a text, or with errors, a window at a time. So a text of any length takes
//! bounded memory. All calls must give the same text.

use std::ops::Range;
use std::sync::Arc;

use regex_automata::Input;

use crate::Folding;
use crate::fold::OffsetMap;
use crate::query::near::{Best, Found, Near, Units};

const WINDOW_BYTES: usize = if cfg!(test) { 16 } else { 32 << 10 };

pub struct Windows {
    folding: Folding,
    wants_overlaps: bool,
    map: OffsetMap,
    /// The part of the fold that was asked for last.
    buffer: Vec<u8>,
    buffered: Range<usize>,
    /// In the fold, where the search goes on. It is `usize::MAX` at the end.
    at: usize,
    best: Option<Best>,
}

impl Windows {
    pub fn new(folding: Folding, wants_overlaps: bool) -> Self {
        Self {
            folding,
            wants_overlaps,
            map: OffsetMap::new(folding),
            buffer: Vec::new(),
            buffered: 0..0,
            at: 0,
            best: None,
        }
    }

    /// `find` searches for matches of up to `longest` bytes.
    pub fn next_exact(
        &mut self,
        text: &[u8],
        longest: usize,
        find: impl Fn(&Input) -> Option<Range<usize>>,
    ) -> Option<Found> {
        let len = WINDOW_BYTES.max(longest);
        while self.at < usize::MAX {
            let (at, starts) = (self.at, self.at / len * len..(self.at / len + 1) * len);
            let seen = starts.start.saturating_sub(Units::MOST_BYTES)
                ..starts.end + longest + Units::MOST_BYTES;
            let bytes = self.read(text, &seen);
            let is_last = bytes.len() < seen.len();
            let found = find(&Input::new(bytes).range(bytes.len().min(at - seen.start)..));
            match found.map(|it| seen.start + it.start..seen.start + it.end) {
                Some(found) if is_last || found.start < starts.end => {
                    self.at = if self.wants_overlaps {
                        found.start + 1
                    } else {
                        found.end
                    };
                    return Some(
                        self.in_original(text, Found::exact(found.start as u64, found.end as u64)),
                    );
                }
                _ => self.at = if is_last { usize::MAX } else { starts.end },
            }
        }
        None
    }

    pub fn next_near(&mut self, text: &[u8], patterns: &[Arc<Near>]) -> Option<Found> {
        let keeps_overlaps = self.wants_overlaps && patterns.iter().all(|it| !it.allows_gaps);
        let mut best = self
            .best
            .take()
            .unwrap_or_else(|| Best::new(patterns.iter().map(|it| &**it), keeps_overlaps));
        let margin = patterns.iter().map(|it| it.margin()).max()?;
        while best.hits.is_empty() && self.at < usize::MAX {
            let ends = self.at..self.at + WINDOW_BYTES.max(margin);
            let seen = ends.start.saturating_sub(margin)..ends.end + Units::MOST_BYTES;
            let bytes = self.read(text, &seen);
            for near in patterns {
                near.find(
                    bytes,
                    ends.start - seen.start..ends.end - seen.start,
                    seen.start as u64,
                    &mut best.open,
                );
            }
            self.at = if seen.start + bytes.len() < ends.end {
                usize::MAX
            } else {
                ends.end
            };
            best.settle_before(self.at as u64);
        }
        let found = self.best.insert(best).hits.pop_front()?;
        Some(self.in_original(text, found))
    }

    /// As much of these bytes of the fold as there is.
    fn read<'a>(&'a mut self, text: &'a [u8], range: &Range<usize>) -> &'a [u8] {
        if !self.folding.folds() {
            return &text[range.start.min(text.len())..range.end.min(text.len())];
        }
        if self.buffered != *range {
            self.map.read(text, range.clone(), &mut self.buffer);
            self.buffered = range.clone();
        }
        &self.buffer
    }

    fn in_original(&mut self, text: &[u8], found: Found) -> Found {
        let range = self.map.original(text, found.range());
        Found {
            start: range.start as u64,
            end: range.end as u64,
            ..found
        }
    }
}
