//! Checking a tree against the text.
//!
//! If the tree lists as many suffixes as there are, each after the one before it, and each pair
//! of neighbours parts where the tree says, then it is the Pat tree of the text. A pruned tree does
//! not say which suffixes it has, so the text is sorted and pruned again to compare.

use std::cmp::Ordering;
use std::collections::VecDeque;

use super::geometry::Link;
use super::leaf::Leaf;
use super::page_set::PageSet;
use super::prune::{Cover, Leaves, Pruner};
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::segment::Segment;
use crate::sort::{Branch, Corpus, Suffixes};
use crate::storage::Workspace;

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

/// Goes through the leaves of a stored tree, a partition at a time.
struct Traversal<'a> {
    tree: &'a PatTree,
    file: &'a PagedFile,
    /// The next one is last.
    pending: Vec<Pending>,
    page_depth: u32,
}

impl<'a> Traversal<'a> {
    fn new(tree: &'a PatTree, file: &'a PagedFile) -> Self {
        let root = Pending {
            link: tree.root,
            parent: Branch::NONE,
            before: Branch::NONE,
            page: 0,
            depth: 0,
        };
        Self {
            tree,
            file,
            pending: Vec::from_iter((tree.root.count > 0).then_some(root)),
            page_depth: 0,
        }
    }

    /// Gives `take` the next leaf partition, or for a single suffix its link, and appends the branches
    /// before its leaves. Returns the page that holds it, or `None` at the end.
    fn next(
        &mut self,
        branches: &mut Vec<Branch>,
        take: impl FnOnce(Option<&Leaf>, Link) -> Option<()>,
    ) -> Result<Option<u64>> {
        while let Some(next) = self.pending.pop() {
            self.page_depth = self
                .page_depth
                .max(next.depth + u32::from(next.link.count > 1));
            if next.link.count == 1 {
                branches.push(next.before);
                take(None, next.link);
                return Ok(Some(next.page));
            }
            let followed =
                self.tree
                    .follow(self.file, next.link, &mut Context::default(), String::new)?;
            let malformed = || followed.malformed();
            let check_sample = |sample| {
                (sample == next.link.sample)
                    .then_some(())
                    .ok_or_else(|| self.file.damaged(next.page, "a link has the wrong sample"))
            };
            match followed.partition()? {
                Partition::Leaf(leaf) => {
                    let all = leaf
                        .suffixes(0..leaf.len())
                        .filter(|it| it.count == next.link.count);
                    check_sample(all.ok_or_else(malformed)?.sample)?;
                    branches.push(next.before);
                    branches.extend(leaf.branches(next.parent).ok_or_else(malformed)?);
                    take(Some(&leaf), next.link).ok_or_else(malformed)?;
                    return Ok(Some(followed.number));
                }
                Partition::Inner(inner) => {
                    check_sample(inner.link(0).ok_or_else(malformed)?.sample)?;
                    let between = inner.branches(next.parent).ok_or_else(malformed)?;
                    for index in (0..inner.len()).rev() {
                        let before = index.checked_sub(1).map(|previous| between[previous]);
                        let deeper_neighbour = before.max(between.get(index).copied());
                        self.pending.push(Pending {
                            link: inner.link(index).ok_or_else(malformed)?,
                            parent: deeper_neighbour.ok_or_else(malformed)?,
                            before: before.unwrap_or(next.before),
                            page: followed.number,
                            depth: next.depth + 1,
                        });
                    }
                }
            }
        }
        if self.page_depth != self.tree.page_depth {
            return Err(self.file.damaged(0, "the tree's page depth is wrong"));
        }
        Ok(None)
    }
}

impl PatTree {
    /// For a tree that is not pruned. It should have `count` suffixes, at the positions that `belongs`
    /// takes.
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
        let mut traversal = Traversal::new(self, file);
        let mut suffixes = Suffixes::default();
        loop {
            let checked = suffixes.len();
            let take = |leaf: Option<&Leaf>, link: Link| {
                suffixes
                    .positions
                    .extend(leaf.is_none().then_some(link.sample));
                leaf?.places(0..link.count as usize, &mut suffixes.positions)
            };
            let Some(page) = traversal.next(&mut suffixes.branches, take)? else {
                return Ok(());
            };
            if let Some(cause) = fault(text, &belongs, &suffixes, checked) {
                return Err(file.damaged(page, cause));
            }
            suffixes.drop_first(suffixes.len().saturating_sub(1));
        }
    }
}

/// Compares a pruned tree with the leaves that its sorted suffixes give.
pub struct SetCheck<'a> {
    traversal: Traversal<'a>,
    pruner: Pruner<'a>,
    right: Leaves<PageSet>,
    /// What is left of the last partition, and its page.
    stored: VecDeque<(PageSet, Branch)>,
    page: u64,
}

impl<'a> SetCheck<'a> {
    /// `None` if the tree is not pruned.
    pub fn new(
        tree: &'a PatTree,
        segment: &'a Segment,
        cover: Option<Cover<'a>>,
        workspace: &Workspace,
    ) -> Result<Option<Self>> {
        let page_starts = segment.indexed_text().page_starts(workspace)?;
        let pruner = Pruner::new(
            tree.leaf_pages(),
            page_starts,
            segment.indexed_text().positions(),
            cover,
            workspace,
        )?;
        Ok(pruner.map(|pruner| Self {
            traversal: Traversal::new(tree, &segment.file),
            pruner,
            right: Leaves::default(),
            stored: VecDeque::new(),
            page: 0,
        }))
    }

    /// Takes the next suffixes.
    pub fn push(&mut self, suffixes: &Suffixes) -> Result<()> {
        self.pruner.extend(suffixes, &mut self.right);
        self.compare()
    }

    pub fn finish(mut self) -> Result<()> {
        self.pruner.finish(&mut self.right);
        self.compare()?;
        match self.next_stored()? {
            Some(_) => Err(self
                .traversal
                .file
                .damaged(self.page, "the tree has too many leaves")),
            None => Ok(()),
        }
    }

    fn compare(&mut self) -> Result<()> {
        let in_bucket = |it: Branch| if it.is_in_bucket() { Branch::TIE } else { it };
        let Leaves { leaves, branches } = std::mem::take(&mut self.right);
        for (set, branch) in leaves.into_iter().zip(branches) {
            if self
                .next_stored()?
                .is_none_or(|it| it.0 != set || in_bucket(it.1) != in_bucket(branch))
            {
                return Err(self
                    .traversal
                    .file
                    .damaged(self.page, "the leaves of the tree do not fit the text"));
            }
        }
        Ok(())
    }

    fn next_stored(&mut self) -> Result<Option<(PageSet, Branch)>> {
        if self.stored.is_empty() {
            let tree = self.traversal.tree;
            let mut sets = Vec::new();
            let mut branches = Vec::new();
            let take = |leaf: Option<&Leaf>, link: Link| {
                match leaf {
                    Some(leaf) => sets = leaf.sets()?.read_all()?,
                    None => sets.push(PageSet {
                        suffixes: 1,
                        pages: tree.places_of_single(link).map(|it| it as u32).collect(),
                    }),
                }
                Some(())
            };
            self.page = self
                .traversal
                .next(&mut branches, take)?
                .unwrap_or(self.page);
            self.stored.extend(sets.into_iter().zip(branches));
        }
        Ok(self.stored.pop_front())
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
