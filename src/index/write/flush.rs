//! Moving the fresh tier into a segment.

use std::time::Duration;

use super::pipeline::{Job, Pipeline};
use super::writer::Writer;
use crate::Result;
use crate::fresh::{Fresh, FreshDocument};
use crate::index::engine::Engine;
use crate::sync::{self, lock};

impl Engine {
    /// Closes the active log and tier to new documents. Nothing may be frozen already.
    pub(in crate::index) fn freeze(&self, writer: &mut Writer) -> Result<()> {
        writer.freeze_log()?;
        self.publish(writer, self.parts(), Fresh::freeze);
        self.signals.notify();
        Ok(())
    }

    /// Flushes what is frozen, and then the active tier if its log has this age.
    pub(super) fn flush_older_than(&self, age: Duration) -> Result<()> {
        self.flush_frozen()?;
        let mut writer = self.writer()?;
        // Another thread may have frozen the active tier meanwhile.
        if writer.frozen_logs() == 0 && writer.log_age() >= Some(age) {
            self.freeze(&mut writer)?;
        }
        drop(writer);
        self.flush_frozen()
    }

    pub(super) fn flush_all(&self) -> Result<()> {
        self.flush_older_than(Duration::ZERO)
    }

    pub(super) fn flush_frozen(&self) -> Result<()> {
        let _flushing = lock(&self.flushing);
        if self.writer()?.frozen_logs() == 0 {
            return Ok(());
        }
        self.wait_for_merges()?;
        let documents: Vec<FreshDocument> = {
            let current = sync::read(&self.fresh);
            current.fresh.frozen.documents().cloned().collect()
        };
        let mut pipeline = Pipeline::new(self, Job::Upkeep);
        for document in &documents {
            pipeline.extend(&document.text)?;
            pipeline.end_document(&document.name)?;
        }
        let mut new = pipeline.finish()?;

        let mut writer = self.writer()?;
        let removed_meanwhile: Vec<u64> = {
            let current = sync::read(&self.fresh);
            let places = (0..).zip(&documents);
            let gone =
                places.filter(|(_, document)| current.fresh.frozen.get(&document.name).is_none());
            gone.map(|(place, _)| place).collect()
        };
        pipeline.remove_by_place(&mut new, removed_meanwhile.into_iter())?;
        self.commit_parts(&mut writer, [self.parts(), new].concat(), true)
    }
}
