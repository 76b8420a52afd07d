//! The right to change an index, and the steps on disk that make a change atomic and durable.

use std::path::Path;
use std::time::{Duration, SystemTime};

use super::WriteCounts;
use super::folder::{remove_unlisted, write_new_manifest};
use crate::index::Part;
use crate::index::files::{self, MANIFEST, NEW_MANIFEST};
use crate::index::log::{LogEntry, LogSummary, LogWriter, Operation};
use crate::index::manifest::{Manifest, SegmentEntry};
use crate::index::settings::Settings;
use crate::index::snapshot::FileSizes;
use crate::storage::{Access, File, Folder, Lock};
use crate::{Error, Result};

fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

pub struct Writer {
    folder: Folder,
    /// As on disk, but for `next_id` and the settings, which may run ahead.
    manifest: Manifest,
    manifest_bytes: u64,
    has_new_settings: bool,
    /// Logs that take no more records. Their documents are in the frozen tier.
    frozen_logs: Vec<LogEntry>,
    /// Started by the first commit that needs it.
    log: Option<LogWriter>,
    /// Files that are not listed and not yet deleted.
    garbage: Vec<String>,
    /// Set once it is unknown what a crash would leave.
    failure: Option<String>,
    pub written: WriteCounts,
    lock: Lock,
}

impl Writer {
    /// Makes durable what recovery found, and clears away what a crash left.
    pub fn resume(
        folder: &Folder,
        manifest: Manifest,
        logs: &[LogSummary],
        lock: Lock,
    ) -> Result<Self> {
        // The last writer may have stopped before its manifest or its records were durable.
        folder.sync()?;
        let (mut frozen_logs, mut log) = (Vec::new(), None);
        for (i, (entry, replayed)) in manifest.logs.iter().zip(logs).enumerate() {
            let file = folder.open(&files::log_name(entry.id), Access::Write)?;
            if replayed.is_ahead {
                return Err(Error::damaged(
                    file.path(),
                    None,
                    "it is newer than the manifest",
                ));
            }
            // After a failed sync, the system may serve these from its cache yet never write them.
            let unvouched = &replayed.unvouched;
            file.write_at(replayed.valid_bytes - unvouched.len() as u64, unvouched)?;
            file.sync()?;
            let entry = LogEntry {
                synced_bytes: replayed.valid_bytes,
                ..*entry
            };
            match i + 1 == logs.len() && !replayed.is_torn() {
                true => log = Some(LogWriter::new(file, entry, replayed.weight)),
                false => frozen_logs.push(entry),
            }
        }
        remove_unlisted(folder, &manifest)?;

        Ok(Self {
            folder: folder.clone(),
            manifest_bytes: manifest.encode().len() as u64,
            manifest,
            has_new_settings: false,
            frozen_logs,
            log,
            garbage: Vec::new(),
            failure: None,
            written: WriteCounts::default(),
            lock,
        })
    }

    pub fn check_usable(&self) -> Result<()> {
        let forked = "only the process that opened it may write, and this is a fork of that";
        let forked = self.lock.is_inherited().then_some(forked);
        self.failure.as_deref().or(forked).map_or(Ok(()), |cause| {
            Err(Error::NeedsReopen {
                path: self.folder.path().to_owned(),
                cause: cause.to_owned(),
            })
        })
    }

    /// For when the lock file is gone: the folder may now be another writer's.
    pub fn retire(&mut self) {
        self.failure = Some("the index was destroyed".into());
    }

    /// Passes on the result of a step whose failure leaves the disk in an unknown state.
    fn critical(&mut self, result: Result<()>) -> Result<()> {
        result.inspect_err(|error| self.failure = Some(error.to_string()))
    }

    pub fn file_sizes(&self) -> FileSizes {
        let frozen_bytes: u64 = self.frozen_logs.iter().map(|log| log.synced_bytes).sum();
        FileSizes {
            generation: self.manifest.generation,
            manifest_bytes: self.manifest_bytes,
            log_bytes: frozen_bytes + self.log.as_ref().map_or(0, LogWriter::len),
        }
    }

    pub fn frozen_logs(&self) -> usize {
        self.frozen_logs.len()
    }

    /// What the active log counts against the fresh limit, if there is one.
    pub fn log_weight(&self) -> Option<u64> {
        self.log.as_ref().map(LogWriter::weight)
    }

    pub fn log_age(&self) -> Option<Duration> {
        let started = Duration::from_millis(self.log.as_ref()?.entry().started);
        Some(since_1970().saturating_sub(started))
    }

    /// They are stored with the next manifest.
    pub fn set_settings(&mut self, settings: Settings) {
        self.has_new_settings = self.manifest.settings != settings;
        self.manifest.settings = settings;
    }

    /// Stores changed settings now, beside the current `parts`.
    pub fn store_settings(&mut self, parts: &[Part]) -> Result<()> {
        match self.has_new_settings {
            true => self.commit(Part::entries(parts), false),
            false => Ok(()),
        }
    }

    fn next_id(&mut self) -> u64 {
        self.manifest.next_id += 1;
        self.manifest.next_id - 1
    }

    /// A file for a new segment, and its number.
    pub fn create_segment(&mut self) -> Result<(u64, File)> {
        let id = self.next_id();
        Ok((id, self.folder.create(&files::segment_name(id))?))
    }

    /// Makes the file at `path` a new segment too, and returns its number.
    pub fn link_segment(&mut self, path: &Path) -> Result<u64> {
        let id = self.next_id();
        self.folder.link(path, &files::segment_name(id))?;
        Ok(id)
    }

    /// Deletes the files of all work under way. None of it may be committed afterwards.
    pub fn remove_unlisted(&self) -> Result<()> {
        remove_unlisted(&self.folder, &self.manifest)
    }

    /// Marks a file for deletion, unless the manifest lists it.
    pub fn discard(&mut self, name: String) {
        if !self.manifest.file_names().contains(&name) {
            self.garbage.push(name);
        }
    }

    /// The files to delete. Their names are never used again.
    pub fn take_garbage(&mut self) -> Vec<String> {
        std::mem::take(&mut self.garbage)
    }

    /// Starts a log and lists it, beside these segments.
    pub fn start_log(&mut self, segments: Vec<SegmentEntry>) -> Result<()> {
        let entry = LogEntry {
            id: self.next_id(),
            started: since_1970().as_millis() as u64,
            synced_bytes: 0,
        };
        let name = files::log_name(entry.id);
        self.log = Some(LogWriter::new(self.folder.create(&name)?, entry, 0));
        self.commit(segments, false).inspect_err(|_| {
            self.log = None;
            self.discard(name);
        })
    }

    /// Appends one record to the active log.
    pub fn append(&mut self, operations: &[Operation], durable: bool) -> Result<()> {
        let log = self.log.as_mut().expect("a log was started");
        let len = log.len();
        let appended = log.append(operations, self.manifest.generation);
        self.written.log_bytes += log.len() - len;
        self.critical(appended)?;
        if durable { self.sync_log() } else { Ok(()) }
    }

    pub fn sync_log(&mut self) -> Result<()> {
        let synced = self.log.as_mut().map_or(Ok(()), LogWriter::sync);
        self.critical(synced)
    }

    /// For when no more records will come from this writer.
    pub fn seal_log(&mut self) -> Result<()> {
        let generation = self.manifest.generation;
        let sealed = self.log.as_mut().map_or(Ok(()), |log| log.seal(generation));
        self.critical(sealed)
    }

    pub fn freeze_log(&mut self) -> Result<()> {
        self.sync_log()?;
        self.frozen_logs
            .extend(self.log.take().map(|log| log.entry()));
        Ok(())
    }

    /// Replaces the manifest. The bytes of new segments must be synced already. With `flushed`,
    /// they hold what the frozen logs did. Files that it drops become garbage.
    pub fn commit(&mut self, segments: Vec<SegmentEntry>, flushed: bool) -> Result<()> {
        // The segments' tombstones include logged removals, which must not outlast their commits.
        self.sync_log()?;
        let mut logs = if flushed {
            Vec::new()
        } else {
            self.frozen_logs.clone()
        };
        logs.extend(self.log.as_ref().map(LogWriter::entry));
        let manifest = Manifest {
            generation: self.manifest.generation + 1,
            segments,
            logs,
            ..self.manifest
        };
        let bytes = manifest.encode();

        // The names of new files must be durable before a manifest that lists them is.
        let synced = self.folder.sync();
        self.critical(synced)?;
        write_new_manifest(&self.folder, &bytes)?;
        let switched = self
            .folder
            .rename(NEW_MANIFEST, MANIFEST)
            .and_then(|()| self.folder.sync());
        self.critical(switched)?;

        if flushed {
            self.frozen_logs.clear();
        }
        self.manifest_bytes = bytes.len() as u64;
        self.has_new_settings = false;
        let listed = manifest.file_names();
        let replaced = std::mem::replace(&mut self.manifest, manifest).file_names();
        self.garbage
            .extend(replaced.into_iter().filter(|name| !listed.contains(name)));

        Ok(())
    }
}
