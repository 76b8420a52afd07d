//! Answers that come whole.

use crate::pager::{Meter, Pool};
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
