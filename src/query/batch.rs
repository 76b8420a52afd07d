//! Counting many patterns of a local index together, over all its parts.

use super::count::{count_in, for_each_in_removed};
use crate::Result;
use crate::pager::{Ledger, Meter};
use crate::segment::{Patterns, in_shares};
use crate::store::{Part, State};

/// Removed text that no index has is scanned for each pattern, if it has no more pages than this.
const MOST_PAGES_SCANNED: u64 = 3;

/// The count for each number below `numbers`, summed over the patterns that have that number.
pub fn count_all(
    state: &State,
    mut patterns: Patterns,
    numbers: usize,
    ledger: &mut Ledger,
) -> Result<Vec<u64>> {
    patterns.sort();
    let mut counts = vec![0_u64; numbers];
    let mut add = |found: Vec<(u32, u64)>, sign: i64| {
        for (number, count) in found {
            let sum = &mut counts[number as usize];
            *sum = sum.saturating_add_signed(sign * count as i64);
        }
    };
    for part in &state.parts {
        if part.pages_to_scan_removed() > MOST_PAGES_SCANNED {
            let count = |pattern: &[u8], meter: &mut Meter| {
                count_in(part, pattern, part.segment.find(pattern, meter)?, meter)
            };
            add(one_by_one(&patterns, ledger, count)?, 1);
            continue;
        }
        add(part.segment.count_all(&patterns, ledger)?, 1);
        for index in &part.removed_indexes {
            add(index.segment.count_all(&patterns, ledger)?, -1);
        }
        if part.unindexed_removed_bytes() > 0 {
            let count = |pattern: &[u8], meter: &mut Meter| count_removed(part, pattern, meter);
            add(one_by_one(&patterns, ledger, count)?, -1);
        }
    }
    if state.fresh.tiers().iter().any(|tier| tier.len() > 0) {
        let count = |pattern: &[u8], _: &mut Meter| Ok(state.fresh.count(pattern));
        add(one_by_one(&patterns, ledger, count)?, 1);
    }
    Ok(counts)
}

fn count_removed(part: &Part, pattern: &[u8], meter: &mut Meter) -> Result<u64> {
    let mut count = 0;
    for_each_in_removed(part, pattern, meter, |_| count += 1)?;
    Ok(count)
}

fn one_by_one(
    patterns: &Patterns,
    ledger: &mut Ledger,
    count: impl Fn(&[u8], &mut Meter) -> Result<u64> + Sync,
) -> Result<Vec<(u32, u64)>> {
    in_shares(patterns.queries(), ledger, |queries, counts, ledger| {
        for &query in queries {
            let count = ledger.charge(query.number, |it| count(patterns.bytes_of(query), it))?;
            counts.push((query.number, count));
        }
        Ok(())
    })
}
