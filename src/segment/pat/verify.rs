//! Checking a tree against the text.
//!
//! If the tree lists as many suffixes as there are, each after the one before it, and each pair
//! of neighbours parts where the tree says, then it is the Pat tree of the text.

use std::cmp::Ordering;

use super::geometry::Link;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::sort::{Branch, Corpus, Suffixes};

struct Pending {
    link: Link,
    /// The node above the link.
    parent: Branch,
    /// Where the link's first suffix leaves the one before it.
    before: Branch,
    /// The page that holds the link, and how many partitions lie above it.
    page: u64,
    depth: u32,
}

impl PatTree {
    /// It should have `count` suffixes, at the positions that `belongs` takes.
    pub fn verify_against(
        &self,
        file: &PagedFile,
        text: &Corpus,
        count: u64,
        belongs: impl Fn(usize) -> bool,
    ) -> Result<()> {
        if self.root.count != count {
            return Err(file.damaged(0, "the tree has too few or too many suffixes"));
        }
        let root = Pending {
            link: self.root,
            parent: Branch::NONE,
            before: Branch::NONE,
            page: 0,
            depth: 0,
        };
        let mut pending = Vec::from_iter((self.root.count > 0).then_some(root));
        let mut suffixes = Suffixes::default();
        let mut page_depth = 0;
        while let Some(next) = pending.pop() {
            page_depth = page_depth.max(next.depth + u32::from(next.link.count > 1));
            let checked = suffixes.len();
            let page = self.expand(file, &next, &mut pending, &mut suffixes)?;
            if let Some(cause) = fault(text, &belongs, &suffixes, checked) {
                return Err(file.damaged(page, cause));
            }
            suffixes.drop_first(suffixes.len().saturating_sub(1));
        }
        if page_depth != self.page_depth {
            return Err(file.damaged(0, "the tree's page depth is wrong"));
        }
        Ok(())
    }

    /// Appends the links or suffixes behind `next`, and returns the page that holds them.
    fn expand(
        &self,
        file: &PagedFile,
        next: &Pending,
        pending: &mut Vec<Pending>,
        suffixes: &mut Suffixes,
    ) -> Result<u64> {
        if next.link.count == 1 {
            suffixes.positions.push(next.link.sample);
            suffixes.branches.push(next.before);
            return Ok(next.page);
        }
        let followed = self.follow(file, next.link, &mut Context::default(), String::new)?;
        let malformed = || followed.malformed();
        let sample = match followed.partition()? {
            Partition::Leaf(leaf) => {
                let positions = (0..leaf.len()).map(|suffix| leaf.position(suffix));
                suffixes.positions.extend(positions);
                suffixes.branches.push(next.before);
                let branches = leaf.branches(next.parent).ok_or_else(malformed)?;
                suffixes.branches.extend(branches);
                leaf.position(0)
            }
            Partition::Inner(inner) => {
                let branches = inner.branches(next.parent).ok_or_else(malformed)?;
                for index in (0..inner.len()).rev() {
                    let before = index.checked_sub(1).map(|previous| branches[previous]);
                    let deeper_neighbour = before.max(branches.get(index).copied());
                    pending.push(Pending {
                        link: inner.link(index).ok_or_else(malformed)?,
                        parent: deeper_neighbour.ok_or_else(malformed)?,
                        before: before.unwrap_or(next.before),
                        page: followed.number,
                        depth: next.depth + 1,
                    });
                }
                inner.link(0).ok_or_else(malformed)?.sample
            }
        };
        if sample != next.link.sample {
            return Err(file.damaged(next.page, "a link has the wrong sample"));
        }
        Ok(followed.number)
    }
}

/// What is wrong with the suffixes, of which the first `checked` are known to be right.
fn fault(
    text: &Corpus,
    belongs: impl Fn(usize) -> bool,
    suffixes: &Suffixes,
    checked: usize,
) -> Option<String> {
    let positions = &suffixes.positions;
    let outside = |at: u64| !text.is_index_point(at as usize) || !belongs(at as usize);
    if let Some(position) = positions[checked..].iter().find(|&&at| outside(at)) {
        return Some(format!("position {position} is not an index point"));
    }
    let mut misplaced = None;
    let compare = |i: usize, branch, order| {
        let stored = suffixes.branches[i + 1];
        let stored = if stored.is_in_bucket() {
            Branch::TIE
        } else {
            stored
        };
        if (branch, order) != (stored, Ordering::Less) {
            misplaced.get_or_insert(positions[i + 1]);
        }
    };
    text.compare_neighbours(positions, |at| at as usize, compare);
    misplaced.map(|position| format!("the suffix at position {position} is misplaced in the tree"))
}
