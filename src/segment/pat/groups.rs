//! Grouping the suffixes of a subtree by what they go on with.

use std::ops::Range;

use super::geometry::Link;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::segment::structure::Group;
use crate::sort::Branch;

const PARTITIONS_AT_ONCE: usize = 2048;

/// A link to a partition, the branch above it, and the entries to look at, if not all.
type Visit = (Link, Branch, Option<Range<usize>>);

impl PatTree {
    /// The suffixes that start with `prefix`, of which there must be some, in groups that agree on
    /// their first `len` bytes. No partition is read that lies below such a group's top one.
    pub fn groups(
        &self,
        file: &PagedFile,
        prefix: &[u8],
        len: usize,
        cx: &mut Context,
    ) -> Result<Vec<Group>> {
        if self.root.count == 0 {
            return Ok(Vec::new());
        }
        let locus = self.descend(file, prefix, cx)?;
        let mut level = vec![(locus.home, locus.parent, Some(locus.entries))];
        let mut groups = Vec::new();
        while !level.is_empty() {
            for some in std::mem::take(&mut level).chunks(PARTITIONS_AT_ONCE) {
                let split = |visit: &Visit, cx: &mut Context| self.split(file, visit, len, cx);
                cx.fan_out(some, usize::MAX, split, |(settled, below)| {
                    groups.extend(settled);
                    level.extend(below);
                })?;
            }
        }
        Ok(groups)
    }

    /// The groups that one partition settles, and the partitions below it that may have several.
    fn split(
        &self,
        file: &PagedFile,
        visit: &Visit,
        len: usize,
        cx: &mut Context,
    ) -> Result<(Vec<Group>, Vec<Visit>)> {
        let (link, parent, entries) = visit.clone();
        let mut groups = Vec::new();
        let mut below = Vec::new();
        let mut add = |count, place| groups.push(Group { count, place });
        if link.count == 1 {
            add(1, link.sample);
            return Ok((groups, below));
        }
        let followed = self.follow(file, link, cx, || "group the hits by what follows".into())?;
        let malformed = || followed.malformed();
        match followed.partition()? {
            Partition::Leaf(leaf) => {
                let branches = leaf.branches(parent).ok_or_else(malformed)?;
                for run in agreeing(entries.unwrap_or(0..leaf.len()), &branches, len) {
                    let found = leaf.suffixes(run).ok_or_else(malformed)?;
                    if found.pages.is_empty() {
                        add(found.count, found.sample);
                    }
                    found.pages.iter().for_each(|&page| add(0, page));
                }
            }
            Partition::Inner(inner) => {
                let branches = inner.branches(parent).ok_or_else(malformed)?;
                for run in agreeing(entries.unwrap_or(0..inner.len()), &branches, len) {
                    let first = inner.link(run.start).ok_or_else(malformed)?;
                    if run.len() > 1 {
                        add(inner.count(run).ok_or_else(malformed)?, first.sample);
                    } else {
                        let neighbours =
                            &branches[run.start.saturating_sub(1)..branches.len().min(run.end)];
                        below.push((first, *neighbours.iter().max().ok_or_else(malformed)?, None));
                    }
                }
            }
        }
        Ok((groups, below))
    }
}

/// Cuts `entries` wherever two part within `len` bytes. `branches[i]` is between entries `i` and `i + 1`.
fn agreeing(
    mut entries: Range<usize>,
    branches: &[Branch],
    len: usize,
) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = entries.next()?;
        while !entries.is_empty() && branches[entries.start - 1].byte() >= len {
            entries.start += 1;
        }
        Some(start..entries.start)
    })
}
