//! The suffixes in their order, as a B-tree whose links know the size of their subtree and its
//! least common prefix. With each suffix's leaf, that is the array, its inverse and range minima.
//!
//! Nodes are unlinked when they are empty, but never merged or used again: a tier takes only so
//! much text in its life.

mod node;
mod update;

use std::ops::Range;

use crate::fresh::dynamic::heap_bytes;
use crate::fresh::texts::Address;
use node::{Entry, Node, NodeId};

#[derive(Clone, Copy)]
struct Suffix {
    address: Address,
    /// The length of the prefix that it shares with the suffix before it.
    common: u32,
}

impl Entry for Suffix {
    fn size(self) -> usize {
        1
    }

    fn common(self) -> u32 {
        self.common
    }
}

#[derive(Clone, Copy)]
struct Link {
    node: NodeId,
    size: u32,
    least_common: u32,
    /// The subtree's first suffix, which is what a search compares with.
    first: Address,
}

impl Entry for Link {
    fn size(self) -> usize {
        self.size as usize
    }

    fn common(self) -> u32 {
        self.least_common
    }
}

#[derive(Default)]
pub struct Order {
    leaves: Vec<Node<Suffix>>,
    inner: Vec<Node<Link>>,
    /// `None` if there are no suffixes.
    root: Option<Link>,
    /// The levels above the leaves.
    height: u32,
    /// By address.
    leaf_of: Vec<NodeId>,
}

impl Order {
    fn len(&self) -> usize {
        self.root.map_or(0, Link::size)
    }

    /// The leaf and the slot of a rank that is at most the length, which is not 0.
    fn place(&self, root: Link, mut rank: usize) -> (NodeId, usize) {
        let mut node = root.node;
        for _ in 0..self.height {
            let (links, mut slot) = (&self.inner[node as usize], 0);
            while slot + 1 < links.len() && rank >= links[slot].size() {
                rank -= links[slot].size();
                slot += 1;
            }
            node = links[slot].node;
        }
        (node, rank)
    }

    /// The suffixes from this rank to the end of its leaf.
    fn run_from(&self, rank: usize) -> &[Suffix] {
        let place = self
            .root
            .filter(|root| rank < root.size())
            .map(|root| self.place(root, rank));
        place.map_or(&[], |(leaf, slot)| &self.leaves[leaf as usize][slot..])
    }

    pub fn get(&self, rank: usize) -> Option<Address> {
        self.run_from(rank).first().map(|suffix| suffix.address)
    }

    pub fn suffixes(&self, mut ranks: Range<usize>) -> impl Iterator<Item = Address> {
        let len = ranks.len();
        let runs = std::iter::from_fn(move || {
            let run = self.run_from(ranks.start);
            ranks.start += run.len();
            Some(run).filter(|run| !run.is_empty())
        });
        runs.flatten().take(len).map(|suffix| suffix.address)
    }

    pub fn rank(&self, address: Address) -> usize {
        let mut node = self.leaf_of[address.get() as usize];
        let leaf = &self.leaves[node as usize];
        let mut rank = leaf.iter().take_while(|it| it.address != address).count();
        let mut parent = leaf.parent;
        for _ in 0..self.height {
            let links = &self.inner[parent as usize];
            let earlier = links.iter().take_while(|link| link.node != node);
            rank += earlier.map(|link| link.size()).sum::<usize>();
            (node, parent) = (parent, links.parent);
        }
        rank
    }

    /// The number of suffixes for which `is_before` holds. They must all come first.
    pub fn partition_point(&self, is_before: impl Fn(Address) -> bool) -> usize {
        let Some(Link { mut node, .. }) = self.root else {
            return 0;
        };
        let mut rank = 0;
        for _ in 0..self.height {
            let links = &self.inner[node as usize];
            let slot = links[1..].partition_point(|link| is_before(link.first));
            (node, rank) = (links[slot].node, rank + links.size_before(slot));
        }
        rank + self.leaves[node as usize].partition_point(|it| is_before(it.address))
    }

    /// The least that a suffix of these ranks shares with the one before it.
    pub fn least_common(&self, ranks: Range<usize>) -> u32 {
        self.root
            .map_or(0, |root| self.least_below(root, self.height, ranks))
    }

    fn least_below(&self, link: Link, height: u32, ranks: Range<usize>) -> u32 {
        if ranks.len() == link.size() {
            return link.least_common;
        } else if height == 0 {
            let suffixes = self.leaves[link.node as usize][ranks].iter();
            return suffixes.fold(u32::MAX, |least, it| least.min(it.common));
        }
        let parts = self.children_meeting(link, ranks);
        parts.fold(u32::MAX, |least, (child, _, part)| {
            least.min(self.least_below(child, height - 1, part))
        })
    }

    /// The first rank from `rank` on whose suffix shares less than `len` bytes with the one before
    /// it, or else the number of suffixes.
    pub fn next_sharing_less(&self, rank: usize, len: u32) -> usize {
        let found = self
            .root
            .and_then(|root| self.next_below(root, self.height, rank, len));
        found.unwrap_or(self.len())
    }

    fn next_below(&self, link: Link, height: u32, rank: usize, len: u32) -> Option<usize> {
        if link.least_common >= len {
            return None;
        } else if height == 0 {
            let mut suffixes = self.leaves[link.node as usize][rank..].iter();
            return Some(rank + suffixes.position(|it| it.common < len)?);
        }
        self.children_meeting(link, rank..link.size())
            .find_map(|(child, start, part)| {
                Some(start + self.next_below(child, height - 1, part.start, len)?)
            })
    }

    /// Each child that has some of these ranks, with its first rank, and those counted from there.
    fn children_meeting(
        &self,
        link: Link,
        ranks: Range<usize>,
    ) -> impl Iterator<Item = (Link, usize, Range<usize>)> {
        let starts = self.inner[link.node as usize]
            .iter()
            .scan(0, |next, &child| {
                *next += child.size();
                Some((child, *next - child.size()))
            });
        let parts = starts.map_while(move |(child, start)| {
            let end = ranks.end.checked_sub(start)?.min(child.size());
            Some((child, start, ranks.start.saturating_sub(start)..end))
        });
        parts.filter(|(_, _, part)| !part.is_empty())
    }

    pub fn heap_bytes(&self) -> usize {
        heap_bytes(&self.leaves) + heap_bytes(&self.inner) + heap_bytes(&self.leaf_of)
    }

    /// Each suffix and its common prefix, after checking every link and the inverse.
    #[cfg(test)]
    pub fn checked_entries(&self) -> Vec<(Address, u32)> {
        let mut level = Vec::from_iter(self.root);
        for height in (0..=self.height).rev() {
            for link in &level {
                let right = self.link_to(link.node, height).unwrap();
                assert_eq!(
                    (link.size, link.least_common, link.first),
                    (right.size, right.least_common, right.first)
                );
            }
            if height > 0 {
                level = level
                    .iter()
                    .flat_map(|it| self.inner[it.node as usize].to_vec())
                    .collect();
            }
        }
        let suffixes = level
            .iter()
            .flat_map(|it| self.leaves[it.node as usize].iter());
        let entries: Vec<_> = suffixes.map(|it| (it.address, it.common)).collect();
        assert!(entries.iter().map(|it| self.rank(it.0)).eq(0..self.len()));
        entries
    }
}
