//! One committed state of an index. A query keeps its state for as long as it runs.

use std::sync::Arc;

use bytes::Bytes;

use super::history::History;
use super::log::Operation;
use super::manifest::Manifest;
use super::{LiveSegment, Store};
use crate::Result;
use crate::fields::Fields;
use crate::fresh::Fresh;
use crate::pager::{Context, Wanted};
use crate::segment::{DocumentSpan, PinBudget, Segment};

/// No name is live in two places. The next state is made by changing a clone of the latest.
#[derive(Clone)]
pub struct State {
    pub store: Arc<Store>,
    pub segments: Vec<LiveSegment>,
    pub fresh: Fresh,
    pub files: FileSizes,
    /// As in the manifest.
    pub inputs: Bytes,
    pub history: History,
    pub fields: Fields,
    /// If it has been through a filter, the state before that.
    pub unfiltered: Option<Arc<Self>>,
}

/// What the files other than segments were like.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct FileSizes {
    pub generation: u64,
    pub manifest_version: u32,
    pub manifest_bytes: u64,
    pub log_bytes: u64,
}

impl State {
    /// The live document of this name, if a segment has it.
    pub fn find(
        &self,
        name: &[u8],
        cx: &mut Context,
    ) -> Result<Option<(&LiveSegment, DocumentSpan)>> {
        cx.prefetch(&self.segments, |it, cx| it.find(name, cx))?;
        for live in self.segments.iter().rev() {
            if let Some(id) = live.find(name, cx)? {
                return Ok(Some((live, live.segment.documents().span(id, cx)?)));
            }
        }
        Ok(None)
    }

    /// The segments that have any document left.
    pub fn live_segments(&self) -> Vec<LiveSegment> {
        let live = self.segments.iter().filter(|it| it.live_documents() > 0);
        live.cloned().collect()
    }

    /// The start of the manifest for a copy, which has these segments under its own numbers.
    pub fn manifest_of_copy(&self, segments: &[LiveSegment]) -> Manifest {
        let mut history = self.history.clone();
        history.was_built_at_url = false;
        Manifest {
            history,
            fields: self.fields.clone(),
            segments: LiveSegment::entries(segments),
            ..Manifest::new(self.store.settings)
        }
    }

    /// Whether it has documents, and all are sequences, whose letters are in upper case.
    #[inline]
    pub fn has_only_sequences(&self) -> bool {
        if let Some(unfiltered) = &self.unfiltered {
            return unfiltered.has_only_sequences();
        }
        let segments = (self.segments.iter()).map(|it| (it.live_sequences(), it.live_documents()));
        let tiers = self
            .fresh
            .tiers()
            .map(|it| (it.sequences(), it.len() as u64));
        let all = segments
            .chain(tiers)
            .try_fold(0, |sum, (sequences, documents)| {
                (sequences == documents).then_some(sum + sequences)
            });
        all > Some(0)
    }

    /// The longest pattern that every segment counts without listing its hits.
    pub fn longest_counted(&self) -> usize {
        let each = self
            .segments
            .iter()
            .map(|live| live.segment.longest_counted());
        each.min().unwrap_or(usize::MAX)
    }

    /// Does what logged operations say. If a target's segment has been merged away, the merge has
    /// seen to the removal.
    pub fn apply(&mut self, operations: Vec<Operation>) {
        for target in operations.iter().filter_map(|operation| operation.target) {
            if let Some(live) = self
                .segments
                .iter_mut()
                .find(|live| live.id == target.segment)
            {
                live.mark_removed(target);
            }
        }
        let changes = operations.into_iter().map(|it| (it.label, it.text));
        self.fresh.apply(changes.collect());
    }

    /// Pins each segment's share of the budget.
    pub fn pin(&mut self) -> Result<()> {
        let segments = self.segments.iter().flat_map(LiveSegment::files);
        let total: u64 = segments.map(|it| it.disk_bytes()).sum();
        let pin_bytes = self.store.options.pin_bytes;
        let budget = |segment: &Segment| {
            pin_bytes.map_or(PinBudget::Default, |bytes| {
                let share = u128::from(bytes) * u128::from(segment.disk_bytes());
                PinBudget::Bytes((share / u128::from(total)) as u64)
            })
        };
        if let Some(remote) = &self.store.remote {
            // These have mostly arrived, unless the manifest is of version 1.
            let mut wanted = Wanted::default();
            let segments = self.segments.iter().flat_map(LiveSegment::files);
            segments.for_each(|it| it.want_pins(budget(it), &mut wanted));
            remote.fetch_for_opening(wanted, Vec::new())?;
        }
        for (_, segment) in self.segments.iter_mut().flat_map(LiveSegment::files_mut) {
            let budget = budget(segment);
            Arc::make_mut(segment).pin(budget)?;
        }
        Ok(())
    }
}
