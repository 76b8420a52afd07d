//! The counts of a text's contexts that are longer than the depth cap.
//!
//! Such a count lists its hits, and a context grows by one symbol at a time. Two things keep that from
//! taking quadratic time. A count never rises as its context grows, so two equal counts settle all
//! lengths between them. And once counting has cost as much as reading the text at every hit would,
//! that is done, and gives the counts of all lengths at once.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::pager::Context;
use crate::query::count::count;
use crate::query::hits::Hits;
use crate::query::positions::Order;
use crate::query::results::Producer;
use crate::query::sought::Sought;
use crate::query::{Document, Snapshot};
use crate::segment::self_overlaps;
use crate::store::State;

/// Padding comes back to the same context, once for each symbol of its period.
const MOST_REMEMBERED: usize = 16;
/// One long count asks for about so many pages, at the least.
const PAGES_PER_COUNT: u64 = 16;
/// How far past a context its hits are followed in one go, at the least.
const LEAST_LOOKAHEAD: usize = 64 << 10;
const READ_BYTES: u64 = 512;

/// Some counts of the text from one offset on, by length.
struct Known {
    start: usize,
    counts: BTreeMap<usize, u64>,
}

impl Known {
    fn count_of(&self, len: usize) -> Option<u64> {
        let (_, &most) = self.counts.range(..=len).next_back()?;
        let least = self.counts.range(len..).next().map_or(0, |it| *it.1);
        (least == most).then_some(most)
    }

    fn occurs(&self, len: usize) -> Option<bool> {
        match self.counts.range(len..).next() {
            Some((_, 1..)) => Some(true),
            _ => self.count_of(len).map(|count| count > 0),
        }
    }
}

pub struct LongCounts {
    state: Arc<State>,
    text: Arc<[u8]>,
    /// The latest is last.
    known: Vec<Known>,
    /// The pages that counts have asked for, since hits were last followed.
    pages_spent: u64,
}

impl LongCounts {
    pub fn new(state: Arc<State>, text: Arc<[u8]>) -> Self {
        Self {
            state,
            text,
            known: Vec::new(),
            pages_spent: 0,
        }
    }

    /// What any place of the text that starts with the same bytes knows of a piece.
    fn recall<T>(
        &self,
        piece: &Range<usize>,
        ask: impl Fn(&Known, usize) -> Option<T>,
    ) -> Option<T> {
        let bytes = &self.text[piece.clone()];
        self.known.iter().rev().find_map(|known| {
            let answer = ask(known, piece.len())?;
            let is_same = known.start == piece.start || self.text[known.start..].starts_with(bytes);
            is_same.then_some(answer)
        })
    }

    /// Whether a piece occurs, if that is known already.
    pub fn occurs(&self, piece: &Range<usize>) -> Option<bool> {
        self.recall(piece, Known::occurs)
    }

    pub fn count(&mut self, piece: Range<usize>, cx: &mut Context) -> Result<u64> {
        if let Some(count) = self.recall(&piece, Known::count_of) {
            return Ok(count);
        }
        let before = cx.counts();
        let count = count(&self.state, &self.text[piece.clone()], cx)?;
        let spent = cx.counts().since(&before);
        self.pages_spent += spent.pages_read() + spent.pool_hits();
        self.counts_from(piece.start).insert(piece.len(), count);
        Ok(count)
    }

    /// The count of `context` with its next symbol. Without that, it has `hits`.
    pub fn count_next(
        &mut self,
        context: Range<usize>,
        hits: u64,
        cx: &mut Context,
    ) -> Result<u64> {
        let width = self.state.store.starts().symbol_bytes();
        let wanted = context.start..context.end + width;
        loop {
            if let Some(count) = self.recall(&wanted, Known::count_of) {
                return Ok(count);
            }
            let text_pages = self.state.segments.iter().map(|it| it.segment.text_pages());
            if self.pages_spent + PAGES_PER_COUNT >= hits.min(text_pages.sum()) {
                self.follow_hits(context.clone(), cx)?;
                self.pages_spent = 0;
                continue;
            }
            let longest = self.text.len() - context.start;
            let stride = context.len().saturating_sub(self.state.longest_counted());
            let counts = self.counts_from(context.start);
            counts.insert(context.len(), hits);
            let len = match counts.range(wanted.len()..).next() {
                Some((&above, _)) => wanted.len().midpoint(above),
                None => longest.min(wanted.len() + stride),
            };
            let len = len / width * width;
            let count = self.count(context.start..context.start + len, cx)?;
            self.counts_from(context.start).insert(len, count);
        }
    }

    fn counts_from(&mut self, start: usize) -> &mut BTreeMap<usize, u64> {
        if self.known.last().is_none_or(|it| it.start != start) {
            if self.known.len() == MOST_REMEMBERED {
                self.known.remove(0);
            }
            let counts = BTreeMap::new();
            self.known.push(Known { start, counts });
        }
        &mut self.known.last_mut().expect("one was just added").counts
    }

    /// Finds how far each hit of `context` goes on as the text does.
    fn follow_hits(&mut self, context: Range<usize>, cx: &mut Context) -> Result<()> {
        let width = self.state.store.starts().symbol_bytes();
        let end = context.end + LEAST_LOOKAHEAD.max(3 * context.len());
        let text = Arc::clone(&self.text);
        let pattern = &text[context.start..end.min(text.len())];
        let mut follower = Follower::new(pattern, context.len(), width)?;
        let snapshot = Snapshot::of(Arc::clone(&self.state));
        let mut hits = Hits::new(
            &snapshot,
            Sought::Bytes(text[context.clone()].to_vec()),
            Order::Ascending,
        );
        let mut hits_by_len = BTreeMap::from([(context.len(), 0), (pattern.len(), 0)]);
        while let Some(hit) = hits.next(cx)? {
            let len = follower.common_len(hit.document, hit.offset as usize * width, cx)?;
            *hits_by_len.entry(len).or_default() += 1;
        }
        let counts = self.counts_from(context.start);
        let mut longer = 0;
        for (len, hits) in hits_by_len.into_iter().rev() {
            if len < pattern.len() {
                counts.insert(len + width, longer);
            }
            longer += hits;
            counts.insert(len, longer);
        }
        Ok(())
    }
}

/// Compares a pattern with the text at hits that come in order, and no byte twice after it has matched.
/// This is the Z algorithm. All offsets and lengths count bytes.
struct Follower<'a> {
    pattern: &'a [u8],
    self_overlaps: Vec<usize>,
    /// So much of the pattern stands at every hit.
    certain_len: usize,
    width: usize,
    document: Option<Document>,
    /// This part of that document is a prefix of the pattern.
    matched: Range<usize>,
    /// The bytes that were read last, and their offset.
    buffer: Vec<u8>,
    buffer_start: usize,
}

impl<'a> Follower<'a> {
    fn new(pattern: &'a [u8], certain_len: usize, width: usize) -> Result<Self> {
        Ok(Self {
            pattern,
            self_overlaps: self_overlaps(pattern)?,
            certain_len,
            width,
            document: None,
            matched: 0..0,
            buffer: Vec::new(),
            buffer_start: 0,
        })
    }

    /// How many bytes of the pattern, in whole symbols, stand at `offset`.
    fn common_len(&mut self, document: Document, offset: usize, cx: &mut Context) -> Result<usize> {
        if self
            .document
            .as_ref()
            .is_none_or(|it| it.name() != document.name())
        {
            self.matched = 0..0;
            self.buffer.clear();
        }
        let mut len = self.certain_len;
        if self.matched.start < offset && offset < self.matched.end {
            let overlap = self.self_overlaps[offset - self.matched.start];
            if overlap < self.matched.end - offset {
                return Ok(overlap / self.width * self.width);
            }
            len = len.max(self.matched.end - offset);
        }
        while len < self.pattern.len() {
            let rest = &self.pattern[len..];
            let text = self.read_from(&document, offset + len, cx)?;
            let available = text.len();
            let pairs = text.iter().zip(rest);
            let common = pairs.take_while(|(a, b)| a == b).count();
            len += common;
            if common < available || available == 0 {
                break;
            }
        }
        len = len / self.width * self.width;
        self.matched = offset..offset + len;
        self.document = Some(document);
        Ok(len)
    }

    /// Some bytes from `offset` on: none only at the document's end.
    fn read_from(&mut self, document: &Document, offset: usize, cx: &mut Context) -> Result<&[u8]> {
        if !(self.buffer_start..self.buffer_start + self.buffer.len()).contains(&offset) {
            let symbol = (offset / self.width) as u64;
            self.buffer =
                document.read_charging(symbol..symbol + READ_BYTES / self.width as u64, cx)?;
            self.buffer_start = offset;
        }
        Ok(&self.buffer[offset - self.buffer_start..])
    }
}
