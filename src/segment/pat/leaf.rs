//! A leaf partition: a subtree in about 10 bits a node, followed by the positions of its suffixes.
//!
//! A subtree is its root's skip and shape, then its right subtree, then its left. The shape gives
//! the suffixes and bits of the smaller side only, as in Jacobson's encoding, so either side is one
//! step away. A subtree of no bits is a single suffix, or a bucket.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::geometry::Geometry;
use super::shape_code::{self, Extent};
use super::skip_code;
use crate::encoding::bits::{self, BitWriter};
use crate::memory;
use crate::sort::Branch;

/// Appends a partition. `fields` are the skips and shapes in their stored order.
pub fn encode(
    fields: impl Iterator<Item = (u64, u32)>,
    node_bits: usize,
    positions: &[u64],
    geometry: &Geometry,
    out: &mut Vec<u8>,
) {
    let mut writer = BitWriter::new(out);
    writer.push(node_bits as u64, geometry.length_bits());
    for (value, width) in fields {
        writer.push(value, width);
    }
    for &position in positions {
        writer.push(position, geometry.position_bits);
    }
    writer.finish();
}

#[derive(Clone, Copy)]
struct Subtree {
    first_suffix: usize,
    first_bit: usize,
    extent: Extent,
}

impl Subtree {
    fn suffixes(self) -> Range<usize> {
        self.first_suffix..self.first_suffix + self.extent.suffixes
    }
}

/// How far a search has come.
#[derive(Clone, Copy)]
pub struct Descent {
    tree: Subtree,
    parent: Branch,
}

impl Descent {
    #[inline]
    pub fn suffixes(&self) -> Range<usize> {
        self.tree.suffixes()
    }
}

/// Methods return `None` where the stored bits make no tree.
#[derive(Clone, Copy)]
pub struct Leaf<'a> {
    bytes: &'a [u8],
    whole: Subtree,
    /// The bit at which the positions start.
    positions: usize,
    geometry: &'a Geometry,
}

impl<'a> Leaf<'a> {
    #[inline]
    pub fn parse(bytes: &'a [u8], suffixes: u64, geometry: &'a Geometry) -> Option<Self> {
        let first_bit = geometry.length_bits() as usize;
        let extent = Extent {
            suffixes: suffixes as usize,
            node_bits: bits::read(bytes, 0, geometry.length_bits()) as usize,
        };
        let leaf = Self {
            bytes,
            whole: Subtree {
                first_suffix: 0,
                first_bit,
                extent,
            },
            positions: first_bit + extent.node_bits,
            geometry,
        };
        (leaf.stored_bytes() <= bytes.len()).then_some(leaf)
    }

    /// The number of suffixes.
    pub fn len(&self) -> usize {
        self.whole.extent.suffixes
    }

    #[inline]
    pub fn stored_bytes(&self) -> usize {
        self.geometry.leaf_bits(self.whole.extent).div_ceil(8)
    }

    /// Appends the partition's stored form.
    pub fn store(&self, out: &mut Vec<u8>) {
        let Subtree {
            first_bit, extent, ..
        } = self.whole;
        let is_half = first_bit > self.geometry.length_bits() as usize;
        if !is_half {
            return out.extend_from_slice(&self.bytes[..self.stored_bytes()]);
        }
        let mut writer = BitWriter::new(out);
        writer.push(extent.node_bits as u64, self.geometry.length_bits());
        writer.copy(self.bytes, first_bit..first_bit + extent.node_bits);
        writer.copy(
            self.bytes,
            self.position_bit(0)..self.position_bit(self.len()),
        );
        writer.finish();
    }

    #[inline]
    fn position_bit(&self, suffix: usize) -> usize {
        self.positions + (self.whole.first_suffix + suffix) * self.geometry.position_bits as usize
    }

    #[inline]
    pub fn position(&self, suffix: usize) -> u64 {
        bits::read(
            self.bytes,
            self.position_bit(suffix),
            self.geometry.position_bits,
        )
    }

    /// The root of a subtree that has one, and its left and right sides.
    #[inline(always)]
    fn split(&self, tree: Subtree, parent_byte: usize) -> Option<(Branch, Subtree, Subtree)> {
        let stream = bits::peek(self.bytes, tree.first_bit);
        let (branch, skip_width) = skip_code::decode(stream, parent_byte);
        let stream = match tree.extent.suffixes {
            // One load holds the skip and the shape.
            ..=shape_code::MOST_SUFFIXES_IN_39_BITS => stream >> skip_width,
            _ => bits::peek(self.bytes, tree.first_bit + skip_width as usize),
        };
        let (right_is_smaller, smaller, shape_width) =
            shape_code::decode(stream, tree.extent.suffixes);
        if smaller.suffixes >= tree.extent.suffixes {
            return None;
        }
        let root_bits = (skip_width + shape_width) as usize;
        let larger = Extent {
            suffixes: tree.extent.suffixes - smaller.suffixes,
            node_bits: (tree.extent.node_bits).checked_sub(root_bits + smaller.node_bits)?,
        };
        let left = Extent::select(right_is_smaller, larger, smaller);
        let right = Extent::select(right_is_smaller, smaller, larger);
        let right = Subtree {
            first_suffix: tree.first_suffix + left.suffixes,
            first_bit: tree.first_bit + root_bits,
            extent: right,
        };
        let left = Subtree {
            first_suffix: tree.first_suffix,
            first_bit: right.first_bit + right.extent.node_bits,
            extent: left,
        };
        Some((branch, left, right))
    }

    /// The branch at the root, and the two sides as partitions of their own. `None` for a bucket.
    pub fn halves(&self, parent: Branch) -> Option<(Branch, [Self; 2])> {
        let has_root = self.whole.extent.node_bits > 0;
        let (branch, left, right) = self.split(self.whole, parent.byte()).filter(|_| has_root)?;
        Some((branch, [left, right].map(|whole| Self { whole, ..*self })))
    }

    /// Where a search starts that has come through `parent`.
    #[inline]
    pub fn top(&self, parent: Branch) -> Descent {
        Descent {
            tree: self.whole,
            parent,
        }
    }

    /// Takes a search past one node. Returns whether there was one that the pattern has a bit for.
    #[inline(always)]
    pub fn step(&self, descent: &mut Descent, pattern: &[u8]) -> Option<bool> {
        if descent.tree.extent.node_bits == 0 {
            return Some(false);
        }
        let (parent, left, right) = self.split(descent.tree, descent.parent.byte())?;
        let Some(bit) = parent.bit_of(pattern) else {
            return Some(false);
        };
        let tree = Subtree {
            first_suffix: select_unpredictable(bit, right.first_suffix, left.first_suffix),
            first_bit: select_unpredictable(bit, right.first_bit, left.first_bit),
            extent: Extent::select(bit, right.extent, left.extent),
        };
        *descent = Descent { tree, parent };
        Some(true)
    }

    /// Starts to load what the next step looks at, or else the answer's position.
    #[inline(always)]
    pub fn prefetch(&self, Descent { tree, .. }: &Descent) {
        let position = self.position_bit(tree.first_suffix);
        let bit = select_unpredictable(tree.extent.node_bits == 0, position, tree.first_bit);
        // The word may cross into the next cache line.
        memory::prefetch(self.bytes, bit / 8);
        memory::prefetch(self.bytes, bit / 8 + 7);
    }

    /// Follows the pattern's bits, and returns the suffixes below the point where they run out.
    #[inline(never)]
    pub fn descend(&self, pattern: &[u8], parent: Branch) -> Option<Range<usize>> {
        let mut descent = self.top(parent);
        while self.step(&mut descent, pattern)? {
            // The answer's position lies ever closer to this one.
            let Range { start, end } = descent.suffixes();
            memory::prefetch(self.bytes, self.position_bit(start.midpoint(end)) / 8);
        }
        Some(descent.suffixes())
    }

    /// For each suffix but the first, where it leaves the one before.
    pub fn branches(&self, parent: Branch) -> Option<Vec<Branch>> {
        let mut branches = vec![Branch::TIE; self.len() - 1];
        let mut pending = vec![(self.whole, parent)];
        while let Some((tree, parent)) = pending.pop() {
            if tree.extent.node_bits == 0 {
                continue;
            }
            let (branch, left, right) = self.split(tree, parent.byte())?;
            if branch <= parent || branch.is_in_bucket() {
                return None;
            }
            branches[right.first_suffix - 1] = branch;
            pending.extend([(left, branch), (right, branch)]);
        }
        Some(branches)
    }
}
