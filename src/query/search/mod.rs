//! Finding lines, as grep does.
//!
//! A [`Search`] is compiled to a matcher, and to the literals that any match needs. For each
//! segment the planner counts those and picks the rarest. Threads then check the lines around their
//! hits, or scan the text where that is cheaper.

mod budget;
mod context;
mod engine;
mod file_context;
mod filter;
mod found;
mod line;
mod line_start;
mod matcher;
mod narrow;
mod numbers;
mod options;
mod passages;
mod plan;
mod scan;
mod scopes;
mod segment_lines;
mod smart_case;
mod sorted;
mod source;
mod spanning;
mod stretches;
mod syntax;
mod task;
mod trie;
mod windows;

use std::sync::Arc;

pub use line::Line;
pub use numbers::Numbers;
pub use options::{Search, SearchOptions};

use super::order::{Resumable, Sorting};
use super::results::Producer;
use super::{Document, Results};
use crate::pager::Context;
use crate::query::Snapshot;
use crate::starts::Starts;
use crate::{Error, Result};
use context::WithContext;
use file_context::WithFileContext;
use found::FoundLines;
use line::Trimmed;
use sorted::SortedMatches;
use source::Wanted;

impl Snapshot {
    /// Each line with a hit of `pattern`, once, in the order of [`Self::documents`] and then by
    /// number. The pattern must not hold a `\n`. [`Self::search`] can do more.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("list", "apple\nbanana\ncherry\n")])?;
    /// let lines = index.lines_containing("an")?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(lines.len(), 1);
    /// assert_eq!((lines[0].number, &lines[0].text[..]), (2, &b"banana"[..]));
    /// # Ok(())
    /// # }
    /// ```
    pub fn lines_containing(&self, pattern: impl AsRef<[u8]>) -> Result<Results<Line>> {
        self.search(&self.search_for_hits(pattern.as_ref())?)
    }

    pub(super) fn search_for_hits(&self, pattern: &[u8]) -> Result<Search> {
        SearchOptions::new()
            .word_starts(self.state.store.starts() == Starts::Words)
            .build([pattern])
    }

    /// A search that the text of this index can be asked for.
    pub(super) fn text_search(&self, search: &Search) -> Result<Search> {
        let store = &self.state.store;
        if store.starts().tokens().is_some() {
            return Err(Error::WrongKind {
                path: store.path().into(),
                cause: "this index holds tokens, so it has no lines to search; use count or locate"
                    .into(),
            });
        }
        store.require_text()?;
        search.adapted(self.state.has_only_sequences(), store.folding())
    }

    /// Each line that `search` matches, by document and then by number. The documents are in the order of
    /// [`Self::documents`], unless the search is [sorted](SearchOptions::sort).
    ///
    /// A search with much to read uses the threads of the current rayon pool. Its memory does not
    /// grow with the number of hits, nor with the length of lines that it does not give whole. A
    /// long line goes to a [temporary file](crate::Options::temp_folder) while it is looked at.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "grey\nColour\n"), ("b", "color, in draft\n")])?;
    /// let options = sufdex::SearchOptions::new().regex(true).ignore_case(true);
    /// let search = options.not("draft").build(["^colou?r"])?;
    /// let lines = index.search(&search)?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!((lines.len(), lines[0].number, lines[0].hit_offset), (1, 2, Some(5)));
    /// # Ok(())
    /// # }
    /// ```
    pub fn search(&self, search: &Search) -> Result<Results<Line>> {
        let mut cx = self.state.store.context();
        Ok(Results::new(self, lines(self, &self.text_search(search)?, &mut cx)?).with_context(cx))
    }

    /// Each document in which `search` matches a line, in the order of [`Self::search`].
    pub fn search_documents(&self, search: &Search) -> Result<Results<Document>> {
        self.documents_of(search, |search, sorting| {
            Documents(FoundLines::new(search, sorting, Wanted::Documents))
        })
    }

    /// Each document that passes the conditions of `search`, but in which that matches no line. They
    /// come in the order of [`Self::search`].
    pub fn search_documents_without_match(&self, search: &Search) -> Result<Results<Document>> {
        self.documents_of(search, SortedMatches::without_match)
    }

    fn documents_of<P: Producer<Item = Document> + 'static>(
        &self,
        search: &Search,
        find: impl FnOnce(&Search, &Sorting) -> P,
    ) -> Result<Results<Document>> {
        let search = &self.text_search(search)?;
        let mut cx = self.state.store.context();
        let sorting = Sorting::new(self, &search.0.options.sort, &mut cx)?;
        Ok(Results::new(self, Resumable::new(find(search, &sorting), sorting)).with_context(cx))
    }
}

pub(super) fn lines(
    snapshot: &Snapshot,
    search: &Search,
    cx: &mut Context,
) -> Result<impl Producer<Item = Line> + use<>> {
    let options = &search.0.options;
    let sorting = Sorting::new(snapshot, &options.sort, cx)?;
    let found = FoundLines::new(search, &sorting, Wanted::Lines);
    let (before, after) = options.context;
    let state = Arc::clone(&snapshot.state);
    let lines = WithContext::new(found, state.store.workspace.clone(), before, after);
    let lines = Trimmed::new(WithFileContext::new(lines, state, before, after), search);
    // What these find in a line depends on the lines before it.
    let needs_earlier_lines =
        options.most_lines.is_some_and(|it| it < u64::MAX) || search.0.matcher.spans_lines();
    Ok(Resumable::new(lines, sorting).restarting_documents(needs_earlier_lines))
}

struct Documents(FoundLines);

impl Producer for Documents {
    type Item = Document;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Document>> {
        Ok(self.0.next(cx)?.map(|line| line.document))
    }
}
