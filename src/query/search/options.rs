//! What to search for.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::budget::Budget;
use super::matcher::{Matcher, Parsed};
use super::smart_case;
use super::syntax::Syntax;
use crate::label::Origin;
use crate::query::{Info, Sort, near};
use crate::{Error, Folding, Result};

type NameFilter = Arc<dyn Fn(&[u8]) -> bool + Send + Sync>;
pub type OriginFilter = Arc<dyn Fn(&[u8], Option<&Origin>) -> bool + Send + Sync>;

/// How patterns are read, and which documents and lines a [`Search`] gives.
#[derive(Clone, Default)]
#[non_exhaustive]
#[must_use]
pub struct SearchOptions {
    syntax: Syntax,
    is_case_smart: bool,
    wants_both_strands: bool,
    pub(super) is_inverted: bool,
    required: Vec<Vec<u8>>,
    forbidden: Vec<Vec<u8>>,
    pub(super) name_filter: Option<NameFilter>,
    /// Judges a document by its name and by where it came from.
    pub(crate) origin_filter: Option<OriginFilter>,
    pub(super) wants_only_matches: bool,
    pub(super) wants_overlaps: bool,
    pub(super) most_text_bytes: Option<usize>,
    pub(super) most_lines: Option<u64>,
    pub(super) context: (u64, u64),
    pub(super) sort: Sort,
}

impl SearchOptions {
    /// The defaults: patterns are plain bytes, and every line with one of them is found.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads patterns as regular expressions, in the syntax of ripgrep and the `regex` crate. They
    /// match within a line: `^` and `$` are its ends, and nothing matches its `\n`.
    ///
    /// One may have 16 KiB. All of a search, with those of [`and`](Self::and) and
    /// [`not`](Self::not), may compile to 32 MiB, and ignore the case of 64 classes as wide as `[\s\S]`.
    pub fn regex(mut self, regex: bool) -> Self {
        self.syntax.is_regex = regex;
        self
    }

    /// Lets matches span lines, as ripgrep's `--multiline` does, and gives each line that has a
    /// [part](crate::Line::parts) of one. `^` and `$` are still the ends of lines, and `.` matches a newline
    /// only under `(?s)`. [`max_lines`](Self::max_lines) then counts matches.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "a horse\nand its\nsaddle\nfor sale")])?;
    /// let search = sufdex::SearchOptions::new().regex(true).multiline(true).build(["(?s)horse.*saddle"])?;
    /// assert_eq!(index.search(&search)?.count(), 3);
    /// # Ok(())
    /// # }
    /// ```
    pub fn multiline(mut self, multiline: bool) -> Self {
        self.syntax.spans_lines = multiline;
        self
    }

    /// As [`LocateOptions::mismatches`](crate::LocateOptions::mismatches), for plain patterns. Those of
    /// [`and`](Self::and) and [`not`](Self::not) still take no errors.
    pub fn mismatches(mut self, most: u32) -> Self {
        self.syntax.tolerance.mismatches = Some(most);
        self
    }

    /// Likewise, as [`LocateOptions::errors`](crate::LocateOptions::errors).
    pub fn errors(mut self, most: u32) -> Self {
        self.syntax.tolerance.errors = Some(most);
        self
    }

    /// As [`LocateOptions::iupac`](crate::LocateOptions::iupac), for plain patterns.
    pub fn iupac(mut self, iupac: bool) -> Self {
        self.syntax.tolerance.is_iupac = iupac;
        self
    }

    /// Also matches the [reverse complement](crate::Snapshot::count_both_strands) of each plain pattern.
    pub fn both_strands(mut self, both: bool) -> Self {
        self.wants_both_strands = both;
        self
    }

    /// Matches plain patterns with the original text, also in an index that [folds](crate::Options::fold).
    /// A regex always does.
    pub fn exact(mut self, exact: bool) -> Self {
        self.syntax.is_exact = exact;
        self
    }

    /// Compiles it for text that [folds](crate::Options::fold) so, for [`Search::matches_in`]. A query of an index
    /// uses that index's folding, whatever this says.
    #[cfg(feature = "fold")]
    pub fn fold(mut self, folding: Folding) -> Self {
        self.syntax.folding_of_index = folding;
        self
    }

    /// Matches in any letter case, by Unicode's simple case folding.
    pub fn ignore_case(mut self, ignore: bool) -> Self {
        self.syntax.ignores_case = ignore;
        self
    }

    /// Matches in any letter case unless a pattern spells out a capital letter, as ripgrep's
    /// `--smart-case` does.
    pub fn smart_case(mut self, smart: bool) -> Self {
        self.is_case_smart = smart;
        self
    }

    /// Takes only matches that are a whole line.
    pub fn whole_lines(mut self, whole: bool) -> Self {
        self.syntax.bounds.wants_whole_lines = whole;
        self
    }

    /// Treats CRLF as a line ending too: `$` matches before the CR, and `.` and other classes never
    /// match a CR.
    pub fn crlf(mut self, crlf: bool) -> Self {
        self.syntax.bounds.ends_lines_with_crlf = crlf;
        self
    }

    /// Gives the lines that do not match, as `grep -v` does. Each one's
    /// [`hit_offset`](crate::Line::hit_offset) is its start. This scans the text.
    pub fn invert(mut self, invert: bool) -> Self {
        self.is_inverted = invert;
        self
    }

    /// Gives a line once for each of its matches, with only that match for its
    /// [text](crate::Line::text). Lines of context stay whole.
    pub fn only_matches(mut self, only: bool) -> Self {
        self.wants_only_matches = only;
        self
    }

    /// With [`only_matches`](Self::only_matches), also gives the matches that start within another, so
    /// that there are as many as [`Snapshot::count`](crate::Snapshot::count) finds. Without that, it is
    /// an error.
    pub fn overlapping(mut self, overlapping: bool) -> Self {
        self.wants_overlaps = overlapping;
        self
    }

    /// Gives no more than this of a line's [text](crate::Line::text), from around its first hit.
    /// A line of any length then takes bounded memory. No character of UTF-8 is cut in half.
    pub fn max_text_bytes(mut self, bytes: usize) -> Self {
        self.most_text_bytes = Some(bytes);
        self
    }

    /// Takes only matches that have no letter, digit or `_` just before or after them.
    pub fn whole_words(mut self, whole: bool) -> Self {
        self.syntax.bounds.wants_words = whole;
        self
    }

    /// Takes only matches that begin where a word does, as the hits of an index of
    /// [word starts](crate::Options::word_starts) do. Without this, a search of such an index finds
    /// every match too, but often has to scan for them.
    pub fn word_starts(mut self, word_starts: bool) -> Self {
        self.syntax.bounds.wants_word_start = word_starts;
        self
    }

    /// Keeps only the documents that also have a match of `pattern`, on any line.
    pub fn and(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.required.push(pattern.as_ref().to_vec());
        self
    }

    /// Keeps only the documents that have no match of `pattern`.
    pub fn not(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.forbidden.push(pattern.as_ref().to_vec());
        self
    }

    /// Keeps only the documents whose name `accept` takes. A search asks it once at most for each
    /// document, on any thread.
    pub fn name_filter(mut self, accept: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        self.name_filter = Some(Arc::new(accept));
        self
    }

    /// Stops reading a document after this many matching lines.
    pub fn max_lines(mut self, lines: u64) -> Self {
        self.most_lines = Some(lines);
        self
    }

    /// Also gives so many lines before and after each matching one. No line comes twice.
    ///
    /// Where each line of a file was loaded as a document, these are the documents of the
    /// neighbouring lines. If the file has grown between loads, one at the seam may come twice.
    pub fn context(mut self, before: u64, after: u64) -> Self {
        self.context = (before, after);
        self
    }

    /// The order of the documents, and where in it to go on. The lines of each stay in their order.
    ///
    /// For a common pattern, documents are checked in that order, so the first few come quickly. For a rare
    /// one, its matches are listed and sorted.
    pub fn sort(mut self, sort: Sort) -> Self {
        self.sort = sort;
        self
    }

    /// A search for the lines that match any of `patterns`. A pattern that is empty, holds a
    /// newline that it cannot match, is no valid regular expression or is too large is an error.
    pub fn build<P: AsRef<[u8]>>(&self, patterns: impl IntoIterator<Item = P>) -> Result<Search> {
        if self.wants_overlaps && !self.wants_only_matches {
            return Err(Error::invalid("overlapping matches need only_matches"));
        }
        if self.wants_overlaps && self.syntax.spans_lines {
            return Err(Error::invalid(
                "overlapping matches are not given across lines",
            ));
        }
        if self.wants_both_strands && self.syntax.is_regex {
            return Err(Error::invalid(
                "a regex has no other strand; IUPAC's letters in a plain pattern do",
            ));
        }
        let patterns: Vec<_> = patterns
            .into_iter()
            .map(|it| it.as_ref().to_vec())
            .collect();
        let syntax_for = |patterns: &[Vec<u8>]| Syntax {
            ignores_case: self.syntax.ignores_case
                || self.is_case_smart && smart_case::ignores_case(patterns, self.syntax.is_regex),
            ..self.syntax
        };
        // All are read before any is compiled, so that too many are refused early.
        let budget = &mut Budget::default();
        let main = Parsed::new(
            &self.on_each_strand(&patterns)?,
            syntax_for(&patterns),
            budget,
        )?;
        let mut conditions = Vec::new();
        for one in self.required.chunks(1).chain(self.forbidden.chunks(1)) {
            let mut syntax = syntax_for(one);
            (syntax.tolerance.mismatches, syntax.tolerance.errors) = (None, None);
            conditions.push(Parsed::new(&self.on_each_strand(one)?, syntax, budget)?);
        }
        let conditions = conditions
            .into_iter()
            .map(|it| Matcher::new(it, false, budget).map(Arc::new));
        let mut required = conditions.collect::<Result<Vec<_>>>()?;
        let forbidden = required.split_off(self.required.len());
        Ok(Search(Arc::new(Compiled {
            matcher: Arc::new(Matcher::new(main, self.is_inverted, budget)?),
            required,
            forbidden,
            options: self.clone(),
            patterns,
        })))
    }

    /// Whether it says no more than what a match is.
    pub(super) fn only_matches_text(&self) -> bool {
        let has_conditions = !(self.required.is_empty() && self.forbidden.is_empty())
            || self.name_filter.is_some()
            || self.origin_filter.is_some();
        let shapes_lines = self.is_inverted
            || self.wants_only_matches
            || self.most_text_bytes.is_some()
            || self.most_lines.is_some()
            || self.context != (0, 0);
        !has_conditions && !shapes_lines && self.sort.is_usual()
    }

    fn on_each_strand(&self, patterns: &[Vec<u8>]) -> Result<Vec<Vec<u8>>> {
        let mut all = patterns.to_vec();
        for pattern in patterns.iter().filter(|_| self.wants_both_strands) {
            near::require_bases(pattern)?;
            all.push(near::reverse_complement(pattern));
        }
        Ok(all)
    }
}

pub(super) struct Compiled {
    pub matcher: Arc<Matcher>,
    pub required: Vec<Arc<Matcher>>,
    pub forbidden: Vec<Arc<Matcher>>,
    pub options: SearchOptions,
    patterns: Vec<Vec<u8>>,
}

/// Compiled patterns, from [`SearchOptions::build`]. It is cheap to clone, and fits any index.
#[derive(Clone)]
pub struct Search(pub(super) Arc<Compiled>);

impl Search {
    /// The matches in a line, from left to right and without overlap, as for colouring them.
    ///
    /// For a line from an index that folds or has sequences, call [`Self::for_index`] first. Across lines,
    /// give it a whole document, or use [`Line::parts`](crate::Line::parts) instead.
    pub fn matches_in(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.0.matcher.matches_in(line)
    }

    /// Whether a regex has a part that is there to match a newline, such as `(?s).`, although it is kept to
    /// one line. Its author probably wants [`multiline`](SearchOptions::multiline).
    // Public only for the command line and the Python package.
    #[doc(hidden)]
    pub fn asks_for_newline(&self) -> bool {
        let conditions = self.0.required.iter().chain(&self.0.forbidden);
        conditions
            .chain([&self.0.matcher])
            .any(|it| it.asks_for_newline)
    }

    /// The search that an index runs in place of this one, to suit its folding and its sequences.
    pub fn for_index(&self, index: &Info) -> Result<Self> {
        self.adapted(
            index.sequences > 0 && index.sequences == index.documents,
            index.folding,
        )
    }

    pub(super) fn adapted(&self, has_only_sequences: bool, folding: Folding) -> Result<Self> {
        let search = if has_only_sequences {
            self.for_sequences()?
        } else {
            self.clone()
        };
        if search.0.options.syntax.folding_of_index == folding {
            return Ok(search);
        }
        let mut options = search.0.options.clone();
        options.syntax.folding_of_index = folding;
        options.build(&search.0.patterns)
    }

    /// The search that an index of only [sequences](crate::Info::sequences) runs in place of this
    /// one.
    ///
    /// Such an index searches for patterns in upper case. To highlight the lines that it gives,
    /// call [`Self::matches_in`] on the search that this returns.
    pub fn for_sequences(&self) -> Result<Self> {
        let (mut options, mut patterns) = (self.0.options.clone(), self.0.patterns.clone());
        let conditions = options.required.iter_mut().chain(&mut options.forbidden);
        let mut is_the_same = true;
        for pattern in patterns.iter_mut().chain(conditions) {
            is_the_same &=
                options.syntax.ignores_case || !pattern.iter().any(u8::is_ascii_lowercase);
            if !options.syntax.is_regex {
                pattern.make_ascii_uppercase();
            }
        }
        options.syntax.ignores_case |= options.syntax.is_regex;
        match is_the_same {
            true => Ok(self.clone()),
            false => options.build(patterns),
        }
    }
}

impl fmt::Debug for SearchOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut options = formatter.debug_struct("SearchOptions");
        options
            .field("syntax", &self.syntax)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Search {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("Search")
            .field(&self.0.options)
            .finish()
    }
}
