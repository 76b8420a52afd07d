//! A segment, less the documents that have been removed or replaced since it was written.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::log::Target;
use super::manifest::{RemovedIndexEntry, SegmentEntry, SegmentFile, Tombstones};
use crate::Result;
use crate::pager::{Meter, Pool};
use crate::segment::{LabelReader, Segment};

#[derive(Clone)]
pub struct Part {
    pub id: u64,
    pub segment: Arc<Segment>,
    pub removed: Arc<Tombstones>,
    /// Largest first. No document is in two.
    pub removed_indexes: Vec<RemovedIndex>,
}

/// A small segment with copies of some of a part's removed documents. A count subtracts its hits,
/// and so need not look at the part's own one by one.
#[derive(Clone)]
pub struct RemovedIndex {
    pub id: u64,
    pub segment: Arc<Segment>,
    /// By their numbers in the part.
    pub documents: Arc<RoaringBitmap>,
}

impl RemovedIndex {
    /// To be asked as any other.
    pub fn as_part(&self) -> Part {
        Part::new(self.id, Arc::clone(&self.segment))
    }
}

impl Part {
    pub fn new(id: u64, segment: impl Into<Arc<Segment>>) -> Self {
        Self {
            id,
            segment: segment.into(),
            removed: Arc::default(),
            removed_indexes: Vec::new(),
        }
    }

    /// The same part, read through another pool.
    pub fn with_pool(&self, pool: &Arc<Pool>) -> Self {
        Self {
            segment: Arc::new(self.segment.with_pool(Arc::clone(pool))),
            ..self.clone()
        }
    }

    /// The number and the segment of its own file, and then of its removed indexes.
    pub fn files_mut(&mut self) -> impl Iterator<Item = (&mut u64, &mut Arc<Segment>)> {
        let removed = self.removed_indexes.iter_mut();
        let removed = removed.map(|it| (&mut it.id, &mut it.segment));
        std::iter::once((&mut self.id, &mut self.segment)).chain(removed)
    }

    /// What the manifest says of these parts.
    pub fn entries(parts: &[Self]) -> Vec<SegmentEntry> {
        let index_entry = |index: &RemovedIndex| RemovedIndexEntry {
            file: SegmentFile::of(index.id, &index.segment),
            documents: Arc::clone(&index.documents),
        };
        let entry = |part: &Self| SegmentEntry {
            file: SegmentFile::of(part.id, &part.segment),
            removed: Arc::clone(&part.removed),
            removed_indexes: part.removed_indexes.iter().map(index_entry).collect(),
        };
        parts.iter().map(entry).collect()
    }

    /// Its own segment, and then those of its removed indexes.
    pub fn segments(&self) -> impl Iterator<Item = &Arc<Segment>> {
        std::iter::once(&self.segment).chain(self.removed_indexes.iter().map(|it| &it.segment))
    }

    /// The removed documents that no removed index has.
    pub fn unindexed_removals(&self) -> RoaringBitmap {
        let indexes = self.removed_indexes.iter();
        indexes.fold(self.removed.documents.clone(), |left, it| {
            left - &*it.documents
        })
    }

    /// Their bytes of text.
    pub fn unindexed_removed_bytes(&self) -> u64 {
        let indexed = self
            .removed_indexes
            .iter()
            .map(|it| it.segment.text_bytes());
        indexed.fold(self.removed.text_bytes, u64::saturating_sub)
    }

    /// About how many pages it takes to read them.
    pub fn pages_to_scan_removed(&self) -> u64 {
        let indexed: u64 = self
            .removed_indexes
            .iter()
            .map(|it| it.documents.len())
            .sum();
        match self.unindexed_removed_bytes() {
            0 => 0,
            bytes => {
                let documents = self.removed.documents.len().saturating_sub(indexed);
                documents + bytes / self.segment.positions_per_page()
            }
        }
    }

    pub fn is_live(&self, document: u32) -> bool {
        !self.removed.documents.contains(document)
    }

    pub fn all_live(&self) -> RoaringBitmap {
        let mut all = RoaringBitmap::new();
        all.insert_range(0..self.segment.documents().count());
        all - &self.removed.documents
    }

    pub fn live_documents(&self) -> u64 {
        u64::from(self.segment.documents().count()) - self.removed.documents.len()
    }

    pub fn live_sequences(&self) -> u64 {
        let stored = self.segment.documents().sequences();
        stored.saturating_sub(self.removed.sequences).into()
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
        let (mut labels, meter) = (LabelReader::default(), &mut Meter::default());
        for id in documents {
            self.mark_removed(target(self.id, &segment, id, &mut labels, meter)?);
        }
        Ok(self.removed.documents.len() - before)
    }

    /// What a log needs to know to remove a document.
    pub fn target(&self, document: u32, meter: &mut Meter) -> Result<Target> {
        target(
            self.id,
            &self.segment,
            document,
            &mut LabelReader::default(),
            meter,
        )
    }

    pub fn mark_removed(&mut self, target: Target) {
        if self.is_live(target.document) {
            let removed = Arc::make_mut(&mut self.removed);
            removed.documents.insert(target.document);
            removed.text_bytes = removed.text_bytes.saturating_add(target.text_bytes);
            removed.sequences = removed.sequences.saturating_add(target.is_sequence.into());
        }
    }
}

fn target(
    id: u64,
    segment: &Segment,
    document: u32,
    labels: &mut LabelReader,
    meter: &mut Meter,
) -> Result<Target> {
    let documents = segment.documents();
    Ok(Target {
        segment: id,
        document,
        text_bytes: documents.span(document, meter)?.len(),
        is_sequence: documents.is_sequence(document, labels, meter)?,
    })
}
