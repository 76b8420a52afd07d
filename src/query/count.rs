//! Counting, without listing hits wherever that can be avoided.

use super::answers::Answers;
use super::hits::{Hits, SegmentHits};
use super::positions::Order;
use super::sought::{Sought, Strands};
use super::tiers::{self, Aggregate, Subtotal};
use super::{Answer, LocateOptions, Snapshot};
use crate::fresh::Fresh;
use crate::pager::Context;
use crate::segment::{Matches, Patterns};
use crate::store::{LiveSegment, State};
use crate::{AsSymbols, Folding, Result};

/// A batch scans the removed text that no index has for each pattern, if it has no more pages than this.
const MOST_PAGES_SCANNED: u64 = 3;

impl Snapshot {
    /// How often `pattern` occurs. For patterns of up to 256 bytes, the page reads do not depend
    /// on the number of hits.
    pub fn count(&self, pattern: impl AsSymbols) -> Result<Answer<u64>> {
        let pattern = &*self.stored_pattern(pattern.as_symbols())?;
        Answer::measure(self.pool(), |cx| count(&self.state, pattern, cx))
    }

    /// How many hits [`Self::locate_with`] would give. With options that loosen the match, the hits are
    /// listed to be counted. A sample or a cursor is an error.
    pub fn count_with(
        &self,
        pattern: impl AsSymbols,
        options: &LocateOptions,
    ) -> Result<Answer<u64>> {
        let strands = self.sought_to_count(pattern.as_symbols(), options)?;
        Answer::measure(self.pool(), |cx| self.count_sought(strands, options, cx))
    }

    pub(super) fn count_sought(
        &self,
        strands: Strands,
        options: &LocateOptions,
        cx: &mut Context,
    ) -> Result<u64> {
        if options.wants_one_per_document {
            return Ok(self
                .documents_with(strands, cx)?
                .iter()
                .map(|it| it.len())
                .sum());
        }
        let mut total = 0;
        for (_, sought) in strands {
            match sought {
                Sought::Bytes(pattern) => total += count(&self.state, &pattern, cx)?,
                near => Hits::new(self, near, Order::Any).for_each(cx, |_, _, _| {
                    total += 1;
                    Ok(())
                })?,
            }
        }
        Ok(total)
    }

    /// Whether `pattern` occurs at all. Stops soon after the first segment that has it.
    pub fn contains(&self, pattern: impl AsSymbols) -> Result<Answer<bool>> {
        let pattern = &*self.stored_pattern(pattern.as_symbols())?;
        Answer::measure(self.pool(), |cx| contains(&self.state, pattern, cx))
    }
}

pub(super) fn contains(state: &State, pattern: &[u8], cx: &mut Context) -> Result<bool> {
    let mut is_there = state.fresh.contains(pattern);
    let mut answers = Answers::default();
    while !is_there
        && let Some((_, answer)) =
            answers.next(&state.segments, cx, |it, cx| is_in(it, pattern, cx))?
    {
        is_there = answer;
    }
    Ok(is_there)
}

fn is_in(live: &LiveSegment, pattern: &[u8], cx: &mut Context) -> Result<bool> {
    let matches = live.segment.find(pattern, cx)?;
    // Removed text cannot hold more hits than it has bytes, once it is folded.
    let most_removed = live
        .removed
        .text_bytes
        .saturating_mul(if live.segment.folding().folds() {
            Folding::MOST_GROWTH
        } else {
            1
        });
    if live.filter.is_none() && matches.known_count() > Some(most_removed) {
        return Ok(true);
    }
    if pays_to_subtract(live, &matches) {
        return Ok(count_in(live, pattern, &matches, cx)? > 0);
    }
    Ok(SegmentHits::new(matches, Order::Any)
        .next(live, cx)?
        .is_some())
}

#[inline]
pub fn count(state: &State, pattern: &[u8], cx: &mut Context) -> Result<u64> {
    tiers::total(&Count(pattern), state, cx)
}

/// For a local index. Gives the sum for each number that the patterns have.
pub(super) fn count_all(
    state: &State,
    mut patterns: Patterns,
    cx: &mut Context,
) -> Result<Vec<u64>> {
    patterns.sort();
    tiers::total(&patterns, state, cx)
}

/// How many of the pattern's `matches` are in live documents.
pub(super) fn count_in(
    live: &LiveSegment,
    pattern: &[u8],
    matches: &Matches,
    cx: &mut Context,
) -> Result<u64> {
    tiers::of_live(
        &Count(pattern),
        live,
        subtotal(live, pattern, matches, cx)?,
        cx,
    )
}

struct Count<'a>(&'a [u8]);

impl Aggregate for Count<'_> {
    type Sum = u64;

    #[inline]
    fn of_segment(&self, live: &LiveSegment, cx: &mut Context) -> Result<Subtotal<u64>> {
        if live.hides_nothing() {
            return live.segment.count(self.0, cx).map(Subtotal::Live);
        }
        subtotal(live, self.0, &live.segment.find(self.0, cx)?, cx)
    }

    fn of_removed_text(&self, live: &LiveSegment, cx: &mut Context) -> Result<u64> {
        let mut count = 0;
        tiers::scan_documents(
            &live.segment,
            &live.unindexed_removals(),
            self.0,
            cx,
            |_| count += 1,
        )?;
        Ok(count)
    }

    #[inline]
    fn of_fresh(&self, fresh: &Fresh, _: &mut Context) -> Result<u64> {
        Ok(fresh.count(self.0))
    }
}

impl Aggregate for Patterns {
    type Sum = Vec<u64>;

    /// The patterns are shared among the threads instead.
    const SEGMENTS_FOR_THREADS: usize = usize::MAX;

    fn of_segment(&self, live: &LiveSegment, cx: &mut Context) -> Result<Subtotal<Vec<u64>>> {
        if live.filter.is_none() && live.pages_to_scan_removed() <= MOST_PAGES_SCANNED {
            return live.segment.count_all(self, cx).map(Subtotal::All);
        }
        let count =
            |it: &[u8], cx: &mut Context| count_in(live, it, &live.segment.find(it, cx)?, cx);
        self.count_each(cx, count).map(Subtotal::Live)
    }

    fn of_removed_text(&self, live: &LiveSegment, cx: &mut Context) -> Result<Vec<u64>> {
        self.count_each(cx, |it, cx| Count(it).of_removed_text(live, cx))
    }

    fn of_fresh(&self, fresh: &Fresh, cx: &mut Context) -> Result<Vec<u64>> {
        if fresh.tiers().iter().all(|it| it.len() == 0) {
            return Ok(vec![0; self.numbers()]);
        }
        self.count_each(cx, |it, _| Ok(fresh.count(it)))
    }
}

fn subtotal(
    live: &LiveSegment,
    pattern: &[u8],
    matches: &Matches,
    cx: &mut Context,
) -> Result<Subtotal<u64>> {
    if live.hides_nothing() || pays_to_subtract(live, matches) {
        return matches.count(&live.segment, cx).map(Subtotal::All);
    }
    let mut count = 0;
    if live.filter.is_some()
        && matches.known_count() != Some(0)
        && live.pages_to_scan(cx)? < matches.pages_to_locate(&live.segment)
    {
        tiers::scan_documents(&live.segment, &live.all_live(), pattern, cx, |_| count += 1)?;
        return Ok(Subtotal::Live(count));
    }
    let mut hits = SegmentHits::new(matches.clone(), Order::Any);
    while hits.next(live, cx)?.is_some() {
        count += 1;
    }
    Ok(Subtotal::Live(count))
}

/// Whether counting the hits in removed documents reads less than looking at each of `matches`.
fn pays_to_subtract(live: &LiveSegment, matches: &Matches) -> bool {
    let Some(hits) = matches
        .known_count()
        .filter(|&hits| hits > 0 && live.filter.is_none())
    else {
        return false;
    };
    let lookups = live
        .removed_indexes
        .iter()
        .map(|it| it.segment.pages_per_lookup());
    let to_subtract = lookups.sum::<u64>() + live.pages_to_scan_removed();
    let to_place = hits.min(live.segment.documents().pages_of_starts());
    to_subtract
        < matches
            .pages_to_locate(&live.segment)
            .saturating_add(to_place)
}
