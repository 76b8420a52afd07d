//! Adding up a figure over all that a query sees: the fresh tiers and the segments, less the
//! documents that have been removed from those.

use roaring::RoaringBitmap;

use crate::Result;
use crate::fresh::Fresh;
use crate::pager::Context;
use crate::scan::Scanner;
use crate::segment::{Segment, TextReader};
use crate::store::{LiveSegment, State};
use crate::symbols::symbol_at;

/// Fewer warm look-ups than this take less time than waking other threads.
pub const MANY_SEGMENTS: usize = 16;

const SCAN_BYTES: u64 = 64 << 10;
const DOCUMENTS_PREFETCHED: usize = 1024;

/// A figure that is a sum over hits, such as their number.
pub trait Aggregate: Sync {
    type Sum: Sum;

    /// With so many segments, they are asked on all threads.
    const SEGMENTS_FOR_THREADS: usize = MANY_SEGMENTS;

    /// It may cover [`Subtotal::All`] only if the segment has no filter.
    fn of_segment(&self, live: &LiveSegment, cx: &mut Context) -> Result<Subtotal<Self::Sum>>;

    /// Of the segment's removed documents that no removed index has.
    fn of_removed_text(&self, live: &LiveSegment, cx: &mut Context) -> Result<Self::Sum>;

    fn of_fresh(&self, fresh: &Fresh, cx: &mut Context) -> Result<Self::Sum>;
}

pub enum Subtotal<S> {
    /// Of the live documents.
    Live(S),
    /// Of the removed ones too. Taking their part off is cheaper than looking at each hit.
    All(S),
}

pub trait Sum: Send + Default {
    fn add(&mut self, more: Self);
    fn subtract(&mut self, less: Self);
}

impl Sum for u64 {
    #[inline]
    fn add(&mut self, more: Self) {
        *self = self.saturating_add(more);
    }

    fn subtract(&mut self, less: Self) {
        *self = self.saturating_sub(less);
    }
}

impl Sum for Vec<u64> {
    fn add(&mut self, more: Self) {
        self.resize(self.len().max(more.len()), 0);
        self.iter_mut()
            .zip(more)
            .for_each(|(sum, more)| sum.add(more));
    }

    fn subtract(&mut self, less: Self) {
        self.iter_mut()
            .zip(less)
            .for_each(|(sum, less)| sum.subtract(less));
    }
}

#[inline]
pub fn total<A: Aggregate>(aggregate: &A, state: &State, cx: &mut Context) -> Result<A::Sum> {
    let mut total = aggregate.of_fresh(&state.fresh, cx)?;
    let of_segment = |live: &LiveSegment, cx: &mut Context| {
        if !live.removed_indexes.is_empty() {
            let removed = live.removed_indexes.iter().map(|it| it.as_live());
            cx.prefetch(removed.chain([live.clone()]), |it, cx| {
                aggregate.of_segment(it, cx)
            })?;
        }
        of_live(aggregate, live, aggregate.of_segment(live, cx)?, cx)
    };
    cx.fan_out(
        &state.segments,
        A::SEGMENTS_FOR_THREADS,
        of_segment,
        |more| total.add(more),
    )?;
    Ok(total)
}

/// Takes the removed documents off a segment's subtotal, if it has them.
#[inline]
pub fn of_live<A: Aggregate>(
    aggregate: &A,
    live: &LiveSegment,
    subtotal: Subtotal<A::Sum>,
    cx: &mut Context,
) -> Result<A::Sum> {
    let mut sum = match subtotal {
        Subtotal::All(sum) if !live.hides_nothing() => sum,
        Subtotal::All(sum) | Subtotal::Live(sum) => return Ok(sum),
    };
    debug_assert!(live.filter.is_none());
    for index in &live.removed_indexes {
        let (Subtotal::All(less) | Subtotal::Live(less)) =
            aggregate.of_segment(&index.as_live(), cx)?;
        sum.subtract(less);
    }
    if live.unindexed_removed_bytes() > 0 {
        sum.subtract(aggregate.of_removed_text(live, cx)?);
    }
    Ok(sum)
}

/// Calls `visit` for each hit in the documents with these `ids`, with the symbol after it if there is
/// one. The empty pattern has a hit before each symbol.
pub fn scan_documents(
    segment: &Segment,
    ids: &RoaringBitmap,
    pattern: &[u8],
    cx: &mut Context,
    mut visit: impl FnMut(Option<u32>),
) -> Result<()> {
    let starts = segment.starts();
    let mut text = Vec::new();
    let scanner = (!pattern.is_empty()).then(|| Scanner::new(pattern));
    let width = starts.symbol_bytes();
    let mut reader = TextReader::default();
    cx.prefetch(ids.iter().take(DOCUMENTS_PREFETCHED), |&id, cx| {
        let text = segment.documents().span(id, cx)?.text;
        segment
            .text()
            .prefetch(text.start..text.end.min(text.start + SCAN_BYTES), cx)
    })?;
    for id in ids {
        let span = segment.indexed_range(&segment.documents().span(id, cx)?, cx)?;
        for start in span.clone().step_by(SCAN_BYTES as usize) {
            // Each piece has the symbol before, and reaches just past the hits that start within it.
            let lead = if start > span.start { width } else { 0 };
            let end = span
                .end
                .min(start + SCAN_BYTES + (pattern.len() + width) as u64);
            text.clear();
            reader.read(
                segment.indexed_text(),
                start - lead as u64..end,
                &mut text,
                cx,
            )?;
            let found: &mut dyn Iterator<Item = usize> = match &scanner {
                Some(scanner) => &mut scanner.find_in(&text[lead..]),
                None => &mut (0..text.len() - lead),
            };
            for at in found
                .take_while(|&at| (at as u64) < SCAN_BYTES)
                .map(|at| lead + at)
            {
                if starts.admits_at(&text, at) {
                    visit(symbol_at(&text, at + pattern.len(), width));
                }
            }
        }
    }
    Ok(())
}
