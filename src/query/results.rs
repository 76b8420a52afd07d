//! Answers that stream.

use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;

use super::{Cursor, Snapshot};
use crate::pager::{Context, Pool};
use crate::{IoCounts, Result};

/// Produces results, as steps of one query.
pub trait Producer: Send + Sync {
    type Item;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Self::Item>>;

    /// As [`Results::cursor`].
    fn cursor(&self, _cx: &mut Context) -> Result<Option<Cursor>> {
        Ok(None)
    }
}

/// The results of a query, read from the index as they are asked for.
///
/// They come from the state that the index had when the query began. Drop the iterator to stop
/// early. It ends after an error. A [`Canceller`](crate::Canceller) under which the query began
/// stops it wherever and whenever it is read.
#[must_use = "nothing is read until the results are iterated"]
pub struct Results<T> {
    producer: Option<Box<dyn Producer<Item = T>>>,
    cx: Context,
    pool: Arc<Pool>,
}

impl<T> Results<T> {
    pub(crate) fn new(snapshot: &Snapshot, producer: impl Producer<Item = T> + 'static) -> Self {
        Self::in_pool(snapshot.pool(), producer, snapshot.state.store.context())
    }

    pub(crate) fn in_pool(
        pool: &Arc<Pool>,
        producer: impl Producer<Item = T> + 'static,
        cx: Context,
    ) -> Self {
        Self {
            producer: Some(Box::new(producer)),
            cx,
            pool: Arc::clone(pool),
        }
    }

    /// For a query that has read pages already.
    pub(crate) fn with_context(self, cx: Context) -> Self {
        Self { cx, ..self }
    }

    /// The next result, as a step of another query.
    pub(crate) fn next_charging(&mut self, cx: &mut Context) -> Result<Option<T>> {
        self.producer.as_mut().map_or(Ok(None), |it| it.next(cx))
    }

    /// Where these results have got to, for [`Sort::after`](crate::Sort::after) or
    /// [`LocateOptions::after`](crate::LocateOptions::after). It is `None` once they have ended. Only the
    /// results of a query that takes one of those have a cursor, and a sample has none.
    pub fn cursor(&mut self) -> Result<Option<Cursor>> {
        let cursor = self
            .producer
            .as_ref()
            .map_or(Ok(None), |it| self.cx.resume(|cx| it.cursor(cx)));
        self.cx.report_to(&self.pool);
        cursor
    }

    /// The pages that this query has asked for so far.
    pub fn io(&self) -> IoCounts {
        self.cx.counts()
    }
}

impl<T> Iterator for Results<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        let producer = self.producer.as_mut()?;
        let step = |cx: &mut Context| cx.check_cancelled().and_then(|()| producer.next(cx));
        let next = self.cx.resume(step).transpose();
        self.cx.report_to(&self.pool);
        if !matches!(next, Some(Ok(_))) {
            self.producer = None;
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
