//! What documents and patterns are made of: bytes, or token ids.

use std::borrow::Cow;

use crate::named::named;
use crate::{Error, Result};

/// How large the ids in an [index of tokens](crate::Options::tokens) can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenWidth {
    /// Up to 65,535.
    U16,
    /// Up to 4,294,967,295.
    U32,
}

named!(TokenWidth as "a width of tokens" {
    U16 = "u16",
    U32 = "u32",
});

impl TokenWidth {
    /// The bytes that one token takes as it is stored.
    pub const fn bytes(self) -> usize {
        match self {
            Self::U16 => 2,
            Self::U32 => 4,
        }
    }

    /// Turns big-endian bytes, as [`Document::read`](crate::Document::read) gives them, into ids.
    /// Bytes after the last whole token are ignored.
    pub fn decode(self, stored: &[u8]) -> Vec<u32> {
        stored.chunks_exact(self.bytes()).map(value_of).collect()
    }

    /// Appends an id as it is stored, or else says why not. `number` is its place, from 0.
    #[inline]
    pub(crate) fn push(self, id: i128, number: u64, out: &mut Vec<u8>) -> Result<(), String> {
        match (self, u16::try_from(id), u32::try_from(id)) {
            (Self::U16, Ok(id), _) => out.extend(id.to_be_bytes()),
            (Self::U32, _, Ok(id)) => out.extend(id.to_be_bytes()),
            _ => {
                return Err(format!(
                    "the id {id} at offset {number} is out of the range of {self}"
                ));
            }
        }
        Ok(())
    }

    pub(crate) fn encode(self, ids: &[u32]) -> Result<Vec<u8>, String> {
        let mut stored = Vec::with_capacity(ids.len() * self.bytes());
        (ids.iter().zip(0..))
            .try_for_each(|(&id, number)| self.push(id.into(), number, &mut stored))?;
        Ok(stored)
    }
}

/// One stored byte or token.
pub fn value_of(symbol: &[u8]) -> u32 {
    symbol
        .iter()
        .fold(0, |value, &byte| value << 8 | u32::from(byte))
}

/// The symbol of so many bytes at an offset of stored text, unless that ends first.
pub fn symbol_at(text: &[u8], offset: usize, width: usize) -> Option<u32> {
    text.get(offset..offset + width).map(value_of)
}

/// A text or a pattern, as bytes or as token ids. A *symbol* is one byte or one token. An index of
/// tokens refuses bytes, and any other index refuses tokens.
///
/// ```
/// use sufdex::{Options, Symbols::Tokens, TokenWidth};
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// let index = Options::new().tokens(TokenWidth::U16).create(folder.path())?;
/// index.add("a", Tokens(&[464, 3797, 3332, 464, 3290]))?;
/// assert_eq!(index.count(Tokens(&[464]))?.value, 2);
/// assert_eq!(index.locate(Tokens(&[3332, 464]))?.next().expect("there is one")?.offset, 2);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symbols<'a> {
    /// For an index of text.
    Bytes(&'a [u8]),
    /// For an [index of tokens](crate::Options::tokens).
    Tokens(&'a [u32]),
}

impl<'a> Symbols<'a> {
    /// The number of bytes or tokens.
    pub fn len(self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Tokens(ids) => ids.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// As an index stores them that has these `tokens`, or none.
    #[inline]
    pub(crate) fn stored(
        self,
        tokens: Option<TokenWidth>,
        index: &std::path::Path,
    ) -> Result<Cow<'a, [u8]>> {
        let cause = match (self, tokens) {
            (Self::Bytes(bytes), None) => return Ok(bytes.into()),
            (Self::Tokens(ids), Some(width)) => {
                return width.encode(ids).map(Cow::Owned).map_err(Error::invalid);
            }
            (Self::Bytes(_), Some(_)) => "this index holds tokens, so it takes ids, not text",
            (Self::Tokens(_), None) => {
                "this index holds text, not tokens; create one with the tokens option"
            }
        };
        Err(Error::WrongKind {
            path: index.to_owned(),
            cause: cause.into(),
        })
    }
}

/// A text or a pattern. Pass text as anything that has bytes, such as a `&str` or a `Vec<u8>`. Pass
/// token ids as [`Symbols::Tokens(&ids)`](Symbols::Tokens).
///
/// This trait is sealed. To pass a type of your own, implement `AsRef<[u8]>` for it.
pub trait AsSymbols: sealed::Sealed {
    /// Borrows the value as bytes or token ids.
    fn as_symbols(&self) -> Symbols<'_>;
}

mod sealed {
    pub trait Sealed {}
}

impl<T: AsRef<[u8]> + ?Sized> sealed::Sealed for T {}

impl sealed::Sealed for Symbols<'_> {}

impl<T: AsRef<[u8]> + ?Sized> AsSymbols for T {
    #[inline]
    fn as_symbols(&self) -> Symbols<'_> {
        Symbols::Bytes(self.as_ref())
    }
}

impl AsSymbols for Symbols<'_> {
    #[inline]
    fn as_symbols(&self) -> Symbols<'_> {
        *self
    }
}
