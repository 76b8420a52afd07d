//! A segment, less the documents that have been removed or replaced since it was written.

use std::collections::HashSet;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::manifest::SegmentEntry;
use crate::Result;
use crate::pager::Meter;
use crate::segment::Segment;

/// The documents of a segment that no longer count.
#[derive(Clone, Default, PartialEq)]
pub struct Tombstones {
    pub documents: RoaringBitmap,
    pub text_bytes: u64,
}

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

    /// What the manifest says of these parts.
    pub(super) fn entries(parts: &[Self]) -> Vec<SegmentEntry> {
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
    pub(super) fn live_positions(&self) -> u64 {
        self.live_text_bytes() + self.live_documents()
    }

    /// Whether a third is removed. A rewrite then copies at most two bytes for each that it drops.
    pub(super) fn is_due_for_rewrite(&self) -> bool {
        3 * self.live_positions() <= 2 * self.segment.positions()
    }

    /// Removes live documents, and returns how many.
    pub(super) fn remove(&mut self, documents: &[u32]) -> Result<u64> {
        for &id in documents {
            let span = self.segment.documents().span(id, &mut Meter::default())?;
            self.mark_removed(id, span.len());
        }
        Ok(documents.len() as u64)
    }

    pub(super) fn mark_removed(&mut self, document: u32, text_bytes: u64) {
        if self.is_live(document) {
            let removed = Arc::make_mut(&mut self.removed);
            removed.documents.insert(document);
            removed.text_bytes = removed.text_bytes.saturating_add(text_bytes);
        }
    }

    /// The live documents whose name a later live document of this part has too.
    pub(super) fn replaced_within(&self) -> Result<Vec<u32>> {
        let documents = self.segment.documents();
        let mut replaced = Vec::new();
        documents.for_each_collision(|group| {
            let mut later_names = HashSet::new();
            for &id in group.iter().rev().filter(|&&id| self.is_live(id)) {
                if !later_names.insert(documents.name(id, &mut Meter::default())?) {
                    replaced.push(id);
                }
            }
            Ok(())
        })?;
        Ok(replaced)
    }

    /// The live documents whose name is live in `newer` too. Neither part may repeat a name.
    pub(super) fn replaced_by(&self, newer: &Self) -> Result<Vec<u32>> {
        let meter = &mut Meter::default();
        let is_smaller = self.live_documents() < newer.live_documents();
        let (listed, searched) = if is_smaller {
            (self, newer)
        } else {
            (newer, self)
        };

        let documents = listed.segment.documents();
        let mut replaced = Vec::new();
        for id in (0..documents.count()).filter(|&id| listed.is_live(id)) {
            if let Some(twin) = searched.find(&documents.name(id, meter)?, meter)? {
                replaced.push(if is_smaller { id } else { twin });
            }
        }
        Ok(replaced)
    }
}
