//! From positions in segments to hits in documents.

use std::sync::Arc;

use super::Snapshot;
use super::parts::Answers;
use super::positions::{Order, Positions};
use super::results::Cursor;
use super::span_cache::SpanCache;
use super::{Document, Results, Strand};
use crate::AsSymbols;
use crate::Result;
use crate::pager::Meter;
use crate::segment::{DocumentSpan, Matches};
use crate::store::{Part, State};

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

impl Snapshot {
    /// Every occurrence of `pattern`, in no promised order. The first costs no more tree and text
    /// pages than a count, give or take one, so stopping early is cheap. In the compact layout it may
    /// cost as much as all of them, which are found together.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "na".repeat(10_000))])?;
    /// let mut hits = index.locate("nan")?;
    /// for hit in hits.by_ref().take(3) {
    ///     assert_eq!(hit?.offset % 2, 0);
    /// }
    /// println!("read {} pages", hits.io().pages_read());
    /// # Ok(())
    /// # }
    /// ```
    pub fn locate(&self, pattern: impl AsSymbols) -> Result<Results<Hit>> {
        let hits = Hits::new(
            self,
            &self.stored_pattern(pattern.as_symbols())?,
            Order::Any,
        );
        Ok(Results::new(self, hits))
    }

    /// Every occurrence of `pattern`, in the order of [`Self::documents`] and then by offset.
    ///
    /// All hits of a segment are listed before the first of them is returned. However many there
    /// are, that takes about 32 MiB at most.
    pub fn locate_sorted(&self, pattern: impl AsSymbols) -> Result<Results<Hit>> {
        let hits = Hits::new(
            self,
            &self.stored_pattern(pattern.as_symbols())?,
            Order::Ascending,
        );
        Ok(Results::new(self, hits))
    }

    /// Each document that holds `pattern`, once, in the order of [`Self::documents`].
    pub fn documents_containing(&self, pattern: impl AsSymbols) -> Result<Results<Document>> {
        Ok(Results::new(
            self,
            DistinctDocuments {
                hits: Hits::new(
                    self,
                    &self.stored_pattern(pattern.as_symbols())?,
                    Order::Ascending,
                ),
                last: None,
            },
        ))
    }
}

/// The hits in the live documents of one part.
pub(super) struct PartHits {
    positions: Positions,
    spans: SpanCache,
}

impl PartHits {
    pub fn new(matches: Matches, order: Order) -> Self {
        Self {
            positions: Positions::new(matches, order),
            spans: SpanCache::default(),
        }
    }

    /// The next hit's document and offset.
    #[inline]
    pub fn next(&mut self, part: &Part, meter: &mut Meter) -> Result<Option<(DocumentSpan, u64)>> {
        self.next_with(part, meter, |_, _, _| Ok(()))
    }

    /// For a caller who will want the names of the documents.
    #[inline]
    pub fn next_named(
        &mut self,
        part: &Part,
        meter: &mut Meter,
    ) -> Result<Option<(DocumentSpan, u64)>> {
        self.next_with(part, meter, |span, _, meter| {
            part.segment.documents().name(span.id, meter).map(drop)
        })
    }

    /// `look_at` reads what the caller will for a hit's document and position.
    #[inline]
    pub fn next_with(
        &mut self,
        part: &Part,
        meter: &mut Meter,
        look_at: impl Fn(DocumentSpan, u64, &mut Meter) -> Result<()>,
    ) -> Result<Option<(DocumentSpan, u64)>> {
        let look_at = |position, meter: &mut Meter| {
            look_at(
                part.segment.documents().span_at(position, meter)?,
                position,
                meter,
            )
        };
        while let Some(position) = self.positions.next(&part.segment, meter, look_at)? {
            let span = self.spans.span_at(&part.segment, position, meter)?;
            if part.is_live(span.id) {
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
    /// The current part, by number, and its hits.
    part_hits: Option<(usize, PartHits)>,
    /// The document of the last hit in this part, and its number.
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
            part_hits: None,
            last_document: None,
        }
    }

    /// Where the hit that was just given comes in the order of documents, as a key to compare.
    pub(super) fn place_of_last(&self, hit: &Hit) -> (usize, u32, u64) {
        let (part, document) = match (&self.part_hits, &self.last_document) {
            (Some((part, _)), Some((id, _))) => (*part, *id),
            _ => {
                let fresh = self.state.fresh.place_of(hit.document.name());
                let (tier, arrival) = fresh.unwrap_or_default();
                (self.state.parts.len() + tier, arrival)
            }
        };
        (part, document, hit.offset)
    }
}

impl Cursor for Hits {
    type Item = Hit;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<Hit>> {
        loop {
            if self.part_hits.is_none() {
                let find = |part: &Part, meter: &mut Meter| part.segment.find(&self.pattern, meter);
                let begin = |part: &Part, matches, meter: &mut Meter| {
                    PartHits::new(matches, self.order)
                        .next_named(part, meter)
                        .map(drop)
                };
                let found = (self.matches).next_to_read(&self.state.parts, meter, find, begin)?;
                self.part_hits =
                    found.map(|(number, matches)| (number, PartHits::new(matches, self.order)));
            }
            let Some((number, hits)) = &mut self.part_hits else {
                break;
            };
            let part = &self.state.parts[*number];
            if let Some((span, offset)) = hits.next_named(part, meter)? {
                let id = span.id;
                let document = match self.last_document.take() {
                    Some((last_id, last)) if last_id == id => last,
                    _ => Document::load(part, span, meter)?,
                };
                self.last_document = Some((id, document.clone()));
                return Ok(Some(Hit::new(document, offset)));
            }
            (self.part_hits, self.last_document) = (None, None);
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

struct DistinctDocuments {
    hits: Hits,
    last: Option<Document>,
}

impl Cursor for DistinctDocuments {
    type Item = Document;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<Document>> {
        while let Some(Hit { document, .. }) = self.hits.next(meter)? {
            if !self.last.as_ref().is_some_and(|last| last.is(&document)) {
                self.last = Some(document.clone());
                return Ok(Some(document));
            }
        }
        Ok(None)
    }
}
