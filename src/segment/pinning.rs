//! Choosing the pages of a segment that stay in memory.

use std::ops::Range;

use super::Segment;
use crate::Result;

/// The default budget is this fraction of the segment.
const DEFAULT_SHARE: u64 = 1000;

#[derive(Clone, Copy, Debug)]
pub enum PinBudget {
    /// The roots, and within 0.1% of the segment whatever a count needs but its last three pages.
    /// More would make opening slower for a small gain.
    Default,
    /// Up to this many bytes of anything above the bottom of the tree.
    Bytes(u64),
}

impl Segment {
    /// Pins pages within `budget`, in place of those pinned before.
    pub fn pin(&mut self, budget: PinBudget) -> Result<()> {
        let mut tree = self.tree.tiers_from_root();
        let mut directory = self.text.directory.levels_from_root();
        let root_levels = [tree.next(), directory.next()];
        let mut levels: Vec<Range<u64>> = root_levels.into_iter().flatten().collect();
        let root_pages = levels.len() as u64;

        let starts = self.documents.starts.levels_from_root();
        let upper_starts = starts.len() - 1;
        let mut lower: Vec<_> = tree.chain(directory).collect();
        lower.extend(starts.take(upper_starts));

        let mut pages_left = match budget {
            PinBudget::Default => {
                lower.retain(|level| *level != self.tree.tier_above_leaves());
                root_pages.max(self.file.pages() / DEFAULT_SHARE)
            }
            PinBudget::Bytes(bytes) => bytes / self.page_size().times(1),
        };
        // Each level saves a query one read, so the smallest gives the most for its bytes.
        lower.sort_by_key(|level| level.end - level.start);
        levels.extend(lower);
        for level in &mut levels {
            level.end = level.end.min(level.start.saturating_add(pages_left));
            pages_left -= level.end - level.start;
        }
        levels.retain(|level| !level.is_empty());
        self.file.pin(&levels)
    }
}
