//! Rewriting segments as one, without their removed documents.

use super::pipeline::{self, Job, Pipeline};
use crate::Result;
use crate::index::Part;
use crate::index::engine::Engine;
use crate::pager::Meter;
use crate::segment::TextReader;
use crate::sync::lock;

/// New segments wait while there are this many more than the policy wants.
pub const MAX_BACKLOG: usize = 8;

const COPY_BYTES: u64 = 1 << 20;

fn sizes(parts: &[Part]) -> Vec<u64> {
    parts.iter().map(Part::live_positions).collect()
}

fn chosen(parts: &[Part], members: &[usize]) -> Vec<Part> {
    members.iter().map(|&index| parts[index].clone()).collect()
}

impl Engine {
    /// Does the smallest merge that is due. Returns whether there was one.
    pub(super) fn merge_once(&self) -> Result<bool> {
        let _merging = lock(&self.merging);
        let parts = self.parts();
        let groups = self.store.settings.planner().settle(&sizes(&parts));
        let mut members = groups.iter().map(|group| &group.members[..]);
        match members.find(|members| members.len() > 1 || parts[members[0]].is_due_for_rewrite()) {
            Some(members) => self
                .merge(&chosen(&parts, members), Job::Upkeep)
                .map(|()| true),
            None => Ok(false),
        }
    }

    /// Keeps the number of segments bounded, by waiting for merges or doing them.
    pub(super) fn wait_for_merges(&self) -> Result<()> {
        let backlog = || {
            let parts = &self.snapshot.load().parts;
            parts.len() - self.store.settings.planner().settle(&sizes(parts)).len()
        };
        while backlog() >= MAX_BACKLOG {
            // The merge under way may be enough.
            drop(lock(&self.merging));
            if backlog() >= MAX_BACKLOG {
                self.merge_once()?;
            }
        }
        Ok(())
    }

    pub(super) fn compact(&self) -> Result<()> {
        self.flush_all()?;
        let _merging = lock(&self.merging);
        let parts = self.parts();
        for group in self.store.settings.planner().compact(&sizes(&parts)) {
            let sources = chosen(&parts, &group.members);
            if sources.len() > 1 || !sources[0].removed.documents.is_empty() {
                self.merge(&sources, Job::Compaction)?;
            }
        }
        // Removed text is gone only once the deletion of its files is durable.
        self.collect_garbage()?;
        self.store.folder.sync()
    }

    fn merge(&self, sources: &[Part], job: Job) -> Result<()> {
        let mut pipeline = Pipeline::new(self, job);
        for source in sources {
            self.copy_live_documents(source, &mut pipeline)?;
        }
        let mut new = pipeline.finish()?;

        let mut writer = self.writer()?;
        let mut parts = self.parts();
        pipeline::remove_by_place(&mut new, removed_since(sources, &parts))?;
        let is_source = |part: &Part| sources.iter().any(|source| source.id == part.id);
        let first = parts.iter().take_while(|part| !is_source(part)).count();
        parts.retain(|part| !is_source(part));
        parts.splice(first..first, new);
        self.commit_parts(&mut writer, parts, false)
    }

    fn copy_live_documents(&self, source: &Part, pipeline: &mut Pipeline) -> Result<()> {
        let segment = source.segment.with_pool(self.store.side_pool());
        let (documents, meter) = (segment.documents(), &mut Meter::default());
        let (mut reader, mut piece) = (TextReader::default(), Vec::new());
        for id in (0..documents.count()).filter(|&id| source.is_live(id)) {
            let text = documents.span(id, meter)?.text;
            for start in text.clone().step_by(COPY_BYTES as usize) {
                piece.clear();
                reader.read(
                    &segment,
                    start..text.end.min(start + COPY_BYTES),
                    &mut piece,
                    meter,
                )?;
                pipeline.extend(&piece)?;
            }
            pipeline.end_document(&documents.name(id, meter)?)?;
        }
        Ok(())
    }
}

/// The places, among the live documents of `sources`, of those that are not live in `current`.
fn removed_since(sources: &[Part], current: &[Part]) -> Vec<u64> {
    let mut places = Vec::new();
    let mut first = 0;
    for source in sources {
        let then = &source.removed.documents;
        match current.iter().find(|part| part.id == source.id) {
            Some(now) => {
                let place = |id| first + u64::from(id) - then.rank(id);
                places.extend((&now.removed.documents - then).iter().map(place));
            }
            // A commit drops a segment whose documents are all removed.
            None => places.extend(first..first + source.live_documents()),
        }
        first += source.live_documents();
    }
    places
}
