//! The stretches of documents that occur more than once.
//!
//! The text of all live documents is sorted as one, so that equal windows become neighbours. That is
//! why it works alike for any segments and layouts.

mod indexed;
mod marked;
mod windows;

use std::ops::Range;

use bytes::{Buf, Bytes};

use super::results::Producer;
use super::{Document, Results, Snapshot};
use crate::cancel;
use crate::pager::Context;
use crate::progress::{Phase, Progress, Watcher};
use crate::segment::TextReader;
use crate::sort::{Corpus, CorpusWriter, IndexPoints};
use crate::storage::CurrentPhase;
use crate::store::State;
use crate::{Error, Result, threads};
use indexed::IndexedDocument;
use marked::Marked;

/// What [`Snapshot::repeats`] counts as duplicated text.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct RepeatOptions {
    min_len: usize,
    keeps_first: bool,
    wants_characters: bool,
}

impl RepeatOptions {
    /// Finds duplicated passages of at least `min_len` bytes or tokens. A byte belongs to one if it
    /// lies in a substring of that length that occurs twice or more in the index.
    pub fn new(min_len: usize) -> Self {
        Self {
            min_len,
            keeps_first: false,
            wants_characters: false,
        }
    }

    /// Does not report the first copy of each substring, in the order of [`Snapshot::documents`].
    /// Deleting the reported ranges then leaves one copy.
    pub fn keep_first(mut self, keep: bool) -> Self {
        self.keeps_first = keep;
        self
    }

    /// Trims each range to whole characters of UTF-8, so that cutting it out leaves valid text. A
    /// range may then be a few bytes shorter than the least length. An index of tokens gives an error.
    pub fn characters(mut self, whole: bool) -> Self {
        self.wants_characters = whole;
        self
    }
}

/// A range of a document that consists of duplicated text. Ranges that touch are joined, so the
/// range as a whole may occur only once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repeat {
    /// The document that has it.
    pub document: Document,
    /// The offset of its first byte or token.
    pub start: u64,
    /// The offset after its last.
    pub end: u64,
}

impl Snapshot {
    /// Finds duplicated text, as for deduplicating a training corpus. Ranges come in the order of
    /// [`Self::documents`] and then by offset. In an index that [folds](crate::Options::fold), it is the
    /// folded text that repeats, and the least length counts its bytes.
    ///
    /// This sorts all the text before it returns, within the
    /// [memory budget](crate::Options::memory_bytes) and with [temporary files](crate::Options::temp_folder).
    /// That takes less time than building the index did, as long as the system can cache the text.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "one for all"), ("b", "all for one for all")])?;
    /// let mut repeats = index.repeats(&sufdex::RepeatOptions::new(8).keep_first(true))?;
    /// let repeat = repeats.next().expect("there is one")?;
    /// assert_eq!((repeat.document.name(), repeat.start, repeat.end), (&b"b"[..], 8, 19));
    /// # Ok(())
    /// # }
    /// ```
    pub fn repeats(&self, options: &RepeatOptions) -> Result<Results<Repeat>> {
        self.repeats_with_progress(options, |_| ())
    }

    /// As [`Self::repeats`], and calls `report` often, from any of its threads.
    pub fn repeats_with_progress(
        &self,
        options: &RepeatOptions,
        report: impl Fn(Progress) + Sync,
    ) -> Result<Results<Repeat>> {
        let state = &**self.state;
        let store = &state.store;
        let mut cx = store.context();
        store.require_text_or_tokens()?;
        if options.wants_characters {
            store.require_text()?;
        }
        if options.min_len == 0 {
            return Err(Error::invalid(
                "the least length of a repeat must be 1 or more",
            ));
        }
        let (total, width) = (self.info().text_bytes, store.starts().symbol_bytes());
        let current = CurrentPhase::new(Phase::Reading);
        let _phase = current.enter();
        let watcher = |phase, symbols: u64| {
            let (done, total) = (total.min(symbols.saturating_mul(width as u64)), Some(total));
            current.set(phase);
            report(Progress { phase, done, total });
            cancel::check()
        };
        store.workspace.budget.require_room_for_text(total)?;
        let len = options.min_len.saturating_mul(width) as u64;
        let mut stretches = Bytes::new();
        if len < total || store.folding().folds() {
            let corpus = cx.scan_if(true, |cx| live_text(state, &watcher, cx))?;
            let wanted = Some(store.options.threads).filter(|&it| it > 0);
            let threads = wanted
                .unwrap_or(threads::cores())
                .min(store.workspace.budget.most_threads());
            stretches = threads::on_new_pool(threads, false, || {
                current.enter_on_pool();
                let mut marked =
                    Marked::new(corpus.positions(), options.keeps_first, &store.workspace)?;
                windows::mark_repeated(&corpus, len, &mut marked, &store.workspace, &watcher)?;
                marked.into_stretches(len, &store.workspace)
            })??;
        }
        let cursor = Repeats {
            documents: self.documents(),
            current: None,
            index: store.path().to_owned(),
            stretches,
            wants_characters: options.wants_characters,
        };
        Ok(Results::new(self, cursor).with_context(cx))
    }
}

/// In the order of [`Snapshot::documents`].
fn live_text(state: &State, watcher: Watcher, cx: &mut Context) -> Result<Corpus> {
    let (store, [bytes, marks @ ..]) = (
        &state.store,
        [(); 3].map(|()| state.store.workspace.spool()),
    );
    let width = store.starts().symbol_bytes();
    let mut corpus = CorpusWriter::new(IndexPoints::Every(width), bytes, marks);

    for live in &state.segments {
        let segment = &live.segment;
        let mut reader = TextReader::default();
        let (mut position, mut id) = (0, 0);
        while position < segment.indexed_text().positions() {
            let (piece, ends_document) = reader.piece_from(segment.indexed_text(), position, cx)?;
            position += piece.len() as u64 + u64::from(ends_document);
            if live.is_live(id) {
                corpus.extend(piece)?;
                ends_document.then(|| corpus.end_document()).transpose()?;
            }
            id = id.saturating_add(ends_document.into());
            watcher(Phase::Reading, corpus.position() / width as u64)?;
        }
    }
    for document in state.fresh.documents() {
        corpus.extend(&document.indexed)?;
        corpus.end_document()?;
    }
    corpus.finish()
}

struct Repeats {
    documents: Results<Document>,
    /// The last of those, and the positions of its first byte and its end mark.
    current: Option<(IndexedDocument, u64, u64)>,
    index: std::path::PathBuf,
    /// The start and the end of each.
    stretches: Bytes,
    wants_characters: bool,
}

impl Producer for Repeats {
    type Item = Repeat;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Repeat>> {
        while let Some(mut repeat) = self.next_untrimmed(cx)? {
            if self.wants_characters {
                let whole =
                    (repeat.document).whole_characters_charging(repeat.start..repeat.end, cx)?;
                repeat.start = whole.start;
                repeat.end = whole.end;
            }
            if repeat.start < repeat.end {
                return Ok(Some(repeat));
            }
        }
        Ok(None)
    }
}

impl Repeats {
    fn next_untrimmed(&mut self, cx: &mut Context) -> Result<Option<Repeat>> {
        let (Ok(start), Ok(end)) = (
            self.stretches.try_get_u64_le(),
            self.stretches.try_get_u64_le(),
        ) else {
            return Ok(None);
        };
        loop {
            if let Some((document, first, _)) = self.current.as_mut().filter(|it| start < it.2) {
                if start < *first {
                    let cause = "its table of documents does not fit its text";
                    return Err(Error::damaged(&self.index, None, cause));
                }
                let Range { start, end } = document.original(start - *first..end - *first, cx)?;
                let document = document.document.clone();
                return Ok(Some(Repeat {
                    document,
                    start,
                    end,
                }));
            }
            let Some(document) = self.documents.next_charging(cx)? else {
                return Ok(None);
            };
            let first = self.current.as_ref().map_or(0, |it| it.2 + 1);
            let document = IndexedDocument::new(document, cx)?;
            let end_mark = first + document.bytes();
            self.current = Some((document, first, end_mark));
        }
    }
}
