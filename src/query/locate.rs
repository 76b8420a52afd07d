//! Listing hits, and the documents that have them.

use super::hits::Hits;
use super::near::Tolerance;
use super::positions::Order;
use super::results::Cursor;
use super::sought::Sought;
use super::strands::BothStrands;
use super::{Document, Hit, Results, Snapshot};
use crate::pager::Context;
use crate::{AsSymbols, Result};

/// Which hits [`Snapshot::locate_with`] gives and [`Snapshot::count_with`] counts, and in what order they come.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct LocateOptions {
    is_sorted: bool,
    pub(super) wants_both_strands: bool,
    pub(super) tolerance: Tolerance,
    pub(super) ignores_case: bool,
    pub(super) wants_words: bool,
    pub(super) is_exact: bool,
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

    /// Lets up to so many characters or tokens differ, 16 at most. Each place where such a match starts is a
    /// hit. The pattern must be longer than that, and may have 1,024 characters or tokens.
    pub fn mismatches(mut self, most: u32) -> Self {
        self.tolerance.mismatches = Some(most);
        self
    }

    /// Lets up to so many characters or tokens be changed, inserted or left out, within the limits of
    /// [`mismatches`](Self::mismatches). Of matches that overlap, the hit is the one with the fewest errors,
    /// and then the first.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "we receive it")])?;
    /// let options = sufdex::LocateOptions::new().errors(2);
    /// let hit = index.locate_with("recieve", &options)?.next().expect("there is one")?;
    /// assert_eq!((hit.offset, hit.end, hit.errors), (3, 10, Some(2)));
    /// # Ok(())
    /// # }
    /// ```
    pub fn errors(mut self, most: u32) -> Self {
        self.tolerance.errors = Some(most);
        self
    }

    /// Reads the pattern as IUPAC's letters, which stand for sets of bases: Y for C or T, N for any, and so
    /// on. U is T. Such a letter in the text matches none.
    pub fn iupac(mut self, iupac: bool) -> Self {
        self.tolerance.is_iupac = iupac;
        self
    }

    /// Matches in any letter case, by Unicode's simple case folding.
    pub fn ignore_case(mut self, ignore: bool) -> Self {
        self.ignores_case = ignore;
        self
    }

    /// Takes only matches that have no letter, digit or `_` just before or after them.
    pub fn whole_words(mut self, whole: bool) -> Self {
        self.wants_words = whole;
        self
    }

    /// Matches the original text, also in an index that [folds](crate::Options::fold).
    pub fn exact(mut self, exact: bool) -> Self {
        self.is_exact = exact;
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
        let order = if options.is_sorted {
            Order::Ascending
        } else {
            Order::Any
        };
        let mut strands = self.sought(pattern.as_symbols(), options)?;
        Ok(match strands.pop_if(|it| it.0.is_none()) {
            Some((_, sought)) => Results::new(self, Hits::new(self, sought, order)),
            None => Results::new(self, self.sorted_hits(strands)),
        })
    }

    pub(super) fn sorted_hits(&self, strands: Vec<(Option<super::Strand>, Sought)>) -> BothStrands {
        BothStrands::new(
            strands
                .into_iter()
                .map(|(strand, it)| (strand, Hits::new(self, it, Order::Ascending))),
        )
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
                    Sought::Bytes(self.stored_pattern(pattern.as_symbols())?.into()),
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
