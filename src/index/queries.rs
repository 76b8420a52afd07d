//! The queries of [`Index`]. Each asks a snapshot of the latest state.

use super::Index;
use crate::AsSymbols;
use crate::Result;
use crate::query::{
    self, Answer, Document, Explanation, Hit, Info, Line, LocateOptions, NextBytes, NextSymbols,
    OverlapOptions, Probability, QueryKind, Repeat, RepeatOptions, Results, Search, Snapshot, Span,
};

impl Index {
    /// The index as it is now, for several queries that must see the same state. This reads and
    /// copies nothing.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(self.latest.load_full())
    }

    /// A snapshot for one call. Threads that take these write to no memory that they share.
    #[inline]
    pub(super) fn current(&self) -> Snapshot {
        Snapshot::borrowing(self.latest.load())
    }

    /// How often `pattern` occurs. See [`Snapshot::count`].
    pub fn count(&self, pattern: impl AsSymbols) -> Result<Answer<u64>> {
        self.current().count(pattern)
    }

    /// As [`Self::count`], with more to choose. See [`Snapshot::count_with`].
    pub fn count_with(
        &self,
        pattern: impl AsSymbols,
        options: &LocateOptions,
    ) -> Result<Answer<u64>> {
        self.current().count_with(pattern, options)
    }

    /// Whether `pattern` occurs at all. See [`Snapshot::contains`].
    pub fn contains(&self, pattern: impl AsSymbols) -> Result<Answer<bool>> {
        self.current().contains(pattern)
    }

    /// Every occurrence of `pattern`, in no promised order. See [`Snapshot::locate`].
    pub fn locate(&self, pattern: impl AsSymbols) -> Result<Results<Hit>> {
        self.current().locate(pattern)
    }

    /// As [`Self::locate`], with more to choose. See [`Snapshot::locate_with`].
    pub fn locate_with(
        &self,
        pattern: impl AsSymbols,
        options: &LocateOptions,
    ) -> Result<Results<Hit>> {
        self.current().locate_with(pattern, options)
    }

    /// Every occurrence of `pattern`, by document and offset. See [`Snapshot::locate_sorted`].
    pub fn locate_sorted(&self, pattern: impl AsSymbols) -> Result<Results<Hit>> {
        self.current().locate_sorted(pattern)
    }

    /// Each document that holds `pattern`. See [`Snapshot::documents_containing`].
    pub fn documents_containing(&self, pattern: impl AsSymbols) -> Result<Results<Document>> {
        self.current().documents_containing(pattern)
    }

    /// Each line with a hit of `pattern`. See [`Snapshot::lines_containing`].
    pub fn lines_containing(&self, pattern: impl AsRef<[u8]>) -> Result<Results<Line>> {
        self.current().lines_containing(pattern)
    }

    /// Each line that `search` matches. See [`Snapshot::search`].
    pub fn search(&self, search: &Search) -> Result<Results<Line>> {
        self.current().search(search)
    }

    /// Each document in which `search` matches a line. See [`Snapshot::search_documents`].
    pub fn search_documents(&self, search: &Search) -> Result<Results<Document>> {
        self.current().search_documents(search)
    }

    /// Each document in which `search` matches no line. See
    /// [`Snapshot::search_documents_without_match`].
    pub fn search_documents_without_match(&self, search: &Search) -> Result<Results<Document>> {
        self.current().search_documents_without_match(search)
    }

    /// How often each byte follows `prefix`. See [`Snapshot::next_bytes`].
    pub fn next_bytes(&self, prefix: impl AsRef<[u8]>) -> Result<Answer<NextBytes>> {
        self.current().next_bytes(prefix)
    }

    /// How often each token, or in an index of text each byte, follows `prefix`. See
    /// [`Snapshot::next_symbols`].
    pub fn next_symbols(&self, prefix: impl AsSymbols) -> Result<Answer<NextSymbols>> {
        self.current().next_symbols(prefix)
    }

    /// Predicts the next byte or token, as an n-gram model with no limit on n does. See
    /// [`Snapshot::back_off`].
    pub fn back_off(&self, prompt: impl AsSymbols) -> Result<Answer<NextSymbols>> {
        self.current().back_off(prompt)
    }

    /// Scores each byte or token of `text` by the longest preceding context that occurs in the
    /// index. See [`Snapshot::probabilities`].
    pub fn probabilities(&self, text: impl AsSymbols) -> Result<Results<Probability>> {
        self.current().probabilities(text)
    }

    /// Finds duplicated text, as for deduplicating a training corpus. See [`Snapshot::repeats`].
    pub fn repeats(&self, options: &RepeatOptions) -> Result<Results<Repeat>> {
        self.snapshot().repeats(options)
    }

    /// The spans of `text` that occur in the index. See [`Snapshot::overlap`].
    pub fn overlap(&self, text: impl AsSymbols, min_len: usize) -> Result<Results<Span>> {
        self.current().overlap(text, min_len)
    }

    /// As [`Self::overlap`], with more to choose. See [`Snapshot::overlap_with`].
    pub fn overlap_with(
        &self,
        text: impl AsSymbols,
        options: &OverlapOptions,
    ) -> Result<Results<Span>> {
        self.current().overlap_with(text, options)
    }

    /// Counts on both strands of sequences. See [`Snapshot::count_both_strands`].
    pub fn count_both_strands(&self, pattern: impl AsRef<[u8]>) -> Result<Answer<u64>> {
        self.current().count_both_strands(pattern)
    }

    /// Locates on both strands of sequences. See [`Snapshot::locate_both_strands`].
    pub fn locate_both_strands(&self, pattern: impl AsRef<[u8]>) -> Result<Results<Hit>> {
        self.current().locate_both_strands(pattern)
    }

    /// The document with this name, if there is one. See [`Snapshot::document`].
    pub fn document(&self, name: impl AsRef<[u8]>) -> Result<Answer<Option<Document>>> {
        self.current().document(name)
    }

    /// Every document. See [`Snapshot::documents`].
    pub fn documents(&self) -> Results<Document> {
        self.current().documents()
    }

    /// Runs a query and says which pages it visited. See [`Snapshot::explain`].
    pub fn explain(&self, query: QueryKind, pattern: impl AsSymbols) -> Result<Explanation> {
        self.current().explain(query, pattern)
    }

    /// Runs a search and says how it went. See [`Snapshot::explain_search`].
    pub fn explain_search(&self, search: &Search) -> Result<Explanation> {
        self.current().explain_search(search)
    }

    /// The size and shape of the index. See [`Snapshot::info`].
    pub fn info(&self) -> Info {
        self.current().info()
    }

    /// As [`Snapshot::map_patterns`], but each query sees the index as it then is.
    pub fn map_patterns<P: Send, T: Send>(
        &self,
        patterns: impl IntoIterator<Item = P>,
        query: impl Fn(&Self, P) -> T + Sync,
    ) -> impl Iterator<Item = T> {
        query::map_in_rounds(&self.store, patterns, move |pattern| query(self, pattern))
    }

    /// As [`Snapshot::count_many`], but later counts see later commits.
    pub fn count_many<P: AsSymbols + Send>(
        &self,
        patterns: impl IntoIterator<Item = P>,
    ) -> impl Iterator<Item = Result<Answer<u64>>> {
        query::count_in_rounds(|| self.snapshot(), patterns, None)
    }
}
