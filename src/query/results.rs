//! Answers that stream.

use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;

use super::Snapshot;
use crate::cancel::{self, Inherited};
use crate::pager::{Meter, Pool};
use crate::{IoCounts, Result};

/// Produces results, charging the pages that it needs to a meter.
pub trait Cursor: Send + Sync {
    type Item;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<Self::Item>>;
}

/// The results of a query, read from the index as they are asked for.
///
/// They come from the state that the index had when the query began. Drop the iterator to stop
/// early. It ends after an error. A [`Canceller`](crate::Canceller) under which the query began
/// stops it wherever and whenever it is read.
#[must_use = "nothing is read until the results are iterated"]
pub struct Results<T> {
    cursor: Option<Box<dyn Cursor<Item = T>>>,
    meter: Meter,
    pool: Arc<Pool>,
    /// The canceller under which the query began.
    origin: Inherited,
}

impl<T> Results<T> {
    pub(crate) fn new(snapshot: &Snapshot, cursor: impl Cursor<Item = T> + 'static) -> Self {
        Self {
            cursor: Some(Box::new(cursor)),
            meter: Meter::default(),
            pool: Arc::clone(snapshot.pool()),
            origin: Inherited::from_this_thread(),
        }
    }

    /// For a query that has read pages already.
    pub(crate) fn with_meter(self, meter: Meter) -> Self {
        Self { meter, ..self }
    }

    /// The next result, as a step of another query.
    pub(crate) fn next_charging(&mut self, meter: &mut Meter) -> Result<Option<T>> {
        self.cursor
            .as_mut()
            .map_or(Ok(None), |cursor| cursor.next(meter))
    }

    /// The pages that this query has asked for so far.
    pub fn io(&self) -> IoCounts {
        self.meter.counts()
    }
}

impl<T> Iterator for Results<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        let cursor = self.cursor.as_mut()?;
        let step = || cancel::check().and_then(|()| cursor.next(&mut self.meter));
        let next = self.origin.resume(step).transpose();
        self.meter.report_to(&self.pool);
        if !matches!(next, Some(Ok(_))) {
            self.cursor = None;
        }
        next
    }
}

impl<T> FusedIterator for Results<T> {}

impl<T> fmt::Debug for Results<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut results = formatter.debug_struct("Results");
        results.field("io", &self.io()).finish_non_exhaustive()
    }
}
