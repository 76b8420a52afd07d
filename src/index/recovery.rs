//! Reading an index's committed state from its files. Readers and writers start the same way.

use std::io::ErrorKind;
use std::sync::{Arc, RwLock};

use super::log::{self, LogSummary};
use super::manifest::{Manifest, SegmentEntry};
use super::settings::MAX_FRESH_BYTES;
use super::snapshot::{self, FileSizes, SharedFresh, Snapshot, VersionedFresh};
use super::store::Store;
use super::{Part, files};
use crate::fresh::Fresh;
use crate::storage::{Access, retry_if_stale};
use crate::{Error, Result};

pub struct Recovered {
    pub manifest: Manifest,
    pub snapshot: Snapshot,
    /// The documents of the last log are in the active tier, unless that log is torn.
    pub fresh: SharedFresh,
    pub logs: Vec<LogSummary>,
}

/// Opens the files of `manifest`, but shares the segments among `known` parts. If a writer has
/// since replaced a file, starts over.
pub fn recover(store: &Store, manifest: Manifest, known: &[Part]) -> Result<Recovered> {
    retry_if_stale(|was_stale| match was_stale {
        false => replay_latest(store, manifest.clone(), known),
        // The stale file may be among the known ones.
        true => replay_latest(store, Manifest::read(&store.folder)?, &[]),
    })
}

fn replay_latest(store: &Store, mut manifest: Manifest, known: &[Part]) -> Result<Recovered> {
    loop {
        match replay(store, &manifest, known) {
            Err(Error::Io { path, cause, .. }) if cause.kind() == ErrorKind::NotFound => {
                let latest = Manifest::read(&store.folder)?;
                if latest == manifest {
                    let cause = "the manifest lists this file, but it is missing";
                    return Err(Error::damaged(&path, None, cause));
                }
                manifest = latest;
            }
            recovered => return recovered,
        }
    }
}

fn replay(store: &Store, manifest: &Manifest, known: &[Part]) -> Result<Recovered> {
    // Logs are replaced more often than segments, so they are opened first.
    let open_log = |id| store.folder.open(&files::log_name(id), Access::Pread);
    let log_files: Vec<_> =
        (manifest.logs.iter().map(|log| open_log(log.id))).collect::<Result<_>>()?;
    let parts = manifest
        .segments
        .iter()
        .map(|entry| open_part(store, entry, known));
    let mut parts = parts.collect::<Result<Vec<_>>>()?;

    let mut fresh = Fresh::new(store.tier_options());
    let mut sizes = FileSizes {
        generation: manifest.generation,
        manifest_bytes: manifest.encode().len() as u64,
        log_bytes: 0,
    };
    let mut logs: Vec<LogSummary> = Vec::new();
    for (file, &entry) in log_files.iter().zip(&manifest.logs) {
        let (operations, replayed) = log::read_log(file, entry, manifest.generation)?;

        if replayed.weight > MAX_FRESH_BYTES {
            return Err(Error::damaged(
                file.path(),
                None,
                "it holds more than a log can",
            ));
        }
        if !logs.is_empty() {
            fresh.freeze();
        }
        fresh.active.reserve(operations.len());
        for operation in operations {
            snapshot::apply_to_parts(&operation, &mut parts);
            snapshot::apply_to_fresh(operation, &mut fresh);
        }
        sizes.log_bytes += replayed.file_bytes;
        logs.push(replayed);
    }
    if logs.last().is_some_and(LogSummary::is_torn) {
        fresh.freeze();
    }
    check_parts(store, &parts)?;
    snapshot::pin(store, &mut parts)?;

    let has_documents = !fresh.is_empty();
    let fresh = Arc::new(RwLock::new(VersionedFresh { version: 0, fresh }));
    Ok(Recovered {
        manifest: manifest.clone(),
        snapshot: Snapshot {
            parts,
            fresh: has_documents.then(|| (Arc::clone(&fresh), 0)),
            files: sizes,
            fresh_copy: Default::default(),
        },
        fresh,
        logs,
    })
}

fn open_part(store: &Store, entry: &SegmentEntry, known: &[Part]) -> Result<Part> {
    let is_same =
        |part: &&Part| (part.id, part.segment.fingerprint()) == (entry.id, entry.fingerprint);
    let segment = match known.iter().find(is_same) {
        Some(part) => Arc::clone(&part.segment),
        None => Arc::new(store.open_segment(entry.id, entry.fingerprint)?),
    };
    Ok(Part {
        id: entry.id,
        segment,
        removed: Arc::clone(&entry.removed),
    })
}

fn check_parts(store: &Store, parts: &[Part]) -> Result<()> {
    for Part {
        id,
        segment,
        removed,
    } in parts
    {
        if segment.starts() != store.settings.style.starts {
            return Err(Error::damaged(
                segment.path(),
                Some(0),
                "it is of another kind than the index",
            ));
        }
        if removed.documents.max() >= Some(segment.documents().count())
            || removed.text_bytes > segment.text_bytes()
        {
            let path = store.folder.path().join(files::MANIFEST);
            let cause = format!("it or its logs remove more than segment {id} holds");
            return Err(Error::damaged(&path, None, cause));
        }
    }
    Ok(())
}
