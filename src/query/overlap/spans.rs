//! Giving out the spans of a text in order, while the stretches ahead are searched side by side.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use super::Span;
use super::finder::Finder;
use super::screen::Screen;
use crate::Result;
use crate::fold::OffsetMap;
use crate::pager::Context;
use crate::query::results::Producer;

const SHORTEST_STRETCH: usize = 32;
const MOST_STRETCHES: usize = 64;

/// For all segments together.
const STRETCHES_PREFETCHED: usize = 256;

/// A stretch with more spans and sources leaves the rest for its turn, which bounds the memory.
const MOST_WAITING_HITS: usize = 2048;

/// A screen is tried on few pieces. A larger one reads most of the text, so it may as well be very large.
const FEWEST_PIECES_SCREENED: usize = 2048;
const MOST_PIECES_SCREENED: usize = 1 << 18;

/// All the spans that start within a range, and perhaps first the end of an earlier one.
struct Searched {
    starts: Range<usize>,
    spans: VecDeque<Span>,
}

pub struct Spans {
    finder: Finder,
    /// The text as it was given, and the way back to that from the finder's.
    original: Bytes,
    offsets: OffsetMap,
    /// The end of the last span that was given out.
    covered_to: usize,
    /// The finder goes on alone up to here.
    next_stretch: usize,
    stretch_len: usize,
    /// The stretches ahead, and how many were searched together.
    searched: VecDeque<Searched>,
    stretches: usize,
}

impl Spans {
    pub fn new(finder: Finder, original: Bytes) -> Self {
        let costs = finder.state.store.pool.costs;
        let stretch_len = finder
            .min_len
            .saturating_mul(costs.spans_per_stretch)
            .max(SHORTEST_STRETCH);
        Self {
            original,
            offsets: OffsetMap::new(finder.state.store.folding()),
            covered_to: 0,
            // A short text needs no other threads, but its look-ups should share their round trips.
            next_stretch: if costs.prefetches { 0 } else { stretch_len },
            stretch_len,
            searched: VecDeque::new(),
            stretches: 1,
            finder,
        }
    }

    /// With offsets in bytes, however common it is.
    fn next_span(&mut self, cx: &mut Context) -> Result<Option<Span>> {
        loop {
            let finder = &mut self.finder;
            if let Some(first) = self.searched.front_mut()
                && first.starts.start <= finder.start
            {
                match first.spans.pop_front() {
                    Some(span) if span.end <= finder.last_end => {}
                    Some(span) => {
                        (finder.start, finder.last_end) = (span.start, span.end);
                        return Ok(Some(span));
                    }
                    None => {
                        finder.start = finder.start.max(first.starts.end);
                        self.searched.pop_front();
                    }
                }
                continue;
            }
            let limit = (self.searched.front()).map_or(self.next_stretch, |it| it.starts.start);
            if let Some(span) = finder.next_before(limit, cx)? {
                return Ok(Some(span));
            }
            if finder.text.len() - finder.start.min(finder.text.len()) < finder.min_len {
                return Ok(None);
            }
            if self.searched.is_empty() {
                self.search_ahead(cx)?;
            }
        }
    }

    /// Searches the next stretches side by side. Each starts afresh, so its look-ups do not depend on
    /// those of another.
    fn search_ahead(&mut self, cx: &mut Context) -> Result<()> {
        let start = self.finder.start;
        let len = self.stretch_len;
        let mut end = self.finder.text.len();
        if self.finder.last_end > start.saturating_add(len) {
            // Each stretch would only find the same long span again.
            (self.next_stretch, self.stretches) = (self.finder.last_end - len, 1);
            return Ok(());
        }
        if cx.costs.prefetches {
            self.stretches =
                (STRETCHES_PREFETCHED / self.finder.state.segments.len().max(1)).max(4);
        } else {
            if start >= self.finder.screen.end {
                self.screen_from(start, cx)?;
            }
            end = end.min(self.finder.screen.end);
            // Their number grows, so that stopping early is cheap.
            self.stretches = MOST_STRETCHES.min(2 * self.stretches);
        }
        end = end.min(start.saturating_add(len.saturating_mul(self.stretches)));
        let stretches = Vec::from_iter(
            (start..end)
                .step_by(len)
                .map(|it| it..end.min(it.saturating_add(len))),
        );
        let mut searched = VecDeque::new();
        cx.fan_out(
            &stretches,
            2,
            |it, cx| self.search(it.clone(), cx),
            |it| searched.push_back(it),
        )?;
        self.searched = searched;
        self.next_stretch = end;
        Ok(())
    }

    fn screen_from(&mut self, start: usize, cx: &mut Context) -> Result<()> {
        let finder = &self.finder;
        let pieces = match finder.screen.has_paid {
            true => MOST_PIECES_SCREENED,
            false => FEWEST_PIECES_SCREENED,
        };
        let len = Screen::shape(finder.min_len).1.saturating_mul(pieces);
        let within = start..finder.text.len().min(start.saturating_add(len));
        let reversed = |it: &_| finder.reversed(it);
        let screen = Screen::new(
            &finder.state,
            &finder.text,
            within,
            finder.min_len,
            reversed,
            cx,
        )?;
        self.finder.screen = Arc::new(screen);
        Ok(())
    }

    /// It stops short at a span that reaches far past the stretch.
    fn search(&self, mut starts: Range<usize>, cx: &mut Context) -> Result<Searched> {
        // A character that is cut off at the end would look like other bytes.
        const MARGIN: usize = 4;
        let margin = self.finder.min_len.saturating_mul(8).saturating_add(MARGIN);
        let seen = starts.start..starts.end.saturating_add(margin);
        let (mut finder, mut spans, mut hits) =
            (self.finder.within(seen.clone()), VecDeque::new(), 0);
        while let Some(span) = finder.next_before(starts.end, cx)? {
            hits += 1 + span.sources.len();
            if span.end + MARGIN >= seen.end || hits > MOST_WAITING_HITS {
                starts.end = span.start;
                break;
            }
            spans.push_back(span);
        }
        Ok(Searched { starts, spans })
    }
}

impl Producer for Spans {
    type Item = Span;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Span>> {
        while let Some(span) = self.next_span(cx)? {
            if span.count <= self.finder.most_hits {
                let width = self.finder.state.store.starts().symbol_bytes();
                let Range { start, end } =
                    self.offsets.original(&self.original, span.start..span.end);
                let first_new = std::mem::replace(&mut self.covered_to, end).max(start);
                return Ok(Some(Span {
                    start: start / width,
                    end: end / width,
                    newly_covered: (end - first_new) / width,
                    ..span
                }));
            }
        }
        Ok(None)
    }
}
