//! Turning a slab into leaf partitions: the largest subtrees that fit a page.

use super::slabs::Slab;
use crate::segment::pat::geometry::Geometry;
use crate::segment::pat::leaf::{self, Leaf};
use crate::segment::pat::shape_code::{self, Extent};
use crate::segment::pat::skip_code;
use crate::sort::Branch;

/// A leaf partition, and where it stands in the tree.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub leaf: Leaf<'a>,
    /// Where its first suffix leaves the one before.
    pub before: Branch,
    pub parent: Branch,
}

struct Closed {
    suffixes: u64,
    before: Branch,
    parent: Branch,
    first_byte: usize,
}

#[derive(Default)]
pub struct EncodedSlab {
    closed: Vec<Closed>,
    bytes: Vec<u8>,
}

impl EncodedSlab {
    pub fn pieces<'a>(&'a self, geometry: &'a Geometry) -> impl Iterator<Item = Piece<'a>> {
        self.closed.iter().map(|closed| Piece {
            leaf: Leaf::parse(&self.bytes[closed.first_byte..], closed.suffixes, geometry)
                .expect("it was just encoded"),
            before: closed.before,
            parent: closed.parent,
        })
    }
}

/// A complete subtree that fits a page, and may yet become part of a larger one.
#[derive(Clone, Copy)]
struct Subtree {
    first_suffix: usize,
    first_node: usize,
    extent: Extent,
}

struct EncodedNode {
    shape: u64,
    skip: u32,
    shape_width: u8,
    skip_width: u8,
}

struct Encoder<'a> {
    slab: Slab<'a>,
    geometry: &'a Geometry,
    /// Subtrees that wait for their right siblings.
    waiting: Vec<Subtree>,
    /// The nodes of all open subtrees in postorder, which read backwards is the stored order.
    nodes: Vec<EncodedNode>,
    output: EncodedSlab,
}

pub fn encode(slab: Slab, geometry: &Geometry) -> EncodedSlab {
    let suffixes = slab.positions.len();
    let mut encoder = Encoder {
        slab,
        geometry,
        waiting: Vec::new(),
        nodes: Vec::new(),
        output: EncodedSlab::default(),
    };
    for suffix in 0..suffixes {
        encoder.add(suffix);
    }
    encoder.close_all();
    encoder.output
}

impl Encoder<'_> {
    /// Adds a suffix, and every node whose subtree ends with it.
    #[inline]
    fn add(&mut self, suffix: usize) {
        let branches = self.slab.branches;
        let after = branches[suffix + 1];
        let mut right = Subtree {
            first_suffix: suffix,
            first_node: self.nodes.len(),
            extent: Extent {
                suffixes: 1,
                node_bits: 0,
            },
        };
        while branches[right.first_suffix] >= after {
            let Some(joined) = self.join_last_waiting(right, after) else {
                // The parent does not fit, so neither does any subtree that is still unfinished.
                self.waiting.push(right);
                return self.close_all();
            };
            right = joined;
        }
        self.waiting.push(right);
    }

    #[inline]
    fn join_last_waiting(&mut self, right: Subtree, after: Branch) -> Option<Subtree> {
        let left = *self.waiting.last()?;
        let branch = self.slab.branches[right.first_suffix];
        let mut extent = Extent {
            suffixes: left.extent.suffixes + right.extent.suffixes,
            node_bits: left.extent.node_bits + right.extent.node_bits,
        };
        let fits =
            |extent| self.geometry.leaf_bits(extent) <= self.geometry.page_size.payload() * 8;
        // Shapes have no code for more suffixes than a page holds.
        let node = (fits(extent) && !branch.is_in_bucket()).then(|| {
            let parent = self.slab.branches[left.first_suffix].max(after);
            let (skip, skip_width) = skip_code::encode(branch, parent.byte());
            let (shape, shape_width) = shape_code::encode(left.extent, right.extent);
            extent.node_bits += (skip_width + shape_width) as usize;
            EncodedNode {
                shape,
                skip: skip as u32,
                shape_width: shape_width as u8,
                skip_width: skip_width as u8,
            }
        });
        if !fits(extent) {
            return None;
        }
        self.nodes.extend(node);
        self.waiting.pop();
        Some(Subtree { extent, ..left })
    }

    fn close_all(&mut self) {
        for (i, tree) in self.waiting.iter().enumerate() {
            let next_tree = self.waiting.get(i + 1);
            let end_node = next_tree.map_or(self.nodes.len(), |next| next.first_node);
            let nodes = self.nodes[tree.first_node..end_node].iter().rev();
            let fields = nodes.flat_map(|node| {
                let skip = (node.skip.into(), node.skip_width.into());
                [skip, (node.shape, node.shape_width.into())]
            });
            let positions = &self.slab.positions[tree.first_suffix..][..tree.extent.suffixes];

            let before = self.slab.branches[tree.first_suffix];
            let after = self.slab.branches[tree.first_suffix + positions.len()];
            self.output.closed.push(Closed {
                suffixes: positions.len() as u64,
                before,
                parent: before.max(after),
                first_byte: self.output.bytes.len(),
            });
            let bytes = &mut self.output.bytes;
            leaf::encode(
                fields,
                tree.extent.node_bits,
                positions,
                self.geometry,
                bytes,
            );
        }
        self.waiting.clear();
        self.nodes.clear();
    }
}
