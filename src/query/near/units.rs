//! Reading stored bytes as the units that errors are counted in.

use smallvec::SmallVec;

use crate::starts::Starts;
use crate::symbols::value_of;
use crate::utf8;

/// A character, a token's id, or [`STRAY_BYTE`] plus a byte.
pub type Unit = u32;

const STRAY_BYTE: Unit = char::MAX as Unit + 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Units {
    Characters,
    /// Of so many bytes.
    Tokens(usize),
}

impl Units {
    pub const MOST_BYTES: usize = 4;

    pub fn of_index(starts: Starts) -> Self {
        starts
            .tokens()
            .map_or(Self::Characters, |it| Self::Tokens(it.bytes()))
    }

    pub fn of(self, text: &[u8]) -> impl Iterator<Item = Unit> {
        let mut at = 0;
        std::iter::from_fn(move || {
            let (unit, len) = self.at(text, at)?;
            at += len;
            Some(unit)
        })
    }

    /// The unit that starts at `at`, and its length.
    #[inline(always)]
    pub fn at(self, text: &[u8], at: usize) -> Option<(Unit, usize)> {
        match (self, *text.get(at)?) {
            (Self::Tokens(width), _) => Some((value_of(text.get(at..at + width)?), width)),
            (Self::Characters, byte @ ..0x80) => Some((byte.into(), 1)),
            (Self::Characters, byte) => {
                let chunk = text[at..text.len().min(at + Self::MOST_BYTES)]
                    .utf8_chunks()
                    .next()?;
                Some(
                    chunk
                        .valid()
                        .chars()
                        .next()
                        .map_or((STRAY_BYTE + Unit::from(byte), 1), |it| {
                            (it.into(), it.len_utf8())
                        }),
                )
            }
        }
    }

    /// The unit that ends at `at`, and its length.
    #[inline]
    pub fn before(self, text: &[u8], at: usize) -> Option<(Unit, usize)> {
        self.at(text, self.floor(text, at.checked_sub(1)?))
    }

    /// The start of the unit that has the byte at `at`.
    #[inline]
    pub fn floor(self, text: &[u8], at: usize) -> usize {
        match self {
            Self::Characters => utf8::floor_boundary(text, at),
            Self::Tokens(width) => at - at % width,
        }
    }

    pub fn bytes_of(self, unit: Unit) -> SmallVec<[u8; 4]> {
        match (self, char::from_u32(unit)) {
            (Self::Tokens(width), _) => unit.to_be_bytes()[4 - width..].into(),
            (Self::Characters, Some(character)) => {
                character.encode_utf8(&mut [0; 4]).as_bytes().into()
            }
            (Self::Characters, None) => [(unit - STRAY_BYTE) as u8][..].into(),
        }
    }
}
