//! The widths and capacities that follow from a segment's size, and links between partitions.

use crate::encoding::bits;
use crate::pager::PageSize;
use crate::segment::header::position_bits;

/// Partitions of one height share a *tier* of consecutive pages, so that the top of the tree can
/// be pinned by page number. The root has the last tier to itself, unless it is a leaf partition.
pub const TIERS: usize = 1 << TIER_BITS;
pub const LEAF_TIER: usize = 0;
pub const ROOT_TIER: usize = TIERS - 1;
const TIER_BITS: u32 = 3;

/// A tier takes less than 64 bytes for each position of the segment, or a single page.
const TIER_SIZE_BITS_OVER_POSITIONS: u32 = 6;

/// The tier of a partition that is not the root. Leaf partitions have height 1.
pub fn tier_of_height(height: u32) -> usize {
    (height as usize - 1).min(ROOT_TIER - 1)
}

/// A tier, and a byte offset from the start of that tier's pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Address(pub u64);

impl Address {
    pub fn new(tier: usize, offset: u64) -> Self {
        Self(offset << TIER_BITS | tier as u64)
    }

    #[inline]
    pub fn tier(self) -> usize {
        bits::low(self.0, TIER_BITS) as usize
    }

    /// The page within the tier, and the byte within the page.
    #[inline]
    pub fn place(self, page_size: PageSize) -> (u64, usize) {
        let (offset, width) = (self.0 >> TIER_BITS, page_size.offset_bits());
        (offset >> width, bits::low(offset, width) as usize)
    }
}

/// Stands for a whole subtree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Link {
    /// The number of suffixes. With fewer than two there is no partition. The address is then the
    /// number of pages that the suffix names after its first.
    pub count: u64,
    /// The place of the first leaf. It lets a search that ends above the link go straight
    /// to the text.
    pub sample: u64,
    pub address: Address,
}

#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub page_size: PageSize,
    /// The width of a position, and of a count.
    pub position_bits: u32,
    pub address_bits: u32,
    /// The most pages that a leaf names, or 0 if each has one position.
    pub leaf_pages: u32,
    /// In a pruned tree, how many pages the text has.
    pub text_pages: u64,
}

impl Geometry {
    pub fn new(page_size: PageSize, positions: u64) -> Self {
        let position_bits = position_bits(positions);
        let offset_bits = position_bits.max(page_size.offset_bits());
        Self {
            page_size,
            position_bits,
            address_bits: offset_bits + TIER_SIZE_BITS_OVER_POSITIONS + TIER_BITS,
            leaf_pages: 0,
            text_pages: 0,
        }
    }

    pub fn pruned(self, leaf_pages: u32, text_pages: u64) -> Self {
        Self {
            leaf_pages,
            text_pages,
            ..self
        }
    }

    #[inline]
    pub fn is_pruned(&self) -> bool {
        self.leaf_pages > 0
    }

    /// The width of the field that says how many bits the nodes of a leaf partition take.
    #[inline]
    pub fn length_bits(&self) -> u32 {
        self.page_size.offset_bits() + 3
    }

    /// The size of the fields before the nodes of a leaf partition.
    #[inline]
    pub fn header_bits(&self) -> usize {
        (self.length_bits() << u32::from(self.is_pruned())) as usize
    }

    /// The most leaves in a partition. For positions, those are the suffixes of a run, which has no nodes.
    pub fn run_length(&self) -> usize {
        if self.is_pruned() {
            return self.page_size.payload() / 2;
        }
        (self.page_size.payload() * 8 - self.length_bits() as usize) / self.position_bits as usize
    }

    #[inline]
    pub fn link_bits(&self) -> usize {
        (2 * self.position_bits + self.address_bits) as usize
    }
}
