//! Finding the subtree of a pattern that is no longer than the depth cap.

use std::ops::Range;

use super::geometry::Link;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::sort::Branch;

/// A subtree, as consecutive entries (suffixes or links) of one partition.
#[derive(Clone)]
pub struct Locus {
    /// Leads to the partition, or is a single suffix.
    pub home: Link,
    /// The branch above that link.
    pub parent: Branch,
    pub entries: Range<usize>,
    pub count: u64,
    /// How many suffixes of the tree come before it.
    pub rank: u64,
}

impl PatTree {
    /// The only subtree that can hold the pattern, and the position of one of its suffixes.
    #[inline]
    pub(super) fn descend(
        &self,
        file: &PagedFile,
        pattern: &[u8],
        cx: &mut Context,
    ) -> Result<(Locus, u64)> {
        let (mut home, mut parent, mut rank) = (self.root, Branch::NONE, 0);
        let (entries, count, sample) = loop {
            if home.count == 1 {
                break (0..1, 1, home.sample);
            }
            let purpose = || format!("descend from byte {} of the pattern", parent.byte());
            let followed = self.follow(file, home, cx, purpose)?;
            let malformed = || followed.malformed();
            match followed.partition()? {
                Partition::Leaf(leaf) => {
                    let suffixes = leaf.descend(pattern, parent).ok_or_else(malformed)?;
                    let (count, sample) = (suffixes.len() as u64, leaf.position(suffixes.start));
                    rank += suffixes.start as u64;
                    break (suffixes, count, sample);
                }
                Partition::Inner(inner) => {
                    let end = inner.descend(inner.top(parent), pattern, |_, _| ());
                    let (links, above) = end
                        .map(|it| (it.links(), it.parent))
                        .ok_or_else(malformed)?;
                    let first = inner.link(links.start).ok_or_else(malformed)?;
                    rank += inner.suffixes_before(links.start);
                    if links.len() > 1 {
                        let count = inner.count(links.clone()).ok_or_else(malformed)?;
                        break (links, count, first.sample);
                    }
                    (home, parent) = (first, above);
                }
            }
        };
        let locus = Locus {
            home,
            parent,
            entries,
            count,
            rank,
        };
        Ok((locus, sample))
    }
}
