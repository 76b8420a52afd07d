//! The spans of a text that occur in the index.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use foldhash::HashMap;

use super::Snapshot;
use super::count::{contains, count_in};
use super::hits::PartHits;
use super::parts::ask_all;
use super::positions::Order;
use super::results::Cursor;
use super::{Document, Hit, Results};
use crate::pager::Meter;
use crate::starts::Starts;
use crate::store::{Part, State};
use crate::{Error, Result, cancel};

const MOST_KNOWN: usize = 4096;
const MOST_SOURCES: usize = 10;
/// One document may have countless hits, so the search for other sources must end somewhere.
const MOST_HITS_SEEN: u64 = 10_000;

/// A span of a text that occurs in the index, and would not if it were longer at either end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Span {
    /// The offset of its first byte in the text.
    pub start: usize,
    /// The offset after its last.
    pub end: usize,
    /// How often it occurs.
    pub count: u64,
    /// A hit in each of up to 10 documents that hold it.
    pub sources: Vec<Hit>,
    /// Whether other documents may hold it too. [`Snapshot::documents_containing`] lists them all.
    pub may_have_more_sources: bool,
}

impl Snapshot {
    /// Each maximal span of `text`, of `min_len` bytes or more, that occurs in the index, by start.
    /// Spans may overlap, but none lies within another. In an index of
    /// [word starts](crate::Options::word_starts), a span begins where a word does, in `text` too.
    ///
    /// Where a short piece of the text is absent, so is every span around it. A larger `min_len`
    /// therefore skips further, and a text with no overlap costs far fewer look-ups than it has
    /// bytes.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("play", "to be or not to be")])?;
    /// let spans = index.overlap("whether or not it is", 5)?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!((spans.len(), spans[0].start, spans[0].end), (1, 7, 15));
    /// assert_eq!(spans[0].sources[0].document.name(), b"play");
    /// # Ok(())
    /// # }
    /// ```
    pub fn overlap(&self, text: impl AsRef<[u8]>, min_len: usize) -> Result<Results<Span>> {
        self.state.store.expect_text()?;
        if min_len == 0 {
            return Err(Error::invalid(
                "the least length of a span must be 1 or more",
            ));
        }
        let spans = Spans {
            state: Arc::clone(&self.state),
            longest_counted: self.state.longest_counted(),
            text: Bytes::copy_from_slice(text.as_ref()),
            known: HashMap::default(),
            starts: self.state.store.starts(),
            min_len,
            start: 0,
            last_end: 0,
            probe_len: min_len.div_ceil(2),
        };
        Ok(Results::new(self, spans))
    }
}

enum Known {
    Absent,
    Present,
    Span(Span),
}

struct Spans {
    state: Arc<State>,
    text: Bytes,
    longest_counted: usize,
    /// Longer pieces that have been looked up. In a run, each shift asks for them again.
    known: HashMap<Bytes, Known>,
    starts: Starts,
    min_len: usize,
    /// No span that is still to come starts before this.
    start: usize,
    last_end: usize,
    /// About the shortest length at which pieces of the text have been absent.
    probe_len: usize,
}

impl Spans {
    fn occurs(&mut self, piece: Range<usize>, meter: &mut Meter) -> Result<bool> {
        if piece.len() <= self.longest_counted {
            return self.look_up(&self.text[piece], meter);
        }
        let piece = self.text.slice(piece);
        if let Some(known) = self.known.get(&piece) {
            return Ok(!matches!(known, Known::Absent));
        }
        let occurs = self.look_up(&piece, meter)?;
        if self.known.len() == MOST_KNOWN {
            self.known.clear();
        }
        self.known.insert(
            piece,
            if occurs {
                Known::Present
            } else {
                Known::Absent
            },
        );
        Ok(occurs)
    }

    fn look_up(&self, piece: &[u8], meter: &mut Meter) -> Result<bool> {
        cancel::check()?;
        contains(&self.state, piece, meter)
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
        // Skipping a piece that is longer than a span would not move the window's end.
        while len > self.min_len && len - present > 1 {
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

    fn describe(&self, Range { start, end }: Range<usize>, meter: &mut Meter) -> Result<Span> {
        let piece = &self.text[start..end];
        let (mut count, mut seen, mut sources) = (0, 0, Vec::new());
        let in_part = |part: &Part, meter: &mut Meter| {
            let matches = part.segment.find(piece, meter)?;
            Ok((count_in(part, piece, matches.clone(), meter)?, matches))
        };
        let mut found = Vec::new();
        ask_all(&self.state.parts, meter, in_part, |one| found.push(one))?;
        for (part, (more, matches)) in self.state.parts.iter().zip(found) {
            count += more;
            let (mut hits, mut ids) = (PartHits::new(matches, Order::Any), Vec::new());
            while seen < MOST_HITS_SEEN
                && sources.len() < MOST_SOURCES
                && let Some((span, offset)) = hits.next(part, meter)?
            {
                seen += 1;
                if !ids.contains(&span.id) {
                    ids.push(span.id);
                    let document = Document::load(part, span, meter)?;
                    sources.push(Hit { document, offset });
                }
            }
        }
        for (document, offsets) in self.state.fresh.locate(piece) {
            count += offsets.len() as u64;
            if sources.len() < MOST_SOURCES {
                seen += offsets.len() as u64;
                let (document, offset) = (Document::fresh(document), offsets[0].into());
                sources.push(Hit { document, offset });
            }
        }
        Ok(Span {
            start,
            end,
            count,
            sources,
            may_have_more_sources: seen < count,
        })
    }
}

impl Cursor for Spans {
    type Item = Span;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<Span>> {
        loop {
            self.start = self
                .starts
                .next_in(&self.text, self.start)
                .unwrap_or(self.text.len());
            // The next span starts in this window and reaches at least its end.
            let end = self
                .start
                .saturating_add(self.min_len)
                .max(self.last_end + 1);
            if end > self.text.len() {
                return Ok(None);
            }
            if let Some(absent) = self.absent_before(end, meter)? {
                self.start = absent + 1;
                continue;
            }
            self.last_end = self.extend(end, meter)?;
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
