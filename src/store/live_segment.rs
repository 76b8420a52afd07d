//! A segment, less the documents that have been removed or replaced since it was written.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::log::Target;
use super::manifest::{RemovedIndexEntry, SegmentEntry, SegmentFile, Tombstones};
use crate::Result;
use crate::pager::Context;
use crate::segment::{LabelReader, Segment};

#[derive(Clone)]
pub struct LiveSegment {
    pub id: u64,
    pub segment: Arc<Segment>,
    pub removed: Arc<Tombstones>,
    /// Largest first. No document is in two.
    pub removed_indexes: Vec<RemovedIndex>,
    /// The only documents that a query sees, if it has a filter.
    pub filter: Option<Arc<RoaringBitmap>>,
}

/// A small segment with copies of some of another's removed documents. A count subtracts its hits,
/// and so need not look at the other's own one by one.
#[derive(Clone)]
pub struct RemovedIndex {
    pub id: u64,
    pub segment: Arc<Segment>,
    /// By their numbers in the other segment.
    pub documents: Arc<RoaringBitmap>,
}

impl RemovedIndex {
    /// To be asked as any other.
    pub fn as_live(&self) -> LiveSegment {
        LiveSegment::new(self.id, Arc::clone(&self.segment))
    }
}

impl LiveSegment {
    pub fn new(id: u64, segment: impl Into<Arc<Segment>>) -> Self {
        Self {
            id,
            segment: segment.into(),
            removed: Arc::default(),
            removed_indexes: Vec::new(),
            filter: None,
        }
    }

    /// The same, for a query that is to see no other documents than these.
    pub fn filtered(&self, documents: RoaringBitmap) -> Self {
        let documents = self.filter.iter().fold(documents, |left, it| left & &**it);
        Self {
            filter: Some(Arc::new(documents)),
            ..self.clone()
        }
    }

    /// Whether a query sees every hit in the segment.
    #[inline]
    pub fn hides_nothing(&self) -> bool {
        self.removed.text_bytes == 0 && self.filter.is_none()
    }

    /// The number and the segment of its own file, and then of its removed indexes.
    pub fn files_mut(&mut self) -> impl Iterator<Item = (&mut u64, &mut Arc<Segment>)> {
        let removed = self.removed_indexes.iter_mut();
        let removed = removed.map(|it| (&mut it.id, &mut it.segment));
        std::iter::once((&mut self.id, &mut self.segment)).chain(removed)
    }

    /// What the manifest says of these segments.
    pub fn entries(segments: &[Self]) -> Vec<SegmentEntry> {
        let index_entry = |index: &RemovedIndex| RemovedIndexEntry {
            file: SegmentFile::of(index.id, &index.segment),
            documents: Arc::clone(&index.documents),
        };
        let entry = |live: &Self| SegmentEntry {
            file: SegmentFile::of(live.id, &live.segment),
            removed: Arc::clone(&live.removed),
            removed_indexes: live.removed_indexes.iter().map(index_entry).collect(),
        };
        segments.iter().map(entry).collect()
    }

    /// Its own segment, and then those of its removed indexes.
    pub fn files(&self) -> impl Iterator<Item = &Arc<Segment>> {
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

    /// About how many pages it takes to read the documents that a query sees.
    pub fn pages_to_scan(&self, cx: &mut Context) -> Result<u64> {
        /// Past this, the mean length stands in for the documents' own.
        const MOST_PAGES_FOR_LENGTHS: u64 = 32;
        const MOST_LENGTHS: u64 = 4096;
        let segment = &self.segment;
        let Some(ids) = self.filter.as_deref() else {
            return Ok(segment.text_pages());
        };
        let documents = segment.documents();
        let mut bytes = ids
            .len()
            .saturating_mul(segment.text_bytes() / u64::from(documents.count()));
        if ids.len() <= MOST_LENGTHS
            && ids.len().min(documents.pages_of_starts()) <= MOST_PAGES_FOR_LENGTHS
        {
            bytes = 0;
            cx.prefetch(ids, |&id, cx| documents.span(id, cx))?;
            for id in ids {
                bytes += documents.span(id, cx)?.len();
            }
        }
        Ok((ids.len() + bytes / segment.positions_per_page()).min(segment.text_pages()))
    }

    /// Whether a document is neither removed nor filtered out.
    pub fn is_live(&self, document: u32) -> bool {
        !self.removed.documents.contains(document)
            && self.filter.as_ref().is_none_or(|it| it.contains(document))
    }

    pub fn first_live_from(&self, document: u32) -> Option<u32> {
        match &self.filter {
            Some(filter) => filter.range(document..).find(|&it| self.is_live(it)),
            None => (document..self.segment.documents().count()).find(|&it| self.is_live(it)),
        }
    }

    pub fn all_live(&self) -> RoaringBitmap {
        if let Some(filter) = &self.filter {
            return &**filter - &self.removed.documents;
        }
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
    pub fn find(&self, name: &[u8], cx: &mut Context) -> Result<Option<u32>> {
        let documents = self.segment.documents();
        documents.find(name, |id| self.is_live(id), cx)
    }

    /// The size of a segment of just the live documents.
    pub fn live_positions(&self) -> u64 {
        self.live_text_bytes() + self.live_documents()
    }

    /// Whether a third is removed. A rewrite then copies at most two bytes for each that it drops.
    pub fn is_due_for_rewrite(&self) -> bool {
        3 * self.live_positions() <= 2 * self.segment.positions()
    }

    /// Removes live documents, and returns how many.
    pub fn remove(
        &mut self,
        documents: impl IntoIterator<Item = u32>,
        cx: &mut Context,
    ) -> Result<u64> {
        let before = self.removed.documents.len();
        let mut labels = LabelReader::default();
        for id in documents {
            self.mark_removed(self.target(id, &mut labels, cx)?);
        }
        Ok(self.removed.documents.len() - before)
    }

    /// What a log needs to know to remove a document.
    pub fn target(
        &self,
        document: u32,
        labels: &mut LabelReader,
        cx: &mut Context,
    ) -> Result<Target> {
        let documents = self.segment.documents();
        Ok(Target {
            segment: self.id,
            document,
            text_bytes: documents.span(document, cx)?.len(),
            is_sequence: documents.is_sequence(document, labels, cx)?,
        })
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
