//! The documents to be sorted, gathered in memory.

use super::{DEPTH_CAP, SymbolText};
use crate::{Result, memory};

#[derive(Default)]
pub struct Corpus {
    /// The documents, with a zero for each end mark.
    pub(super) bytes: Vec<u8>,
    /// The positions of the end marks.
    pub(super) ends: Vec<usize>,
}

impl Corpus {
    /// The most positions that can be sorted at once, with 32-bit indices.
    pub const MAX_POSITIONS: u64 = i32::MAX as u64;

    /// Appends bytes to the current document.
    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        memory::reserve(&mut self.bytes, bytes.len() + DEPTH_CAP)?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    pub fn end_document(&mut self) -> Result<()> {
        self.ends.push(self.bytes.len());
        self.extend(&[0])
    }

    pub fn into_symbols(self) -> Result<SymbolText> {
        SymbolText::new(self)
    }
}
