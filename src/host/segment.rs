//! Asking a host's segment.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::Source;
use crate::locks::lock;
use crate::pager::Context;
use crate::query::Numbers;
use crate::segment::{self, Fingerprint, LabelReader};
use crate::starts::Starts;
use crate::store::Store;
use crate::{Answer, Error, Result, Results, Search, threads};

/// An open segment.
pub struct Segment {
    pub(super) stored: Arc<segment::Segment>,
    store: Arc<Store>,
    labels: Mutex<LabelReader>,
}

impl Segment {
    pub(super) fn open(name: &str, source: Box<dyn Source>, store: &Arc<Store>) -> Result<Self> {
        let file = store.folder.file(Box::new(source), name.into());
        let fingerprint = Fingerprint::claimed_by(&file)?;
        let stored = segment::Segment::open(file.into(), fingerprint, Arc::clone(&store.pool))?;
        if (stored.starts(), stored.folding(), stored.page_size())
            != (Starts::Anywhere, store.folding(), store.settings.page_size)
        {
            let cause = "its folding, pages or kind are not those of its host";
            return Err(Error::damaged(Path::new(name), Some(0), cause));
        }
        Ok(Self {
            stored: Arc::new(stored),
            store: Arc::clone(store),
            labels: Mutex::default(),
        })
    }

    /// How many documents it has.
    pub fn document_count(&self) -> u32 {
        self.stored.documents().count()
    }

    /// The text of a document.
    pub fn text(&self, document: u32) -> Result<Answer<Vec<u8>>> {
        self.ask_about(document, |cx| {
            let (positions, mut text) =
                (self.stored.documents().span(document, cx)?.text, Vec::new());
            self.stored.read_text(positions, &mut text, cx)?;
            Ok(text)
        })
    }

    /// The metadata of a document.
    pub fn metadata(&self, document: u32) -> Result<Answer<Vec<u8>>> {
        self.ask_about(document, |cx| {
            lock(&self.labels).metadata(self.stored.documents(), document, cx)
        })
    }

    fn ask_about<T>(
        &self,
        document: u32,
        query: impl FnOnce(&mut Context) -> Result<T>,
    ) -> Result<Answer<T>> {
        if document >= self.document_count() {
            let path = self.stored.path().display();
            return Err(Error::invalid(format!(
                "{path}: there is no document {document}"
            )));
        }
        Answer::measure(&self.store.pool, query)
    }

    /// At most so many documents match, by the exact count of a plain pattern's hits, or of those of a regex's
    /// rarest literal. It costs a few pages, and is for planning.
    pub fn estimate(&self, search: &Search) -> Result<Answer<u64>> {
        threads::as_guest(|| {
            Answer::measure(&self.store.pool, |cx| {
                search.most_documents_in(&self.stored, cx)
            })
        })
    }

    /// The numbers, `among` these, of the documents in whose text [`Search::matches_in`] finds a match. They
    /// rise, or in `reverse` fall. The first few are cheap either way, for a common pattern and for a rare one.
    ///
    /// The search may only say what matches. It is compiled again unless it has the host's
    /// [folding](crate::SearchOptions::fold).
    pub fn find(&self, search: &Search, among: Range<u32>, reverse: bool) -> Result<Results<u32>> {
        let mut cx = self.store.context();
        let numbers =
            threads::as_guest(|| Numbers::new(&self.stored, search, among, reverse, &mut cx))?;
        Ok(Results::in_pool(&self.store.pool, numbers, cx))
    }
}

impl fmt::Debug for Segment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut segment = formatter.debug_struct("Segment");
        segment
            .field("name", &self.stored.path())
            .finish_non_exhaustive()
    }
}
