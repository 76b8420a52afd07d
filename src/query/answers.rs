//! Putting one question to each segment, for a query that may stop early.

use std::collections::VecDeque;

use super::tiers::MANY_SEGMENTS;
use crate::Result;
use crate::pager::Context;
use crate::store::LiveSegment;

const LARGEST_ROUND: usize = 256;

/// The first five rounds.
const SEGMENTS_PREFETCHED: usize = 341;

/// The answers of the segments in their order.
///
/// Many segments are asked in rounds of 1, 4, 16 and so on. Those do not depend on the number of
/// threads, so neither do the page counts.
pub struct Answers<T> {
    asked: usize,
    ready: VecDeque<T>,
}

impl<T> Default for Answers<T> {
    fn default() -> Self {
        Self {
            asked: 0,
            ready: VecDeque::new(),
        }
    }
}

impl<T: Send> Answers<T> {
    /// The next segment's number and answer. `segments` and `ask` must be the same each time.
    pub fn next(
        &mut self,
        segments: &[LiveSegment],
        cx: &mut Context,
        ask: impl Fn(&LiveSegment, &mut Context) -> Result<T> + Sync,
    ) -> Result<Option<(usize, T)>> {
        self.next_to_read(segments, cx, ask, |_, _, _| Ok(()))
    }

    /// The same for answers that take more pages to read. `begin` reads the start of one, so that those
    /// of remote segments can be fetched side by side.
    pub fn next_to_read(
        &mut self,
        segments: &[LiveSegment],
        cx: &mut Context,
        ask: impl Fn(&LiveSegment, &mut Context) -> Result<T> + Sync,
        begin: impl Fn(&LiveSegment, T, &mut Context) -> Result<()>,
    ) -> Result<Option<(usize, T)>> {
        let number = self.asked - self.ready.len();
        if number.is_multiple_of(SEGMENTS_PREFETCHED) {
            let next = segments.iter().skip(number).take(SEGMENTS_PREFETCHED);
            cx.prefetch(next, |live, cx| begin(live, ask(live, cx)?, cx))?;
        }
        let Some(live) = segments.get(number) else {
            return Ok(None);
        };
        if number == 0 || segments.len() < MANY_SEGMENTS {
            self.asked += 1;
            return Ok(Some((number, ask(live, cx)?)));
        }
        if self.ready.is_empty() {
            let round = segments[number..].iter();
            let round = round.take(LARGEST_ROUND.min(3 * number + 1));
            self.ready = cx.in_parallel(round, ask)?.into();
            self.asked += self.ready.len();
        }
        Ok(self.ready.pop_front().map(|answer| (number, answer)))
    }
}
