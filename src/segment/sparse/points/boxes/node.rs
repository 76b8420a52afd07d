//! An inner node: its children, stored relative to its own box.

use crate::encoding::bits::{self, BitWriter};
use crate::encoding::{BitReader, FieldReader, FieldWriter, wide_width_of};
use crate::segment::sparse::points::{Plane, Rectangle};

const LEN_BITS: u32 = 20;
const OFFSET_BITS: u32 = 56;
const WIDTH_BITS: u32 = 6;

/// What a parent knows of a node.
#[derive(Clone)]
pub struct Child {
    pub bounds: Rectangle,
    pub count: u64,
    /// 0 for a leaf.
    pub height: usize,
    /// In bytes, from the start of its level.
    pub offset: u64,
}

impl Child {
    pub fn leaf(bounds: Rectangle, count: usize) -> Self {
        Self {
            bounds,
            count: count as u64,
            height: 0,
            offset: 0,
        }
    }

    /// The widths of an `x` or a count, and of a `y`, relative to the box.
    pub fn widths(&self) -> (u32, u32) {
        let Rectangle { x, y } = &self.bounds;
        (
            bits::width_of(x.end() - x.start()),
            wide_width_of(y.end() - y.start()),
        )
    }

    pub fn encode_root(&self, bytes: &mut Vec<u8>) {
        for number in [
            self.count,
            self.offset,
            *self.bounds.x.start(),
            *self.bounds.x.end(),
        ] {
            bytes.put_u64(number);
        }
        bytes.extend(self.bounds.y.start().to_le_bytes());
        bytes.extend(self.bounds.y.end().to_le_bytes());
    }

    pub fn decode_root(fields: &mut FieldReader, height: usize, plane: Plane) -> Option<Self> {
        let (count, offset) = (fields.u64()?, fields.u64()?);
        let x = fields.u64()?..=fields.u64()?;
        let y = u128::from_le_bytes(fields.array()?)..=u128::from_le_bytes(fields.array()?);
        let is_possible = !x.is_empty()
            && *x.end() < plane.ranks
            && count <= plane.ranks
            && !y.is_empty()
            && y.end() >> plane.y_bits() == 0;
        is_possible.then_some(Self {
            bounds: Rectangle { x, y },
            count,
            height,
            offset,
        })
    }
}

/// So many children fit a page whatever their boxes are.
pub fn capacity(plane: Plane) -> usize {
    let child_bits = 3 * bits::width_of(plane.ranks) + 2 * plane.y_bits() + OFFSET_BITS;
    (8 * plane.page_size.payload() - (LEN_BITS + OFFSET_BITS + WIDTH_BITS) as usize)
        / child_bits as usize
}

/// The node of one child or more, and its entry for its parent, but for the offset.
pub fn encode(children: &[Child]) -> (Vec<u8>, Child) {
    let mut node = Child {
        height: children[0].height + 1,
        ..children[0].clone()
    };
    let (mut first_offset, mut last_offset) = (node.offset, node.offset);
    for child in &children[1..] {
        node.bounds = node.bounds.joined(&child.bounds);
        node.count += child.count;
        (first_offset, last_offset) = (
            first_offset.min(child.offset),
            last_offset.max(child.offset),
        );
    }
    let ((x_bits, y_bits), offset_bits) =
        (node.widths(), bits::width_of(last_offset - first_offset));

    let mut bytes = Vec::new();
    let mut writer = BitWriter::new(&mut bytes);
    writer.push(children.len() as u64, LEN_BITS);
    writer.push(first_offset, OFFSET_BITS);
    writer.push(offset_bits.into(), WIDTH_BITS);
    for Child {
        bounds,
        count,
        offset,
        ..
    } in children
    {
        for x in [bounds.x.start(), bounds.x.end()] {
            writer.push(x - node.bounds.x.start(), x_bits);
        }
        for y in [bounds.y.start(), bounds.y.end()] {
            writer.push_wide(y - node.bounds.y.start(), y_bits);
        }
        writer.push(count - 1, x_bits);
        writer.push(offset - first_offset, offset_bits);
    }
    writer.finish();
    (bytes, node)
}

/// `None` unless the children lie within the node's box and add up to its count.
pub fn decode(bytes: &[u8], node: &Child) -> Option<Vec<Child>> {
    let mut reader = BitReader::new(bytes, 0);
    let (len, first_offset) = (reader.field(LEN_BITS), reader.field(OFFSET_BITS));
    let offset_bits = Some(reader.field(WIDTH_BITS) as u32).filter(|&it| it <= OFFSET_BITS)?;
    let (x_bits, y_bits) = node.widths();
    let (x, y) = (node.bounds.x.start(), node.bounds.y.start());

    let (mut children, mut uncounted) = (Vec::new(), node.count);
    for _ in 0..len {
        let child = Child {
            bounds: Rectangle {
                x: x + reader.field(x_bits)..=x + reader.field(x_bits),
                y: y + reader.wide_field(y_bits)..=y + reader.wide_field(y_bits),
            },
            count: 1 + reader.field(x_bits),
            height: node.height - 1,
            offset: first_offset + reader.field(offset_bits),
        };
        uncounted = uncounted.checked_sub(child.count)?;
        let is_empty = child.bounds.x.is_empty() || child.bounds.y.is_empty();
        if is_empty || reader.is_past_the_end() || !node.bounds.covers(&child.bounds) {
            return None;
        }
        children.push(child);
    }
    (uncounted == 0).then_some(children)
}
