//! Indexing a segment's removed documents, so that counts can subtract them in a few page reads.

use std::sync::Arc;

use super::engine::Engine;
use super::merge::Listener;
use super::pipeline::{Job, Pipeline};
use crate::progress::Phase;
use crate::segment::{Layout, Style};
use crate::store::{LiveSegment, RemovedIndex};
use crate::{Result, cancel};

/// Removed text is scanned while it takes no more pages than this. The background thread waits for
/// more, since each index costs a manifest, and that holds up commits.
pub const MOST_SCANNED_PAGES: u64 = 3;
pub const MOST_SCANNED_PAGES_IN_BACKGROUND: u64 = 16;

/// A new index takes in each older one that is not so many times as large. That keeps them few,
/// and one more removal seldom rebuilds a large one.
const SIZE_RATIO: u64 = 16;

impl LiveSegment {
    pub(super) fn needs_removed_index(&self, most_scanned_pages: u64) -> bool {
        self.pages_to_scan_removed() > most_scanned_pages && !self.is_due_for_rewrite()
    }
}

/// Pat where its user has chosen the fewest reads, and else the smallest layout that has few.
fn style_for(live: &LiveSegment) -> Style {
    let own = live.segment.style();
    Style {
        layout: match own.layout {
            Layout::Sparse { .. } => Layout::compact(),
            other => other,
        },
        compresses_text: true,
        ..own
    }
}

impl Engine {
    /// Does so for one segment that needs it. Returns whether there was one.
    pub fn index_removed_once(&self, most_scanned_pages: u64, report: Listener) -> Result<bool> {
        let _merging = cancel::lock(&self.merging)?;
        let mut segments = self.segments().into_iter();
        let Some(live) = segments.find(|it| it.needs_removed_index(most_scanned_pages)) else {
            return Ok(false);
        };
        let (mut documents, mut total) =
            (live.unindexed_removals(), live.unindexed_removed_bytes());
        let mut indexes = live.removed_indexes.clone();
        while let Some(older) = indexes.pop_if(|it| it.segment.text_bytes() / SIZE_RATIO < total) {
            documents |= &*older.documents;
            total += older.segment.text_bytes();
        }
        if documents.is_empty() {
            return Ok(false);
        }

        let (mut pipeline, mut copied) = (Pipeline::new(self, Job::Upkeep), 0);
        pipeline.style = style_for(&live);
        pipeline.fields = Default::default();
        pipeline.listener = Some(Box::new(report));
        self.copy_documents(
            &live,
            documents.iter(),
            false,
            &mut pipeline,
            |pipeline, len| {
                copied += len as u64;
                pipeline.report(Phase::Reading, copied, Some(total))
            },
        )?;
        let mut ids = documents.iter();
        indexes.extend(pipeline.finish()?.into_iter().map(|new| RemovedIndex {
            id: new.id,
            documents: Arc::new(ids.by_ref().take(new.live_documents() as usize).collect()),
            segment: new.segment,
        }));

        let mut writer = self.writer()?;
        let mut segments = self.segments();
        // A commit drops a segment whose documents are all removed.
        if let Some(current) = segments.iter_mut().find(|it| it.id == live.id) {
            current.removed_indexes = indexes;
            self.switch_to(&mut writer, segments, false)?;
        }
        drop(writer);
        let path = self.store.path().display();
        log::debug!("{path}: indexed {total} bytes of removed text, to subtract them from counts");
        Ok(true)
    }
}
