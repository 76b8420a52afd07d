//! Finding where the spans start and end, by sliding a window over the text.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use foldhash::HashMap;

use super::screen::Screen;
use super::sources::Sources;
use super::{OverlapOptions, Span};
use crate::pager::Context;
use crate::query::count::contains;
use crate::query::near::reverse_complement;
use crate::query::{Snapshot, Strand};
use crate::starts::Starts;
use crate::store::State;
use crate::{Result, utf8};

const MOST_KNOWN: usize = 4096;
const LENGTHS_PREFETCHED: usize = 64;

enum Known {
    Absent,
    Present,
    Span(Span),
}

pub struct Finder {
    pub state: Arc<State>,
    pub text: Bytes,
    /// The text's reverse complement, if that is looked for too.
    other_strand: Option<Bytes>,
    wants_characters: bool,
    wants_all_sources: bool,
    longest_counted: usize,
    /// Longer pieces that have been looked up. In a run, each shift asks for them again.
    known: HashMap<Bytes, Known>,
    pub screen: Arc<Screen>,
    starts: Starts,
    /// This and all offsets here count bytes.
    pub min_len: usize,
    pub most_hits: u64,
    /// No span that is still to come starts before this.
    pub start: usize,
    pub last_end: usize,
    /// About the shortest length at which pieces of the text have been absent.
    probe_len: usize,
}

impl Finder {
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
            // A part of a character has no place in the original.
            wants_characters: options.wants_characters || snapshot.folding().folds(),
            wants_all_sources: options.wants_all_sources,
            known: HashMap::default(),
            screen: Arc::default(),
            starts: state.store.starts(),
            min_len,
            most_hits: options.most_hits,
            start: 0,
            last_end: 0,
            probe_len: min_len.div_ceil(2),
        }
    }

    /// A new search that sees only this part of the text.
    pub fn within(&self, part: Range<usize>) -> Self {
        let end = part.end.min(self.text.len());
        Self {
            state: Arc::clone(&self.state),
            text: self.text.slice(..end),
            other_strand: self
                .other_strand
                .as_ref()
                .map(|it| it.slice(it.len() - end..)),
            known: HashMap::default(),
            screen: Arc::clone(&self.screen),
            start: part.start,
            last_end: 0,
            probe_len: self.min_len.div_ceil(2),
            ..*self
        }
    }

    /// The reverse complement of a piece, if that is looked for and differs from it.
    pub fn reversed(&self, piece: &Range<usize>) -> Option<&[u8]> {
        let len = self.text.len();
        let reversed = &self.other_strand.as_ref()?[len - piece.end..len - piece.start];
        (*reversed != self.text[piece.clone()]).then_some(reversed)
    }

    /// Whether a span may start or end here, as far as characters and tokens go.
    fn may_cut_at(&self, offset: usize) -> bool {
        match self.wants_characters {
            true => utf8::is_boundary(&self.text, offset),
            false => offset.is_multiple_of(self.starts.symbol_bytes()),
        }
    }

    fn occurs(&mut self, piece: Range<usize>, cx: &mut Context) -> Result<bool> {
        if piece.len() <= self.longest_counted {
            return self.look_up(piece, cx);
        }
        let bytes = self.text.slice(piece.clone());
        if let Some(known) = self.known.get(&bytes) {
            return Ok(!matches!(known, Known::Absent));
        }
        let occurs = self.look_up(piece, cx)?;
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

    fn look_up(&self, piece: Range<usize>, cx: &mut Context) -> Result<bool> {
        cx.check_cancelled()?;
        if contains(&self.state, &self.text[piece.clone()], cx)? {
            return Ok(true);
        }
        (self.reversed(&piece)).map_or(Ok(false), |it| contains(&self.state, it, cx))
    }

    /// The shortest piece that ends at `end`, has `len` bytes or more, and begins as a hit can.
    fn piece_before(&self, end: usize, len: usize) -> Range<usize> {
        let mut starts = (self.start..=end - len).rev();
        starts
            .find(|&start| self.starts.admits_at(&self.text, start))
            .unwrap_or(self.start)..end
    }

    /// The start of an absent piece that ends at `end`, or `None` if all from `self.start` occurs.
    fn absent_before(&mut self, end: usize, cx: &mut Context) -> Result<Option<usize>> {
        let (mut present, mut len) = (0, self.probe_len.min(end - self.start));
        while self.occurs(self.piece_before(end, len), cx)? {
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
        if pays_to_shorten(present, len) && len - present <= LENGTHS_PREFETCHED {
            cx.prefetch(present + 1..len, |&len, cx| {
                self.look_up(self.piece_before(end, len), cx)
            })?;
        }
        while pays_to_shorten(present, len) {
            let middle = present.midpoint(len);
            match self.occurs(self.piece_before(end, middle), cx)? {
                true => present = middle,
                false => len = middle,
            }
        }
        // The next probe is a little shorter, so that its length can fall as well as rise.
        self.probe_len = (len - 1 - len / 16).clamp(1, self.min_len.div_ceil(2));
        Ok(Some(self.piece_before(end, len).start))
    }

    /// How far the text from `self.start` occurs, given that it does up to `end`.
    fn extend(&mut self, mut end: usize, cx: &mut Context) -> Result<usize> {
        let (mut too_far, mut stride) = (self.text.len() + 1, 1_usize);
        while too_far - end > 1 {
            let tried = end.saturating_add(stride).min(end.midpoint(too_far));
            match self.occurs(self.start..tried, cx)? {
                true => (end, stride) = (tried, stride.saturating_mul(4)),
                false => too_far = tried,
            }
        }
        Ok(end)
    }

    fn describe(&self, piece: Range<usize>, cx: &mut Context) -> Result<Span> {
        let mut sources = Sources::new(self.wants_all_sources, self.most_hits);
        let forward = self.other_strand.as_ref().map(|_| Strand::Forward);
        sources.add(&self.state, &self.text[piece.clone()], forward, cx)?;
        if let Some(reversed) = self.reversed(&piece) {
            sources.add(&self.state, reversed, Some(Strand::Reverse), cx)?;
        }
        Ok(sources.into_span(piece))
    }

    /// The next span, unless that starts at `limit` or later.
    pub fn next_before(&mut self, limit: usize, cx: &mut Context) -> Result<Option<Span>> {
        loop {
            let len = self.text.len();
            let may_start =
                |&at: &usize| self.starts.admits_at(&self.text, at) && self.may_cut_at(at);
            self.start = (self.start..len).find(may_start).unwrap_or(len);
            if self.start >= limit {
                return Ok(None);
            }
            // The next span starts in this window and reaches at least its end.
            let end = self
                .start
                .saturating_add(self.min_len)
                .max(self.last_end + 1);
            let Some(end) = (end..=len).find(|&at| self.may_cut_at(at)) else {
                self.start = len;
                return Ok(None);
            };
            let absent = match self.screen.absent_in(self.start..end) {
                None => self.absent_before(end, cx)?,
                known => known,
            };
            if let Some(absent) = absent {
                self.start = absent + 1;
                continue;
            }
            let mut ends = (end..=self.extend(end, cx)?).rev();
            self.last_end = ends.find(|&at| self.may_cut_at(at)).unwrap_or(end);
            let (start, end) = (self.start, self.last_end);
            let span = match self.known.get(&self.text[start..end]) {
                Some(Known::Span(span)) => Span {
                    start,
                    end,
                    ..span.clone()
                },
                _ => self.describe(start..end, cx)?,
            };
            if let Some(known) = self.known.get_mut(&self.text[start..end]) {
                *known = Known::Span(span.clone());
            }
            return Ok(Some(span));
        }
    }
}
