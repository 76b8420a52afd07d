//! The two ways in which a batch is committed: as a record of the log, or as new segments.

use std::sync::MutexGuard;

use bytes::Bytes;

use super::engine::Engine;
use super::removals::Removals;
use super::removed_index::MOST_SCANNED_PAGES_IN_BACKGROUND;
use super::writer::Writer;
use crate::fields::Fields;
use crate::pager::Context;
use crate::store::log::{Operation, Target};
use crate::store::{LiveSegment, State, duplicates};
use crate::{Result, cancel};

/// The documents that a commit took out of the index.
#[derive(Default)]
pub struct Displaced {
    pub replaced: u64,
    pub removed: u64,
}

impl Engine {
    /// No name may come twice, and together the operations must fit the fresh tier.
    pub(super) fn commit_to_log(
        &self,
        mut operations: Vec<Operation>,
        fields: &Fields,
    ) -> Result<Displaced> {
        let _turn = cancel::lock(&self.turn)?;
        self.begin_write()?;
        let mut writer = self.writer_with_room(operations.iter().map(Operation::weight).sum())?;
        let mut next = State::clone(&self.state());

        let mut displaced = Displaced::default();
        for operation in &mut operations {
            let is_fresh = next.fresh.get(&operation.label.name).is_some();
            operation.target = if is_fresh {
                None
            } else {
                target(&next, &operation.label.name)?
            };
            let was_there = u64::from(is_fresh || operation.target.is_some());
            match operation.text {
                Some(_) => displaced.replaced += was_there,
                None => displaced.removed += was_there,
            }
        }
        if displaced.removed == 0 && operations.iter().all(|operation| operation.text.is_none()) {
            return Ok(displaced);
        }

        let is_first = writer.log_weight().is_none();
        writer.learn(fields)?;
        writer.prepare_to_append(&next.segments)?;
        writer.append(&operations, self.store.options.durable)?;
        next.apply(operations);
        // A new log starts to age, and a tombstone may make its segment due.
        let is_news = is_first
            || next.segments.iter().any(|live| {
                live.is_due_for_rewrite()
                    || live.needs_removed_index(MOST_SCANNED_PAGES_IN_BACKGROUND)
            });
        self.publish(&writer, next);
        if is_news {
            self.signals.notify();
        }
        Ok(displaced)
    }

    /// This is where writers slow down: if the tier that was frozen last has not been flushed by
    /// the time that the next is full, the caller waits for that flush, or does it.
    fn writer_with_room(&self, weight: u64) -> Result<MutexGuard<'_, Writer>> {
        loop {
            let mut writer = self.writer()?;
            let (used, frozen_logs) = (writer.log_weight(), writer.frozen_logs());
            // Without an active log one is started, and a manifest lists two at most.
            let limit = self.store.settings.fresh_bytes;
            if used.map_or(frozen_logs < 2, |used| used + weight <= limit) {
                return Ok(writer);
            } else if frozen_logs == 0 {
                self.freeze(&mut writer)?;
            } else {
                drop(writer);
                self.flush_frozen()?;
            }
        }
    }

    /// Adds `new` segments, each of which replaces names before it, and makes the `removals`. The same
    /// manifest gets the `inputs`, if there are new ones.
    pub(super) fn commit_segments(
        &self,
        new: Vec<LiveSegment>,
        removals: &Removals,
        fields: &Fields,
        inputs: Option<Bytes>,
        may_merge: bool,
    ) -> Result<Displaced> {
        let _turn = cancel::lock(&self.turn)?;
        self.begin_write()?;
        // A manifest cannot remove what is only in the log.
        self.flush_all()?;
        if may_merge {
            self.wait_for_merges()?;
        }

        let mut writer = self.writer()?;
        writer.learn(fields)?;
        let mut segments = self.segments();
        let mut displaced = Displaced::default();
        let cx = &mut self.store.scan_context();
        displaced.removed += removals.apply_stored(&mut segments, cx)?;
        displaced.replaced += duplicates::append(&mut segments, new, &self.store.workspace, cx)?;
        displaced.removed += removals.apply_names(&mut segments, cx)?;
        let before = inputs.map(|inputs| std::mem::replace(&mut writer.inputs, inputs));
        writer.count_commit();
        let committed = self.switch_to(&mut writer, segments, false);
        if committed.is_err() {
            writer.end_session();
            if let Some(before) = before {
                writer.inputs = before;
            }
        }
        committed.map(|()| displaced)
    }
}

fn target(state: &State, name: &[u8]) -> Result<Option<Target>> {
    let cx = &mut Context::default();
    let found = state.find(name, cx)?;
    (found.map(|(live, span)| live.target(span.id, &mut Default::default(), cx))).transpose()
}
