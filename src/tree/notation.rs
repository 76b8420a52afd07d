//! A tree as a string, after Milík's thesis on tree patterns: in prefix order, so that each subtree
//! is a substring. The thesis gives each node its number of children. We close it with a mark
//! instead, so that it can be written before they are known, and `...` needs no number.

use crate::Result;
use crate::starts::NODE_MARKS;

/// A node is its mark, its label, its children, and this. UTF-8 has none of these bytes.
pub const CLOSE: u8 = 0xfa;
/// A label's byte from 0xf8 up is this, and then that byte less 0x80.
pub const ESCAPE: u8 = 0xfb;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Label,
    Text,
}

impl Kind {
    pub const fn mark(self) -> u8 {
        NODE_MARKS[self as usize]
    }
}

#[inline]
pub fn opens(byte: u8) -> bool {
    NODE_MARKS.contains(&byte)
}

/// Each mark of a node with its label, and each closing mark.
pub fn tokens(notation: &[u8]) -> impl Iterator<Item = &[u8]> {
    notation.chunk_by(|_, &next| !opens(next) && next != CLOSE)
}

/// Takes a tree, a piece at a time.
pub trait TreeSink {
    /// Starts a node that came from this line.
    fn open(&mut self, kind: Kind, line: u64) -> Result<()>;

    /// Appends notation that has no marks.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    fn close(&mut self) -> Result<()>;

    /// Appends to the label or text of the node that was just opened.
    fn label(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some(at) = bytes.iter().position(|&byte| byte >= NODE_MARKS[0]) {
            self.write(&bytes[..at])?;
            self.write(&[ESCAPE, bytes[at] - 0x80])?;
            bytes = &bytes[at + 1..];
        }
        self.write(bytes)
    }

    fn open_with(&mut self, kind: Kind, label: &[u8], line: u64) -> Result<()> {
        self.open(kind, line)?;
        self.label(label)
    }
}

/// The bare notation.
impl TreeSink for Vec<u8> {
    fn open(&mut self, kind: Kind, _line: u64) -> Result<()> {
        self.write(&[kind.mark()])
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.extend_from_slice(bytes);
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        self.write(&[CLOSE])
    }
}
