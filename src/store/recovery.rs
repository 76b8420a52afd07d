//! Reading an index's committed state from its files. Readers and writers start the same way.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::sync::Arc;

use super::log::{self, LogSummary};
use super::manifest::{Manifest, SegmentEntry, SegmentFile};
use super::settings::{MAX_FRESH_BYTES, Settings};
use super::{FileSizes, LiveSegment, Mode, Options, RemovedIndex, State, Store, files};
use crate::fresh::Fresh;
use crate::pager::Wanted;
use crate::segment::{Fingerprint, Segment};
use crate::storage::{Access, File, Folder, ReadRequest, retry_if_stale};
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
    let store = Arc::new(Store::new(folder, options, settings, mode)?);
    recover(&store, manifest, &[])
}

/// For reading each page about once.
pub fn read_through(folder: Folder) -> Result<State> {
    let options = Options::new().pool_bytes(1 << 20).pin_bytes(0);
    Ok(open(folder, &options, Mode::ReadOnly)?.state)
}

/// Opens the files of `manifest`, but shares those of the `known` segments. If a writer has
/// since replaced a file, starts over.
pub fn recover(store: &Arc<Store>, manifest: Manifest, known: &[LiveSegment]) -> Result<Recovered> {
    retry_if_stale(|was_stale| match was_stale {
        false => replay_latest(store, manifest.clone(), known),
        // The stale file may be among the known ones.
        true => replay_latest(store, Manifest::read(&store.folder)?, &[]),
    })
}

fn replay_latest(
    store: &Arc<Store>,
    mut manifest: Manifest,
    known: &[LiveSegment],
) -> Result<Recovered> {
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

/// Opens the files of `manifest`, whatever has become of it.
pub fn replay(store: &Arc<Store>, manifest: &Manifest, known: &[LiveSegment]) -> Result<Recovered> {
    let (log_files, opened) = open_files(store, manifest, known)?;
    let segments = manifest
        .segments
        .iter()
        .map(|entry| live_segment(entry, &opened))
        .collect();
    // Pinning would copy each segment that is shared.
    drop(opened);
    let mut state = State {
        store: Arc::clone(store),
        segments,
        fresh: Fresh::new(store.tier_options()),
        files: FileSizes {
            generation: manifest.generation,
            manifest_version: manifest.version,
            manifest_bytes: manifest.file_bytes,
            log_bytes: 0,
        },
        inputs: manifest.inputs.clone(),
        history: manifest.history.clone(),
        fields: manifest.fields.with(&store.options.fields)?,
        unfiltered: None,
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
        state.history.add_commits(replayed.new_records);
        state.files.log_bytes += replayed.file_bytes;
        logs.push(replayed);
    }
    if logs.last().is_some_and(|log| !log.takes_records()) {
        state.fresh.freeze();
    }
    check_segments(store, &state.segments)?;
    state.pin()?;
    store.remote.iter().for_each(|it| it.clear());
    Ok(Recovered {
        manifest: manifest.clone(),
        state,
        logs,
    })
}

type Segments = HashMap<(u64, Fingerprint), Arc<Segment>>;

/// The logs and the segments, among which are the `known` ones. Remote files take one round trip.
fn open_files(
    store: &Store,
    manifest: &Manifest,
    known: &[LiveSegment],
) -> Result<(Vec<File>, Segments)> {
    let mut segments = Segments::new();
    for live in known {
        let removed = live.removed_indexes.iter().map(|it| (it.id, &it.segment));
        for (id, segment) in removed.chain([(live.id, &live.segment)]) {
            segments.insert((id, segment.fingerprint()), Arc::clone(segment));
        }
    }
    let log_names = Vec::from_iter(manifest.logs.iter().map(|log| files::log_name(log.id)));
    let mut logs = Vec::new();
    // Logs are replaced more often than segments, so they are opened first.
    for name in log_names.iter().filter(|_| store.remote.is_none()) {
        logs.push(store.folder.open(name, Access::Pread)?);
    }
    let (mut new, mut wanted) = (Vec::new(), Wanted::default());
    for listed in manifest.segment_files() {
        if !segments.contains_key(&(listed.id, listed.fingerprint)) {
            let file = store.segment_file(listed.id, listed.fingerprint)?;
            file.want(std::slice::from_ref(&(0..1)), &mut wanted);
            file.want(&listed.opening_pages, &mut wanted);
            new.push((listed, file));
        }
    }
    if let Some(remote) = &store.remote {
        let whole = log_names.iter().map(ReadRequest::whole).collect();
        let mut replies = remote.fetch_for_opening(wanted, whole)?.into_iter();
        for name in &log_names {
            let reply = replies
                .next()
                .unwrap_or(Err(ErrorKind::UnexpectedEof.into()));
            logs.push(store.folder.received(name, reply)?);
        }
    }
    for (listed, file) in new {
        let segment = Segment::open(file, listed.fingerprint, Arc::clone(&store.pool))?;
        segments.insert((listed.id, listed.fingerprint), Arc::new(segment));
    }
    Ok((logs, segments))
}

fn live_segment(entry: &SegmentEntry, segments: &Segments) -> LiveSegment {
    let segment = |file: &SegmentFile| Arc::clone(&segments[&(file.id, file.fingerprint)]);
    let removed_indexes = entry.removed_indexes.iter().map(|index| RemovedIndex {
        id: index.file.id,
        segment: segment(&index.file),
        documents: Arc::clone(&index.documents),
    });
    LiveSegment {
        id: entry.file.id,
        segment: segment(&entry.file),
        removed: Arc::clone(&entry.removed),
        removed_indexes: removed_indexes.collect(),
        filter: None,
    }
}

fn check_segments(store: &Store, segments: &[LiveSegment]) -> Result<()> {
    for live in segments {
        let (id, removed) = (live.id, &live.removed);
        if let Some(odd) = live
            .files()
            .find(|it| (it.starts(), it.folding()) != (store.starts(), store.folding()))
        {
            let cause = "it is of another kind than the index";
            return Err(Error::damaged(odd.path(), Some(0), cause));
        }
        let indexed: u64 = live
            .removed_indexes
            .iter()
            .map(|it| it.documents.len())
            .sum();
        let cause = if removed.documents.max() >= Some(live.segment.documents().count())
            || removed.text_bytes > live.segment.text_bytes()
        {
            format!("it or its logs remove more than segment {id} holds")
        } else if indexed > 0
            && indexed + live.unindexed_removals().len() != removed.documents.len()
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
