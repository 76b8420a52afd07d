//! Turning a slab into leaf partitions: the largest subtrees that fit a page.

use super::nodes::{self, Node};
use super::sources::Table;
use crate::encoding::bits::{BitWriter, MAX_WIDTH};
use crate::segment::pat::geometry::Geometry;
use crate::segment::pat::leaf::{self, Leaf};
use crate::segment::pat::shape_code::{self, Extent};
use crate::segment::pat::skip_code;
use crate::sort::Branch;

/// A leaf partition, and where it stands in the tree.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub leaf: Leaf<'a>,
    /// Where its first leaf leaves the one before.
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

/// A complete subtree that fits a page.
#[derive(Clone, Copy)]
struct Subtree {
    leaves: u32,
    node_bits: u32,
    fields: u32,
    /// The index after its last field.
    end_field: u32,
}

impl Subtree {
    const SINGLE: Self = Self {
        leaves: 1,
        node_bits: 0,
        fields: 0,
        end_field: 0,
    };

    fn extent(self) -> Extent {
        Extent {
            leaves: self.leaves as usize,
            node_bits: self.node_bits as usize,
        }
    }
}

/// Some bits, above a byte for their number.
#[derive(Clone, Copy)]
struct Field(u64);

impl Field {
    fn new(value: u64, width: u32) -> Self {
        Self(value << 8 | u64::from(width))
    }

    fn value_and_width(&self) -> (u64, u32) {
        (self.0 >> 8, u32::from(self.0 as u8))
    }
}

struct Encoder<'a, T> {
    table: T,
    /// The branch before each leaf, and then the one after the last.
    branches: &'a [Branch],
    geometry: Geometry,
    most_leaves: usize,
    /// In bits.
    room: usize,
    /// For each leaf, the largest subtree so far that starts with it.
    largest: Vec<Subtree>,
    /// Those of all nodes in postorder, which read backwards is the stored order.
    fields: Vec<Field>,
}

pub fn encode(table: impl Table, branches: &[Branch], geometry: &Geometry) -> EncodedSlab {
    let leaves = branches.len() - 1;
    let nodes = nodes::in_postorder(branches);
    let mut encoder = Encoder {
        table,
        branches,
        geometry: *geometry,
        most_leaves: geometry.run_length(),
        room: 8 * geometry.page_size.payload(),
        largest: vec![Subtree::SINGLE; leaves],
        fields: Vec::with_capacity(leaves),
    };
    for node in nodes {
        encoder.join_if_it_fits(node);
    }
    let (mut output, mut first) = (EncodedSlab::default(), 0);
    while first < leaves {
        first += encoder.close(first, &mut output);
    }
    output
}

impl<T: Table> Encoder<'_, T> {
    #[inline]
    fn join_if_it_fits(&mut self, Node { first, middle, end }: Node) {
        let [before, branch, after] = [first, middle, end].map(|at| self.branches[at as usize]);
        let [left, right] = [first, middle].map(|at| self.largest[at as usize]);
        let leaves = end - first;
        let is_whole = before < branch && left.leaves + right.leaves == leaves;
        // Shapes have no code for any number of leaves.
        if !is_whole || leaves as usize > self.most_leaves {
            return;
        }
        // The node knows the leaves of its sides, so the codes need not wait for those of the children.
        let sides = [(left, middle - first), (right, end - middle)];
        let [left_side, right_side] = sides.map(|(it, leaves)| Subtree { leaves, ..it }.extent());
        let [(skip, skip_width), (shape, shape_width)] = match branch.is_in_bucket() {
            true => [(0, 0); 2],
            false => [
                skip_code::encode(branch, before.max(after).byte()),
                shape_code::encode(left_side, right_side),
            ],
        };
        let width = skip_width + shape_width;
        let mut tree = Subtree {
            leaves,
            node_bits: left.node_bits + right.node_bits + width,
            fields: left.fields + right.fields,
            end_field: 0,
        };
        let (leaf_bits, suffixes) = self
            .table
            .size(first as usize..end as usize, &self.geometry);
        if leaf::stored_bits(tree.extent(), leaf_bits, suffixes, &self.geometry) > self.room {
            return;
        }
        if width > MAX_WIDTH {
            self.fields.push(Field::new(shape, shape_width));
            self.fields.push(Field::new(skip, skip_width));
            tree.fields += 2;
        } else if width > 0 {
            self.fields
                .push(Field::new(skip | shape << skip_width, width));
            tree.fields += 1;
        }
        tree.end_field = self.fields.len() as u32;
        self.largest[first as usize] = tree;
    }

    /// Makes a partition of the largest subtree that starts at `first`, and returns its leaves.
    fn close(&self, first: usize, output: &mut EncodedSlab) -> usize {
        let tree = self.largest[first];
        let end = first + tree.leaves as usize;
        let (before, after) = (self.branches[first], self.branches[end]);
        output.closed.push(Closed {
            suffixes: self.table.size(first..end, &self.geometry).1,
            before,
            parent: before.max(after),
            first_byte: output.bytes.len(),
        });
        let fields = &self.fields[(tree.end_field - tree.fields) as usize..tree.end_field as usize];
        let mut writer = BitWriter::new(&mut output.bytes);
        leaf::write_header(tree.extent(), &self.geometry, &mut writer);
        for (value, width) in fields.iter().rev().map(Field::value_and_width) {
            writer.push(value, width);
        }
        self.table.write(first..end, &self.geometry, &mut writer);
        writer.finish();
        end - first
    }
}
