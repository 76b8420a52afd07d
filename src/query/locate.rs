//! Listing hits, and the documents that have them.

use super::hits::Hits;
use super::near::Tolerance;
use super::order::{Resumable, Sorting};
use super::positions::Order;
use super::results::Producer;
use super::sample::{Sample, Sampling};
use super::strands::BothStrands;
use super::{Cursor, Document, Hit, Results, Snapshot, Sort};
use crate::pager::Context;
use crate::{AsSymbols, Error, Result, Symbols};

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
    pub(super) wants_one_per_document: bool,
    pub(super) sampling: Option<Sampling>,
    pub(super) after: Option<Cursor>,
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

    /// Takes only the first hit of each document, so that a count is one of documents. The hits are sorted.
    pub fn one_per_document(mut self, one: bool) -> Self {
        self.wants_one_per_document = one;
        self
    }

    /// Gives so many distinct hits, drawn evenly from all, or all if there are fewer. They are sorted, and held
    /// in memory. The same `seed` gives the same hits of the same snapshot.
    ///
    /// In the Pat layout with whole positions, each exact hit costs a few pages. Otherwise all are listed.
    pub fn sample(mut self, hits: u64, seed: u64) -> Self {
        self.sampling = Some(Sampling { hits, seed });
        self
    }

    /// Goes on from where [`Results::cursor`] was taken, for the same query. The hits are sorted.
    pub fn after(mut self, cursor: Cursor) -> Self {
        self.after = Some(cursor);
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
        let mut cx = self.state.store.context();
        Ok(self
            .hits(pattern.as_symbols(), options, &mut cx)?
            .with_context(cx))
    }

    pub(super) fn hits(
        &self,
        pattern: Symbols,
        options: &LocateOptions,
        cx: &mut Context,
    ) -> Result<Results<Hit>> {
        let mut strands = self.sought(pattern, options)?;
        if let Some(sampling) = options.sampling {
            if options.wants_one_per_document || options.after.is_some() {
                return Err(Error::invalid(
                    "a sample is of all hits, so it takes no cursor, nor one hit per document",
                ));
            }
            return Ok(Results::new(self, Sample::new(self, strands, sampling)));
        }
        let is_sorted =
            options.is_sorted || options.wants_one_per_document || options.after.is_some();
        if let Some((_, sought)) = strands.pop_if(|it| it.0.is_none() && !is_sorted) {
            return Ok(Results::new(self, Hits::new(self, sought, Order::Any)));
        }
        let sorting = Sorting::new(
            self,
            &options.after.iter().cloned().fold(Sort::new(), Sort::after),
            cx,
        )?;
        let offset = sorting
            .start
            .as_ref()
            .filter(|_| !options.wants_one_per_document)
            .map_or(0, |it| it.offset);
        let each = strands.into_iter().map(|(strand, it)| {
            (
                strand,
                Hits::new(self, it, Order::Ascending).starting_at(sorting.first_home(), offset),
            )
        });
        let hits = BothStrands::new(each);
        Ok(if options.wants_one_per_document {
            Results::new(
                self,
                Resumable::new(FirstHits { hits, last: None }, sorting).restarting_documents(true),
            )
        } else {
            Results::new(self, Resumable::new(hits, sorting))
        })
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
        let hits = self.locate_with(pattern, &LocateOptions::new().one_per_document(true))?;
        Ok(Results::new(self, DocumentsOf(hits)))
    }
}

/// The first hit of each document.
struct FirstHits {
    hits: BothStrands,
    last: Option<Document>,
}

impl Producer for FirstHits {
    type Item = Hit;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Hit>> {
        while let Some(hit) = self.hits.next(cx)? {
            if self
                .last
                .as_ref()
                .is_none_or(|last| last.name() != hit.document.name())
            {
                self.last = Some(hit.document.clone());
                return Ok(Some(hit));
            }
        }
        Ok(None)
    }
}

struct DocumentsOf(Results<Hit>);

impl Producer for DocumentsOf {
    type Item = Document;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Document>> {
        Ok(self.0.next_charging(cx)?.map(|hit| hit.document))
    }
}
