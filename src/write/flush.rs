//! Moving the fresh tier into a segment.

use std::time::{Duration, Instant};

use super::engine::Engine;
use super::pipeline::{Job, Pipeline};
use super::writer::Writer;
use crate::Result;
use crate::locks::lock;
use crate::store::State;

impl Engine {
    /// Closes the active log and tier to new documents. Nothing may be frozen already.
    pub fn freeze(&self, writer: &mut Writer) -> Result<()> {
        writer.freeze_log()?;
        let mut next = State::clone(&self.state());
        next.fresh.freeze();
        self.publish(writer, next);
        self.signals.notify();
        Ok(())
    }

    /// Flushes what is frozen, and then the active tier if its log has this age.
    pub fn flush_older_than(&self, age: Duration) -> Result<()> {
        self.flush_frozen()?;
        let mut writer = self.writer()?;
        // Another thread may have frozen the active tier meanwhile.
        if writer.frozen_logs() == 0 && writer.log_age() >= Some(age) {
            self.freeze(&mut writer)?;
        }
        drop(writer);
        self.flush_frozen()
    }

    pub fn flush_all(&self) -> Result<()> {
        self.flush_older_than(Duration::ZERO)
    }

    pub fn flush_frozen(&self) -> Result<()> {
        let _flushing = lock(&self.flushing);
        if self.writer()?.frozen_logs() == 0 {
            return Ok(());
        }
        self.wait_for_merges()?;
        let (documents, start) = (self.state().fresh.frozen.documents(), Instant::now());
        let mut pipeline = Pipeline::new(self, Job::Upkeep);
        for document in &documents {
            pipeline.extend(&document.text)?;
            pipeline.end_document(&document.label)?;
        }
        let mut new = pipeline.finish()?;

        let mut writer = self.writer()?;
        let state = self.state();
        let places = (0..).zip(&documents);
        let gone = places.filter(|(_, it)| state.fresh.frozen.get(&it.label.name).is_none());
        pipeline.remove_by_place(&mut new, gone.map(|(place, _)| place))?;
        self.switch_to(&mut writer, [self.segments(), new].concat(), true)?;
        drop(writer);
        log::info!(
            "{}: flushed {} documents from the log in {:.1?}",
            self.store.path().display(),
            documents.len(),
            start.elapsed()
        );
        Ok(())
    }
}
