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
//!
//! The tiny layout is the same with a pruned tree. An anchor then names the pages of all the text up to
//! the next anchor or filler, so that a walk which ends at it has found the page that it started in.

mod anchors;
mod bwt;
mod fillers;
mod listing;

mod rows;
mod search;
mod sections;
#[cfg(test)]
mod tests;
mod verify;
mod windows;
mod writer;

use std::sync::Arc;

pub use sections::{Compact, Reach};
pub use writer::CompactWriter;

use super::Segment;
use super::hits::{Lookup, Matches, long_pattern};
use super::layout::Layout;
use super::structure::{Properties, Structure, UpperLevels};
use crate::Result;
use crate::pager::Context;
use crate::sort::Corpus;
use crate::storage::Workspace;

impl Structure for Arc<Compact> {
    fn properties(&self) -> Properties {
        let layout = Layout::of_tree(Some(self.spacing), self.tree.leaf_pages());
        let mut properties = Properties::of_tree(layout, self.tree.page_depth());
        properties.longest_counted = self.reach.depth;
        properties.pages_per_lookup += u64::from(self.spacing) / 3;
        properties
    }

    fn search(&self, lookup: &mut Lookup, cx: &mut Context) -> Result<Matches> {
        let Lookup {
            segment, pattern, ..
        } = *lookup;
        if pattern.len() > self.reach.depth {
            let windows = windows::cover(self, pattern);
            return long_pattern::plan(
                segment,
                pattern,
                &windows,
                |it, cx| segment.find(it, cx),
                cx,
            );
        }
        let found = search::search(self, lookup, cx)?;
        Ok(lookup.found(found.count(), || {
            listing::cheapest(self, segment, pattern, found, cx.costs)
        }))
    }

    fn upper_levels(&self, segment: &Segment) -> UpperLevels {
        let mut levels = self.tree.levels_to_pin();
        levels.add_tree(self.bwt.directory.levels_from_root());
        // Each step in the transform looks at its directory. This is just under 1% of the text.
        levels.usual_bytes = segment.indexed_text().positions() / 105;
        levels
    }

    fn verify(&self, segment: &Segment, corpus: &Corpus, workspace: &Workspace) -> Result<()> {
        verify::verify(self, segment, corpus, workspace)
    }
}
