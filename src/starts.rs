//! Where in a text a hit can begin.

use std::path::Path;

use crate::{Error, TokenWidth};

/// The bytes with which the nodes of a tree start.
pub const NODE_MARKS: [u8; 2] = [0xf8, 0xf9];

/// Only suffixes that begin at such a place are indexed. An index keeps its kind for life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Starts {
    Anywhere = 0,
    /// At the [`NODE_MARKS`].
    Nodes = 1,
    Words = 2,
    /// At each token.
    Tokens16 = 3,
    Tokens32 = 4,
}

/// What an index holds. That is fixed when it is created.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexKind {
    /// Any bytes, with hits anywhere.
    Text,
    /// Any bytes, with hits only [where a word starts](crate::Options::word_starts).
    WordStarts,
    /// XML and JSON, by their structure.
    Trees,
    /// Token ids of this width.
    Tokens(TokenWidth),
}

impl IndexKind {
    /// The width of an id, in an index of tokens.
    pub fn tokens(self) -> Option<TokenWidth> {
        match self {
            Self::Tokens(width) => Some(width),
            _ => None,
        }
    }
}

impl From<Starts> for IndexKind {
    fn from(starts: Starts) -> Self {
        match starts {
            Starts::Anywhere => Self::Text,
            Starts::Words => Self::WordStarts,
            Starts::Nodes => Self::Trees,
            Starts::Tokens16 => Self::Tokens(TokenWidth::U16),
            Starts::Tokens32 => Self::Tokens(TokenWidth::U32),
        }
    }
}

#[inline]
pub fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() | (byte == b'_') | (byte > 127)
}

impl Starts {
    pub fn from_number(number: u16) -> Option<Self> {
        let mut all = [
            Self::Anywhere,
            Self::Nodes,
            Self::Words,
            Self::Tokens16,
            Self::Tokens32,
        ]
        .into_iter();
        all.find(|&starts| starts as u16 == number)
    }

    pub fn of_tokens(width: TokenWidth) -> Self {
        match width {
            TokenWidth::U16 => Self::Tokens16,
            TokenWidth::U32 => Self::Tokens32,
        }
    }

    #[inline]
    pub fn tokens(self) -> Option<TokenWidth> {
        match self {
            Self::Tokens16 => Some(TokenWidth::U16),
            Self::Tokens32 => Some(TokenWidth::U32),
            Self::Anywhere | Self::Nodes | Self::Words => None,
        }
    }

    /// The bytes of a *symbol*, which is a token or else a byte. Users see offsets in symbols.
    #[inline]
    pub fn symbol_bytes(self) -> usize {
        self.tokens().map_or(1, TokenWidth::bytes)
    }

    /// Fails unless the index at `path`, which is of this kind, is of the `wanted` one.
    #[inline]
    pub fn expect(self, wanted: Self, path: &Path) -> crate::Result<()> {
        let cause = match (self, wanted) {
            _ if self == wanted => return Ok(()),
            (Self::Tokens16, Self::Tokens32) => {
                "this index holds tokens of u16, and that is fixed when it is created"
            }
            (Self::Tokens32, Self::Tokens16) => {
                "this index holds tokens of u32, and that is fixed when it is created"
            }
            (Self::Tokens16 | Self::Tokens32, _) => {
                "this index holds tokens, so it takes ids, not text"
            }
            (_, Self::Tokens16 | Self::Tokens32) => {
                "this index holds no tokens, and that is fixed when it is created"
            }
            (Self::Nodes, _) => {
                "this index holds trees, so it takes XML, JSON and tree patterns, not plain text"
            }
            (_, Self::Nodes) => {
                "this index holds text, not trees; create one with the trees option"
            }
            (Self::Words, _) => {
                "this index has only word starts, and that is fixed when it is created"
            }
            (Self::Anywhere, _) => {
                "this index has every suffix, not only word starts, and that is fixed when it is created"
            }
        };
        Err(Error::WrongKind {
            path: path.to_owned(),
            cause: cause.to_owned(),
        })
    }

    /// Whether a hit can begin with `byte`. A document's first byte has a zero `before` it. Whether
    /// a token begins there cannot be told so.
    #[inline]
    pub fn admits(self, before: u8, byte: u8) -> bool {
        match self {
            Self::Anywhere | Self::Tokens16 | Self::Tokens32 => true,
            Self::Nodes => NODE_MARKS.contains(&byte),
            Self::Words => is_word_byte(byte) & !is_word_byte(before),
        }
    }

    /// As [`Self::admits`], for an offset of a text that starts a document, a line or a token.
    #[inline]
    pub fn admits_at(self, text: &[u8], offset: usize) -> bool {
        let before = offset.checked_sub(1).map_or(0, |before| text[before]);
        text.get(offset).is_some_and(|&byte| {
            self.admits(before, byte) && offset.is_multiple_of(self.symbol_bytes())
        })
    }

    /// The first such offset from `offset` on.
    pub fn next_in(self, text: &[u8], offset: usize) -> Option<usize> {
        (offset..text.len()).find(|&offset| self.admits_at(text, offset))
    }
}
