//! From positions in segments to hits in documents.

use std::sync::Arc;

use super::answers::Answers;
use super::near::{Best, Found, Near};
use super::near_hits::{self, NearHits};
use super::order::Home;
use super::positions::{Order, Positions};
use super::results::Producer;
use super::sought::Sought;
use super::span_cache::SpanCache;
use super::{Document, Snapshot, Strand};
use crate::Result;
use crate::fold::OffsetMap;
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::segment::{DocumentSpan, Matches, Origins};
use crate::store::{LiveSegment, State};

/// One occurrence of a pattern.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hit {
    /// The document that holds it.
    pub document: Document,
    /// Where in the document it starts, in bytes or tokens from 0.
    pub offset: u64,
    /// The offset after its last byte or token.
    pub end: u64,
    /// Its number of errors, if its text may differ from the pattern. That is so in an index that
    /// [folds](crate::Options::fold), and with the options that [loosen a match](crate::LocateOptions).
    pub errors: Option<u32>,
    /// For a query of both strands, the one that has it. The offset is still that of its first
    /// byte as the document is stored.
    pub strand: Option<Strand>,
}

impl Hit {
    pub(super) fn new(document: Document, found: Found, is_near: bool) -> Self {
        Self {
            offset: found.start / document.symbol_bytes(),
            end: found.end / document.symbol_bytes(),
            errors: (is_near || document.folding().folds()).then_some(found.errors),
            document,
            strand: None,
        }
    }
}

/// The hits in the live documents of one segment.
pub(super) struct SegmentHits {
    positions: Positions,
    spans: SpanCache,
    origins: Origins,
}

pub(super) struct SegmentHit {
    pub document: DocumentSpan,
    /// Its position in the original text, and in the indexed one.
    start: u64,
    pub indexed: u64,
}

impl SegmentHits {
    pub fn new(matches: Matches, order: Order) -> Self {
        Self {
            positions: Positions::new(matches, order),
            spans: SpanCache::default(),
            origins: Origins::default(),
        }
    }

    #[inline]
    pub fn next(&mut self, live: &LiveSegment, cx: &mut Context) -> Result<Option<SegmentHit>> {
        self.next_with(live, cx, |_, _, _| Ok(()))
    }

    /// For a caller who will want the names of the documents. The pattern has `len` bytes.
    #[inline]
    pub fn next_named(
        &mut self,
        live: &LiveSegment,
        len: usize,
        cx: &mut Context,
    ) -> Result<Option<(DocumentSpan, Found)>> {
        let look_at = |span: DocumentSpan, _, cx: &mut Context| {
            live.segment.documents().name(span.id, cx).map(drop)
        };
        let Some(hit) = self.next_with(live, cx, look_at)? else {
            return Ok(None);
        };
        let end = self
            .origins
            .end_at(live.segment.text(), hit.indexed + len as u64, cx)?;
        Ok(Some(within(hit.document, Found::exact(hit.start, end))))
    }

    /// `look_at` reads what the caller will for a hit's document and its position in the indexed text.
    #[inline]
    pub fn next_with(
        &mut self,
        live: &LiveSegment,
        cx: &mut Context,
        look_at: impl Fn(DocumentSpan, u64, &mut Context) -> Result<()>,
    ) -> Result<Option<SegmentHit>> {
        let segment = &live.segment;
        let look_at = |indexed, cx: &mut Context| {
            let start = Origins::default().start_at(segment.text(), indexed, cx)?;
            look_at(segment.documents().span_at(start, cx)?, indexed, cx)
        };
        while let Some(indexed) = self.positions.next_indexed(segment, cx, look_at)? {
            let start = self.origins.start_at(segment.text(), indexed, cx)?;
            let document = self.spans.span_at(segment, start, cx)?;
            if live.is_live(document.id) {
                return Ok(Some(SegmentHit {
                    document,
                    start,
                    indexed,
                }));
            }
        }
        Ok(None)
    }
}

/// From positions to offsets.
#[inline]
fn within(document: DocumentSpan, found: Found) -> (DocumentSpan, Found) {
    let [start, end] = [found.start, found.end.max(found.start)].map(|it| it - document.text.start);
    (
        document,
        Found {
            start,
            end,
            ..found
        },
    )
}

enum InSegment {
    /// With the length of the pattern.
    Bytes(Box<SegmentHits>, usize),
    Near(Box<NearHits>, SpanCache),
}

impl InSegment {
    /// `matches` are those of the pattern, or of its seeds.
    fn new(sought: &Sought, matches: Option<Matches>, order: Order) -> Self {
        match sought {
            Sought::Bytes(pattern) => Self::Bytes(
                Box::new(SegmentHits::new(
                    matches.unwrap_or_else(Matches::none),
                    order,
                )),
                pattern.len(),
            ),
            Sought::Near(near) => {
                Self::Near(Box::new(NearHits::new(near, matches)), SpanCache::default())
            }
        }
    }

    #[inline]
    fn next(
        &mut self,
        live: &LiveSegment,
        cx: &mut Context,
    ) -> Result<Option<(DocumentSpan, Found)>> {
        let (hits, spans) = match self {
            Self::Bytes(hits, len) => return hits.next_named(live, *len, cx),
            Self::Near(hits, spans) => (hits, spans),
        };
        while let Some(found) = hits.next(&live.segment, cx)? {
            let document = spans.span_at(&live.segment, found.start, cx)?;
            if live.is_live(document.id) {
                return Ok(Some(within(document, found)));
            }
        }
        Ok(None)
    }
}

/// Hits in the indexed text of a document, as offsets of its original.
pub(super) fn in_original(
    document: &FreshDocument,
    hits: impl Iterator<Item = Found>,
) -> Vec<Found> {
    let mut map = OffsetMap::new(document.folding);
    let original = |found: Found| {
        let range = map.original(&document.text, found.range());
        Found {
            start: range.start as u64,
            end: range.end as u64,
            ..found
        }
    };
    hits.map(original).collect()
}

fn near_in_fresh(document: &FreshDocument, near: &Near) -> Vec<Found> {
    let mut best = Best::new([near], !near.allows_gaps);
    let text = if near.folding.folds() {
        &document.indexed
    } else {
        &document.text
    };
    near.find(text, 0..text.len() + 1, 0, &mut best.open);
    best.settle_before(u64::MAX);
    match near.folding.folds() {
        true => in_original(document, best.hits.into_iter()),
        false => best.hits.into(),
    }
}

/// Each document of the fresh tier that may have hits, with those.
type FreshHits = Box<dyn Iterator<Item = (FreshDocument, Vec<Found>)> + Send + Sync>;

pub struct Hits {
    state: Arc<State>,
    sought: Sought,
    order: Order,
    /// The document and the offset from which hits are wanted.
    first: (Home, u64),
    matches: Answers<Option<Matches>>,
    /// The current segment, by number, and its hits.
    segment_hits: Option<(usize, InSegment)>,
    /// The document of the last hit in this segment, and its number.
    last_document: Option<(u32, Document)>,
    fresh: FreshHits,
    current_fresh: Option<(Document, std::vec::IntoIter<Found>)>,
}

impl Hits {
    pub fn new(snapshot: &Snapshot, sought: Sought, order: Order) -> Self {
        let fresh = &snapshot.state.fresh;
        let fresh: FreshHits = match sought.clone() {
            Sought::Bytes(pattern) => {
                Box::new(fresh.locate(&pattern).map(move |(document, offsets)| {
                    let hits = offsets
                        .into_iter()
                        .map(|at| Found::exact(at.into(), u64::from(at) + pattern.len() as u64));
                    let hits = in_original(&document, hits);
                    (document, hits)
                }))
            }
            Sought::Near(near) => Box::new(fresh.documents().into_iter().map(move |document| {
                let hits = near_in_fresh(&document, &near);
                (document, hits)
            })),
        };
        Self {
            fresh,
            sought,
            state: Arc::clone(&snapshot.state),
            order,
            first: (Home { part: 0, id: 0 }, 0),
            matches: Answers::default(),
            segment_hits: None,
            last_document: None,
            current_fresh: None,
        }
    }

    /// Lets sorted hits begin at this offset of this document, or a little before it.
    pub(super) fn starting_at(mut self, home: Home, offset: u64) -> Self {
        self.first = (home, offset);
        if home.part >= self.state.segments.len() {
            let state = Arc::clone(&self.state);
            self.fresh = Box::new(
                self.fresh
                    .skip_while(move |it| Home::of_fresh(&state, &it.0.label.name) < Some(home)),
            );
        }
        self
    }

    /// Where the document of the hit that was just given is.
    pub(super) fn home_of_last(&self, hit: &Hit) -> Home {
        match (&self.segment_hits, &self.last_document) {
            (Some((part, _)), Some((id, _))) => Home {
                part: *part,
                id: *id,
            },
            _ => Home::of_fresh(&self.state, hit.document.name()).expect("it came from there"),
        }
    }

    /// Lists them, with their offsets in bytes, but reads no names.
    pub(super) fn for_each(
        mut self,
        cx: &mut Context,
        mut visit: impl FnMut(Home, Found, &mut Context) -> Result<()>,
    ) -> Result<()> {
        while let Some((part, span, found)) = self.next_in_segments(cx)? {
            visit(Home { part, id: span.id }, found, cx)?;
        }
        for (document, hits) in self.fresh {
            cx.check_cancelled()?;
            let home =
                Home::of_fresh(&self.state, &document.label.name).expect("it came from there");
            hits.into_iter()
                .try_for_each(|found| visit(home, found, cx))?;
        }
        Ok(())
    }

    /// The hits of a segment, from the first that is wanted.
    fn hits_in(
        &self,
        part: usize,
        matches: Option<Matches>,
        cx: &mut Context,
    ) -> Result<InSegment> {
        let mut hits = InSegment::new(&self.sought, matches, self.order);
        let (home, offset) = self.first;
        if part == home.part && (home.id, offset) != (0, 0) {
            let segment = &self.state.segments[part].segment;
            let document = segment.documents().span(home.id, cx)?;
            match &mut hits {
                InSegment::Bytes(hits, _) => {
                    let bytes = offset.saturating_mul(segment.starts().symbol_bytes() as u64);
                    hits.positions.skip_to(segment, &document, bytes, cx)?;
                }
                InSegment::Near(hits, _) => hits.skip_to(segment, &document, cx)?,
            }
        }
        Ok(hits)
    }

    /// With the number of its segment.
    #[inline]
    fn next_in_segments(
        &mut self,
        cx: &mut Context,
    ) -> Result<Option<(usize, DocumentSpan, Found)>> {
        loop {
            if self.segment_hits.is_none() {
                let find = |live: &LiveSegment, cx: &mut Context| match &self.sought {
                    Sought::Bytes(pattern) => live.segment.find(pattern, cx).map(Some),
                    Sought::Near(near) => near_hits::seeds(&live.segment, near, cx),
                };
                // A scan fetches ahead by itself.
                let begin = |live: &LiveSegment, matches: Option<Matches>, cx: &mut Context| {
                    match matches {
                        None => Ok(()),
                        matches => InSegment::new(&self.sought, matches, self.order)
                            .next(live, cx)
                            .map(drop),
                    }
                };
                let first = self.first.0.part.min(self.state.segments.len());
                if let Some((number, matches)) =
                    self.matches
                        .next_to_read(&self.state.segments[first..], cx, find, begin)?
                {
                    self.segment_hits =
                        Some((first + number, self.hits_in(first + number, matches, cx)?));
                }
            }
            let Some((number, hits)) = &mut self.segment_hits else {
                return Ok(None);
            };
            if let Some((span, found)) = hits.next(&self.state.segments[*number], cx)? {
                return Ok(Some((*number, span, found)));
            }
            (self.segment_hits, self.last_document) = (None, None);
        }
    }
}

impl Producer for Hits {
    type Item = Hit;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Hit>> {
        let is_near = matches!(self.sought, Sought::Near(_));
        if let Some((number, span, found)) = self.next_in_segments(cx)? {
            let id = span.id;
            let document = match self.last_document.take() {
                Some((last_id, last)) if last_id == id => last,
                _ => Document::load(&self.state.segments[number], span, cx)?,
            };
            self.last_document = Some((id, document.clone()));
            return Ok(Some(Hit::new(document, found, is_near)));
        }
        loop {
            if let Some((document, hits)) = &mut self.current_fresh
                && let Some(found) = hits.next()
            {
                return Ok(Some(Hit::new(document.clone(), found, is_near)));
            }
            let Some((document, hits)) = self.fresh.next() else {
                return Ok(None);
            };
            self.current_fresh = Some((Document::fresh(document), hits.into_iter()));
        }
    }
}
