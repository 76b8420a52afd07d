//! The positions of a pattern in one segment, in sorted batches and in bounded memory.

use crate::Result;
use crate::pager::Context;
pub use crate::segment::Order;
use crate::segment::{DocumentSpan, MatchCursor, Matches, Origins, Segment};

/// Batches are sorted so that neighbouring hits share the look-up of their document.
const LARGEST_BATCH: usize = 1 << 16;

const MOST_PREFETCHED: usize = 2048;
const HITS_FOR_WHOLE_TABLE: usize = 16;

/// The most memory that putting all positions in order takes.
const SORTING_BYTES: usize = 32 << 20;

enum Strategy {
    Batches {
        next_len: usize,
    },
    /// Sorts all positions at once if they fit, and otherwise turns to passes.
    SortAll,
    /// Lists all positions again for each stretch of the text, marking those within it.
    Passes(Stretch),
}

/// The hits among some consecutive positions, as a bitmap.
#[derive(Default)]
struct Stretch {
    start: u64,
    words: Vec<u64>,
    next_word: usize,
}

pub struct Positions {
    matches: Matches,
    /// From the first batch on.
    cursor: Option<MatchCursor>,
    order: Order,
    strategy: Strategy,
    sorting_bytes: usize,
    batch: Vec<u64>,
    next: usize,
    /// The place in the batch up to which pages have been prefetched, and how far they are next.
    prefetched_to: usize,
    width: usize,
    origins: Origins,
    /// The first position of the indexed text that is wanted.
    floor: u64,
}

impl Positions {
    pub fn new(matches: Matches, order: Order) -> Self {
        Self {
            strategy: if order == Order::Any || matches.ascends() {
                Strategy::Batches { next_len: 1 }
            } else {
                Strategy::SortAll
            },
            matches,
            cursor: None,
            order,
            sorting_bytes: SORTING_BYTES,
            batch: Vec::new(),
            next: 0,
            prefetched_to: 0,
            origins: Origins::default(),
            floor: 0,
            width: if order == Order::Any {
                16
            } else {
                MOST_PREFETCHED
            },
        }
    }

    /// Before the first position, leaves out those before this offset of a document, or in folded text, before
    /// its start.
    pub fn skip_to(
        &mut self,
        segment: &Segment,
        document: &DocumentSpan,
        offset: u64,
        cx: &mut Context,
    ) -> Result<()> {
        let offset = if segment.folding().folds() {
            0
        } else {
            offset.min(document.len())
        };
        self.floor = segment.indexed_range(document, cx)?.start + offset;
        Ok(())
    }

    /// In the original text.
    #[inline]
    pub fn next<T>(
        &mut self,
        segment: &Segment,
        cx: &mut Context,
        look_at: impl Fn(u64, &mut Context) -> Result<T>,
    ) -> Result<Option<u64>> {
        let look_at = |at, cx: &mut Context| {
            look_at(Origins::default().start_at(segment.text(), at, cx)?, cx)
        };
        let indexed = self.next_indexed(segment, cx, look_at)?;
        indexed
            .map(|at| self.origins.start_at(segment.text(), at, cx))
            .transpose()
    }

    /// In the indexed text. `look_at` reads what the caller will for a position. Where that is remote, it is fetched for
    /// many at a time.
    #[inline]
    pub fn next_indexed<T>(
        &mut self,
        segment: &Segment,
        cx: &mut Context,
        look_at: impl Fn(u64, &mut Context) -> Result<T>,
    ) -> Result<Option<u64>> {
        if self.next == self.batch.len() {
            self.batch.clear();
            self.refill(segment, cx)?;
            while self.batch.last().is_some_and(|&last| last < self.floor) {
                self.batch.clear();
                self.refill(segment, cx)?;
            }
            self.next = self.batch.partition_point(|&it| it < self.floor);
            self.prefetched_to = self.next;
        }
        if self.next == self.prefetched_to {
            self.prefetched_to = self.batch.len().min(self.next + self.width);
            self.width = MOST_PREFETCHED;
            let next = &self.batch[self.next..self.prefetched_to];
            let table = (next.len() >= HITS_FOR_WHOLE_TABLE).then_some(None);
            let items = table.into_iter().chain(next.iter().map(Some));
            cx.prefetch(items, |item, cx| match item {
                Some(at) => look_at(**at, cx).map(drop),
                None => segment.documents().prefetch_if_small(cx),
            })?;
        }
        let position = self.batch.get(self.next).copied();
        self.next += usize::from(position.is_some());
        Ok(position)
    }

    /// Leaves the batch empty only at the end.
    fn refill(&mut self, segment: &Segment, cx: &mut Context) -> Result<()> {
        let words = self.sorting_bytes / size_of::<u64>();
        match &mut self.strategy {
            Strategy::Batches { next_len } => {
                let cursor = match &mut self.cursor {
                    Some(cursor) => cursor,
                    None => {
                        let mut cursor = self.matches.cursor(self.order)?;
                        if self.floor > 0 {
                            cursor.skip_to_page(segment.indexed_text().page_of(self.floor, cx)?);
                        }
                        self.cursor.insert(cursor)
                    }
                };
                if self.order == Order::Ascending {
                    *next_len = cx.costs.candidates_ahead.max(*next_len);
                }
                gather(cursor, *next_len, &mut self.batch, segment, cx)?;
                *next_len = LARGEST_BATCH.min(*next_len * 16);
            }
            Strategy::SortAll => {
                let may_fit = self
                    .matches
                    .known_count()
                    .is_none_or(|count| count < words as u64);
                if !(may_fit
                    && gather(
                        &mut self.matches.cursor(Order::Any)?,
                        words,
                        &mut self.batch,
                        segment,
                        cx,
                    )?)
                {
                    self.batch = Vec::new();
                    self.strategy = Strategy::Passes(Stretch::default());
                    return self.refill(segment, cx);
                }
                self.matches = Matches::none();
            }
            Strategy::Passes(stretch) => {
                while !stretch.drain_into(&mut self.batch)
                    && stretch.end() < segment.indexed_text().positions()
                {
                    stretch.advance(self.matches.cursor(Order::Any)?, words, segment, cx)?;
                }
            }
        }
        self.batch.sort_unstable();
        Ok(())
    }
}

/// Fills `batch` to about `len` positions. Returns whether the matches ran out before that.
fn gather(
    cursor: &mut MatchCursor,
    len: usize,
    batch: &mut Vec<u64>,
    segment: &Segment,
    cx: &mut Context,
) -> Result<bool> {
    while batch.len() < len {
        if !cursor.step(segment, batch, cx)? {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Stretch {
    fn end(&self) -> u64 {
        self.start + 64 * self.words.len() as u64
    }

    /// Moves on to the next stretch, of at most `words` words.
    fn advance(
        &mut self,
        mut cursor: MatchCursor,
        words: usize,
        segment: &Segment,
        cx: &mut Context,
    ) -> Result<()> {
        (self.start, self.next_word) = (self.end(), 0);
        let words_left = (segment.indexed_text().positions() - self.start).div_ceil(64);
        self.words.clear();
        self.words.resize(words.min(words_left as usize), 0);

        let mut found = Vec::new();
        while cursor.step(segment, &mut found, cx)? {
            for offset in found.drain(..).filter_map(|at| at.checked_sub(self.start)) {
                if let Some(word) = self.words.get_mut((offset / 64) as usize) {
                    *word |= 1 << (offset % 64);
                }
            }
        }
        Ok(())
    }

    /// Moves the next positions to an empty `batch`. Returns whether there were any.
    fn drain_into(&mut self, batch: &mut Vec<u64>) -> bool {
        while batch.len() < LARGEST_BATCH
            && let Some(&(mut word)) = self.words.get(self.next_word)
        {
            while word != 0 {
                let offset = 64 * self.next_word as u64 + u64::from(word.trailing_zeros());
                batch.push(self.start + offset);
                word &= word - 1;
            }
            self.next_word += 1;
        }
        !batch.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{memory_index, occurrences};

    #[test]
    fn positions_ascend_however_little_memory_there_is() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut text: Vec<u8> = (0..5000).map(|_| rng.u8(b'a'..=b'c')).collect();
        text.extend([b'a'; 700]);
        let index = memory_index(&crate::Options::new());
        index.bulk_load([("only", &text)]).unwrap();
        let segment = &index.snapshot().state.segments[0].segment;
        let cx = &mut Context::default();

        for pattern in [&b"a"[..], b"abc", b"cabcab", b"x", &[b'a'; 300]] {
            for sorting_bytes in [8, 80, 1000, 1 << 20] {
                let matches = segment.find(pattern, cx).unwrap();
                let mut positions = Positions {
                    sorting_bytes,
                    ..Positions::new(matches, Order::Ascending)
                };
                let found =
                    std::iter::from_fn(|| positions.next(segment, cx, |_, _| Ok(())).unwrap());
                assert_eq!(found.collect::<Vec<_>>(), occurrences(&text, pattern));
            }
        }
    }
}
