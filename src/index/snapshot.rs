//! One committed state of an index. A query keeps its snapshot for as long as it runs.

use std::io::ErrorKind;
use std::sync::Arc;

use super::manifest::{Manifest, SegmentEntry};
use super::store::Store;
use super::{Part, files};
use crate::segment::PinBudget;
use crate::{Error, Result};

pub struct Snapshot {
    /// Oldest first. No name is live in two places.
    pub parts: Vec<Part>,
}

impl Snapshot {
    /// Pins each part's share of the budget.
    pub(super) fn new(store: &Store, mut parts: Vec<Part>) -> Result<Self> {
        let total: u64 = parts.iter().map(|part| part.segment.disk_bytes()).sum();
        for part in &mut parts {
            let budget = store.options.pin_bytes.map_or(PinBudget::Default, |bytes| {
                let share = u128::from(bytes) * u128::from(part.segment.disk_bytes());
                PinBudget::Bytes((share / u128::from(total)) as u64)
            });
            Arc::make_mut(&mut part.segment).pin(budget)?;
        }
        Ok(Self { parts })
    }

    /// Opens the segments of `manifest`. If a writer has since replaced one, starts over.
    pub(super) fn load(store: &Store, mut manifest: Manifest) -> Result<Self> {
        loop {
            let parts = manifest
                .segments
                .iter()
                .map(|entry| open_part(store, entry));
            match parts.collect() {
                Ok(parts) => return Self::new(store, parts),
                Err(Error::Io { path, cause, .. }) if cause.kind() == ErrorKind::NotFound => {
                    let latest = Manifest::read(&store.folder)?;
                    if latest == manifest {
                        let cause = "the manifest lists this file, but it is missing";
                        return Err(Error::damaged(&path, None, cause));
                    }
                    manifest = latest;
                }
                Err(error) => return Err(error),
            }
        }
    }
}

fn open_part(store: &Store, entry: &SegmentEntry) -> Result<Part> {
    let segment = store.open_segment(entry.id, entry.fingerprint)?;
    let removed = Arc::clone(&entry.removed);
    if removed.documents.max() >= Some(segment.documents().count())
        || removed.text_bytes > segment.text_bytes()
    {
        let path = store.folder.path().join(files::MANIFEST);
        let cause = format!("it removes more than segment {} holds", entry.id);
        return Err(Error::damaged(&path, None, cause));
    }
    Ok(Part {
        removed,
        ..Part::new(entry.id, segment)
    })
}
