//! Giving out the spans of a text in order, while the stretches ahead are searched side by side.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::Span;
use super::finder::Finder;
use super::screen::Screen;
use crate::Result;
use crate::pager::{Meter, in_parallel, read_ahead};
use crate::query::results::Cursor;

const SHORTEST_REMOTE_STRETCH: usize = 32;
/// For all segments together.
const STRETCHES_READ_AHEAD: usize = 256;

/// Of a local search, in least lengths of a span. The first stretch is searched alone, so a short
/// text needs no other threads.
const STRETCH_LEN: usize = 64;
const MOST_STRETCHES: usize = 64;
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
    /// The end of the last span that was given out.
    covered_to: usize,
    /// The finder goes on alone up to here.
    next_stretch: usize,
    /// In a remote index, the start of the first stretch that has not been read ahead.
    read_ahead_to: usize,
    /// In a local one, the stretches ahead, and how many were searched together.
    searched: VecDeque<Searched>,
    stretches: usize,
}

impl Spans {
    pub fn new(finder: Finder) -> Self {
        Self {
            covered_to: 0,
            next_stretch: match finder.state.store.remote {
                Some(_) => 0,
                None => finder.min_len.saturating_mul(STRETCH_LEN),
            },
            read_ahead_to: 0,
            searched: VecDeque::new(),
            stretches: 1,
            finder,
        }
    }

    /// With offsets in bytes, however common it is.
    fn next_span(&mut self, meter: &mut Meter) -> Result<Option<Span>> {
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
            if let Some(span) = finder.next_before(limit, meter)? {
                return Ok(Some(span));
            }
            if finder.text.len() - finder.start.min(finder.text.len()) < finder.min_len {
                return Ok(None);
            }
            match (self.searched.is_empty(), &finder.state.store.remote) {
                (false, _) => {}
                (true, Some(_)) => self.enter_remote_stretch(meter)?,
                (true, None) => self.search_ahead(meter)?,
            }
        }
    }

    /// The search starts afresh with each stretch. The look-ups of different stretches then do not
    /// depend on each other, and are read ahead side by side.
    fn enter_remote_stretch(&mut self, meter: &mut Meter) -> Result<()> {
        let finder = &mut self.finder;
        let len = finder.min_len.max(SHORTEST_REMOTE_STRETCH);
        let first = finder.start - finder.start % len;
        self.next_stretch = first.saturating_add(len);
        // Going back would lose what is known of a span that reaches into the stretch.
        if finder.last_end <= first {
            finder.restart_at(first);
        }
        if first < self.read_ahead_to {
            return Ok(());
        }
        let count = (STRETCHES_READ_AHEAD / finder.state.parts.len().max(1)).max(4);
        self.read_ahead_to = first.saturating_add(len.saturating_mul(count));
        let starts = (first..finder.text.len().min(self.read_ahead_to)).step_by(len);
        let remote = finder.state.store.remote.as_deref();
        read_ahead(remote, starts, meter, |&start, meter| {
            let mut stretch = finder.within(start..start.saturating_add(len.saturating_mul(8)));
            while (stretch.next_before(start.saturating_add(len), meter)?).is_some() {}
            Ok(())
        })
    }

    /// Searches the next stretches on all threads. Their number grows, so stopping early is cheap.
    fn search_ahead(&mut self, meter: &mut Meter) -> Result<()> {
        let (start, text_len) = (self.finder.start, self.finder.text.len());
        let len = self.finder.min_len.saturating_mul(STRETCH_LEN);
        if self.finder.last_end > start.saturating_add(len) {
            // Each stretch would only find the same long span again.
            (self.next_stretch, self.stretches) = (self.finder.last_end - len, 1);
            return Ok(());
        }
        if start >= self.finder.screen.end {
            self.screen_from(start, meter)?;
        }
        self.stretches = MOST_STRETCHES.min(2 * self.stretches);
        let end = start.saturating_add(len.saturating_mul(self.stretches));
        self.next_stretch = end.min(text_len).min(self.finder.screen.end);
        let starts = (start..self.next_stretch).step_by(len);
        let stretches = starts.map(|start| start..self.next_stretch.min(start.saturating_add(len)));
        self.searched = in_parallel(stretches, meter, |it, meter| self.search(it, meter))?.into();
        Ok(())
    }

    fn screen_from(&mut self, start: usize, meter: &mut Meter) -> Result<()> {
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
            meter,
        )?;
        self.finder.screen = Arc::new(screen);
        Ok(())
    }

    /// It stops short at a span that reaches far past the stretch.
    fn search(&self, mut starts: Range<usize>, meter: &mut Meter) -> Result<Searched> {
        // A character that is cut off at the end would look like other bytes.
        const MARGIN: usize = 4;
        let margin = self.finder.min_len.saturating_mul(8).saturating_add(MARGIN);
        let seen = starts.start..starts.end.saturating_add(margin);
        let (mut finder, mut spans, mut hits) =
            (self.finder.within(seen.clone()), VecDeque::new(), 0);
        while let Some(span) = finder.next_before(starts.end, meter)? {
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

impl Cursor for Spans {
    type Item = Span;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<Span>> {
        while let Some(span) = self.next_span(meter)? {
            if span.count <= self.finder.most_hits {
                let width = self.finder.state.store.starts().symbol_bytes();
                let first_new = std::mem::replace(&mut self.covered_to, span.end).max(span.start);
                return Ok(Some(Span {
                    start: span.start / width,
                    end: span.end / width,
                    newly_covered: (span.end - first_new) / width,
                    ..span
                }));
            }
        }
        Ok(None)
    }
}
