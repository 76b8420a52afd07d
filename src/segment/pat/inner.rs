//! An inner partition: nodes of a fixed width, followed by links to other partitions.
//!
//! Fewer than one node in 200 is here, but most steps of a search are, so these nodes trade space
//! for speed. They are in preorder: a node, its left subtree, its right subtree.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::geometry::{Address, Geometry, Link};
use crate::encoding::FieldWriter;
use crate::encoding::bits::{self, BitWriter};
use crate::memory;
use crate::sort::Branch;

const COUNT_BYTES: usize = 2;
const NODE_BYTES: usize = 4;

#[derive(Clone, Copy)]
pub struct Node {
    pub branch: Branch,
    /// The links on its left side.
    pub left_links: usize,
}

/// A subtree of a partition.
#[derive(Clone, Copy)]
pub struct Place {
    node: u16,
    first_link: u16,
    link_count: u16,
    /// The branch above it.
    pub parent: Branch,
}

impl Place {
    #[inline]
    pub fn links(self) -> Range<usize> {
        let first = usize::from(self.first_link);
        first..first + usize::from(self.link_count)
    }
}

/// The most links in a partition.
pub fn capacity(geometry: &Geometry) -> usize {
    let bytes = geometry.page_size.payload() - COUNT_BYTES + NODE_BYTES;
    bytes * 8 / (NODE_BYTES * 8 + geometry.link_bits())
}

pub fn encode(nodes: &[Node], links: &[Link], geometry: &Geometry) -> Vec<u8> {
    let mut bytes = Vec::new();
    bytes.put_u16(links.len() as u16);
    for node in nodes {
        bytes.put_u16(node.branch.0);
        bytes.put_u16(node.left_links as u16);
    }
    let mut writer = BitWriter::new(&mut bytes);
    let mut running_count = 0;
    for link in links {
        running_count += link.count;
        writer.push(running_count, geometry.position_bits);
        writer.push(link.sample, geometry.position_bits);
        writer.push(link.address.0, geometry.address_bits);
    }
    writer.finish();
    bytes
}

/// Methods return `None` where the stored bytes make no tree.
pub struct Inner<'a> {
    nodes: &'a [[u8; NODE_BYTES]],
    links: &'a [u8],
    suffixes: u64,
    geometry: &'a Geometry,
}

impl<'a> Inner<'a> {
    #[inline]
    pub fn parse(bytes: &'a [u8], suffixes: u64, geometry: &'a Geometry) -> Option<Self> {
        let (len, rest) = bytes.split_first_chunk()?;
        let len = usize::from(u16::from_le_bytes(*len));
        let (nodes, links) = rest.split_at_checked(len.checked_sub(1)? * NODE_BYTES)?;
        let inner = Self {
            nodes: nodes.as_chunks().0,
            links,
            suffixes,
            geometry,
        };
        (len * geometry.link_bits() <= links.len() * 8).then_some(inner)
    }

    /// The number of links.
    pub fn len(&self) -> usize {
        self.nodes.len() + 1
    }

    #[inline]
    pub fn suffixes_before(&self, link: usize) -> u64 {
        let Some(previous) = link.checked_sub(1) else {
            return 0;
        };
        let at = previous * self.geometry.link_bits();
        bits::read(self.links, at, self.geometry.position_bits)
    }

    /// The suffixes behind some consecutive links.
    #[inline]
    pub fn count(&self, links: Range<usize>) -> Option<u64> {
        let through = self.suffixes_before(links.end);
        let count = through.checked_sub(self.suffixes_before(links.start))?;
        (count > 0 && through <= self.suffixes).then_some(count)
    }

    /// A link covers fewer suffixes than the one that led here, so no path can take it twice.
    #[inline(always)]
    pub fn link(&self, index: usize) -> Option<Link> {
        let width = self.geometry.position_bits;
        let sample_at = index * self.geometry.link_bits() + width as usize;
        let address_at = sample_at + width as usize;
        Some(Link {
            count: self
                .count(index..index + 1)
                .filter(|&n| n < self.suffixes)?,
            sample: bits::read(self.links, sample_at, width),
            address: Address(bits::read(
                self.links,
                address_at,
                self.geometry.address_bits,
            )),
        })
    }

    /// The node at `index`, which is the root of a subtree with `links` links.
    #[inline]
    fn node(&self, index: usize, links: usize) -> Option<Node> {
        let [a, b, c, d] = *self.nodes.get(index)?;
        let node = Node {
            branch: Branch(u16::from_le_bytes([a, b])),
            left_links: u16::from_le_bytes([c, d]).into(),
        };
        (1..links).contains(&node.left_links).then_some(node)
    }

    /// Where a search starts that has come through `parent`.
    #[inline]
    pub fn top(&self, parent: Branch) -> Place {
        Place {
            node: 0,
            first_link: 0,
            link_count: self.len() as u16,
            parent,
        }
    }

    /// Follows the pattern's bits from a place, to where they run out or lead to one link. `passing`
    /// hears of each node on the way.
    #[inline(never)]
    pub fn descend(
        &self,
        from: Place,
        pattern: &[u8],
        mut passing: impl FnMut(Branch, Place),
    ) -> Option<Place> {
        let [mut index, mut first, mut links] =
            [from.node, from.first_link, from.link_count].map(usize::from);
        let mut parent = from.parent;
        loop {
            let here = Place {
                node: index as u16,
                first_link: first as u16,
                link_count: links as u16,
                parent,
            };
            if links <= 1 {
                return Some(here);
            }
            let Node { branch, left_links } = self.node(index, links)?;
            passing(branch, here);
            let Some(bit) = branch.bit_of(pattern) else {
                return Some(here);
            };
            // The link to be followed lies ever closer to this one.
            memory::prefetch(
                self.links,
                (first + left_links) * self.geometry.link_bits() / 8,
            );
            index += select_unpredictable(bit, left_links, 1);
            first += select_unpredictable(bit, left_links, 0);
            links = select_unpredictable(bit, links - left_links, left_links);
            parent = branch;
        }
    }

    /// For each link but the first, where it leaves the one before.
    pub fn branches(&self, parent: Branch) -> Option<Vec<Branch>> {
        let mut branches = vec![Branch::NONE; self.nodes.len()];
        let mut pending = vec![(0, 0..self.len(), parent)];
        while let Some((index, links, parent)) = pending.pop() {
            if links.len() == 1 {
                continue;
            }
            let node = self.node(index, links.len())?;
            if node.branch <= parent {
                return None;
            }
            let middle = links.start + node.left_links;
            branches[middle - 1] = node.branch;
            pending.push((index + 1, links.start..middle, node.branch));
            pending.push((index + node.left_links, middle..links.end, node.branch));
        }
        (self.suffixes_before(self.len()) == self.suffixes).then_some(branches)
    }
}
