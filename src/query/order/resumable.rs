//! Keeping track of where results have got to, and dropping those that a cursor has had.
//!
//! A query begins again at an *anchor*: a document, a hit or a matching line. The few results from there to the
//! cursor, such as lines of context, are made again and dropped.

use super::{Cursor, Sorting};
use crate::Result;
use crate::pager::Context;
use crate::query::results::Producer;
use crate::query::{Document, Hit, Line};

pub trait Anchored {
    /// Its document and its offset, if a query can begin again from it.
    fn anchor(&self) -> Option<(&Document, u64)>;
}

impl Anchored for Document {
    fn anchor(&self) -> Option<(&Document, u64)> {
        Some((self, 0))
    }
}

impl Anchored for Hit {
    fn anchor(&self) -> Option<(&Document, u64)> {
        Some((&self.document, self.offset))
    }
}

impl Anchored for Line {
    fn anchor(&self) -> Option<(&Document, u64)> {
        self.hit_offset.map(|_| (&self.document, self.offset))
    }
}

pub struct Resumable<P> {
    results: P,
    sorting: Sorting,
    /// Whether a document's results can be made again only from its start.
    restarts_documents: bool,
    /// Whether the cursor's anchor is still to come.
    is_seeking: bool,
    to_drop: u64,
    has_given_any: bool,
    anchor: Option<(Document, u64)>,
    /// From the anchor on.
    given: u64,
}

impl<P> Resumable<P> {
    /// The results begin at the sorting's start, or a little before.
    pub fn new(results: P, sorting: Sorting) -> Self {
        let unanchored = sorting.after.as_ref().filter(|it| it.anchor.is_none());
        Self {
            results,
            restarts_documents: false,
            is_seeking: sorting.start.as_ref().is_some_and(|it| it.is_live),
            to_drop: unanchored.map_or(0, |it| it.given),
            has_given_any: false,
            anchor: None,
            given: 0,
            sorting,
        }
    }

    pub fn restarting_documents(self, restarts_documents: bool) -> Self {
        Self {
            restarts_documents,
            ..self
        }
    }

    /// Whether a result with this anchor comes before that of the cursor.
    fn is_early(&mut self, anchor: Option<(&Document, u64)>) -> bool {
        let Some(Cursor {
            anchor: Some(sought),
            given,
            ..
        }) = &self.sorting.after
        else {
            return false;
        };
        let Some((document, offset)) = anchor else {
            return true;
        };
        let is_there = sought.is_in(document);
        if is_there && offset < sought.offset {
            return true;
        }
        if is_there && offset == sought.offset {
            self.to_drop = *given;
        }
        self.is_seeking = false;
        false
    }
}

impl<P: Producer<Item: Anchored>> Producer for Resumable<P> {
    type Item = P::Item;

    fn next(&mut self, cx: &mut Context) -> Result<Option<P::Item>> {
        while let Some(result) = self.results.next(cx)? {
            let anchor = result.anchor().map(|(document, offset)| {
                (document, if self.restarts_documents { 0 } else { offset })
            });
            if self.is_seeking && self.is_early(anchor) {
                continue;
            }
            if let Some((document, offset)) = anchor
                && !self
                    .anchor
                    .as_ref()
                    .is_some_and(|it| it.1 == offset && it.0.name() == document.name())
            {
                self.anchor = Some((document.clone(), offset));
                self.given = 0;
            }
            self.given += 1;
            if self.to_drop == 0 {
                self.has_given_any = true;
                return Ok(Some(result));
            }
            self.to_drop -= 1;
        }
        Ok(None)
    }

    fn cursor(&self, cx: &mut Context) -> Result<Option<Cursor>> {
        match &self.sorting.after {
            // Until an anchor has come, this is the only way back.
            Some(after)
                if !self.has_given_any || self.anchor.is_none() && after.anchor.is_some() =>
            {
                Ok(Some(after.clone()))
            }
            _ => Cursor::new(&self.sorting, self.anchor.as_ref(), self.given, cx).map(Some),
        }
    }
}
