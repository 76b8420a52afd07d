//! The spans of a text that occur in the index.

mod finder;
mod screen;
mod sources;
mod spans;

use bytes::Bytes;

use super::{Hit, Results, Snapshot};
use crate::AsSymbols;
use crate::starts::Starts;
use crate::{Error, Result};
use finder::Finder;
use spans::Spans;

/// Which spans [`Snapshot::overlap_with`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct OverlapOptions {
    pub(crate) min_len: usize,
    wants_characters: bool,
    wants_both_strands: bool,
    wants_all_sources: bool,
    most_hits: u64,
}

impl OverlapOptions {
    /// Finds spans of at least `min_len` bytes or tokens.
    pub fn new(min_len: usize) -> Self {
        Self {
            min_len,
            wants_characters: false,
            wants_both_strands: false,
            wants_all_sources: false,
            most_hits: u64::MAX,
        }
    }

    /// Trims each span to whole UTF-8 characters, so that it can slice a `str`. A span that is then
    /// shorter than `min_len` is dropped.
    pub fn characters(mut self, whole: bool) -> Self {
        self.wants_characters = whole;
        self
    }

    /// For DNA and RNA: also finds spans whose [reverse complement](Snapshot::count_both_strands)
    /// occurs. Each source then has its [strand](Hit::strand).
    pub fn both_strands(mut self, both: bool) -> Self {
        self.wants_both_strands = both;
        self
    }

    /// Leaves out the spans that occur more often than this, such as licences and stock phrases.
    pub fn max_count(mut self, count: u64) -> Self {
        self.most_hits = count;
        self
    }

    /// Gives a source in every document that has the span, and not only in the first 10.
    pub fn all_sources(mut self, all: bool) -> Self {
        self.wants_all_sources = all;
        self
    }
}

/// A span of a text that occurs in the index, and would not if it were longer at either end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Span {
    /// The offset of its first byte or token in the text.
    pub start: usize,
    /// The offset after its last.
    pub end: usize,
    /// How many of its bytes or tokens lie in no earlier span. Spans may overlap, so add these up,
    /// and not their lengths, to get how much of the text is covered.
    pub newly_covered: usize,
    /// How often it occurs.
    pub count: u64,
    /// A hit in each of up to 10 documents that hold it. [`Document::read`](crate::Document::read)
    /// gives the text around one.
    pub sources: Vec<Hit>,
    /// Whether other documents may hold it too. [`Snapshot::documents_containing`] lists them all.
    pub may_have_more_sources: bool,
}

impl Snapshot {
    /// Each maximal span of `text`, of `min_len` bytes or more, that occurs in the index, by start.
    /// Spans may overlap, but none lies within another. In an index of
    /// [word starts](crate::Options::word_starts), a span begins where a word does, in `text` too. In one that
    /// [folds](crate::Options::fold), `min_len` counts folded bytes, and the offsets are those of `text`.
    ///
    /// Where a short piece of the text is absent, so is every span around it. A larger `min_len`
    /// therefore skips further, and a text with no overlap costs far fewer look-ups than it has
    /// bytes. A long text is searched on the threads of the current rayon pool.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("play", "to be or not to be")])?;
    /// let spans = index.overlap("whether or not it is", 5)?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!((spans.len(), spans[0].start, spans[0].end), (1, 7, 15));
    /// assert_eq!(spans[0].sources[0].document.name(), b"play");
    /// # Ok(())
    /// # }
    /// ```
    pub fn overlap(&self, text: impl AsSymbols, min_len: usize) -> Result<Results<Span>> {
        self.overlap_with(text, &OverlapOptions::new(min_len))
    }

    /// As [`Self::overlap`], with more to choose.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "un café")])?;
    /// let (text, options) = ("un cafè", sufdex::OverlapOptions::new(4).characters(true));
    /// let span = index.snapshot().overlap_with(text, &options)?.next().expect("there is one")?;
    /// assert_eq!(&text[span.start..span.end], "un caf");
    /// # Ok(())
    /// # }
    /// ```
    pub fn overlap_with(
        &self,
        text: impl AsSymbols,
        options: &OverlapOptions,
    ) -> Result<Results<Span>> {
        let store = &self.state.store;
        let original = Bytes::from(self.stored_original(text.as_symbols())?.into_owned());
        if options.wants_characters {
            store.require_text()?;
        }
        if options.min_len == 0 {
            return Err(Error::invalid(
                "the least length of a span must be 1 or more",
            ));
        }
        if options.wants_both_strands {
            store.starts().expect(Starts::Anywhere, store.path())?;
        }
        let folding = store.folding();
        let text = if folding.folds() {
            folding.of(&original[..]).into_owned().into()
        } else {
            original.clone()
        };
        Ok(Results::new(
            self,
            Spans::new(Finder::new(self, text, options), original),
        ))
    }
}
