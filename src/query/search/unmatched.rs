//! The documents in which a search finds no line.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::filter::Verdicts;
use super::options::Search;
use crate::Result;
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::query::answers::Answers;
use crate::query::results::Cursor;
use crate::query::{Document, Snapshot};
use crate::store::{LiveSegment, State};

pub struct Unmatched {
    search: Search,
    state: Arc<State>,
    answers: Answers<RoaringBitmap>,
    verdicts: Verdicts,
    /// The current segment, by number, and what is left of its documents.
    current: Option<(usize, roaring::bitmap::IntoIter)>,
    fresh: std::vec::IntoIter<FreshDocument>,
}

impl Unmatched {
    pub fn new(snapshot: &Snapshot, search: Search) -> Self {
        Self {
            search,
            state: Arc::clone(&snapshot.state),
            answers: Answers::default(),
            verdicts: Verdicts::default(),
            current: None,
            fresh: snapshot.state.fresh.documents().into_iter(),
        }
    }
}

impl Cursor for Unmatched {
    type Item = Document;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Document>> {
        let (search, state) = (&self.search.0, &self.state);
        let ask = |live: &LiveSegment, cx: &mut Context| {
            search.unmatched_in(live, &state.store.workspace, &self.verdicts, cx)
        };
        loop {
            if let Some((number, ids)) = &mut self.current
                && let Some(id) = ids.next()
            {
                let live = &state.segments[*number];
                let span = live.segment.documents().span(id, cx)?;
                return Document::load(live, span, cx).map(Some);
            }
            match self.answers.next(&state.segments, cx, ask)? {
                Some((number, ids)) => self.current = Some((number, ids.into_iter())),
                None => break,
            }
        }
        let found = (self.fresh).find(|it| search.accepts(it) && !search.matcher.is_in(&it.text));
        Ok(found.map(Document::fresh))
    }
}
