//! Going through documents in the order of a field, or backwards, and going on from a cursor.

mod cursor;
mod merged;
mod resumable;
mod walk;

use std::sync::Arc;

pub use cursor::Cursor;
pub use merged::{Candidate, SortedDocuments};
pub use resumable::Resumable;

use super::results::Producer;
use super::{Document, Results, Snapshot};
use crate::fields::{Field, Key};
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::store::State;
use crate::{Error, FieldType, Result};

/// The order of documents, for [`Snapshot::documents_sorted`] and [`SearchOptions::sort`](crate::SearchOptions::sort).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct Sort {
    field: Option<String>,
    is_reversed: bool,
    after: Option<Cursor>,
}

impl Sort {
    /// The order of [`Snapshot::documents`], which is that of arrival as far as merges have kept it.
    pub fn new() -> Self {
        Self::default()
    }

    /// By a [field](crate::Options::fields), from its least value up. Documents with the same value stay in the
    /// order of arrival, and those with none come last. Labels cannot be sorted by.
    pub fn by(mut self, field: impl Into<String>) -> Self {
        self.field = Some(field.into());
        self
    }

    /// From the greatest value down, or without a field, from the last document added to the first.
    /// Documents with no value still come last.
    pub fn reverse(mut self, reverse: bool) -> Self {
        self.is_reversed = reverse;
        self
    }

    /// Goes on from where [`Results::cursor`] was taken, for the same query.
    pub fn after(mut self, cursor: Cursor) -> Self {
        self.after = Some(cursor);
        self
    }

    pub(super) fn is_usual(&self) -> bool {
        self.field.is_none() && !self.is_reversed && self.after.is_none()
    }
}

/// Where a document is. Homes are in the order of [`Snapshot::documents`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Home {
    /// The number of its segment. The fresh tiers follow the segments.
    pub part: usize,
    pub id: u32,
}

impl Home {
    pub fn of_fresh(state: &State, name: &[u8]) -> Option<Self> {
        let (tier, id) = state.fresh.place_of(name)?;
        Some(Self {
            part: state.segments.len() + tier,
            id,
        })
    }

    /// The documents of the fresh tiers, in order.
    pub fn all_fresh(state: &State) -> impl Iterator<Item = (Self, FreshDocument)> + use<> {
        let tiers = (state.segments.len()..).zip(state.fresh.tiers().map(|it| it.arrivals()));
        tiers.flat_map(|(part, all)| {
            all.into_iter()
                .map(move |(id, document)| (Self { part, id }, document))
        })
    }
}

/// The document from which an order goes on.
#[derive(Clone)]
pub struct Start {
    key: Option<Key>,
    /// `None` if it is gone. All documents with its value then come.
    pub home: Option<Home>,
    /// Nothing in it before this offset is wanted.
    pub offset: u64,
    is_live: bool,
}

/// A [`Sort`], for one state of an index.
#[derive(Clone)]
pub struct Sorting {
    pub state: Arc<State>,
    field: Option<Field>,
    is_reversed: bool,
    after: Option<Cursor>,
    pub start: Option<Start>,
}

impl Sorting {
    /// The order of [`Snapshot::documents`].
    pub fn usual(snapshot: &Snapshot) -> Self {
        Self {
            state: Arc::clone(&snapshot.state),
            field: None,
            is_reversed: false,
            after: None,
            start: None,
        }
    }

    pub fn new(snapshot: &Snapshot, sort: &Sort, cx: &mut Context) -> Result<Self> {
        let field = sort
            .field
            .as_ref()
            .map(|it| snapshot.state.fields.get(it))
            .transpose()?;
        if let Some(field) = field.filter(|it| it.kind == Some(FieldType::Labels)) {
            return Err(Error::invalid(format!(
                "the field {:?} has lists of labels, which have no order",
                field.name
            )));
        }
        let mut sorting = Self {
            field: field.cloned(),
            is_reversed: sort.is_reversed,
            after: sort.after.clone(),
            ..Self::usual(snapshot)
        };
        if let Some(cursor) = &sort.after {
            sorting.start = cursor.start_in(&sorting, cx)?;
        }
        Ok(sorting)
    }

    /// Whether documents come as they are stored, so that each segment can be gone through on its own.
    pub fn is_as_stored(&self) -> bool {
        self.field.is_none() && !self.is_reversed
    }

    /// For an order that is as stored.
    pub fn first_home(&self) -> Home {
        self.start
            .as_ref()
            .and_then(|it| it.home)
            .unwrap_or(Home { part: 0, id: 0 })
    }
}

impl Snapshot {
    /// Every document, in the order of arrival as far as merges have kept it.
    pub fn documents(&self) -> Results<Document> {
        self.documents_in(Sorting::usual(self))
    }

    /// Every document, in the order that `sort` says. The first few cost a few pages.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("first", ""), ("second", ""), ("third", "")])?;
    /// let newest_first = sufdex::Sort::new().reverse(true);
    /// let mut documents = index.snapshot().documents_sorted(&newest_first)?;
    /// assert_eq!(documents.next().expect("there is one")?.name(), b"third");
    ///
    /// let cursor = documents.cursor()?.expect("they have not ended");
    /// let mut rest = index.snapshot().documents_sorted(&newest_first.after(cursor))?;
    /// assert_eq!(rest.next().expect("there is one")?.name(), b"second");
    /// # Ok(())
    /// # }
    /// ```
    pub fn documents_sorted(&self, sort: &Sort) -> Result<Results<Document>> {
        let mut cx = self.state.store.context();
        let sorting = Sorting::new(self, sort, &mut cx)?;
        Ok(self.documents_in(sorting).with_context(cx))
    }

    fn documents_in(&self, sorting: Sorting) -> Results<Document> {
        Results::new(
            self,
            Resumable::new(SortedDocuments::new(&sorting), sorting),
        )
    }
}

impl Producer for SortedDocuments {
    type Item = Document;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Document>> {
        self.next_candidate(cx)?
            .map(|it| self.load(it, cx))
            .transpose()
    }
}
