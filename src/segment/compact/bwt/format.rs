//! What the writer and the reader of a page share: its header, and where its parts lie.
//!
//! A page holds *runs* of equal symbols, in *blocks* of a few hundred. A run is its length and its
//! symbol's place in a move-to-front list, so the symbols that were just seen take few bits. Each
//! block starts that list anew and has its count of each symbol, so a rank decodes only one.

use super::rows::{MOST_ROWS, SYMBOLS};
use crate::encoding::{FieldReader, FieldWriter, bits};
use crate::pager::PageSize;
use crate::segment::header::MAX_POSITIONS;

pub const HEADER_BYTES: usize = 46;

/// The counters of eight bytes share a width, so that a group takes as many bytes as that has bits.
pub const COUNTER_GROUPS: usize = 32;

pub const PLACE_ORDER_BITS: u32 = 3;
pub const LENGTH_ORDER_BITS: u32 = 4;

/// A symbol's number in a page, in the order in which they first occur there.
pub type Slot = u16;

/// The widths that all pages of a segment share.
#[derive(Clone, Copy)]
pub struct Geometry {
    pub page_size: PageSize,
    pub position_bits: u32,
}

impl Geometry {
    /// The width of a bit offset within a page.
    #[inline]
    pub fn offset_bits(self) -> u32 {
        self.page_size.offset_bits() + 3
    }
}

#[derive(Clone, Copy, Default)]
pub struct PageHeader {
    pub first_row: u64,
    /// The anchors on earlier pages.
    pub first_anchor: u64,
    pub stretch: u64,
    pub rows: u32,
    pub anchors: u32,
    pub filler_bits: u32,
    pub slots: usize,
    /// The slot of the symbol that starts documents. If the page lacks that, it is no slot.
    pub start_slot: Slot,
    pub blocks: usize,
    pub anchor_ranges: usize,
    pub fillers: usize,
}

/// Where the parts after the counters start: the first two in bytes, and the rest in bits.
#[derive(Clone, Copy)]
pub struct Offsets {
    pub alphabet: usize,
    pub count_widths: usize,
    pub blocks: usize,
    pub counts: usize,
    pub anchor_ranges: usize,
    pub fillers: usize,
    pub runs: usize,
}

impl PageHeader {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for field in [self.first_row, self.first_anchor, self.stretch] {
            bytes.put_u64(field);
        }
        bytes.put_u32(self.rows);
        bytes.put_u32(self.anchors);
        bytes.put_u32(self.filler_bits);
        for field in [
            self.slots,
            self.start_slot.into(),
            self.blocks,
            self.anchor_ranges,
            self.fillers,
        ] {
            bytes.put_u16(field as u16);
        }
        bytes
    }

    #[inline]
    pub fn decode(payload: &[u8]) -> Option<Self> {
        let mut fields = FieldReader::new(payload.first_chunk::<HEADER_BYTES>()?);
        let header = Self {
            first_row: fields.u64()?,
            first_anchor: fields.u64()?,
            stretch: fields.u64()?,
            rows: fields.u32()?,
            anchors: fields.u32()?,
            filler_bits: fields.u32()?,
            slots: fields.u16()?.into(),
            start_slot: fields.u16()?,
            blocks: fields.u16()?.into(),
            anchor_ranges: fields.u16()?.into(),
            fillers: fields.u16()?.into(),
        };
        let is_possible = header.first_row < MAX_POSITIONS
            && header.first_anchor <= header.first_row
            && header.rows as usize <= MOST_ROWS
            && header.anchors <= header.rows
            && header.slots <= SYMBOLS
            && header.blocks > 0;
        is_possible.then_some(header)
    }

    /// The width of a row's number within the page.
    #[inline]
    pub fn row_bits(&self) -> u32 {
        bits::width_of(self.rows.into())
    }

    /// The size of a block's entry.
    #[inline]
    pub fn block_bits(&self, geometry: Geometry) -> usize {
        (self.row_bits() + 2 * geometry.offset_bits() + PLACE_ORDER_BITS + LENGTH_ORDER_BITS)
            as usize
    }

    /// `count_bits` is the sum of the widths of the slots' counts.
    #[inline]
    pub fn offsets(&self, counter_bytes: usize, count_bits: usize, geometry: Geometry) -> Offsets {
        let alphabet = HEADER_BYTES + COUNTER_GROUPS + counter_bytes;
        let blocks = 8 * (alphabet + 2 * self.slots);
        let counts = blocks + self.blocks * self.block_bits(geometry);
        let anchor_ranges = counts + self.blocks * count_bits;
        let fillers = anchor_ranges + self.anchor_ranges * 2 * self.row_bits() as usize;
        Offsets {
            alphabet,
            count_widths: alphabet + self.slots,
            blocks,
            counts,
            anchor_ranges,
            fillers,
            runs: fillers + self.filler_bits as usize,
        }
    }
}

#[inline]
pub fn sum_of(widths: &[u8]) -> usize {
    widths.iter().map(|&width| u32::from(width)).sum::<u32>() as usize
}
