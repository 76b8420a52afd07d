//! The questions that an index answers.

mod count;
mod document;
#[cfg(feature = "input")]
mod document_reader;
mod explain;
mod hits;
mod many;
mod next;
mod overlap;
mod parts;
mod positions;
mod results;
mod search;
mod span_cache;

pub use document::Document;
pub use explain::{Explanation, QueryKind};
pub use hits::Hit;
pub use next::NextBytes;
pub use overlap::Span;
pub use results::Results;
pub use search::{Line, Search, SearchOptions};
#[cfg(feature = "input")]
pub(crate) use {
    count::count, document_reader::DocumentReader, hits::Hits, positions::Order, results::Cursor,
};

use crate::pager::{Meter, Pool};
use crate::{Error, Index, IoCounts, Result};

/// The answer to a query, and what it cost.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer<T> {
    /// The answer itself.
    pub value: T,
    /// The pages that this query, and no other, asked for.
    pub io: IoCounts,
}

impl<T> Answer<T> {
    #[inline]
    pub(crate) fn measure(
        pool: &Pool,
        query: impl FnOnce(&mut Meter) -> Result<T>,
    ) -> Result<Self> {
        let mut meter = Meter::default();
        let value = query(&mut meter);
        meter.report_to(pool);
        Ok(Self {
            value: value?,
            io: meter.counts(),
        })
    }
}

pub(crate) fn checked(pattern: &[u8]) -> Result<&[u8]> {
    if pattern.is_empty() {
        return Err(Error::EmptyPattern);
    }
    Ok(pattern)
}

impl Index {
    /// A pattern that the text of this index can be asked for.
    #[inline]
    fn text_pattern<'a>(&self, pattern: &'a [u8]) -> Result<&'a [u8]> {
        self.engine.expect_text()?;
        checked(pattern)
    }
}
