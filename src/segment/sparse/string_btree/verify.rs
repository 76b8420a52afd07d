//! Checking a String B-tree against the text.
//!
//! If it lists as many suffixes as start a block, each after the one before, then it lists them
//! all.

use std::cmp::Ordering;

use super::writer::separator;
use super::{OpenLeaf, StringBTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::sort::{Branch, Corpus, Suffixes};

impl StringBTree {
    /// Calls `visit` with the suffixes of each leaf, once they are known to be right.
    pub fn verify(
        &self,
        file: &PagedFile,
        corpus: &Corpus,
        mut visit: impl FnMut(&Suffixes) -> Result<()>,
    ) -> Result<()> {
        let (mut last_position, mut ranks, mut leaves) = (None, 0, 0);
        self.separators.verify(file, |entry| {
            let open = self.open(file, entry, &mut Context::default(), &String::new)?;
            let misplaced = || file.damaged(open.number, "a suffix or separator is misplaced");
            let mut suffixes = self.checked_leaf(&open, corpus).ok_or_else(misplaced)?;
            let first = suffixes.positions[0];
            if let Some(last) = last_position {
                let (branch, order) = corpus.compare(last, first as usize, 0);
                suffixes.branches[0] = Some(branch)
                    .filter(|_| order.is_lt())
                    .ok_or_else(misplaced)?;
            }
            if entry.order() != separator(corpus, first, suffixes.branches[0]) {
                return Err(misplaced());
            }
            last_position = suffixes.positions.last().map(|&at| at as usize);
            (ranks, leaves) = (entry.after(), leaves + 1);
            visit(&suffixes)
        })?;
        if [ranks, self.shape.suffixes] != [corpus.suffixes(); 2]
            || self.leaves.start + leaves != self.leaves.end
        {
            return Err(file.damaged(0, "the String B-tree has too few or too many suffixes"));
        }
        Ok(())
    }

    /// The leaf's suffixes, if they are in order and all that it stores of them is right.
    fn checked_leaf(&self, open: &OpenLeaf, corpus: &Corpus) -> Option<Suffixes> {
        let leaf = self.leaf(open);
        let slots = 0..(open.ranks.end - open.ranks.start) as usize;
        let positions: Vec<_> = slots.map(|slot| leaf.position(slot)).collect();
        if !positions
            .iter()
            .all(|&at| corpus.is_index_point(at as usize))
        {
            return None;
        }
        let (mut branches, mut is_right) = (vec![Branch::NONE], true);
        corpus.compare_neighbours(
            &positions,
            |at| at as usize,
            |_, branch, order| {
                branches.push(branch);
                is_right &= order == Ordering::Less;
            },
        );
        leaf.scan(|slot, branch, leading| {
            let wanted = corpus.suffix(positions[slot] as usize, self.shape.leading);
            is_right &= branch == branches[slot] && leading.bytes() == wanted;
            true
        })?;
        is_right.then_some(Suffixes {
            positions,
            branches,
            bytes_before: None,
        })
    }
}
