//! Choosing the pages of a segment that stay in memory.

use std::ops::Range;

use super::Segment;
use crate::Result;
use crate::pager::Wanted;

/// Where nothing is pinned, the system is asked to fetch so much of the top of the trees.
const READ_AHEAD_BYTES: u64 = 64 << 10;

#[derive(Clone, Copy, Debug)]
pub enum PinBudget {
    /// The roots, and within the layout's usual share the levels that every count passes, but for the
    /// lowest of a Pat tree: a part of that would make opening slower for a small gain.
    Default,
    /// Up to this many bytes of anything above the bottom of the tree.
    Bytes(u64),
}

impl Segment {
    /// Pins pages within what the resident sections leave of `budget`, in place of those pinned before.
    pub fn pin(&mut self, budget: PinBudget) -> Result<()> {
        if let PinBudget::Bytes(0) = budget {
            // A query would wait for each of the topmost pages in turn.
            let top = PinBudget::Bytes(self.resident_bytes() + READ_AHEAD_BYTES);
            (self.pages_to_pin(top).iter()).for_each(|it| self.file.read_ahead(it));
        }
        self.file.pin(&self.pages_to_pin(budget))
    }

    /// Adds to a set of remote pages those that [`Self::pin`] would newly read.
    pub fn want_pins(&self, budget: PinBudget, wanted: &mut Wanted) {
        if self.file.pinned_bytes() == 0 {
            (self.file.backing).want(&self.pages_to_pin(budget), wanted);
        }
    }

    /// The pages after the header that opening it reads by default.
    pub fn opening_pages(&self) -> Vec<Range<u64>> {
        let resident = self.sections().iter().filter(|it| !it.resident.is_empty());
        let mut pages = self.pages_to_pin(PinBudget::Default);
        pages.extend(resident.map(|it| it.pages.clone()));
        pages
    }

    /// In bytes, of whole pages.
    pub(super) fn thousandth_of_file(&self) -> u64 {
        self.page_size().times(self.file.pages() / 1000)
    }

    fn pages_to_pin(&self, budget: PinBudget) -> Vec<Range<u64>> {
        let mut upper = self.structure.upper_levels(self);
        self.text
            .directories()
            .for_each(|it| upper.add_tree(it.levels_from_root()));
        let (mut levels, mut lower) = (upper.roots, upper.others);

        let starts = self.documents.starts.levels_from_root();
        let upper_starts = starts.len() - 1;
        lower.extend(starts.take(upper_starts));

        let pages_within =
            |bytes: u64| bytes.saturating_sub(self.resident_bytes()) / self.page_size().times(1);
        let mut pages_left = match budget {
            PinBudget::Default => (levels.len() as u64).max(pages_within(upper.usual_bytes)),
            PinBudget::Bytes(bytes) => {
                upper.rarer.extend(upper.optional);
                pages_within(bytes)
            }
        };
        // Each level saves a query one read, so the smallest gives the most for its bytes.
        for mut group in [lower, upper.rarer] {
            group.sort_by_key(|level| level.end - level.start);
            levels.extend(group);
        }
        for level in &mut levels {
            level.end = level.end.min(level.start.saturating_add(pages_left));
            pages_left -= level.end - level.start;
        }
        levels.retain(|level| !level.is_empty());
        levels
    }
}
