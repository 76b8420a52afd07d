//! One committed state of an index. A query keeps its snapshot for as long as it runs.

use std::sync::{Arc, OnceLock, RwLock};

use super::Part;
use super::log::Operation;
use super::store::Store;
use crate::Result;
use crate::fresh::{Fresh, FreshDocument, Tier};
use crate::pager::Meter;
use crate::segment::{DocumentSpan, PinBudget};

/// The fresh tier changes in place. Each change raises its version, and publishes a snapshot
/// before the lock is released.
pub struct VersionedFresh {
    pub version: u64,
    pub fresh: Fresh,
}

pub type SharedFresh = Arc<RwLock<VersionedFresh>>;

/// No name is live in two places.
pub struct Snapshot {
    pub parts: Vec<Part>,
    /// The fresh tier, with the version that goes with these parts. `None` while it is empty, so
    /// that queries take no lock.
    pub(super) fresh: Option<(SharedFresh, u64)>,
    pub(super) files: FileSizes,
    /// A copy of the fresh tier that never changes, made for the first query that needs one.
    pub fresh_copy: OnceLock<Tier>,
}

impl Snapshot {
    /// The live document of this name in a segment, and the part that has it.
    pub fn find(&self, name: &[u8], meter: &mut Meter) -> Result<Option<(&Part, DocumentSpan)>> {
        for part in self.parts.iter().rev() {
            if let Some(id) = part.find(name, meter)? {
                return Ok(Some((part, part.segment.documents().span(id, meter)?)));
            }
        }
        Ok(None)
    }
}

/// What the files other than segments were like.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct FileSizes {
    pub generation: u64,
    pub manifest_bytes: u64,
    pub log_bytes: u64,
}

/// Pins each part's share of the budget.
pub fn pin(store: &Store, parts: &mut [Part]) -> Result<()> {
    let total: u64 = parts.iter().map(|part| part.segment.disk_bytes()).sum();
    for part in parts {
        let budget = store.options.pin_bytes.map_or(PinBudget::Default, |bytes| {
            let share = u128::from(bytes) * u128::from(part.segment.disk_bytes());
            PinBudget::Bytes((share / u128::from(total)) as u64)
        });
        Arc::make_mut(&mut part.segment).pin(budget)?;
    }
    Ok(())
}

/// What a logged operation does to the segments. If its target's segment has been merged away, the
/// merge has seen to the removal.
pub fn apply_to_parts(operation: &Operation, parts: &mut [Part]) {
    if let Some(target) = operation.target
        && let Some(part) = parts.iter_mut().find(|part| part.id == target.segment)
    {
        part.mark_removed(target.document, target.text_bytes);
    }
}

/// What a logged operation does to the fresh tier.
pub fn apply_to_fresh(operation: Operation, fresh: &mut Fresh) {
    fresh.remove(&operation.name);
    if let Some(text) = operation.text {
        let name = operation.name;
        fresh.active.insert(FreshDocument { name, text });
    }
}
