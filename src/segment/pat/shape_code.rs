//! The code for a node's shape: which side is smaller, and that side's suffixes and bits.
//!
//! The *class* of the smaller side is the width of its number of suffixes less one. A shape is the
//! side, the class in unary, the suffixes within the class, and the length of the side's nodes.
//! Three suffixes can part in two ways only, so their shape is just the side; two have none.

use std::hint::select_unpredictable;

use crate::encoding::bits;

/// A page has at most 2^16 suffixes, and the smaller side at most half of them.
const CLASSES: usize = 16;

/// Up to this many suffixes, a shape takes at most 39 bits.
pub const MOST_SUFFIXES_IN_39_BITS: usize = 4096;

/// The size of a subtree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub suffixes: usize,
    pub node_bits: usize,
}

impl Extent {
    /// Field by field, since a choice between whole structs goes through memory and stalls there.
    #[inline(always)]
    pub fn select(is_first: bool, first: Self, second: Self) -> Self {
        Self {
            suffixes: select_unpredictable(is_first, first.suffixes, second.suffixes),
            node_bits: select_unpredictable(is_first, first.node_bits, second.node_bits),
        }
    }
}

/// Where the fields of a shape lie.
#[derive(Clone, Copy)]
struct Layout {
    least_suffixes: u16,
    suffixes_mask: u16,
    length_mask: u32,
    suffixes_at: u8,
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
        let suffixes_width = class.saturating_sub(1);
        let suffixes_at = 2 + class;
        Self {
            least_suffixes: 1 + ((1 << class) >> 1),
            suffixes_mask: (1 << suffixes_width) - 1,
            length_mask: (1 << length_width) - 1,
            suffixes_at,
            length_at: suffixes_at + suffixes_width,
            width: suffixes_at + suffixes_width + length_width,
        }
    }
}

/// By class, and then for subtrees of two suffixes and of three.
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
fn layout(class: u32, suffixes: usize) -> &'static Layout {
    let tiny = CLASSES + suffixes % 2;
    &LAYOUTS[select_unpredictable(suffixes <= 3, tiny, class as usize % CLASSES)]
}

/// The shape of a node with these two sides, and its width.
#[inline]
pub fn encode(left: Extent, right: Extent) -> (u64, u32) {
    let right_is_smaller = right.suffixes < left.suffixes;
    let smaller = Extent::select(right_is_smaller, right, left);
    let class = bits::width_of(smaller.suffixes as u64 - 1);
    let layout = layout(class, left.suffixes + right.suffixes);
    debug_assert!(smaller.node_bits <= layout.length_mask as usize);

    let shape = u64::from(right_is_smaller)
        | 2 << class
        | (smaller.suffixes as u64 - u64::from(layout.least_suffixes)) << layout.suffixes_at
        | (smaller.node_bits as u64) << layout.length_at;
    (bits::low(shape, layout.width.into()), layout.width.into())
}

/// Reads the shape of a subtree with this many `suffixes`. Returns whether the right side is the
/// smaller, that side's extent, and the width of the shape.
#[inline]
pub fn decode(stream: u64, suffixes: usize) -> (bool, Extent, u32) {
    let layout = layout(
        (stream >> 1 | 1 << (CLASSES - 1)).trailing_zeros(),
        suffixes,
    );
    let above_least = (stream >> layout.suffixes_at) as u16 & layout.suffixes_mask;
    let smaller = Extent {
        suffixes: usize::from(layout.least_suffixes) + usize::from(above_least),
        node_bits: ((stream >> layout.length_at) as u32 & layout.length_mask) as usize,
    };
    // With two suffixes the side's bit belongs to something else, but the sides are alike.
    (stream & 1 == 1, smaller, layout.width.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The most bits that the nodes over each number of suffixes can take, with the longest skips.
    fn longest_lengths(most_suffixes: usize) -> Vec<usize> {
        let mut longest = vec![0, 0];
        for suffixes in 2..=most_suffixes {
            let side = |suffixes| Extent {
                suffixes,
                node_bits: longest[suffixes],
            };
            let lengths = (1..=suffixes / 2).map(|smaller| {
                let (left, right) = (side(suffixes - smaller), side(smaller));
                let (shape, width) = encode(left, right);
                assert!(suffixes > MOST_SUFFIXES_IN_39_BITS || width <= 39);
                let (_, decoded, decoded_width) = decode(shape | u64::MAX << width, suffixes);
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
                .all(|(suffixes, &bits)| bits < 25 * suffixes)
        );
    }
}
