//! Finding where the spans start and end.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use foldhash::HashMap;

use super::sources::Sources;
use super::{OverlapOptions, Span};
use crate::pager::{Meter, read_ahead};
use crate::query::count::contains;
use crate::query::results::Cursor;
use crate::query::strands::reverse_complement;
use crate::query::{Snapshot, Strand};
use crate::starts::Starts;
use crate::store::State;
use crate::{Result, cancel};

const MOST_KNOWN: usize = 4096;
const LENGTHS_READ_AHEAD: usize = 64;
const SHORTEST_STRETCH: usize = 32;
/// For all segments together.
const STRETCHES_READ_AHEAD: usize = 256;

enum Known {
    Absent,
    Present,
    Span(Span),
}

pub struct Spans {
    state: Arc<State>,
    text: Bytes,
    /// The text's reverse complement, if that is looked for too.
    other_strand: Option<Bytes>,
    wants_characters: bool,
    wants_all_sources: bool,
    longest_counted: usize,
    /// Longer pieces that have been looked up. In a run, each shift asks for them again.
    known: HashMap<Bytes, Known>,
    starts: Starts,
    /// This and all offsets here count bytes.
    min_len: usize,
    most_hits: u64,
    /// The end of the last span that was given out.
    covered_to: usize,
    /// No span that is still to come starts before this.
    start: usize,
    last_end: usize,
    /// About the shortest length at which pieces of the text have been absent.
    probe_len: usize,
    /// In a remote index, the search starts afresh at each multiple of this. The look-ups of the
    /// stretches between then do not depend on each other, and are read ahead side by side.
    stretch_len: Option<usize>,
    /// The start of the next stretch, and that of the first which has not been read ahead.
    next_stretch: usize,
    read_ahead_to: usize,
}

impl Spans {
    pub fn new(snapshot: &Snapshot, text: Bytes, options: &OverlapOptions) -> Self {
        let state = &snapshot.state;
        let min_len = (options.min_len).saturating_mul(state.store.starts().symbol_bytes());
        Self {
            state: Arc::clone(state),
            longest_counted: state.longest_counted(),
            other_strand: options
                .wants_both_strands
                .then(|| reverse_complement(&text).into()),
            text,
            wants_characters: options.wants_characters,
            wants_all_sources: options.wants_all_sources,
            known: HashMap::default(),
            starts: state.store.starts(),
            min_len,
            most_hits: options.most_hits,
            covered_to: 0,
            start: 0,
            last_end: 0,
            probe_len: min_len.div_ceil(2),
            stretch_len: state
                .store
                .remote
                .as_ref()
                .map(|_| min_len.max(SHORTEST_STRETCH)),
            next_stretch: 0,
            read_ahead_to: 0,
        }
    }

    /// Starts afresh, if the search has come to a new stretch.
    fn enter_stretch(&mut self, len: usize, meter: &mut Meter) -> Result<()> {
        if self.start < self.next_stretch {
            return Ok(());
        }
        let first = self.start - self.start % len;
        self.next_stretch = first.saturating_add(len);
        // Going back would lose what is known of a span that reaches into the stretch.
        if self.last_end <= first {
            (self.start, self.probe_len) = (first, self.min_len.div_ceil(2));
        }
        if first < self.read_ahead_to {
            return Ok(());
        }
        let count = (STRETCHES_READ_AHEAD / self.state.parts.len().max(1)).max(4);
        self.read_ahead_to = first.saturating_add(len.saturating_mul(count));
        let starts = (first..self.text.len().min(self.read_ahead_to)).step_by(len);
        read_ahead(
            self.state.store.remote.as_deref(),
            starts,
            meter,
            |&start, meter| {
                let mut stretch = self.stretch_from(start, len);
                while stretch
                    .next_before(start.saturating_add(len), meter)?
                    .is_some()
                {}
                Ok(())
            },
        )
    }

    /// A search of one stretch, which does not follow a span far past its end.
    fn stretch_from(&self, start: usize, len: usize) -> Self {
        let end = self
            .text
            .len()
            .min(start.saturating_add(len.saturating_mul(8)));
        Self {
            state: Arc::clone(&self.state),
            text: self.text.slice(..end),
            other_strand: self
                .other_strand
                .as_ref()
                .map(|it| it.slice(it.len() - end..)),
            known: HashMap::default(),
            start,
            last_end: 0,
            probe_len: self.min_len.div_ceil(2),
            stretch_len: None,
            ..*self
        }
    }

    /// The reverse complement of a piece, if that is looked for and differs from it.
    fn reversed(&self, piece: &Range<usize>) -> Option<&[u8]> {
        let len = self.text.len();
        let reversed = &self.other_strand.as_ref()?[len - piece.end..len - piece.start];
        (*reversed != self.text[piece.clone()]).then_some(reversed)
    }

    /// Whether a span may start or end here, as far as characters and tokens go.
    fn may_cut_at(&self, offset: usize) -> bool {
        let crosses = |start: usize| {
            let bytes = &self.text[start..self.text.len().min(start + 4)];
            let first = bytes
                .utf8_chunks()
                .next()
                .and_then(|it| it.valid().chars().next());
            first.is_some_and(|character| start + character.len_utf8() > offset)
        };
        match self.wants_characters {
            true => !(offset.saturating_sub(3)..offset).any(crosses),
            false => offset.is_multiple_of(self.starts.symbol_bytes()),
        }
    }

    fn occurs(&mut self, piece: Range<usize>, meter: &mut Meter) -> Result<bool> {
        if piece.len() <= self.longest_counted {
            return self.look_up(piece, meter);
        }
        let bytes = self.text.slice(piece.clone());
        if let Some(known) = self.known.get(&bytes) {
            return Ok(!matches!(known, Known::Absent));
        }
        let occurs = self.look_up(piece, meter)?;
        if self.known.len() == MOST_KNOWN {
            self.known.clear();
        }
        self.known.insert(
            bytes,
            if occurs {
                Known::Present
            } else {
                Known::Absent
            },
        );
        Ok(occurs)
    }

    fn look_up(&self, piece: Range<usize>, meter: &mut Meter) -> Result<bool> {
        cancel::check()?;
        if contains(&self.state, &self.text[piece.clone()], meter)? {
            return Ok(true);
        }
        (self.reversed(&piece)).map_or(Ok(false), |it| contains(&self.state, it, meter))
    }

    /// The shortest piece that ends at `end`, has `len` bytes or more, and begins as a hit can.
    fn piece_before(&self, end: usize, len: usize) -> Range<usize> {
        let mut starts = (self.start..=end - len).rev();
        starts
            .find(|&start| self.starts.admits_at(&self.text, start))
            .unwrap_or(self.start)..end
    }

    /// The start of an absent piece that ends at `end`, or `None` if all from `self.start` occurs.
    fn absent_before(&mut self, end: usize, meter: &mut Meter) -> Result<Option<usize>> {
        let (mut present, mut len) = (0, self.probe_len.min(end - self.start));
        while self.occurs(self.piece_before(end, len), meter)? {
            if len == end - self.start {
                return Ok(None);
            }
            (present, len) = (len, (2 * len).min(end - self.start));
        }
        // Skipping a piece that is longer than a span would not move the window's end. And just
        // before a span, a shorter piece skips much further.
        let (start, min_len) = (self.start, self.min_len);
        let pays_to_shorten = |present: usize, len: usize| {
            len - present > 1
                && (len > min_len || present > 0 && len - present > 2 * (end - start - len + 1))
        };
        if pays_to_shorten(present, len) && len - present <= LENGTHS_READ_AHEAD {
            read_ahead(
                self.state.store.remote.as_deref(),
                present + 1..len,
                meter,
                |&len, meter| self.look_up(self.piece_before(end, len), meter),
            )?;
        }
        while pays_to_shorten(present, len) {
            let middle = present.midpoint(len);
            match self.occurs(self.piece_before(end, middle), meter)? {
                true => present = middle,
                false => len = middle,
            }
        }
        // The next probe is a little shorter, so that its length can fall as well as rise.
        self.probe_len = (len - 1 - len / 16).clamp(1, self.min_len.div_ceil(2));
        Ok(Some(self.piece_before(end, len).start))
    }

    /// How far the text from `self.start` occurs, given that it does up to `end`.
    fn extend(&mut self, mut end: usize, meter: &mut Meter) -> Result<usize> {
        let (mut too_far, mut stride) = (self.text.len() + 1, 1_usize);
        while too_far - end > 1 {
            let tried = end.saturating_add(stride).min(end.midpoint(too_far));
            match self.occurs(self.start..tried, meter)? {
                true => (end, stride) = (tried, stride.saturating_mul(4)),
                false => too_far = tried,
            }
        }
        Ok(end)
    }

    fn describe(&self, piece: Range<usize>, meter: &mut Meter) -> Result<Span> {
        let mut sources = Sources::new(self.wants_all_sources, self.most_hits);
        let forward = self.other_strand.as_ref().map(|_| Strand::Forward);
        sources.add(&self.state, &self.text[piece.clone()], forward, meter)?;
        if let Some(reversed) = self.reversed(&piece) {
            sources.add(&self.state, reversed, Some(Strand::Reverse), meter)?;
        }
        Ok(sources.into_span(piece))
    }
}

impl Cursor for Spans {
    type Item = Span;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<Span>> {
        while let Some(span) = self.next_before(usize::MAX, meter)? {
            if span.count <= self.most_hits {
                let width = self.starts.symbol_bytes();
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

impl Spans {
    /// The next span, unless that starts at `limit` or later.
    fn next_before(&mut self, limit: usize, meter: &mut Meter) -> Result<Option<Span>> {
        loop {
            if let Some(len) = self.stretch_len {
                self.enter_stretch(len, meter)?;
            }
            if self.start >= limit {
                return Ok(None);
            }
            let len = self.text.len();
            let may_start =
                |&at: &usize| self.starts.admits_at(&self.text, at) && self.may_cut_at(at);
            self.start = (self.start..len).find(may_start).unwrap_or(len);
            // The next span starts in this window and reaches at least its end.
            let end = self
                .start
                .saturating_add(self.min_len)
                .max(self.last_end + 1);
            let Some(end) = (end..=len).find(|&at| self.may_cut_at(at)) else {
                return Ok(None);
            };
            if let Some(absent) = self.absent_before(end, meter)? {
                self.start = absent + 1;
                continue;
            }
            let mut ends = (end..=self.extend(end, meter)?).rev();
            self.last_end = ends.find(|&at| self.may_cut_at(at)).unwrap_or(end);
            let (start, end) = (self.start, self.last_end);
            let span = match self.known.get(&self.text[start..end]) {
                Some(Known::Span(span)) => Span {
                    start,
                    end,
                    ..span.clone()
                },
                _ => self.describe(start..end, meter)?,
            };
            if let Some(known) = self.known.get_mut(&self.text[start..end]) {
                *known = Known::Span(span.clone());
            }
            return Ok(Some(span));
        }
    }
}
