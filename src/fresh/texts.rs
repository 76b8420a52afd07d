//! The texts of an index, in one space of addresses that are never used twice.

use std::num::NonZeroU32;

use bytes::Bytes;

use super::dynamic::{grow, heap_bytes};

/// Where a suffix starts. Below 2^31.
pub type Address = NonZeroU32;

/// Texts start at multiples of this, so that a table can map addresses to them.
const BLOCK: usize = 64;
const NO_TEXT: u32 = u32::MAX;

#[derive(Default)]
struct Text<N> {
    bytes: Bytes,
    start: u32,
    notes: Vec<N>,
}

/// `N` is what the index notes of some suffixes.
pub struct Texts<N> {
    by_id: Vec<Text<N>>,
    /// The id of the text in each block of addresses.
    blocks: Vec<u32>,
}

impl<N> Default for Texts<N> {
    fn default() -> Self {
        Self {
            by_id: Vec::new(),
            // No suffix has the address 0.
            blocks: vec![NO_TEXT],
        }
    }
}

impl<N: Default> Texts<N> {
    /// Returns the address of the text's first byte.
    pub fn add(&mut self, id: u32, bytes: Bytes) -> Address {
        let (start, blocks) = (self.blocks.len() * BLOCK, bytes.len().div_ceil(BLOCK));
        assert!(
            start + bytes.len() < 1 << 31,
            "the log's limit bounds a tier"
        );
        grow(&mut self.blocks, blocks);
        self.blocks.resize(self.blocks.len() + blocks, id);
        self.by_id.resize_with(id as usize, Text::default);
        self.by_id.push(Text {
            bytes,
            start: start as u32,
            notes: Vec::new(),
        });
        self.get(id).1
    }

    /// A text, and the address of its first byte.
    pub fn get(&self, id: u32) -> (Bytes, Address) {
        let text = &self.by_id[id as usize];
        (
            text.bytes.clone(),
            Address::new(text.start).expect("the text is there"),
        )
    }

    pub fn remove(&mut self, id: u32) {
        let text = std::mem::take(&mut self.by_id[id as usize]);
        self.blocks[text.start as usize / BLOCK..][..text.bytes.len().div_ceil(BLOCK)]
            .fill(NO_TEXT);
    }

    #[inline]
    pub fn is_live(&self, address: Address) -> bool {
        self.blocks[address.get() as usize / BLOCK] != NO_TEXT
    }

    /// The id of the text, and the offset in it.
    #[inline]
    pub fn place(&self, address: Address) -> (u32, usize) {
        let id = self.blocks[address.get() as usize / BLOCK];
        (id, (address.get() - self.by_id[id as usize].start) as usize)
    }

    #[inline]
    pub fn suffix(&self, address: Address) -> &[u8] {
        let (id, offset) = self.place(address);
        &self.by_id[id as usize].bytes[offset..]
    }

    /// The notes of a suffix's text, and the suffix's length.
    #[inline]
    pub fn notes(&self, address: Address) -> (&[N], usize) {
        let (id, offset) = self.place(address);
        let text = &self.by_id[id as usize];
        (&text.notes, text.bytes.len() - offset)
    }

    pub fn notes_mut(&mut self, address: Address) -> (&mut Vec<N>, usize) {
        let (id, offset) = self.place(address);
        let text = &mut self.by_id[id as usize];
        (&mut text.notes, text.bytes.len() - offset)
    }

    pub fn heap_bytes(&self) -> usize {
        let notes: usize = self.by_id.iter().map(|text| heap_bytes(&text.notes)).sum();
        notes + heap_bytes(&self.by_id) + heap_bytes(&self.blocks)
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.by_id.iter().map(|text| text.bytes.len()).sum()
    }
}
