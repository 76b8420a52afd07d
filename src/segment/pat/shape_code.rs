//! The code for a node's shape: which side is smaller, and that side's leaves and bits.
//!
//! The *class* of the smaller side is the width of its number of leaves less one. A shape is the
//! side, the class in unary, the leaves within the class, and the length of the side's nodes.
//! Three leaves can part in two ways only, so their shape is just the side; two have none.

use std::hint::select_unpredictable;

use crate::encoding::bits;

/// A page has at most 2^16 leaves, and the smaller side at most half of them.
const CLASSES: usize = 16;

/// Up to this many leaves, a shape takes at most 39 bits.
pub const MOST_LEAVES_IN_39_BITS: usize = 4096;

/// The size of a subtree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub leaves: usize,
    pub node_bits: usize,
}

impl Extent {
    /// Field by field, since a choice between whole structs goes through memory and stalls there.
    #[inline(always)]
    pub fn select(is_first: bool, first: Self, second: Self) -> Self {
        Self {
            leaves: select_unpredictable(is_first, first.leaves, second.leaves),
            node_bits: select_unpredictable(is_first, first.node_bits, second.node_bits),
        }
    }
}

/// Where the fields of a shape lie.
#[derive(Clone, Copy)]
struct Layout {
    least_leaves: u16,
    leaves_mask: u16,
    length_mask: u32,
    leaves_at: u8,
    length_at: u8,
    width: u8,
}

impl Layout {
    const fn of_class(class: u8) -> Self {
        // A skip takes at most 17 bits, and shapes average under 8 in any subtree.
        let length_width = match class {
            0 => 0,
            1 | 2 => class + 4,
            _ => class + 5,
        };
        let leaves_width = class.saturating_sub(1);
        let leaves_at = 2 + class;
        Self {
            least_leaves: 1 + ((1 << class) >> 1),
            leaves_mask: (1 << leaves_width) - 1,
            length_mask: (1 << length_width) - 1,
            leaves_at,
            length_at: leaves_at + leaves_width,
            width: leaves_at + leaves_width + length_width,
        }
    }
}

/// By class, and then for subtrees of two leaves and of three.
static LAYOUTS: [Layout; CLASSES + 2] = {
    let mut layouts = [Layout::of_class(0); CLASSES + 2];
    let mut class = 0;
    while class < CLASSES {
        layouts[class] = Layout::of_class(class as u8);
        class += 1;
    }
    layouts[CLASSES].width = 0;
    layouts[CLASSES + 1].width = 1;
    layouts
};

#[inline]
fn layout(class: u32, leaves: usize) -> &'static Layout {
    let tiny = CLASSES + leaves % 2;
    &LAYOUTS[select_unpredictable(leaves <= 3, tiny, class as usize % CLASSES)]
}

/// The shape of a node with these two sides, and its width.
#[inline]
pub fn encode(left: Extent, right: Extent) -> (u64, u32) {
    let right_is_smaller = right.leaves < left.leaves;
    let smaller = Extent::select(right_is_smaller, right, left);
    let class = bits::width_of_u32(smaller.leaves as u32 - 1);
    let layout = layout(class, left.leaves + right.leaves);
    debug_assert!(smaller.node_bits <= layout.length_mask as usize);

    let shape = u64::from(right_is_smaller)
        | 2 << class
        | (smaller.leaves as u64 - u64::from(layout.least_leaves)) << layout.leaves_at
        | (smaller.node_bits as u64) << layout.length_at;
    (bits::low(shape, layout.width.into()), layout.width.into())
}

/// Reads the shape of a subtree with this many `leaves`. Returns whether the right side is the
/// smaller, that side's extent, and the width of the shape.
#[inline]
pub fn decode(stream: u64, leaves: usize) -> (bool, Extent, u32) {
    let layout = layout((stream >> 1 | 1 << (CLASSES - 1)).trailing_zeros(), leaves);
    let above_least = (stream >> layout.leaves_at) as u16 & layout.leaves_mask;
    let smaller = Extent {
        leaves: usize::from(layout.least_leaves) + usize::from(above_least),
        node_bits: ((stream >> layout.length_at) as u32 & layout.length_mask) as usize,
    };
    // With two leaves the side's bit belongs to something else, but the sides are alike.
    (stream & 1 == 1, smaller, layout.width.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The most bits that the nodes over each number of leaves can take, with the longest skips.
    fn longest_lengths(most_leaves: usize) -> Vec<usize> {
        let mut longest = vec![0, 0];
        for leaves in 2..=most_leaves {
            let side = |leaves| Extent {
                leaves,
                node_bits: longest[leaves],
            };
            let lengths = (1..=leaves / 2).map(|smaller| {
                let (left, right) = (side(leaves - smaller), side(smaller));
                let (shape, width) = encode(left, right);
                assert!(leaves > MOST_LEAVES_IN_39_BITS || width <= 39);
                let (_, decoded, decoded_width) = decode(shape | u64::MAX << width, leaves);
                assert_eq!((decoded, decoded_width), (right, width));
                17 + width as usize + left.node_bits + right.node_bits
            });
            longest.push(lengths.max().unwrap());
        }
        longest
    }

    #[test]
    fn the_longest_subtrees_fit_their_length_fields() {
        let longest = longest_lengths(5000);
        assert!(
            (2..)
                .zip(&longest[2..])
                .all(|(leaves, &bits)| bits < 25 * leaves)
        );
    }
}
