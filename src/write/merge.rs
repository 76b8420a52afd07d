//! Rewriting segments as one, without their removed documents.

use std::time::Instant;

use super::engine::Engine;
use super::pipeline::{Job, Pipeline};

use crate::progress::{Phase, Progress};
use crate::segment::{LabelReader, MAX_DOCUMENTS, TextReader};
use crate::store::LiveSegment;
use crate::{Result, cancel};

/// New segments wait while there are this many more than the policy wants.
pub const MAX_BACKLOG: usize = 8;

const COPY_BYTES: u64 = 64 << 10;

pub(super) type Listener<'a> = &'a (dyn Fn(Progress) + Sync);

fn chosen(segments: &[LiveSegment], members: &[usize]) -> Vec<LiveSegment> {
    members
        .iter()
        .map(|&index| segments[index].clone())
        .collect()
}

impl Engine {
    /// The share of a full segment that each segment's live documents take, by text or by number.
    fn sizes(&self, segments: &[LiveSegment]) -> Vec<u64> {
        let limit = u128::from(self.store.settings.segment_limit());
        let size = |live: &LiveSegment| {
            let by_number =
                limit * u128::from(live.live_documents()) / u128::from(MAX_DOCUMENTS - 1);
            live.live_positions().max(by_number as u64)
        };
        segments.iter().map(size).collect()
    }

    /// Does the smallest merge that is due. Returns whether there was one.
    pub fn merge_once(&self, report: Listener) -> Result<bool> {
        let _merging = cancel::lock(&self.merging)?;
        let segments = self.segments();
        let groups = self.store.settings.planner().settle(&self.sizes(&segments));
        let mut members = groups.iter().map(|group| &group.members[..]);
        match members.find(|members| members.len() > 1 || segments[members[0]].is_due_for_rewrite())
        {
            Some(members) => self
                .merge(&chosen(&segments, members), Job::Upkeep, report)
                .map(|()| true),
            None => Ok(false),
        }
    }

    /// Keeps the number of segments bounded, by waiting for merges or doing them.
    pub(super) fn wait_for_merges(&self) -> Result<()> {
        let backlog = || {
            let segments = &self.state().segments;
            segments.len()
                - self
                    .store
                    .settings
                    .planner()
                    .settle(&self.sizes(segments))
                    .len()
        };
        while backlog() >= MAX_BACKLOG {
            // The merge under way may be enough.
            drop(cancel::lock(&self.merging)?);
            if backlog() >= MAX_BACKLOG {
                self.merge_once(&|_| ())?;
            }
        }
        Ok(())
    }

    pub fn compact(&self, report: Listener) -> Result<()> {
        self.flush_all()?;
        let _merging = cancel::lock(&self.merging)?;
        let segments = self.segments();
        for group in self
            .store
            .settings
            .planner()
            .compact(&self.sizes(&segments))
        {
            let sources = chosen(&segments, &group.members);
            let first = &sources[0].segment;
            let fields = self.state().fields.clone();
            let is_in_style = first.style() == self.store.settings.style
                && first.fields().count() == fields.len()
                && fields.iter().all(|it| first.field(it).is_some());
            if sources.len() > 1 || !sources[0].removed.documents.is_empty() || !is_in_style {
                self.merge(&sources, Job::Compaction, report)?;
            }
        }
        self.store_settings()?;
        // Removed text is gone only once the deletion of its files is durable.
        self.collect_garbage()?;
        self.store.folder.sync()
    }

    fn merge(&self, sources: &[LiveSegment], job: Job, report: Listener) -> Result<()> {
        let mut pipeline = Pipeline::new(self, job);
        pipeline.listener = Some(Box::new(report));
        let (mut copied, start) = (0, Instant::now());
        let total: u64 = sources.iter().map(LiveSegment::live_text_bytes).sum();
        let path = self.store.path().display();
        let count = sources.len();
        log::debug!("{path}: merging {count} segments with {total} bytes of text");
        for source in sources {
            let live = (0..source.segment.documents().count()).filter(|&id| source.is_live(id));
            self.copy_documents(source, live, true, &mut pipeline, |pipeline, len| {
                copied += len as u64;
                pipeline.report(Phase::Reading, copied, Some(total))
            })?;
        }
        let mut new = pipeline.finish()?;

        let mut writer = self.writer()?;
        let mut segments = self.segments();
        pipeline.remove_by_place(&mut new, removed_since(sources, &segments))?;
        let is_source = |live: &LiveSegment| sources.iter().any(|source| source.id == live.id);
        let first = segments.iter().take_while(|live| !is_source(live)).count();
        segments.retain(|live| !is_source(live));
        segments.splice(first..first, new);
        self.switch_to(&mut writer, segments, false)?;
        drop(writer);
        let time = start.elapsed();
        log::info!("{path}: merged {count} segments with {total} bytes of text in {time:.1?}");
        Ok(())
    }

    /// Copies these documents of `source`, which are in order, with their labels or without.
    pub(super) fn copy_documents(
        &self,
        source: &LiveSegment,
        ids: impl Iterator<Item = u32>,
        keeps_labels: bool,
        pipeline: &mut Pipeline,
        mut copied: impl FnMut(&Pipeline, usize) -> Result<()>,
    ) -> Result<()> {
        let _phase = pipeline.reading.enter();
        let segment = &source.segment;
        let documents = segment.documents();
        let cx = &mut self.store.scan_context();
        let (mut reader, mut piece) = (TextReader::default(), Vec::new());
        let mut labels = LabelReader::default();
        for id in ids {
            let text = documents.span(id, cx)?.text;
            for start in text.clone().step_by(COPY_BYTES as usize) {
                piece.clear();
                reader.read(
                    segment.text(),
                    start..text.end.min(start + COPY_BYTES),
                    &mut piece,
                    cx,
                )?;
                pipeline.extend(&piece)?;
                copied(pipeline, piece.len())?;
            }
            let label = keeps_labels.then(|| labels.label(documents, id, cx));
            pipeline.end_document(&label.transpose()?.unwrap_or_default())?;
        }
        Ok(())
    }
}

/// The places, among the live documents of `sources`, of those that are not live in `current`.
fn removed_since(sources: &[LiveSegment], current: &[LiveSegment]) -> impl Iterator<Item = u64> {
    let mut next_first = 0;
    sources.iter().flat_map(move |source| {
        let first = next_first;
        next_first += source.live_documents();
        let now = match current.iter().find(|live| live.id == source.id) {
            Some(live) => live.removed.documents.clone(),
            // A commit drops a segment whose documents are all removed.
            None => (0..source.segment.documents().count()).collect(),
        };
        let then = &source.removed.documents;
        let removed = (now - then).into_iter();
        removed.map(move |id| first + u64::from(id) - then.rank(id))
    })
}
