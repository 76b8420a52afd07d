//! The hits of an inexact pattern in one segment: around the hits of its pieces, or by a scan.

use std::ops::Range;
use std::sync::Arc;

use super::literals::{self, Required};
use super::near::{Best, Found, Near, Units};
use super::positions::{Order, Positions};
use crate::Result;
use crate::pager::Context;
use crate::segment::{DocumentSpan, Matches, Origins, Segment, Text, TextReader};

/// A *window* is a range of positions at which matches may end. These bound the matches that are held.
const LONGEST_WINDOW: u64 = 32 << 10;
const MOST_POSITIONS_PER_ROUND: u64 = 1 << 20;
/// Besides its positions, a window costs about so many for its page.
const POSITIONS_PER_WINDOW: u64 = 256;
const TASKS_PER_ROUND: usize = 32;

/// The hits of literals of which each match has one, or `None` if a scan is cheaper.
pub fn seeds(segment: &Segment, near: &Arc<Near>, cx: &mut Context) -> Result<Option<Matches>> {
    let chosen = literals::choose(
        segment,
        &Required::Near(Arc::clone(near)),
        segment.text_pages(),
        "the text",
        cx,
    )?;
    Ok(match chosen {
        literals::Way::Hits(choice, _) => Some(choice.into_matches()),
        literals::Way::Scan(_) => None,
    })
}

pub struct NearHits {
    near: Arc<Near>,
    seeds: Option<Positions>,
    /// A seed that has been taken, and is in no window yet.
    next_seed: Option<u64>,
    /// All windows so far end here or sooner. It is `u64::MAX` after the last.
    searched_to: u64,
    /// It grows, so that stopping early is cheap.
    round_len: u64,
    best: Best,
    origins: Origins,
}

impl NearHits {
    pub fn new(near: &Arc<Near>, seeds: Option<Matches>) -> Self {
        Self {
            near: Arc::clone(near),
            seeds: seeds.map(|it| Positions::new(it, Order::Ascending)),
            next_seed: None,
            searched_to: 0,
            round_len: 1,
            best: Best::new([&**near], !near.allows_gaps),
            origins: Origins::default(),
        }
    }

    /// Before the first hit, leaves out the documents before this one.
    pub fn skip_to(
        &mut self,
        segment: &Segment,
        document: &DocumentSpan,
        cx: &mut Context,
    ) -> Result<()> {
        self.searched_to = if self.near.folding.folds() {
            segment.indexed_range(document, cx)?.start
        } else {
            document.text.start
        };
        self.seeds
            .as_mut()
            .map_or(Ok(()), |it| it.skip_to(segment, document, 0, cx))
    }

    /// By their starts, and in positions of the original text. Removed documents have some too.
    pub fn next(&mut self, segment: &Segment, cx: &mut Context) -> Result<Option<Found>> {
        let text = if self.near.folding.folds() {
            segment.indexed_text()
        } else {
            segment.text()
        };
        while self.best.hits.is_empty() && self.searched_to < u64::MAX {
            self.search_on(segment, text, cx)?;
        }
        let mut found = self.best.hits.pop_front();
        if let Some(found) = found.as_mut().filter(|_| self.near.folding.folds()) {
            found.start = self.origins.start_at(segment.text(), found.start, cx)?;
            found.end = self.origins.end_at(segment.text(), found.end, cx)?;
        }
        Ok(found)
    }

    fn search_on(&mut self, segment: &Segment, text: Text, cx: &mut Context) -> Result<()> {
        cx.check_cancelled()?;
        self.round_len = (4 * self.round_len)
            .max(POSITIONS_PER_WINDOW * cx.costs.candidates_ahead as u64)
            .min(MOST_POSITIONS_PER_ROUND);
        let (mut windows, mut len) = (Vec::new(), 0);
        while len < self.round_len {
            let Some(window) = self.next_window(segment, text.positions(), cx)? else {
                self.searched_to = u64::MAX;
                break;
            };
            len += POSITIONS_PER_WINDOW + window.end - window.start;
            self.searched_to = window.end;
            windows.push(window);
        }
        let near = &*self.near;
        cx.prefetch(&windows, |window, cx| {
            text.prefetch(with_margins(window, near, text), cx)
        })?;
        let search = |windows: &[Range<u64>], cx: &mut Context| {
            let (mut reader, mut found) = (TextReader::default(), Vec::new());
            windows
                .iter()
                .try_for_each(|it| search(segment, text, it, near, &mut reader, &mut found, cx))?;
            Ok(found)
        };
        let per_task = windows
            .len()
            .div_ceil(TASKS_PER_ROUND)
            .max(if self.seeds.is_some() { 8 } else { 1 });
        let found = cx.scan_if(self.seeds.is_none(), |cx| {
            cx.in_parallel(windows.chunks(per_task), search)
        })?;
        self.best.open.extend(found.into_iter().flatten());
        self.best.settle_before(self.searched_to);
        Ok(())
    }

    fn next_window(
        &mut self,
        segment: &Segment,
        positions: u64,
        cx: &mut Context,
    ) -> Result<Option<Range<u64>>> {
        let Some(seeds) = &mut self.seeds else {
            return Ok(
                Some(self.searched_to..positions.min(self.searched_to + LONGEST_WINDOW))
                    .filter(|it| !it.is_empty()),
            );
        };
        let mut window: Option<Range<u64>> = None;
        loop {
            let seed = match self.next_seed.take() {
                None if self.near.folding.folds() => {
                    seeds.next_indexed(segment, cx, |_, _| Ok(()))?
                }
                None => seeds.next(segment, cx, |_, _| Ok(()))?,
                taken => taken,
            };
            let Some(seed) = seed else {
                return Ok(window);
            };
            let ends = (seed + 1).max(self.searched_to)
                ..(seed + 1 + self.near.reach as u64).max(self.searched_to);
            match &mut window {
                None => window = Some(ends),
                Some(window)
                    if ends.start <= window.end && window.end - window.start < LONGEST_WINDOW =>
                {
                    window.end = ends.end
                }
                Some(_) => {
                    self.next_seed = Some(seed);
                    return Ok(window);
                }
            }
        }
    }
}

fn with_margins(window: &Range<u64>, near: &Near, text: Text) -> Range<u64> {
    window.start.saturating_sub(near.margin() as u64)
        ..text.positions().min(window.end + Units::MOST_BYTES as u64)
}

/// Appends the matches that end in a window.
fn search(
    segment: &Segment,
    text: Text,
    window: &Range<u64>,
    near: &Near,
    reader: &mut TextReader,
    out: &mut Vec<Found>,
    cx: &mut Context,
) -> Result<()> {
    let Range { mut start, end } = with_margins(window, near, text);
    if let Units::Tokens(width) = near.units {
        start -=
            start.saturating_sub(segment.documents().span_at(start, cx)?.text.start) % width as u64;
    }
    let mut bytes = Vec::new();
    while start < end {
        let at = start + bytes.len() as u64;
        let (piece, ends_document) = reader.piece_from(text, at, cx)?;
        bytes.extend(&piece[..piece.len().min((end - at) as usize)]);
        if ends_document || start + bytes.len() as u64 == end {
            let [first, last] =
                [window.start, window.end].map(|it| it.saturating_sub(start) as usize);
            near.find(&bytes, first..last, start, out);
            start += bytes.len() as u64 + 1;
            bytes.clear();
        }
    }
    Ok(())
}
