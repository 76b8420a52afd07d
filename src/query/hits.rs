//! From positions in segments to hits in documents.

use std::sync::Arc;

use super::Snapshot;
use super::answers::Answers;
use super::positions::{Order, Positions};
use super::results::Cursor;
use super::span_cache::SpanCache;
use super::{Document, Strand};

use crate::Result;
use crate::pager::Context;
use crate::segment::{DocumentSpan, Matches};
use crate::store::{LiveSegment, State};

/// One occurrence of a pattern.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hit {
    /// The document that holds it.
    pub document: Document,
    /// Where in the document it starts, in bytes or tokens from 0.
    pub offset: u64,
    /// For a query of both strands, the one that has it. The offset is still that of its first
    /// byte as the document is stored.
    pub strand: Option<Strand>,
}

impl Hit {
    /// `offset` counts bytes.
    pub(super) fn new(document: Document, offset: u64) -> Self {
        Self {
            offset: offset / document.symbol_bytes(),
            document,
            strand: None,
        }
    }
}

/// The hits in the live documents of one segment.
pub(super) struct SegmentHits {
    positions: Positions,
    spans: SpanCache,
}

impl SegmentHits {
    pub fn new(matches: Matches, order: Order) -> Self {
        Self {
            positions: Positions::new(matches, order),
            spans: SpanCache::default(),
        }
    }

    /// The next hit's document and offset.
    #[inline]
    pub fn next(
        &mut self,
        live: &LiveSegment,
        cx: &mut Context,
    ) -> Result<Option<(DocumentSpan, u64)>> {
        self.next_with(live, cx, |_, _, _| Ok(()))
    }

    /// For a caller who will want the names of the documents.
    #[inline]
    pub fn next_named(
        &mut self,
        live: &LiveSegment,
        cx: &mut Context,
    ) -> Result<Option<(DocumentSpan, u64)>> {
        self.next_with(live, cx, |span, _, cx| {
            live.segment.documents().name(span.id, cx).map(drop)
        })
    }

    /// `look_at` reads what the caller will for a hit's document and position.
    #[inline]
    pub fn next_with(
        &mut self,
        live: &LiveSegment,
        cx: &mut Context,
        look_at: impl Fn(DocumentSpan, u64, &mut Context) -> Result<()>,
    ) -> Result<Option<(DocumentSpan, u64)>> {
        let look_at = |position, cx: &mut Context| {
            look_at(
                live.segment.documents().span_at(position, cx)?,
                position,
                cx,
            )
        };
        while let Some(position) = self.positions.next(&live.segment, cx, look_at)? {
            let span = self.spans.span_at(&live.segment, position, cx)?;
            if live.is_live(span.id) {
                let offset = position - span.text.start;
                return Ok(Some((span, offset)));
            }
        }
        Ok(None)
    }
}

pub struct Hits {
    state: Arc<State>,
    pattern: Vec<u8>,
    order: Order,
    matches: Answers<Matches>,
    /// The current segment, by number, and its hits.
    segment_hits: Option<(usize, SegmentHits)>,
    /// The document of the last hit in this segment, and its number.
    last_document: Option<(u32, Document)>,
    /// Those of the fresh tier. The next one is last.
    fresh: Vec<(Document, std::vec::IntoIter<u32>)>,
}

impl Hits {
    pub fn new(snapshot: &Snapshot, pattern: &[u8], order: Order) -> Self {
        let fresh = snapshot.state.fresh.locate(pattern).rev();
        Self {
            fresh: fresh
                .map(|(found, offsets)| (Document::fresh(found), offsets.into_iter()))
                .collect(),
            pattern: pattern.to_vec(),
            state: Arc::clone(&snapshot.state),
            order,
            matches: Answers::default(),
            segment_hits: None,
            last_document: None,
        }
    }

    /// Where the hit that was just given comes in the order of documents, as a key to compare.
    pub(super) fn place_of_last(&self, hit: &Hit) -> (usize, u32, u64) {
        let (live, document) = match (&self.segment_hits, &self.last_document) {
            (Some((live, _)), Some((id, _))) => (*live, *id),
            _ => {
                let fresh = self.state.fresh.place_of(hit.document.name());
                let (tier, arrival) = fresh.unwrap_or_default();
                (self.state.segments.len() + tier, arrival)
            }
        };
        (live, document, hit.offset)
    }
}

impl Cursor for Hits {
    type Item = Hit;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Hit>> {
        loop {
            if self.segment_hits.is_none() {
                let find =
                    |live: &LiveSegment, cx: &mut Context| live.segment.find(&self.pattern, cx);
                let begin = |live: &LiveSegment, matches, cx: &mut Context| {
                    SegmentHits::new(matches, self.order)
                        .next_named(live, cx)
                        .map(drop)
                };
                let found = (self.matches).next_to_read(&self.state.segments, cx, find, begin)?;
                self.segment_hits =
                    found.map(|(number, matches)| (number, SegmentHits::new(matches, self.order)));
            }
            let Some((number, hits)) = &mut self.segment_hits else {
                break;
            };
            let live = &self.state.segments[*number];
            if let Some((span, offset)) = hits.next_named(live, cx)? {
                let id = span.id;
                let document = match self.last_document.take() {
                    Some((last_id, last)) if last_id == id => last,
                    _ => Document::load(live, span, cx)?,
                };
                self.last_document = Some((id, document.clone()));
                return Ok(Some(Hit::new(document, offset)));
            }
            (self.segment_hits, self.last_document) = (None, None);
        }
        while let Some((document, offsets)) = self.fresh.last_mut() {
            if let Some(offset) = offsets.next() {
                return Ok(Some(Hit::new(document.clone(), offset.into())));
            }
            self.fresh.pop();
        }
        Ok(None)
    }
}
