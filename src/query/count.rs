//! Counting, without listing hits wherever that can be avoided.

use super::Answer;
use super::Snapshot;
use super::hits::PartHits;
use super::parts::{Answers, ask_all};
use super::positions::Order;
use crate::AsSymbols;
use crate::Result;
use crate::pager::{Meter, read_ahead};
use crate::scan::Scanner;
use crate::segment::Matches;
use crate::store::{Part, State};
use crate::symbols::symbol_at;

const SCAN_BYTES: u64 = 64 << 10;

impl Snapshot {
    /// How often `pattern` occurs. For patterns of up to 256 bytes, the page reads do not depend
    /// on the number of hits.
    pub fn count(&self, pattern: impl AsSymbols) -> Result<Answer<u64>> {
        let pattern = &*self.stored_pattern(pattern.as_symbols())?;
        Answer::measure(self.pool(), |meter| count(&self.state, pattern, meter))
    }

    /// Whether `pattern` occurs at all. Stops soon after the first segment that has it.
    pub fn contains(&self, pattern: impl AsSymbols) -> Result<Answer<bool>> {
        let pattern = &*self.stored_pattern(pattern.as_symbols())?;
        Answer::measure(self.pool(), |meter| contains(&self.state, pattern, meter))
    }
}

pub(super) fn contains(state: &State, pattern: &[u8], meter: &mut Meter) -> Result<bool> {
    Ok(state.fresh.contains(pattern) || is_in_any(&state.parts, pattern, meter)?)
}

fn is_in_any(parts: &[Part], pattern: &[u8], meter: &mut Meter) -> Result<bool> {
    let mut answers = Answers::default();
    while let Some((_, is_there)) =
        answers.next(parts, meter, |part, meter| is_in(part, pattern, meter))?
    {
        if is_there {
            return Ok(true);
        }
    }
    Ok(false)
}

fn is_in(part: &Part, pattern: &[u8], meter: &mut Meter) -> Result<bool> {
    let matches = part.segment.find(pattern, meter)?;
    // Removed text cannot hold more hits than it has bytes.
    let is_certain = matches.known_count() > Some(part.removed.text_bytes);
    if is_certain || pays_to_subtract(part, &matches) {
        return Ok(is_certain || count_in(part, pattern, matches, meter)? > 0);
    }
    let first = PartHits::new(matches, Order::Any).next(part, meter)?;
    Ok(first.is_some())
}

pub fn count(state: &State, pattern: &[u8], meter: &mut Meter) -> Result<u64> {
    let mut total = state.fresh.count(pattern);
    let count_part = |part: &Part, meter: &mut Meter| {
        if part.removed.text_bytes == 0 {
            return part.segment.count(pattern, meter);
        }
        read_ahead(
            part.segment.remote(),
            part.segments(),
            meter,
            |it, meter| it.find(pattern, meter),
        )?;
        count_in(part, pattern, part.segment.find(pattern, meter)?, meter)
    };
    ask_all(&state.parts, meter, count_part, |count| total += count)?;
    Ok(total)
}

/// How many of the pattern's `matches` are in live documents.
#[inline]
pub(super) fn count_in(
    part: &Part,
    pattern: &[u8],
    matches: Matches,
    meter: &mut Meter,
) -> Result<u64> {
    match matches.known_count() {
        Some(count) if count == 0 || part.removed.text_bytes == 0 => Ok(count),
        Some(mut count) if pays_to_subtract(part, &matches) => {
            for index in &part.removed_indexes {
                count = count.saturating_sub(index.segment.count(pattern, meter)?);
            }
            for_each_in_removed(part, pattern, meter, |_| count = count.saturating_sub(1))?;
            Ok(count)
        }
        _ => count_by_listing(part, matches, meter),
    }
}

fn count_by_listing(part: &Part, matches: Matches, meter: &mut Meter) -> Result<u64> {
    if part.removed.text_bytes == 0 {
        // No hit needs its document looked up.
        return matches.count(part.segment.text(), meter);
    }
    let (mut hits, mut count) = (PartHits::new(matches, Order::Any), 0);
    while hits.next(part, meter)?.is_some() {
        count += 1;
    }
    Ok(count)
}

/// Whether counting the hits in removed documents reads less than looking at each of `matches`.
fn pays_to_subtract(part: &Part, matches: &Matches) -> bool {
    let lookups = part
        .removed_indexes
        .iter()
        .map(|it| it.segment.pages_per_lookup());
    let to_subtract = lookups.sum::<u64>() + part.pages_to_scan_removed();
    matches.known_count().is_some_and(|hits| {
        let to_place = hits.min(part.segment.documents().pages_of_starts());
        hits > 0 && to_subtract < matches.pages_to_list().saturating_add(to_place)
    })
}

/// Calls `visit` for each hit in a removed document that no removed index has, with the symbol after
/// it if there is one. The empty pattern has a hit before each symbol.
pub(super) fn for_each_in_removed(
    part: &Part,
    pattern: &[u8],
    meter: &mut Meter,
    mut visit: impl FnMut(Option<u32>),
) -> Result<()> {
    if part.unindexed_removed_bytes() == 0 {
        return Ok(());
    }
    let (starts, mut text) = (part.segment.starts(), Vec::new());
    let scanner = (!pattern.is_empty()).then(|| Scanner::new(pattern));
    let width = starts.symbol_bytes();
    for id in part.unindexed_removals() {
        let span = part.segment.documents().span(id, meter)?.text;
        for start in span.clone().step_by(SCAN_BYTES as usize) {
            // Each piece has the symbol before, and reaches just past the hits that start within it.
            let lead = if start > span.start { width } else { 0 };
            let end = span
                .end
                .min(start + SCAN_BYTES + (pattern.len() + width) as u64);
            text.clear();
            (part.segment).read_text(start - lead as u64..end, &mut text, meter)?;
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
