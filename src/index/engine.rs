//! The state that an index's handle shares with its background threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use arc_swap::{ArcSwap, Guard};

use super::manifest::Manifest;
use super::recovery;
use super::snapshot::{self, SharedFresh, Snapshot};
use super::store::Store;
use super::write::background::Signals;
use super::write::{self, writer::Writer};
use super::{Mode, Options, Part};
use crate::fresh::{Fresh, FreshDocument};
use crate::starts::Starts;
use crate::storage::Folder;
use crate::sync::{self, lock};
use crate::{Error, Result};

/// Locks are taken in the order of the fields.
pub struct Engine {
    pub(crate) store: Store,
    pub(crate) snapshot: ArcSwap<Snapshot>,
    /// Held for the whole of a caller's commit, or of a refresh.
    pub(super) turn: Mutex<()>,
    /// Held by whoever is flushing.
    pub(super) flushing: Mutex<()>,
    /// Held by whoever is merging.
    pub(super) merging: Mutex<()>,
    /// Held for each step that changes files or publishes a snapshot.
    writer: Option<Mutex<Writer>>,
    /// The one that a writer changes.
    pub(super) fresh: SharedFresh,
    pub(super) signals: Signals,
    pub(super) is_interrupted: AtomicBool,
}

impl Engine {
    pub(super) fn open(folder: Folder, options: &Options, mode: Mode) -> Result<Self> {
        let new_settings = options.settings_for(None, folder.path())?;
        let file_lock = match mode {
            Mode::Create => Some(write::folder::create(&folder, new_settings)?),
            Mode::Open => Some(write::folder::open(&folder)?),
            Mode::ReadOnly => None,
        };
        let manifest = Manifest::read(&folder)?;
        let settings = options.settings_for(Some(manifest.settings), folder.path())?;
        let store = Store::new(folder, options, settings, mode);
        let found = recovery::recover(&store, manifest, &[])?;

        let writer = file_lock.map(|file_lock| {
            let mut writer = Writer::resume(&store.folder, found.manifest, &found.logs, file_lock)?;
            writer.set_settings(settings);
            Ok(Mutex::new(writer))
        });
        Ok(Self {
            writer: writer.transpose()?,
            store,
            snapshot: ArcSwap::from_pointee(found.snapshot),
            turn: Mutex::default(),
            flushing: Mutex::default(),
            merging: Mutex::default(),
            fresh: found.fresh,
            signals: Signals::default(),
            is_interrupted: AtomicBool::new(false),
        })
    }

    /// The current snapshot, and what `read` makes of the fresh tier in that same state. `read` is
    /// not called if the tier is empty.
    #[inline]
    pub fn view<T: Default>(&self, read: impl Fn(&Fresh) -> T) -> (Guard<Arc<Snapshot>>, T) {
        loop {
            let snapshot = self.snapshot.load();
            let found = match &snapshot.fresh {
                None => Some(T::default()),
                Some((shared, version)) => {
                    let current = sync::read(shared);
                    (current.version == *version).then(|| read(&current.fresh))
                }
            };
            if let Some(found) = found {
                return (snapshot, found);
            }
        }
    }

    /// The current snapshot, and the documents of the fresh tier in that same state.
    pub fn view_with_documents(&self) -> (Arc<Snapshot>, Vec<FreshDocument>) {
        let (snapshot, documents) = self.view(|fresh| fresh.documents().cloned().collect());
        (Guard::into_inner(snapshot), documents)
    }

    /// Catches up with another process's commits. Returns whether there were any.
    pub(super) fn refresh(&self) -> Result<bool> {
        if self.writer.is_some() {
            return Ok(false);
        }
        let _turn = lock(&self.turn);
        let (current, manifest) = (
            self.snapshot.load_full(),
            Manifest::read(&self.store.folder)?,
        );
        let latest = recovery::recover(&self.store, manifest, &current.parts)?.snapshot;
        // Otherwise the current one stays, with any tree that it has built.
        let ids = |snapshot: &Snapshot| Part::entries(&snapshot.parts);
        let is_new = latest.files != current.files || ids(&latest) != ids(&current);
        if is_new {
            self.snapshot.store(Arc::new(latest));
        }
        Ok(is_new)
    }

    /// The writer, even if it has failed.
    pub(super) fn any_writer(&self) -> Option<MutexGuard<'_, Writer>> {
        self.writer.as_ref().map(lock)
    }

    pub(super) fn writer(&self) -> Result<MutexGuard<'_, Writer>> {
        let writer = self.writer_even_if_interrupted()?;
        self.check_not_interrupted()?;
        Ok(writer)
    }

    pub(super) fn check_not_interrupted(&self) -> Result<()> {
        if self.is_interrupted.load(Relaxed) {
            let path = self.store.folder.path().to_owned();
            return Err(Error::Interrupted { path });
        }
        Ok(())
    }

    pub(super) fn writer_even_if_interrupted(&self) -> Result<MutexGuard<'_, Writer>> {
        let writer = self.any_writer().ok_or_else(|| Error::ReadOnly {
            path: self.store.folder.path().to_owned(),
        })?;
        writer.check_usable()?;
        Ok(writer)
    }

    /// Fails if the index cannot be written, or if background work failed since the last call.
    pub(super) fn begin_write(&self) -> Result<()> {
        drop(self.writer()?);
        self.signals.take_error()
    }

    /// Deletes the files that are no longer listed. That is slow, so commits go on meanwhile.
    pub(super) fn collect_garbage(&self) -> Result<()> {
        let garbage = self.writer_even_if_interrupted()?.take_garbage();
        let mut result = Ok(());
        for name in garbage {
            if let Err(error) = self.store.folder.remove(&name) {
                self.writer_even_if_interrupted()?.discard(name);
                result = Err(error);
            }
        }
        result
    }

    pub(super) fn store_settings(&self) -> Result<()> {
        self.writer()?.store_settings(&self.parts())
    }

    #[inline]
    pub(crate) fn expect_text(&self) -> Result<()> {
        match self.starts() {
            Starts::Nodes => Starts::Nodes.expect(Starts::Anywhere, self.store.folder.path()),
            Starts::Anywhere | Starts::Words => Ok(()),
        }
    }

    #[cfg(feature = "input")]
    pub(crate) fn expect_trees(&self) -> Result<()> {
        self.starts()
            .expect(Starts::Nodes, self.store.folder.path())
    }

    #[inline]
    pub(crate) fn starts(&self) -> Starts {
        self.store.settings.style.starts
    }

    pub(super) fn parts(&self) -> Vec<Part> {
        self.snapshot.load().parts.clone()
    }

    /// Makes `parts` the segments of the index: on disk, and then for queries. With `flushed`, they
    /// take the place of the frozen tier.
    pub(super) fn commit_parts(
        &self,
        writer: &mut Writer,
        mut parts: Vec<Part>,
        flushed: bool,
    ) -> Result<()> {
        parts.retain(|part| part.live_documents() > 0);
        snapshot::pin(&self.store, &mut parts)?;
        writer.commit(Part::entries(&parts), flushed)?;
        // The tier is freed only once queries can go on.
        let _flushed_tier =
            self.publish(writer, parts, |fresh| flushed.then(|| fresh.frozen.take()));
        self.signals.notify();
        Ok(())
    }

    /// Shows queries these parts and this change of the fresh tier, both at once.
    pub(super) fn publish<T>(
        &self,
        writer: &Writer,
        parts: Vec<Part>,
        change: impl FnOnce(&mut Fresh) -> T,
    ) -> T {
        let mut current = sync::write(&self.fresh);
        let result = change(&mut current.fresh);
        current.version += 1;
        let fresh = (Arc::clone(&self.fresh), current.version);
        self.snapshot.store(Arc::new(Snapshot {
            parts,
            fresh: (!current.fresh.is_empty()).then_some(fresh),
            files: writer.file_sizes(),
            fresh_copy: Default::default(),
        }));
        result
    }
}
