//! A leaf partition: a subtree in about 10 bits a node, followed by a table of its leaves. A leaf is
//! the position of one suffix, or in a pruned tree a [set of pages](super::page_set).
//!
//! A subtree is its root's skip and shape, then its right subtree, then its left. The shape gives
//! the leaves and bits of the smaller side only, as in Jacobson's encoding, so either side is one
//! step away. A subtree of no bits is a single leaf, or a bucket.

use std::hint::select_unpredictable;
use std::ops::Range;

use smallvec::SmallVec;

use super::geometry::Geometry;
use super::page_set::{self, SetTable};
use super::shape_code::{self, Extent};
use super::skip_code;
use crate::encoding::bits::{self, BitWriter};
use crate::memory;
use crate::sort::Branch;

/// The size of a partition whose leaves take `leaf_bits` and stand for so many `suffixes`.
#[inline]
pub fn stored_bits(extent: Extent, leaf_bits: usize, suffixes: u64, geometry: &Geometry) -> usize {
    let marks = if geometry.is_pruned() {
        page_set::mark_bits(extent.leaves, suffixes, geometry)
    } else {
        0
    };
    geometry.header_bits() + extent.node_bits + marks + leaf_bits
}

/// Starts a partition. Its nodes and its table follow.
pub fn write_header(extent: Extent, geometry: &Geometry, writer: &mut BitWriter) {
    writer.push(extent.node_bits as u64, geometry.length_bits());
    if geometry.is_pruned() {
        writer.push(extent.leaves as u64, geometry.length_bits());
    }
}

/// The suffixes of a subtree.
#[derive(Clone)]
pub struct Suffixes {
    /// How many come before them.
    pub rank: u64,
    pub count: u64,
    /// The place of one of them.
    pub sample: u64,
    /// If they are one leaf and may differ from the pattern one by one, its pages. Otherwise they all
    /// start with the pattern, or none does.
    pub pages: SmallVec<[u64; 4]>,
}

impl Suffixes {
    #[inline]
    pub fn alike(rank: u64, count: u64, sample: u64) -> Self {
        Self {
            rank,
            count,
            sample,
            pages: SmallVec::new(),
        }
    }
}

#[derive(Clone, Copy)]
struct Subtree {
    first_leaf: usize,
    first_bit: usize,
    extent: Extent,
}

impl Subtree {
    fn leaves(self) -> Range<usize> {
        self.first_leaf..self.first_leaf + self.extent.leaves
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
    pub fn leaves(&self) -> Range<usize> {
        self.tree.leaves()
    }
}

/// Methods return `None` where the stored bits make no tree.
#[derive(Clone, Copy)]
pub struct Leaf<'a> {
    bytes: &'a [u8],
    whole: Subtree,
    /// The bit at which the table starts, and all that it has. A half has less.
    table: usize,
    stored_leaves: usize,
    stored_suffixes: u64,
    geometry: &'a Geometry,
}

impl<'a> Leaf<'a> {
    #[inline]
    pub fn parse(bytes: &'a [u8], suffixes: u64, geometry: &'a Geometry) -> Option<Self> {
        let width = geometry.length_bits();
        let mut leaves = suffixes as usize;
        if geometry.is_pruned() {
            leaves = Some(bits::read(bytes, width as usize, width) as usize)
                .filter(|it| (1..=geometry.run_length()).contains(it))?;
        }
        let first_bit = geometry.header_bits();
        let extent = Extent {
            leaves,
            node_bits: bits::read(bytes, 0, width) as usize,
        };
        let leaf = Self {
            bytes,
            whole: Subtree {
                first_leaf: 0,
                first_bit,
                extent,
            },
            table: first_bit + extent.node_bits,
            stored_leaves: leaves,
            stored_suffixes: suffixes,
            geometry,
        };
        (geometry.is_pruned() || leaf.position_bit(leaves) <= 8 * bytes.len()).then_some(leaf)
    }

    /// The number of leaves.
    pub fn len(&self) -> usize {
        self.whole.extent.leaves
    }

    /// `None` unless the tree is pruned.
    #[inline]
    pub fn sets(&self) -> Option<SetTable<'a>> {
        self.geometry.is_pruned().then_some(SetTable {
            bytes: self.bytes,
            start: self.table,
            len: self.stored_leaves,
            suffixes: self.stored_suffixes,
            geometry: self.geometry,
        })
    }

    /// Those of the subtree that has these leaves.
    #[inline]
    pub fn suffixes(&self, leaves: Range<usize>) -> Option<Suffixes> {
        match self.sets() {
            None => Some(Suffixes::alike(
                leaves.start as u64,
                leaves.len() as u64,
                self.position(leaves.start),
            )),
            Some(sets) => self.suffixes_in(sets, leaves),
        }
    }

    fn suffixes_in(&self, sets: SetTable, leaves: Range<usize>) -> Option<Suffixes> {
        const NEAR_LEAVES: usize = 8;
        let first = self.whole.first_leaf + leaves.start;
        let mut reader = sets.reader_at(first)?;
        let rank = reader.suffixes_before;
        let mut pages = SmallVec::new();
        reader.read(|page| pages.push(page))?;
        if leaves.len() <= NEAR_LEAVES {
            (1..leaves.len()).try_for_each(|_| reader.read(|_| ()).map(drop))?;
        } else {
            reader = sets.reader_at(first + leaves.len())?;
        }
        let count = reader
            .suffixes_before
            .checked_sub(rank)
            .filter(|&it| it > 0 && rank + it <= sets.suffixes)?;
        let sample = pages[0];
        // Only a bucket, or a single suffix, may have more pages than the tree allows.
        if leaves.len() > 1 || count == 1 || pages.len() > self.geometry.leaf_pages as usize {
            pages.clear();
        }
        Some(Suffixes {
            rank,
            count,
            sample,
            pages,
        })
    }

    /// Appends the places of these leaves.
    pub fn places(&self, leaves: Range<usize>, out: &mut Vec<u64>) -> Option<()> {
        let Some(sets) = self.sets() else {
            out.extend(leaves.map(|leaf| self.position(leaf)));
            return Some(());
        };
        let mut reader = sets.reader_at(self.whole.first_leaf + leaves.start)?;
        leaves
            .into_iter()
            .try_for_each(|_| reader.read(|page| out.push(page)).map(drop))
    }

    /// For a partition that was just encoded: a leaf's first bit in the table, and the suffixes before it.
    fn start_of(&self, leaf: usize) -> (usize, u64) {
        let Some(sets) = self.sets() else {
            return (
                self.table + leaf * self.geometry.position_bits as usize,
                leaf as u64,
            );
        };
        let reader = sets.reader_at(leaf).expect("it was just encoded");
        (reader.bit(), reader.suffixes_before)
    }

    pub fn stored_bytes(&self) -> usize {
        let (first_bit, before) = self.start_of(self.whole.leaves().start);
        let (end_bit, through) = self.start_of(self.whole.leaves().end);
        stored_bits(
            self.whole.extent,
            end_bit - first_bit,
            through - before,
            self.geometry,
        )
        .div_ceil(8)
    }

    /// Appends the partition's stored form.
    pub fn store(&self, out: &mut Vec<u8>) {
        if self.len() == self.stored_leaves {
            return out.extend_from_slice(&self.bytes[..self.stored_bytes()]);
        }
        let Subtree {
            first_bit, extent, ..
        } = self.whole;
        let mut writer = BitWriter::new(out);
        write_header(extent, self.geometry, &mut writer);
        writer.copy(self.bytes, first_bit..first_bit + extent.node_bits);
        if self.geometry.is_pruned() {
            page_set::write_table(
                self.bytes,
                self.whole.leaves(),
                |it| self.start_of(it),
                self.geometry,
                &mut writer,
            );
        } else {
            writer.copy(
                self.bytes,
                self.position_bit(0)..self.position_bit(self.len()),
            );
        }
        writer.finish();
    }

    #[inline]
    fn position_bit(&self, leaf: usize) -> usize {
        self.table + (self.whole.first_leaf + leaf) * self.geometry.position_bits as usize
    }

    /// For a tree that is not pruned.
    #[inline]
    pub fn position(&self, leaf: usize) -> u64 {
        bits::read(
            self.bytes,
            self.position_bit(leaf),
            self.geometry.position_bits,
        )
    }

    /// The root of a subtree that has one, and its left and right sides.
    #[inline(always)]
    fn split(&self, tree: Subtree, parent_byte: usize) -> Option<(Branch, Subtree, Subtree)> {
        let stream = bits::peek(self.bytes, tree.first_bit);
        let (branch, skip_width) = skip_code::decode(stream, parent_byte);
        let stream = match tree.extent.leaves {
            // One load holds the skip and the shape.
            ..=shape_code::MOST_LEAVES_IN_39_BITS => stream >> skip_width,
            _ => bits::peek(self.bytes, tree.first_bit + skip_width as usize),
        };
        let (right_is_smaller, smaller, shape_width) =
            shape_code::decode(stream, tree.extent.leaves);
        if smaller.leaves >= tree.extent.leaves {
            return None;
        }
        let root_bits = (skip_width + shape_width) as usize;
        let larger = Extent {
            leaves: tree.extent.leaves - smaller.leaves,
            node_bits: (tree.extent.node_bits).checked_sub(root_bits + smaller.node_bits)?,
        };
        let left = Extent::select(right_is_smaller, larger, smaller);
        let right = Extent::select(right_is_smaller, smaller, larger);
        let right = Subtree {
            first_leaf: tree.first_leaf + left.leaves,
            first_bit: tree.first_bit + root_bits,
            extent: right,
        };
        let left = Subtree {
            first_leaf: tree.first_leaf,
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
            first_leaf: select_unpredictable(bit, right.first_leaf, left.first_leaf),
            first_bit: select_unpredictable(bit, right.first_bit, left.first_bit),
            extent: Extent::select(bit, right.extent, left.extent),
        };
        *descent = Descent { tree, parent };
        Some(true)
    }

    /// Starts to load what the next step looks at, or else the answer's position.
    #[inline(always)]
    pub fn prefetch(&self, Descent { tree, .. }: &Descent) {
        let position = self.position_bit(tree.first_leaf);
        let bit = select_unpredictable(tree.extent.node_bits == 0, position, tree.first_bit);
        // The word may cross into the next cache line.
        memory::prefetch(self.bytes, bit / 8);
        memory::prefetch(self.bytes, bit / 8 + 7);
    }

    /// Follows the pattern's bits, and returns the leaves below the point where they run out.
    #[inline(never)]
    pub fn descend(&self, pattern: &[u8], parent: Branch) -> Option<Range<usize>> {
        let mut descent = self.top(parent);
        while self.step(&mut descent, pattern)? {
            // The answer's position lies ever closer to this one.
            let Range { start, end } = descent.leaves();
            memory::prefetch(self.bytes, self.position_bit(start.midpoint(end)) / 8);
        }
        Some(descent.leaves())
    }

    /// For each leaf but the first, where it leaves the one before.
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
            branches[right.first_leaf - 1] = branch;
            pending.extend([(left, branch), (right, branch)]);
        }
        Some(branches)
    }
}
