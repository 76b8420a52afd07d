//! A tree's notation as a string of symbols: one for each distinct label or text, and one for the
//! closing mark. A *place* is an index into that string.

use bytes::Bytes;
use foldhash::HashMap;

use crate::pager::Context;
use crate::tree::notation::{self, CLOSE};
use crate::tree::stored::StoredTree;
use crate::{Document, Result};

pub type Symbol = u32;

pub const CLOSING: Symbol = 0;
/// It ends the string and is nowhere else, so that no suffix starts another.
const END: Symbol = 1;

pub struct Symbols {
    numbers: HashMap<Bytes, Symbol>,
    text: Vec<Symbol>,
    /// Where each place is in the notation.
    offsets: Vec<u32>,
}

impl Symbols {
    pub fn new(notation: &Bytes) -> Self {
        let mut numbers = HashMap::default();
        numbers.insert(Bytes::from_static(&[CLOSE]), CLOSING);
        let len = notation::tokens(notation).count() + 1;
        let (mut text, mut offsets, mut offset) =
            (Vec::with_capacity(len), Vec::with_capacity(len), 0);
        for token in notation::tokens(notation) {
            text.push(numbers.get(token).copied().unwrap_or_else(|| {
                let symbol = END + numbers.len() as Symbol;
                numbers.insert(notation.slice_ref(token), symbol);
                symbol
            }));
            offsets.push(offset);
            offset += token.len() as u32;
        }
        text.push(END);
        offsets.push(offset);
        Self {
            numbers,
            text,
            offsets,
        }
    }

    pub fn text(&self) -> &[Symbol] {
        &self.text
    }

    pub fn offset(&self, place: u32) -> u64 {
        self.offsets[place as usize].into()
    }

    /// `None` if it has a label that the tree lacks.
    pub fn spell(&self, notation: &[u8]) -> Option<Vec<Symbol>> {
        notation::tokens(notation)
            .map(|token| self.numbers.get(token).copied())
            .collect()
    }

    fn starts_node(&self, place: u32) -> bool {
        self.text[place as usize] > END
    }

    pub fn node_starts(&self) -> impl Iterator<Item = u32> {
        (0..self.text.len() as u32).filter(|&place| self.starts_node(place))
    }

    pub fn heap_bytes(&self) -> usize {
        self.numbers.capacity() * size_of::<(Bytes, Symbol)>()
            + size_of_val(&self.text[..])
            + size_of_val(&self.offsets[..])
    }
}

/// Moves between places by the stored tree's jump table.
pub struct Walker<'a> {
    symbols: &'a Symbols,
    tree: StoredTree,
    cx: Context,
}

impl<'a> Walker<'a> {
    pub fn new(symbols: &'a Symbols, document: Document) -> Self {
        Self {
            symbols,
            tree: StoredTree::new(document),
            cx: Context::default(),
        }
    }

    pub fn text(&self) -> &'a [Symbol] {
        self.symbols.text()
    }

    /// The place after the subtree at `place`, if one starts there.
    pub fn jump(&mut self, place: u32) -> Result<Option<u32>> {
        if !self.symbols.starts_node(place) {
            return Ok(None);
        }
        let end = self.tree.end_of(self.symbols.offset(place), &mut self.cx)?;
        Ok(Some(self.place_near(place, end)))
    }

    /// The start of the node whose closing mark is at `place`.
    pub fn start_of(&mut self, place: u32) -> Result<u32> {
        let start = self
            .tree
            .ancestor(self.symbols.offset(place), 1, &mut self.cx)?;
        Ok(self.place_near(place, start.unwrap_or(0)))
    }

    /// The place at `offset`. It is no more places away from `known` than it is bytes.
    fn place_near(&self, known: u32, offset: u64) -> u32 {
        let offsets = &self.symbols.offsets;
        let reach = self.symbols.offset(known).abs_diff(offset) as usize;
        let first = (known as usize).saturating_sub(reach);
        let near = &offsets[first..offsets.len().min(known as usize + reach)];
        (first + near.partition_point(|&it| u64::from(it) < offset)) as u32
    }
}
