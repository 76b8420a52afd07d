//! A segment, less the documents that have been removed or replaced since it was written.

use std::sync::Arc;

use super::manifest::{SegmentEntry, Tombstones};
use crate::Result;
use crate::pager::{Meter, Pool};
use crate::segment::Segment;

#[derive(Clone)]
pub struct Part {
    pub id: u64,
    pub segment: Arc<Segment>,
    pub removed: Arc<Tombstones>,
}

impl Part {
    pub fn new(id: u64, segment: Segment) -> Self {
        Self {
            id,
            segment: Arc::new(segment),
            removed: Arc::default(),
        }
    }

    /// The same part, read through another pool.
    pub fn with_pool(&self, pool: &Arc<Pool>) -> Self {
        Self {
            segment: Arc::new(self.segment.with_pool(Arc::clone(pool))),
            ..self.clone()
        }
    }

    /// What the manifest says of these parts.
    pub fn entries(parts: &[Self]) -> Vec<SegmentEntry> {
        let entry = |part: &Self| SegmentEntry {
            id: part.id,
            fingerprint: part.segment.fingerprint(),
            removed: Arc::clone(&part.removed),
        };
        parts.iter().map(entry).collect()
    }

    pub fn is_live(&self, document: u32) -> bool {
        !self.removed.documents.contains(document)
    }

    pub fn live_documents(&self) -> u64 {
        u64::from(self.segment.documents().count()) - self.removed.documents.len()
    }

    pub fn live_text_bytes(&self) -> u64 {
        self.segment
            .text_bytes()
            .saturating_sub(self.removed.text_bytes)
    }

    /// The live document with this name.
    pub fn find(&self, name: &[u8], meter: &mut Meter) -> Result<Option<u32>> {
        let documents = self.segment.documents();
        documents.find(name, |id| self.is_live(id), meter)
    }

    /// The size of a segment of just the live documents.
    pub fn live_positions(&self) -> u64 {
        self.live_text_bytes() + self.live_documents()
    }

    /// Whether a third is removed. A rewrite then copies at most two bytes for each that it drops.
    pub fn is_due_for_rewrite(&self) -> bool {
        3 * self.live_positions() <= 2 * self.segment.positions()
    }

    /// Removes live documents, whose sizes it reads through `pool`, and returns how many.
    pub fn remove(
        &mut self,
        documents: impl IntoIterator<Item = u32>,
        pool: &Arc<Pool>,
    ) -> Result<u64> {
        let segment = self.segment.with_pool(Arc::clone(pool));
        let before = self.removed.documents.len();
        for id in documents {
            let span = segment.documents().span(id, &mut Meter::default())?;
            self.mark_removed(id, span.len());
        }
        Ok(self.removed.documents.len() - before)
    }

    pub fn mark_removed(&mut self, document: u32, text_bytes: u64) {
        if self.is_live(document) {
            let removed = Arc::make_mut(&mut self.removed);
            removed.documents.insert(document);
            removed.text_bytes = removed.text_bytes.saturating_add(text_bytes);
        }
    }
}
