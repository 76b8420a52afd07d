//! The questions that an index answers.

mod count;
mod document;
mod explain;
mod hits;
mod many;
mod next;
mod overlap;
mod positions;
mod results;
mod search;

pub use document::Document;
pub use explain::{Explanation, QueryKind};
pub use hits::Hit;
pub use next::NextBytes;
pub use overlap::Span;
pub use results::Results;
pub use search::{Line, Search, SearchOptions};

use crate::pager::{Meter, Pool};
use crate::{Error, IoCounts, Result};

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
    fn measure(pool: &Pool, query: impl FnOnce(&mut Meter) -> Result<T>) -> Result<Self> {
        let mut meter = Meter::default();
        let value = query(&mut meter);
        meter.report_to(pool);
        Ok(Self {
            value: value?,
            io: meter.counts(),
        })
    }
}

fn checked(pattern: &[u8]) -> Result<&[u8]> {
    if pattern.is_empty() {
        return Err(Error::EmptyPattern);
    }
    Ok(pattern)
}
