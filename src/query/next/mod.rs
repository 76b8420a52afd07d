//! What follows a prefix.

mod back_off;
mod long_counts;
mod tally;

use std::collections::BTreeMap;

pub use back_off::Probability;

use super::{Answer, Snapshot};
use crate::{AsSymbols, Result, Symbols};

/// How often each byte follows a prefix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NextBytes {
    /// For each byte, and last for the end of a document.
    counts: [u64; 257],
}

impl NextBytes {
    /// How often this byte follows.
    pub fn count(&self, byte: u8) -> u64 {
        self.counts[usize::from(byte)]
    }

    /// Each byte that follows at all, in order, with how often.
    pub fn bytes(&self) -> impl Iterator<Item = (u8, u64)> + use<> {
        (0..=255).zip(self.counts).filter(|&(_, count)| count > 0)
    }

    /// How often the prefix ends its document.
    pub fn ends(&self) -> u64 {
        self.counts[256]
    }

    /// How often the prefix occurs.
    pub fn total(&self) -> u64 {
        self.counts.iter().sum()
    }
}

impl Default for NextBytes {
    fn default() -> Self {
        Self { counts: [0; 257] }
    }
}

/// How often each token follows a prefix, or in an index of text, each byte.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NextSymbols {
    /// How many symbols at the end of the prompt were matched: all of them, unless
    /// [`Snapshot::back_off`] had to shorten it.
    pub used: usize,
    /// Each symbol that follows at all, with how often.
    pub counts: BTreeMap<u32, u64>,
    /// How often the prefix ends its document.
    pub ends: u64,
}

impl NextSymbols {
    /// How often the prefix occurs.
    pub fn total(&self) -> u64 {
        self.counts.values().sum::<u64>() + self.ends
    }
}

impl Snapshot {
    /// How often each byte follows `prefix`. For a prefix of under 256 bytes this comes from the
    /// tree's counts, so its page reads grow with the distinct bytes and not with the hits.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "banana"), ("b", "cat")])?;
    /// let next = index.next_bytes("a")?.value;
    /// assert!(next.bytes().eq([(b'n', 2), (b't', 1)]));
    /// assert_eq!(next.ends(), 1);
    /// # Ok(())
    /// # }
    /// ```
    pub fn next_bytes(&self, prefix: impl AsRef<[u8]>) -> Result<Answer<NextBytes>> {
        let Answer { value, io } = self.next_symbols(Symbols::Bytes(prefix.as_ref()))?;
        let mut counts = [0; 257];
        (value.counts.into_iter()).for_each(|(byte, count)| counts[byte as usize] = count);
        counts[256] = value.ends;
        let value = NextBytes { counts };
        Ok(Answer { value, io })
    }

    /// How often each token, or in an index of text each byte, follows `prefix`. In an index that
    /// [folds](crate::Options::fold), these are bytes of the folded text.
    pub fn next_symbols(&self, prefix: impl AsSymbols) -> Result<Answer<NextSymbols>> {
        let (used, prefix) = (
            prefix.as_symbols().len(),
            &*self.stored_pattern(prefix.as_symbols())?,
        );
        Answer::measure(self.pool(), |cx| {
            Ok(NextSymbols {
                used,
                ..tally::next(&self.state, prefix, cx)?
            })
        })
    }
}
