//! Pruning: a subtree whose suffixes lie in few pages of the text becomes one leaf.

use std::ops::Range;

use bytes::Bytes;

use super::page_set::{MOST_PAGES, PageSet};
use crate::segment::Layout;
use crate::sort::{Branch, DEPTH_CAP, LOOKAHEAD, Suffixes};
use crate::storage::{Spool, Workspace};
use crate::{Error, Result, memory};

/// No suffix stands for a position that is so far from its own.
const LONGEST_COVER: u64 = 64;

/// The last position that the suffix at some position stands for.
pub type Cover<'a> = &'a (dyn Fn(u64) -> u64 + Sync);

/// Leaves in their order, each with the branch at which it leaves the one before.
pub struct Leaves<T> {
    pub leaves: Vec<T>,
    pub branches: Vec<Branch>,
}

impl<T> Default for Leaves<T> {
    fn default() -> Self {
        Self {
            leaves: Vec::new(),
            branches: Vec::new(),
        }
    }
}

/// A bucket too large for a leaf or a page is cut into runs. They are joined by a balanced tree of
/// nodes below the depth cap, as if each suffix went on with the bits of its run's number.
pub fn branch_between_runs(later_run: u64) -> Branch {
    let differing_bit = u64::BITS - 1 - later_run.trailing_zeros();
    Branch(Branch::new(DEPTH_CAP, 0).0 + differing_bit as u16)
}

/// Finds the page of any position.
struct PageMap {
    /// The first position of each page, and then the end of the text.
    starts: Bytes,
    /// The page of every position whose lowest `shift` bits are zero.
    guesses: Bytes,
    shift: u32,
}

#[inline]
fn number_at(numbers: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(numbers.as_chunks().0[index])
}

impl PageMap {
    fn new(mut starts: Spool, positions: u64, workspace: &Workspace) -> Result<Self> {
        starts.push_u64(positions)?;
        let starts = starts.into_bytes()?;
        let pages = starts.len() / 8 - 1;
        if pages > u32::MAX as usize {
            return Err(Error::invalid(
                "the text of a segment has too many pages to name; use larger pages or smaller segments",
            ));
        }
        let shift = (positions / pages as u64 / 2).max(1).ilog2();
        let mut guesses = workspace.spool();
        for page in 0..pages {
            let first = number_at(&starts, page).next_multiple_of(1 << shift);
            for _ in (first..number_at(&starts, page + 1)).step_by(1 << shift) {
                guesses.push_u64(page as u64)?;
            }
        }
        Ok(Self {
            starts,
            guesses: guesses.into_bytes()?,
            shift,
        })
    }

    /// For the next of `positions`. A guess must have come before its page's start can be asked for.
    #[inline]
    fn prefetch(&self, positions: &[u64]) {
        let guess_at = |turn| positions.get(turn).map(|it| (it >> self.shift) as usize);
        if let (Some(soon), Some(later)) = (guess_at(LOOKAHEAD / 4), guess_at(LOOKAHEAD / 2)) {
            memory::prefetch_far(&self.guesses, 8 * later);
            memory::prefetch_far(
                &self.starts,
                8 * (number_at(&self.guesses, soon) as usize + 1),
            );
        }
    }

    /// With the position at which it ends.
    #[inline]
    fn page_of(&self, position: u64) -> (u32, u64) {
        let mut page = number_at(&self.guesses, (position >> self.shift) as usize) as usize;
        page += usize::from(number_at(&self.starts, page + 1) <= position);
        while number_at(&self.starts, page + 1) <= position {
            page += 1;
        }
        (page as u32, number_at(&self.starts, page + 1))
    }
}

/// A complete subtree that may yet join its neighbours.
struct Open {
    before: Branch,
    suffixes: u64,
    /// Where its pages start among those of all open subtrees.
    first_page: usize,
}

/// Turns sorted suffixes into the largest subtrees that have no more than `leaf_pages` pages.
pub struct Pruner<'a> {
    pub leaf_pages: u32,
    map: PageMap,
    cover: Option<Cover<'a>>,
    /// Each hangs deeper than the one before.
    open: Vec<Open>,
    pages: Vec<u32>,
    runs: u64,
}

impl<'a> Pruner<'a> {
    /// `None` for no `leaf_pages`. With a `cover`, a suffix names the pages of all the positions that it stands for.
    pub fn new(
        leaf_pages: u32,
        page_starts: Spool,
        positions: u64,
        cover: Option<Cover<'a>>,
        workspace: &Workspace,
    ) -> Result<Option<Self>> {
        if leaf_pages == 0 {
            return Ok(None);
        }
        Ok(Some(Self {
            leaf_pages,
            map: PageMap::new(page_starts, positions, workspace)?,
            cover,
            open: Vec::new(),
            pages: Vec::new(),
            runs: 0,
        }))
    }

    pub fn text_pages(&self) -> u64 {
        self.map.starts.len() as u64 / 8 - 1
    }

    #[inline]
    fn pages_of(&self, position: u64) -> Range<u32> {
        let (first, end) = self.map.page_of(position);
        match self.cover {
            Some(cover) if end - position < LONGEST_COVER => {
                first..self.map.page_of(cover(position)).0 + 1
            }
            _ => first..first + 1,
        }
    }

    /// Takes the next suffixes, and appends the leaves that are then settled.
    pub fn extend(&mut self, suffixes: &Suffixes, out: &mut Leaves<PageSet>) {
        for (turn, &branch) in suffixes.branches.iter().enumerate() {
            self.map.prefetch(&suffixes.positions[turn..]);
            self.push(suffixes.positions[turn], branch, out);
        }
    }

    #[inline]
    fn push(&mut self, position: u64, mut branch: Branch, out: &mut Leaves<PageSet>) {
        let pages = self.pages_of(position);
        if branch == Branch::TIE
            && let Some(bucket) = self.open.last_mut()
        {
            // A bucket is in the order of position.
            let new = pages.start.max(self.pages[self.pages.len() - 1] + 1)..pages.end;
            if self.pages.len() - bucket.first_page + new.len() <= MOST_PAGES {
                bucket.suffixes += 1;
                self.pages.extend(new);
                return;
            }
            self.close_all(out);
            self.runs += 1;
            branch = branch_between_runs(self.runs);
        }
        self.join_deeper_than(branch, out);
        self.open.push(Open {
            before: branch,
            suffixes: 1,
            first_page: self.pages.len(),
        });
        self.pages.extend(pages);
    }

    pub fn finish(&mut self, out: &mut Leaves<PageSet>) {
        self.join_deeper_than(Branch::NONE, out);
        self.close_all(out);
    }

    #[inline]
    fn join_deeper_than(&mut self, branch: Branch, out: &mut Leaves<PageSet>) {
        while self.open.last().is_some_and(|it| it.before > branch) {
            if !self.join_last_two() {
                // The parents of all the others hold this one, and so have too many pages too.
                self.close_all(out);
            }
        }
    }

    /// Returns false if there is only one, or if together they have too many pages.
    #[inline]
    fn join_last_two(&mut self) -> bool {
        let [.., left, right] = &mut self.open[..] else {
            return false;
        };
        let (old, new) = self.pages[left.first_page..].split_at(right.first_page - left.first_page);
        let mut union = [0; 2 * Layout::MAX_LEAF_PAGES as usize];
        if old.len().max(new.len()) > self.leaf_pages as usize {
            return false;
        }
        let (mut len, mut in_old, mut in_new) = (0, 0, 0);
        while in_old < old.len() || in_new < new.len() {
            let first = old.get(in_old).copied().unwrap_or(u32::MAX);
            let second = new.get(in_new).copied().unwrap_or(u32::MAX);
            union[len] = first.min(second);
            in_old += usize::from(first <= second);
            in_new += usize::from(second <= first);
            len += 1;
        }
        if len > self.leaf_pages as usize {
            return false;
        }
        left.suffixes += right.suffixes;
        self.pages.truncate(left.first_page);
        self.pages.extend_from_slice(&union[..len]);
        self.open.pop();
        true
    }

    fn close_all(&mut self, out: &mut Leaves<PageSet>) {
        for (number, subtree) in self.open.iter().enumerate() {
            let end = self
                .open
                .get(number + 1)
                .map_or(self.pages.len(), |it| it.first_page);
            out.leaves.push(PageSet {
                suffixes: subtree.suffixes,
                pages: self.pages[subtree.first_page..end].into(),
            });
            out.branches.push(subtree.before);
        }
        self.open.clear();
        self.pages.clear();
    }
}
