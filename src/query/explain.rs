//! Running a query while writing down each page that it asks for.

use super::Snapshot;
use super::{LocateOptions, Results, Search, search};
use crate::AsSymbols;
use crate::pager::Context;
use crate::{Error, IoCounts, PageVisit, Result};

const MAX_VISITS: usize = 10_000;

/// A query that [`Snapshot::explain`] can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QueryKind {
    /// [`Snapshot::count`].
    Count,
    /// [`Snapshot::locate_sorted`], to its end.
    Locate,
    /// [`Snapshot::lines_containing`], to its end.
    Lines,
}

/// The pages that a query visited, and why.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The number of hits, or for a search, of lines.
    pub count: u64,
    /// How it chose to read each segment, where there was a choice, for people to read. The wording
    /// may change between releases.
    pub plan: Vec<String>,
    /// The counts of all its page requests.
    pub io: IoCounts,
    /// Its page requests in order, up to the first 10,000.
    pub visits: Vec<PageVisit>,
}

impl Explanation {
    /// How many page requests came after those in [`Self::visits`].
    /// [`Options::trace_pages`](crate::Options::trace_pages) gives all.
    pub fn unlisted_visits(&self) -> u64 {
        let io = self.io;
        (io.pages_read() + io.pool_hits() + io.pinned_hits())
            .saturating_sub(self.visits.len() as u64)
    }
}

impl Snapshot {
    /// Runs a query and says which pages it visited, and why.
    ///
    /// ```
    /// # use sufdex::{PageKind, PageSource, QueryKind};
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "banana")])?;
    /// let explanation = index.explain(QueryKind::Count, "nan")?;
    /// let last = explanation.visits.last().unwrap();
    /// assert_eq!((last.kind, last.source), (PageKind::Text, PageSource::Storage));
    /// # Ok(())
    /// # }
    /// ```
    pub fn explain(&self, query: QueryKind, pattern: impl AsSymbols) -> Result<Explanation> {
        if query == QueryKind::Lines {
            return self.explain_search(
                &self.search_for_hits(&self.stored_original(pattern.as_symbols())?)?,
            );
        }
        self.explain_with(query, pattern, &LocateOptions::new())
    }

    /// As [`Self::explain`], for [`Self::count_with`] or [`Self::locate_with`]. [`QueryKind::Lines`] is an error.
    pub fn explain_with(
        &self,
        query: QueryKind,
        pattern: impl AsSymbols,
        options: &LocateOptions,
    ) -> Result<Explanation> {
        let pattern = pattern.as_symbols();
        self.trace(|cx| match query {
            QueryKind::Count => {
                self.count_sought(self.sought_to_count(pattern, options)?, options, cx)
            }
            QueryKind::Locate => drain(self.hits(pattern, &options.clone().sorted(true), cx)?, cx),
            QueryKind::Lines => Err(Error::invalid(
                "a search has options of its own, which explain_search takes",
            )),
        })
    }

    /// Runs [`Self::search`] to its end, and says what its plan was and which pages it visited.
    pub fn explain_search(&self, search: &Search) -> Result<Explanation> {
        let search = &self.text_search(search)?;
        self.trace(|cx| drain(Results::new(self, search::lines(self, search, cx)?), cx))
    }

    fn trace(&self, query: impl FnOnce(&mut Context) -> Result<u64>) -> Result<Explanation> {
        let mut cx = self.state.store.context().tracing(MAX_VISITS);
        let count = query(&mut cx)?;
        cx.report_to(self.pool());
        let io = cx.counts();
        let trace = cx.into_trace();
        Ok(Explanation {
            count,
            plan: trace.notes,
            io,
            visits: trace.visits,
        })
    }
}

fn drain<T>(mut results: Results<T>, cx: &mut Context) -> Result<u64> {
    let mut count = 0;
    while results.next_charging(cx)?.is_some() {
        count += 1;
    }
    Ok(count)
}
