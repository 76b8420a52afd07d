//! Finding where each sorted suffix leaves the one before.

use super::entry::{Entry, Format};
use super::{Branch, Corpus};

const SUFFIXES_PER_TASK: usize = 1 << 12;

/// How much a reader needs to know of the order. Finding a branch is a look at the text, so a reader
/// who needs few of them should say so.
#[derive(Clone, Copy)]
pub struct Detail<'a> {
    /// Suffixes that agree on so many bytes form a *group*. Between groups, branches are always exact.
    pub depth: usize,
    /// Whether the group of the suffix at some position needs exact branches, and its buckets in the
    /// order of position. Within any other group, each branch is given as that depth.
    pub is_wanted: &'a (dyn Fn(usize) -> bool + Sync),
}

impl Detail<'_> {
    pub const ALL: Self = Self {
        depth: 0,
        is_wanted: &|_| true,
    };

    /// Sets each of `branches` to that between the entry at its index and the next.
    pub(super) fn find_branches(
        self,
        corpus: &Corpus,
        format: Format,
        entries: &[Entry],
        branches: &mut [Branch],
    ) {
        if branches.is_empty() {
            return;
        }
        let first = format.position(entries[0]);
        let outer = corpus
            .compare(first, format.position(entries[branches.len()]), 0)
            .0;
        let is_one_group = outer.byte() >= self.depth;
        if is_one_group && !(self.is_wanted)(first) {
            return branches.fill(Branch::new(self.depth, 0));
        } else if branches.len() == 1 || outer == Branch::TIE {
            return branches.fill(outer);
        } else if is_one_group && branches.len() <= SUFFIXES_PER_TASK {
            let keep = |number: usize, branch, _| branches[number] = branch;
            return corpus.compare_neighbours(entries, |it| format.position(it), keep);
        }
        let middle = branches.len() / 2;
        let (low, high) = branches.split_at_mut(middle);
        let mut find_low = || self.find_branches(corpus, format, &entries[..=middle], low);
        let mut find_high = || self.find_branches(corpus, format, &entries[middle..], high);
        if middle >= SUFFIXES_PER_TASK / 2 {
            rayon::join(find_low, find_high);
        } else {
            find_low();
            find_high();
        }
    }
}
