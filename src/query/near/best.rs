//! Putting matches in the order of their starts, and choosing among those that overlap.
//!
//! The match with the fewest errors is a hit, and then the one that starts first. What overlaps a hit is
//! dropped, and the rest are treated in the same way.

use std::collections::{BTreeMap, VecDeque};

use super::{Found, Near};

pub struct Best {
    keeps_overlaps: bool,
    /// A match further back than this cannot be affected by those that are still to come. Only a better
    /// match affects an earlier one, so a chain of them has a step for each error at most.
    horizon: u64,
    /// Those that are undecided, in no order.
    pub open: Vec<Found>,
    pub hits: VecDeque<Found>,
}

impl Best {
    pub fn new<'a>(patterns: impl IntoIterator<Item = &'a Near>, keeps_overlaps: bool) -> Self {
        let horizons = patterns
            .into_iter()
            .map(|it| it.reach as u64 * u64::from(it.most_errors + 2));
        Self {
            keeps_overlaps,
            horizon: horizons.max().unwrap_or(0),
            open: Vec::new(),
            hits: VecDeque::new(),
        }
    }

    /// Decides what can be decided, given that all matches that end before `end` are known.
    pub fn settle_before(&mut self, end: u64) {
        let settled = end.saturating_sub(self.horizon);
        if self.keeps_overlaps {
            self.open
                .sort_unstable_by_key(|it| (it.start, it.errors, it.end));
            self.open.dedup_by_key(|it| it.start);
            let len = self.open.partition_point(|it| it.start < settled);
            return self.hits.extend(self.open.drain(..len));
        }
        self.open
            .sort_unstable_by_key(|it| (it.errors, it.start, it.stretch, it.end));
        let mut chosen = BTreeMap::<u64, Found>::new();
        for found in &self.open {
            if chosen
                .range(..found.end)
                .next_back()
                .is_none_or(|it| it.1.end <= found.start)
            {
                chosen.insert(found.start, *found);
            }
        }
        let mut covered = settled;
        for hit in chosen.into_values().take_while(|it| it.start < settled) {
            covered = covered.max(hit.end);
            self.hits.push_back(hit);
        }
        self.open.retain(|it| it.start >= covered);
    }
}
