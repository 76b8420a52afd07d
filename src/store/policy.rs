//! The choice of how segments are merged.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

const MAX_K: u32 = 64;

/// How segments are merged as documents arrive. Both policies sort segments into levels whose
/// sizes grow by a factor of `k`, from 2 to 64, starting at the fresh limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MergePolicy {
    /// `k` segments of a level are merged into one. Text is rewritten about once for each
    /// level, and a query visits up to `k - 1` segments in each.
    #[non_exhaustive]
    Tiered {
        /// The growth factor.
        k: u32,
    },
    /// Each level has one segment. Text is rewritten about `k / 2` times for each level,
    /// and a query visits one segment in each.
    #[non_exhaustive]
    Leveled {
        /// The growth factor.
        k: u32,
    },
}

impl Default for MergePolicy {
    /// Tiered, with `k` = 4.
    fn default() -> Self {
        Self::Tiered { k: 4 }
    }
}

impl MergePolicy {
    /// [`Self::Tiered`], which writes less.
    pub fn tiered(k: u32) -> Self {
        Self::Tiered { k }
    }

    /// [`Self::Leveled`], which keeps fewer segments.
    pub fn leveled(k: u32) -> Self {
        Self::Leveled { k }
    }

    /// The thesis's number for the method, and `k`.
    pub(crate) fn to_numbers(self) -> (u32, u32) {
        match self {
            Self::Tiered { k } => (1, k),
            Self::Leveled { k } => (2, k),
        }
    }

    pub(crate) fn from_numbers(method: u32, k: u32) -> Option<Self> {
        match method {
            1 => Some(Self::Tiered { k }),
            2 => Some(Self::Leveled { k }),
            _ => None,
        }
    }

    pub(crate) fn validate(self) -> Result<()> {
        match self.to_numbers() {
            (_, 2..=MAX_K) => Ok(()),
            (_, k) => Err(Error::invalid(format!(
                "the merge factor k must be from 2 to {MAX_K}, not {k}"
            ))),
        }
    }
}

/// `tiered:4` and the like.
impl fmt::Display for MergePolicy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&match self {
            Self::Tiered { k } => format!("tiered:{k}"),
            Self::Leveled { k } => format!("leveled:{k}"),
        })
    }
}

/// Reads what `Display` writes. Without a factor, `k` is 4.
impl FromStr for MergePolicy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, k) = text.split_once(':').unwrap_or((text, "4"));
        match (name, k.parse()) {
            ("tiered", Ok(k)) => Ok(Self::Tiered { k }),
            ("leveled", Ok(k)) => Ok(Self::Leveled { k }),
            _ => Err(Error::invalid(format!(
                "a merge policy is tiered or leveled, with an optional factor as in leveled:8, not {text:?}"
            ))),
        }
    }
}
