//! A document as the sort sees it, which is folded if the index folds.

use std::ops::Range;

use crate::Result;
use crate::fold::OffsetMap;
use crate::pager::Context;
use crate::query::Document;
use crate::query::document::Stored;
use crate::segment::Origins;

pub struct IndexedDocument {
    pub document: Document,
    /// In the indexed text of its segment, or from 0.
    positions: Range<u64>,
    origins: Origins,
    offsets: OffsetMap,
}

impl IndexedDocument {
    pub fn new(document: Document, cx: &mut Context) -> Result<Self> {
        let positions = match &*document.0 {
            Stored::InSegment { segment, span, .. } => segment.indexed_range(span, cx)?,
            Stored::Fresh(fresh) => 0..fresh.indexed.len() as u64,
        };
        Ok(Self {
            positions,
            origins: Origins::default(),
            offsets: OffsetMap::new(document.folding()),
            document,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.positions.end - self.positions.start
    }

    /// The bytes or tokens of the original that give these bytes.
    pub fn original(&mut self, bytes: Range<u64>, cx: &mut Context) -> Result<Range<u64>> {
        let ends = match &*self.document.0 {
            Stored::InSegment { segment, span, .. } => {
                let start = self.origins.start_at(
                    segment.text(),
                    self.positions.start + bytes.start,
                    cx,
                )?;
                let end =
                    self.origins
                        .end_at(segment.text(), self.positions.start + bytes.end, cx)?;
                [start, end].map(|it| it.saturating_sub(span.text.start))
            }
            Stored::Fresh(fresh) => {
                let range = self
                    .offsets
                    .original(&fresh.text, bytes.start as usize..bytes.end as usize);
                [range.start as u64, range.end as u64]
            }
        };
        let [start, end] = ends.map(|it| it / self.document.symbol_bytes());
        Ok(start..end)
    }
}
