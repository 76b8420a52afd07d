//! The right to change an index, and the steps on disk that make a change atomic and durable.

use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

use bytes::Bytes;

use super::WriteCounts;
use super::folder::{remove_unlisted, write_new_manifest};
use crate::fields::Fields;
use crate::storage::{Access, File, Folder, Lock};
use crate::store::FileSizes;
use crate::store::LiveSegment;
use crate::store::files::{self, MANIFEST, NEW_MANIFEST};
use crate::store::history::History;
use crate::store::log::{LogEntry, LogSummary, LogWriter, Operation};
use crate::store::manifest::{Manifest, SegmentEntry};
use crate::store::settings::Settings;
use crate::{Error, Result, version};

fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// What is kept of an error that its caller has taken away.
struct Failure {
    message: String,
    os_error: Option<i32>,
}

pub struct Writer {
    folder: Folder,
    /// As on disk, but for `next_id`, which may run ahead.
    manifest: Manifest,
    /// Those that the next commit stores.
    settings: Settings,
    pub fields: Fields,
    pub inputs: Bytes,
    /// With the commits that are only in the log.
    pub history: History,
    has_session: bool,
    /// Logs that take no more records. Their documents are in the frozen tier.
    frozen_logs: Vec<LogEntry>,
    /// Started by the first commit that needs it.
    log: Option<LogWriter>,
    /// Files that are not listed and not yet deleted.
    garbage: Vec<String>,
    /// Set once it is unknown what a crash would leave.
    failure: Option<Failure>,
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
            file.write_at(replayed.file_bytes - unvouched.len() as u64, unvouched)?;
            file.sync()?;
            let entry = LogEntry {
                synced_bytes: replayed.valid_bytes,
                ..*entry
            };
            match i + 1 == logs.len() && replayed.takes_records() {
                true => log = Some(LogWriter::new(file, entry, replayed.weight)),
                false => frozen_logs.push(entry),
            }
        }
        remove_unlisted(folder, &manifest)?;
        let mut history = manifest.history.clone();
        history.add_commits(logs.iter().map(|log| log.new_records).sum());

        Ok(Self {
            folder: folder.clone(),
            settings: manifest.settings,
            fields: manifest.fields.clone(),
            inputs: manifest.inputs.clone(),
            history,
            has_session: false,
            manifest,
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
        let forked = self.lock.is_inherited().then_some((forked, None));
        let failed = self.failure.as_ref().map(|it| (&*it.message, it.os_error));
        failed.or(forked).map_or(Ok(()), |(cause, os_error)| {
            Err(Error::NeedsReopen {
                path: self.folder.path().to_owned(),
                cause: cause.to_owned(),
                source: os_error.map(|it| io::Error::from_raw_os_error(it).into()),
            })
        })
    }

    /// For when the lock file is gone: the folder may now be another writer's.
    pub fn retire(&mut self) {
        self.failure = Some(Failure {
            message: "the index was destroyed".into(),
            os_error: None,
        });
    }

    /// Passes on the result of a step whose failure leaves the disk in an unknown state.
    fn critical(&mut self, result: Result<()>) -> Result<()> {
        result.inspect_err(|error| {
            self.failure = Some(Failure {
                message: error.to_string(),
                os_error: match error {
                    Error::Io { cause, .. } => cause.raw_os_error(),
                    _ => None,
                },
            });
        })
    }

    pub fn file_sizes(&self) -> FileSizes {
        let frozen_bytes: u64 = self.frozen_logs.iter().map(|log| log.synced_bytes).sum();
        FileSizes {
            generation: self.manifest.generation,
            manifest_version: self.manifest.version,
            manifest_bytes: self.manifest.file_bytes,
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
        self.settings = settings;
    }

    /// Stores changed settings now, beside the current `segments`.
    pub fn store_settings(&mut self, segments: &[LiveSegment]) -> Result<()> {
        match self.settings != self.manifest.settings || self.fields != self.manifest.fields {
            true => self.commit(LiveSegment::entries(segments), false),
            false => Ok(()),
        }
    }

    /// Takes over the types that a batch has found, for the next manifest.
    pub fn learn(&mut self, found: &Fields) -> Result<()> {
        let mut fields = self.fields.clone();
        found
            .iter()
            .try_for_each(|it| fields.learn(it))
            .map_err(Error::invalid)?;
        self.fields = fields;
        Ok(())
    }

    fn start_session(&mut self) {
        if !std::mem::replace(&mut self.has_session, true) {
            self.history.start_session();
        }
    }

    /// Counts the next manifest as a commit. If it then fails, the number stays unused.
    pub fn count_commit(&mut self) {
        self.start_session();
        self.history.add_commits(1);
    }

    /// For a counted commit that has failed. No manifest has its number, so the next commit must
    /// write one, as that of a new session does.
    pub fn end_session(&mut self) {
        self.has_session = false;
    }

    /// Sees to it that there is a log, and that the manifest has this writer's session and settings.
    pub fn prepare_to_append(&mut self, segments: &[LiveSegment]) -> Result<()> {
        self.start_session();
        if self.log.is_none() {
            self.start_log(LiveSegment::entries(segments))
        } else if !self.history.has_session_of(&self.manifest.history) {
            self.commit(LiveSegment::entries(segments), false)
        } else {
            self.store_settings(segments)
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
    fn start_log(&mut self, segments: Vec<SegmentEntry>) -> Result<()> {
        let entry = LogEntry {
            id: self.next_id(),
            started: since_1970().as_millis() as u64,
            synced_bytes: 0,
            version: version::LOG.0,
        };
        let name = files::log_name(entry.id);
        self.log = Some(LogWriter::new(self.folder.create(&name)?, entry, 0));
        self.commit(segments, false).inspect_err(|_| {
            self.log = None;
            self.discard(name);
        })
    }

    /// Appends one record to the active log. After an error, readers do not find it.
    pub fn append(&mut self, operations: &[Operation], durable: bool) -> Result<()> {
        let log = self.log.as_mut().expect("a log was started");
        let len = log.len();
        let appended = log.append(operations, self.manifest.generation);
        self.written.log_bytes += log.len() - len;
        self.critical(appended)?;
        let synced = if durable { self.sync_log() } else { Ok(()) };
        synced.map_err(|error| {
            let revoked = self.log.as_mut().map_or(Ok(()), |log| log.revoke(len));
            in_doubt_unless(revoked, error)
        })?;
        self.history.add_commits(1);
        Ok(())
    }

    pub fn sync_log(&mut self) -> Result<()> {
        let synced = self.log.as_mut().map_or(Ok(()), LogWriter::sync);
        self.critical(synced)
    }

    /// For when no more records will come from this writer. The manifest then has the length of
    /// each log, so that any later loss of its bytes is known for damage.
    pub fn seal_log(&mut self) -> Result<()> {
        self.sync_log()?;
        let logs = self.log_entries(true);
        if logs == self.manifest.logs {
            return Ok(());
        }
        self.switch_to(Manifest {
            logs,
            ..self.manifest.clone()
        })
    }

    fn log_entries(&self, with_frozen: bool) -> Vec<LogEntry> {
        let frozen = self.frozen_logs.iter().copied().filter(|_| with_frozen);
        frozen
            .chain(self.log.as_ref().map(LogWriter::entry))
            .collect()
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
        let replaced = self.manifest.file_names();
        // The names of new files must be durable before a manifest that lists them is.
        let synced = self.folder.sync();
        self.critical(synced)?;
        self.switch_to(Manifest {
            settings: self.settings,
            fields: self.fields.clone(),
            segments,
            logs: self.log_entries(!flushed),
            inputs: self.inputs.clone(),
            retired: Vec::new(),
            ..self.manifest.clone()
        })?;

        if flushed {
            self.frozen_logs.clear();
        }
        let listed = self.manifest.file_names();
        self.garbage
            .extend(replaced.into_iter().filter(|name| !listed.contains(name)));
        Ok(())
    }

    /// Puts `next` in the manifest's place. After an error, readers find what they did before.
    fn switch_to(&mut self, mut next: Manifest) -> Result<()> {
        next.generation += 1;
        next.history = self.history.clone();
        write_new_manifest(&self.folder, &mut next)?;
        let renamed = self.folder.rename(NEW_MANIFEST, MANIFEST);
        self.critical(renamed)?;
        let synced = self.folder.sync();
        self.critical(synced)
            .map_err(|error| in_doubt_unless(self.switch_back(), error))?;
        self.manifest = next;
        Ok(())
    }

    fn switch_back(&self) -> Result<()> {
        let mut earlier = self.manifest.clone();
        earlier.generation += 2;
        earlier.history = self.history.clone();
        write_new_manifest(&self.folder, &mut earlier)?;
        self.folder.rename(NEW_MANIFEST, MANIFEST)?;
        // A sync has just failed. If this one does too, the next writer sees to it.
        let _ = self.folder.sync();
        Ok(())
    }
}

fn in_doubt_unless(taken_back: Result<()>, error: Error) -> Error {
    match taken_back {
        Ok(()) => error,
        Err(_) => Error::InDoubt {
            cause: Box::new(error),
        },
    }
}
