//! A segment, less the documents that have been replaced since it was written.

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

    pub(super) fn entry(&self) -> SegmentEntry {
        SegmentEntry {
            id: self.id,
            fingerprint: self.segment.fingerprint(),
            removed: Arc::clone(&self.removed),
        }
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

    pub(super) fn remove(&mut self, documents: &[u32]) -> Result<()> {
        for &id in documents {
            let span = self.segment.documents().span(id, &mut Meter::default())?;
            let removed = Arc::make_mut(&mut self.removed);
            if removed.documents.insert(id) {
                removed.text_bytes += span.len();
            }
        }
        Ok(())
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
