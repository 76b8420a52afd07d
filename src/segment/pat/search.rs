//! Finding the subtree of a pattern that is no longer than the depth cap.

use std::ops::Range;

use super::geometry::Link;
use super::leaf::Suffixes;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::sort::Branch;

/// A subtree, as consecutive entries (leaves or links) of one partition.
#[derive(Clone)]
pub struct Locus {
    /// Leads to the partition, or is a single suffix.
    pub home: Link,
    /// The branch above that link.
    pub parent: Branch,
    pub entries: Range<usize>,
    /// Their rank is that in the whole tree.
    pub suffixes: Suffixes,
}

impl PatTree {
    /// The only subtree that can hold the pattern. The tree must not be empty.
    #[inline]
    pub fn descend(&self, file: &PagedFile, pattern: &[u8], cx: &mut Context) -> Result<Locus> {
        let mut home = self.root;
        let mut parent = Branch::NONE;
        let mut rank = 0;
        let (entries, mut suffixes) = loop {
            if home.count == 1 {
                break (0..1, Suffixes::alike(0, 1, home.sample));
            }
            let purpose = || format!("descend from byte {} of the pattern", parent.byte());
            let followed = self.follow(file, home, cx, purpose)?;
            let malformed = || followed.malformed();
            match followed.partition()? {
                Partition::Leaf(leaf) => {
                    let leaves = leaf.descend(pattern, parent).ok_or_else(malformed)?;
                    break (leaves.clone(), leaf.suffixes(leaves).ok_or_else(malformed)?);
                }
                Partition::Inner(inner) => {
                    let end = inner
                        .descend(inner.top(parent), pattern, |_, _| ())
                        .ok_or_else(malformed)?;
                    let links = end.links();
                    let first = inner.link(links.start).ok_or_else(malformed)?;
                    rank += inner.suffixes_before(links.start);
                    if links.len() > 1 {
                        let count = inner.count(links.clone()).ok_or_else(malformed)?;
                        break (links, Suffixes::alike(0, count, first.sample));
                    }
                    home = first;
                    parent = end.parent;
                }
            }
        };
        suffixes.rank += rank;
        Ok(Locus {
            home,
            parent,
            entries,
            suffixes,
        })
    }
}
