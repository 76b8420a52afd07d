//! Folding: mapping text that is to count as equal to the same bytes.
//!
//! Each character is folded on its own, and only a run of spaces depends on what came before. So the
//! fold of a part of a text is a part of the text's fold.

mod offsets;
mod table;
#[cfg(test)]
#[cfg(feature = "fold")]
mod tests;
#[cfg(feature = "fold")]
mod unicode;

use std::borrow::Cow;
use std::fmt;
use std::ops::BitOr;
use std::path::Path;
use std::str::FromStr;

pub use offsets::OffsetMap;

use crate::encoding::{FieldReader, FieldWriter};
use crate::{Error, Result};

/// Characters from later versions of Unicode are left alone, so that an index folds the same way for good.
const UNICODE_VERSION: u16 = 16;

/// The differences of spelling that an index [ignores](crate::Options::fold). Join them with `|`.
///
/// Its text form is `none`, `all`, or names with commas between them, such as `case,accents`.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Folding(u8);

impl Folding {
    /// Bytes match only themselves.
    pub const NONE: Self = Self(0);
    /// Letter case, by Unicode's full case folding. So `ß` is `ss`.
    pub const CASE: Self = Self(1);
    /// The accents of Latin, Greek and Cyrillic letters, and compatible spellings: composed or not, wide
    /// forms and ligatures.
    pub const ACCENTS: Self = Self(2);
    /// Each run of white space, line endings included, is one space.
    pub const SPACE: Self = Self(4);
    /// Punctuation is white space. This includes [`Self::SPACE`].
    pub const PUNCTUATION: Self = Self(8 | 4);
    /// All of these.
    pub const ALL: Self = Self(15);

    /// No fold is longer than so many times its text.
    pub(crate) const MOST_GROWTH: u64 = 11;

    const NAMED: [(&str, Self); 4] = [
        ("case", Self::CASE),
        ("accents", Self::ACCENTS),
        ("space", Self::SPACE),
        ("punctuation", Self::PUNCTUATION),
    ];

    /// Whether it folds all that `other` does.
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// The text as an index with this folding compares it. Bytes that are not UTF-8 stay as they are.
    ///
    /// ```
    /// assert_eq!(sufdex::Folding::ALL.apply("Große\r\n Café—bar"), b"grosse cafe bar");
    /// ```
    #[cfg(feature = "fold")]
    pub fn apply(self, text: impl AsRef<[u8]>) -> Vec<u8> {
        self.of(text.as_ref()).into_owned()
    }

    #[inline]
    pub(crate) fn folds(self) -> bool {
        self != Self::NONE
    }

    #[inline]
    pub(crate) fn of<'a>(self, text: impl Into<Cow<'a, [u8]>>) -> Cow<'a, [u8]> {
        let text = text.into();
        if !self.folds() {
            return text;
        }
        let mut folded = Vec::new();
        self.append(&text, false, &mut folded);
        folded.into()
    }

    /// Appends the fold of a text that cuts no character. `is_after_space` says whether the fold so far
    /// ends with a run of spaces, and the same is returned for what follows.
    pub(crate) fn append(self, text: &[u8], is_after_space: bool, out: &mut Vec<u8>) -> bool {
        table::of(self).append(text, is_after_space, out)
    }

    /// Folded pieces that were joined, with single spaces and none at the ends. A space at an end may
    /// stand for a run that reaches into another line.
    pub(crate) fn trimmed(self, pieces: &[u8]) -> Cow<'_, [u8]> {
        if !self.contains(Self::SPACE) {
            return pieces.into();
        }
        let words = pieces.split(|&it| it == b' ').filter(|it| !it.is_empty());
        Vec::from_iter(words).join(&b' ').into()
    }

    /// Fails unless the index at `path`, which folds so, folds as is `wanted`.
    pub(crate) fn expect(self, wanted: Self, path: &Path) -> Result<()> {
        if self == wanted {
            return Ok(());
        }
        Err(Error::WrongKind {
            path: path.to_owned(),
            cause: format!(
                "this index has the folding {self}, not {wanted}, and that is fixed when it is created"
            ),
        })
    }

    pub(crate) fn require_tables(self) -> Result<()> {
        match self.folds() && !cfg!(feature = "fold") {
            true => Err(Error::invalid(
                "an index that folds needs sufdex's Cargo feature `fold`",
            )),
            false => Ok(()),
        }
    }

    pub(crate) fn encode(self, bytes: &mut Vec<u8>) {
        bytes.put_u16(self.0.into());
        bytes.put_u16(if self.folds() { UNICODE_VERSION } else { 0 });
    }

    pub(crate) fn decode(fields: &mut FieldReader) -> Option<Self> {
        match (fields.u16()?, fields.u16()?) {
            (0, 0) => Some(Self::NONE),
            (kinds @ (1..8 | 12..16), UNICODE_VERSION) => Some(Self(kinds as u8)),
            _ => None,
        }
    }
}

impl BitOr for Folding {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl fmt::Display for Folding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Self::NAMED
            .into_iter()
            .filter(|it| self.contains(it.1))
            .map(|it| it.0);
        match self.folds() {
            true => formatter.pad(&Vec::from_iter(names).join(",")),
            false => formatter.pad("none"),
        }
    }
}

impl fmt::Debug for Folding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Folding({self})")
    }
}

impl FromStr for Folding {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.split(',').map(str::trim).try_fold(Self::NONE, |all, name| {
            let mut known = Self::NAMED.into_iter().chain([("all", Self::ALL), ("none", Self::NONE)]);
            known.find(|it| it.0 == name).map(|it| all | it.1).ok_or_else(|| {
                Error::invalid(format!("a folding is case, accents, space, punctuation, several with commas between them, or all, not {name:?}"))
            })
        })
    }
}
