//! Answers that come whole.

use crate::pager::{Context, Pool};
use crate::{IoCounts, Result};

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
        query: impl FnOnce(&mut Context) -> Result<T>,
    ) -> Result<Self> {
        let mut cx = Context::new(pool.costs);
        let value = query(&mut cx);
        cx.report_to(pool);
        Ok(Self {
            value: value?,
            io: cx.counts(),
        })
    }
}
