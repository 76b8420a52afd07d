//! The compact layout: a paged Burrows-Wheeler transform, and a Pat tree of a few suffixes.
//!
//! Each suffix has a *row*, which is its place in the sorted order. The transform (BWT) stores for
//! each row the byte before its suffix. From the rows that start with a string, it gives those that
//! start with one more byte before that. So it counts any pattern, with a step for each byte.
//!
//! The tree saves most of those steps, and holds the positions. It has only the *anchors*: suffixes
//! whose first few bytes belong to a chosen set. Since that depends on content alone, an anchor
//! within a pattern is an anchor in each of its hits. Where the text has none for a while, a
//! *filler* has its position stored with its row.

mod anchors;
mod bwt;
mod fillers;
mod listing;
mod long;
mod parts;
mod rows;
mod search;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

use std::sync::Arc;

pub use parts::{Compact, Reach};
pub use writer::CompactWriter;

use super::batch::{Candidate, Patterns, Query};
use super::layout::Layout;
use super::matches::Matches;
use super::structure::{PAGES_PER_DESCENT, Structure, UpperLevels};
use super::text::Text;
use crate::Result;
use crate::pager::{Ledger, Meter};
use crate::sort::Corpus;
use crate::storage::Workspace;

impl Structure for Compact {
    fn layout(&self) -> Layout {
        Layout::compact_with(self.spacing)
    }

    fn find(self: Arc<Self>, text: &Text, pattern: &[u8], meter: &mut Meter) -> Result<Matches> {
        if pattern.len() > self.reach.depth {
            return long::find(&self, text, pattern, meter);
        }
        let found = search::search(&self, text, pattern, meter)?;
        Ok(listing::cheapest(&self, text, pattern, found))
    }

    fn count(&self, text: &Text, pattern: &[u8], meter: &mut Meter) -> Result<Option<u64>> {
        if pattern.len() > self.reach.depth {
            return Ok(None);
        }
        search::search(self, text, pattern, meter).map(|found| Some(found.count()))
    }

    fn find_candidates(
        &self,
        text: &Text,
        patterns: &Patterns,
        queries: &[Query],
        candidates: &mut Vec<Candidate>,
        ledger: &mut Ledger,
    ) -> Result<Vec<Query>> {
        let mut left = Vec::new();
        for &query in queries {
            let pattern = patterns.bytes_of(query);
            let search = |meter: &mut Meter| {
                search::find_candidates(self, &text.file, pattern, query, candidates, meter)
            };
            if query.len() > self.reach.depth || !ledger.charge(query.number, search)? {
                left.push(query);
            }
        }
        Ok(left)
    }

    fn longest_counted(&self) -> usize {
        self.reach.depth
    }

    fn pages_per_lookup(&self) -> u64 {
        PAGES_PER_DESCENT + u64::from(self.spacing) / 3
    }

    fn page_depth(&self) -> u32 {
        self.tree.page_depth()
    }

    fn upper_levels(&self) -> UpperLevels {
        let mut levels = self.tree.upper_levels();
        levels.add_tree(self.bwt.directory.levels_from_root());
        levels
    }

    /// Each step in the transform looks at its directory. This is just under 1% of the text.
    fn usual_pin_bytes(&self, text: &Text) -> u64 {
        text.positions / 105
    }

    fn verify(&self, text: &Text, corpus: &Corpus, workspace: &Workspace) -> Result<()> {
        verify::verify(self, &text.file, corpus, workspace)
    }
}
