//! Listing hits, and the documents that have them.

use super::hits::Hits;
use super::positions::Order;
use super::results::Cursor;
use super::{Document, Hit, Results, Snapshot};
use crate::pager::Context;
use crate::{AsSymbols, Result};

/// Which hits [`Snapshot::locate_with`] gives, and in what order.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct LocateOptions {
    is_sorted: bool,
    wants_both_strands: bool,
}

impl LocateOptions {
    /// Every hit, in no promised order.
    pub fn new() -> Self {
        Self::default()
    }

    /// Orders the hits as [`Snapshot::locate_sorted`] does.
    pub fn sorted(mut self, sorted: bool) -> Self {
        self.is_sorted = sorted;
        self
    }

    /// Also gives the hits of the [reverse complement](Snapshot::count_both_strands). Each then has
    /// its [strand](Hit::strand), and they are sorted.
    pub fn both_strands(mut self, both: bool) -> Self {
        self.wants_both_strands = both;
        self
    }
}

impl Snapshot {
    /// Every occurrence of `pattern`, in no promised order. The first costs no more tree and text
    /// pages than a count, give or take one, so stopping early is cheap. In the tiny layout it costs a
    /// few more. In the compact layout it may cost as much as all of them, which are found together.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "na".repeat(10_000))])?;
    /// let mut hits = index.locate("nan")?;
    /// for hit in hits.by_ref().take(3) {
    ///     assert_eq!(hit?.offset % 2, 0);
    /// }
    /// println!("read {} pages", hits.io().pages_read());
    /// # Ok(())
    /// # }
    /// ```
    pub fn locate(&self, pattern: impl AsSymbols) -> Result<Results<Hit>> {
        self.locate_with(pattern, &LocateOptions::new())
    }

    /// As [`Self::locate`], with more to choose.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("chr", "GTTAAC")])?;
    /// let options = sufdex::LocateOptions::new().both_strands(true);
    /// let offsets = index.locate_with("AAC", &options)?.map(|hit| Ok(hit?.offset));
    /// assert_eq!(offsets.collect::<sufdex::Result<Vec<_>>>()?, [0, 3]);
    /// # Ok(())
    /// # }
    /// ```
    pub fn locate_with(
        &self,
        pattern: impl AsSymbols,
        options: &LocateOptions,
    ) -> Result<Results<Hit>> {
        let pattern = self.stored_pattern(pattern.as_symbols())?;
        if options.wants_both_strands {
            return self.locate_both_strands(pattern);
        }
        let order = if options.is_sorted {
            Order::Ascending
        } else {
            Order::Any
        };
        Ok(Results::new(self, Hits::new(self, &pattern, order)))
    }

    /// Every occurrence of `pattern`, in the order of [`Self::documents`] and then by offset.
    ///
    /// All hits of a segment are listed before the first of them is returned. However many there
    /// are, that takes about 32 MiB at most.
    pub fn locate_sorted(&self, pattern: impl AsSymbols) -> Result<Results<Hit>> {
        self.locate_with(pattern, &LocateOptions::new().sorted(true))
    }

    /// Each document that holds `pattern`, once, in the order of [`Self::documents`].
    pub fn documents_containing(&self, pattern: impl AsSymbols) -> Result<Results<Document>> {
        Ok(Results::new(
            self,
            DistinctDocuments {
                hits: Hits::new(
                    self,
                    &self.stored_pattern(pattern.as_symbols())?,
                    Order::Ascending,
                ),
                last: None,
            },
        ))
    }
}

struct DistinctDocuments {
    hits: Hits,
    last: Option<Document>,
}

impl Cursor for DistinctDocuments {
    type Item = Document;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Document>> {
        while let Some(Hit { document, .. }) = self.hits.next(cx)? {
            if !self.last.as_ref().is_some_and(|last| last.is(&document)) {
                self.last = Some(document.clone());
                return Ok(Some(document));
            }
        }
        Ok(None)
    }
}
