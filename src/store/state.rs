//! One committed state of an index. A query keeps its state for as long as it runs.

use std::sync::Arc;

use bytes::Bytes;

use super::history::History;
use super::log::Operation;
use super::manifest::Manifest;
use super::{Part, Store};
use crate::Result;
use crate::fresh::Fresh;
use crate::pager::{Meter, Wanted, read_ahead};
use crate::segment::{DocumentSpan, PinBudget, Segment};

/// No name is live in two places. The next state is made by changing a clone of the latest.
#[derive(Clone)]
pub struct State {
    pub store: Arc<Store>,
    pub parts: Vec<Part>,
    pub fresh: Fresh,
    pub files: FileSizes,
    /// As in the manifest.
    pub inputs: Bytes,
    pub history: History,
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
    /// The live document of this name in a segment, and the part that has it.
    pub fn find(&self, name: &[u8], meter: &mut Meter) -> Result<Option<(&Part, DocumentSpan)>> {
        read_ahead(
            self.store.remote.as_deref(),
            &self.parts,
            meter,
            |it, meter| it.find(name, meter),
        )?;
        for part in self.parts.iter().rev() {
            if let Some(id) = part.find(name, meter)? {
                return Ok(Some((part, part.segment.documents().span(id, meter)?)));
            }
        }
        Ok(None)
    }

    /// The parts that have any document left.
    pub fn live_parts(&self) -> Vec<Part> {
        let live = self.parts.iter().filter(|it| it.live_documents() > 0);
        live.cloned().collect()
    }

    /// The start of the manifest for a copy, which has these parts under its own numbers.
    pub fn manifest_of_copy(&self, parts: &[Part]) -> Manifest {
        let mut history = self.history.clone();
        history.was_built_at_url = false;
        Manifest {
            history,
            segments: Part::entries(parts),
            ..Manifest::new(self.store.settings)
        }
    }

    /// Whether it has documents, and all are sequences, whose letters are in upper case.
    #[inline]
    pub fn has_only_sequences(&self) -> bool {
        let parts = (self.parts.iter()).map(|it| (it.live_sequences(), it.live_documents()));
        let tiers = self
            .fresh
            .tiers()
            .map(|it| (it.sequences(), it.len() as u64));
        let all = parts
            .chain(tiers)
            .try_fold(0, |sum, (sequences, documents)| {
                (sequences == documents).then_some(sum + sequences)
            });
        all > Some(0)
    }

    /// The longest pattern that every segment counts without listing its hits.
    pub fn longest_counted(&self) -> usize {
        let each = self.parts.iter().map(|part| part.segment.longest_counted());
        each.min().unwrap_or(usize::MAX)
    }

    /// Does what logged operations say. If a target's segment has been merged away, the merge has
    /// seen to the removal.
    pub fn apply(&mut self, operations: Vec<Operation>) {
        for target in operations.iter().filter_map(|operation| operation.target) {
            if let Some(part) = self.parts.iter_mut().find(|part| part.id == target.segment) {
                part.mark_removed(target);
            }
        }
        let changes = operations.into_iter().map(|it| (it.label, it.text));
        self.fresh.apply(changes.collect());
    }

    /// Pins each part's share of the budget.
    pub fn pin(&mut self) -> Result<()> {
        let segments = self.parts.iter().flat_map(Part::segments);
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
            let segments = self.parts.iter().flat_map(Part::segments);
            segments.for_each(|it| it.want_pins(budget(it), &mut wanted));
            remote.fetch_for_opening(wanted, Vec::new())?;
        }
        for (_, segment) in self.parts.iter_mut().flat_map(Part::files_mut) {
            let budget = budget(segment);
            Arc::make_mut(segment).pin(budget)?;
        }
        Ok(())
    }
}
