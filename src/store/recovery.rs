//! Reading an index's committed state from its files. Readers and writers start the same way.

use std::io::ErrorKind;
use std::sync::Arc;

use super::log::{self, LogSummary};
use super::manifest::{Manifest, SegmentEntry};
use super::settings::{MAX_FRESH_BYTES, Settings};
use super::{FileSizes, Mode, Options, Part, RemovedIndex, State, Store, files};
use crate::fresh::Fresh;
use crate::segment::{Fingerprint, Segment};
use crate::storage::{Access, Folder, retry_if_stale};
use crate::{Error, Result};

pub struct Recovered {
    pub manifest: Manifest,
    /// The documents of the last log are in the active tier, unless that takes no more records.
    pub state: State,
    pub logs: Vec<LogSummary>,
}

/// Opens the index in `folder` as it is now.
pub fn open(folder: Folder, options: &Options, mode: Mode) -> Result<Recovered> {
    let manifest = Manifest::read(&folder)?;
    let settings = Settings::chosen(options, Some(manifest.settings), folder.path())?;
    let store = Arc::new(Store::new(folder, options, settings, mode));
    recover(&store, manifest, &[])
}

/// For reading each page about once.
pub fn read_through(folder: Folder) -> Result<State> {
    let options = Options::new().pool_bytes(1 << 20).pin_bytes(0);
    Ok(open(folder, &options, Mode::ReadOnly)?.state)
}

/// Opens the files of `manifest`, but shares the segments among `known` parts. If a writer has
/// since replaced a file, starts over.
pub fn recover(store: &Arc<Store>, manifest: Manifest, known: &[Part]) -> Result<Recovered> {
    retry_if_stale(|was_stale| match was_stale {
        false => replay_latest(store, manifest.clone(), known),
        // The stale file may be among the known ones.
        true => replay_latest(store, Manifest::read(&store.folder)?, &[]),
    })
}

fn replay_latest(store: &Arc<Store>, mut manifest: Manifest, known: &[Part]) -> Result<Recovered> {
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

fn replay(store: &Arc<Store>, manifest: &Manifest, known: &[Part]) -> Result<Recovered> {
    // Logs are replaced more often than segments, so they are opened first.
    let open_log = |id| store.folder.open(&files::log_name(id), Access::Pread);
    let log_files: Vec<_> =
        (manifest.logs.iter().map(|log| open_log(log.id))).collect::<Result<_>>()?;
    let parts = manifest
        .segments
        .iter()
        .map(|entry| open_part(store, entry, known));
    let mut state = State {
        store: Arc::clone(store),
        parts: parts.collect::<Result<_>>()?,
        fresh: Fresh::new(store.tier_options()),
        files: FileSizes {
            generation: manifest.generation,
            manifest_version: manifest.version,
            manifest_bytes: manifest.file_bytes,
            log_bytes: 0,
        },
        inputs: manifest.inputs.clone(),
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
            state.fresh.freeze();
        }
        state.apply(operations);
        state.files.log_bytes += replayed.file_bytes;
        logs.push(replayed);
    }
    if logs.last().is_some_and(|log| !log.takes_records()) {
        state.fresh.freeze();
    }
    check_parts(store, &state.parts)?;
    state.pin()?;
    Ok(Recovered {
        manifest: manifest.clone(),
        state,
        logs,
    })
}

fn open_part(store: &Store, entry: &SegmentEntry, known: &[Part]) -> Result<Part> {
    let known = known.iter().find(|part| part.id == entry.id);
    let open = |id, fingerprint: Fingerprint| -> Result<Arc<Segment>> {
        let own = known.map(|part| (part.id, &part.segment));
        let others = known.into_iter().flat_map(|part| &part.removed_indexes);
        let mut all = own.into_iter().chain(others.map(|it| (it.id, &it.segment)));
        Ok(
            match all.find(|it| (it.0, it.1.fingerprint()) == (id, fingerprint)) {
                Some((_, segment)) => Arc::clone(segment),
                None => Arc::new(store.open_segment(id, fingerprint)?),
            },
        )
    };
    let removed_indexes = entry.removed_indexes.iter().map(|index| {
        Ok(RemovedIndex {
            id: index.id,
            segment: open(index.id, index.fingerprint)?,
            documents: Arc::clone(&index.documents),
        })
    });
    Ok(Part {
        id: entry.id,
        segment: open(entry.id, entry.fingerprint)?,
        removed: Arc::clone(&entry.removed),
        removed_indexes: removed_indexes.collect::<Result<_>>()?,
    })
}

fn check_parts(store: &Store, parts: &[Part]) -> Result<()> {
    for part in parts {
        let (id, removed) = (part.id, &part.removed);
        if let Some(odd) = part.segments().find(|it| it.starts() != store.starts()) {
            let cause = "it is of another kind than the index";
            return Err(Error::damaged(odd.path(), Some(0), cause));
        }
        let indexed: u64 = part
            .removed_indexes
            .iter()
            .map(|it| it.documents.len())
            .sum();
        let cause = if removed.documents.max() >= Some(part.segment.documents().count())
            || removed.text_bytes > part.segment.text_bytes()
        {
            format!("it or its logs remove more than segment {id} holds")
        } else if indexed > 0
            && indexed + part.unindexed_removals().len() != removed.documents.len()
        {
            format!("it subtracts documents from segment {id} twice, or that are not removed")
        } else {
            continue;
        };
        let path = store.folder.path().join(files::MANIFEST);
        return Err(Error::damaged(&path, None, cause));
    }
    Ok(())
}
