//! From options to an open index, and keeping a reader up to date.

use std::path::Path;
use std::sync::{Arc, Mutex};

use arc_swap::ArcSwap;

use super::Index;
use crate::memory::Budget;
use crate::storage::{Disk, Folder};
use crate::store::manifest::Manifest;
use crate::store::settings::Settings;
use crate::store::{Mode, Options, Part, recovery};
use crate::write::{Background, Engine, Writer, folder};
use crate::{Error, Result, sync};

impl Options {
    /// As [`Index::create`].
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::Create)
    }

    /// As [`Index::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::Open)
    }

    /// As [`Index::open_read_only`].
    pub fn open_read_only(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::ReadOnly)
    }

    fn open_on_disk(&self, path: &Path, mode: Mode) -> Result<Index> {
        if let Some(bytes) = self.memory_bytes.filter(|&bytes| bytes < Budget::MIN_BYTES) {
            let least = Budget::MIN_BYTES >> 20;
            let cause = format!("the memory budget must be at least {least}M, not {bytes} bytes");
            return Err(Error::invalid(cause));
        }
        let folder = Folder::new(Arc::new(Disk), path);
        // Better now than an hour into a load.
        if let Some(temporary) = self.temp_folder.as_ref().filter(|&other| other != path) {
            folder.sibling(temporary).create_temporary()?;
        }
        Index::open_in(folder, self, mode)
    }
}

impl Index {
    pub(crate) fn open_in(folder: Folder, options: &Options, mode: Mode) -> Result<Self> {
        let new_settings = Settings::chosen(options, None, folder.path())?;
        let lock = match mode {
            Mode::Create => Some(folder::create(&folder, new_settings, options.wait)?),
            Mode::Open => Some(folder::open(&folder, options.wait)?),
            Mode::ReadOnly => None,
        };
        let found = recovery::open(folder, options, mode)?;
        let store = Arc::clone(&found.state.store);
        let latest = Arc::new(ArcSwap::from_pointee(found.state));
        let engine = lock.map(|lock| {
            let mut writer = Writer::resume(&store.folder, found.manifest, &found.logs, lock)?;
            writer.set_settings(store.settings);
            Result::Ok(Arc::new(Engine::new(writer, Arc::clone(&latest))))
        });
        let engine = engine.transpose()?;
        let background = engine.as_ref().filter(|_| options.background);
        Ok(Self {
            background: background.map(Background::start).transpose()?,
            store,
            latest,
            refreshing: Mutex::default(),
            engine,
        })
    }

    /// Lets a read-only handle see what has been committed since it was opened or last refreshed.
    /// Returns whether the files had changed. A writer is always up to date.
    pub fn refresh(&self) -> Result<bool> {
        if self.engine.is_some() {
            return Ok(false);
        }
        let _refreshing = sync::lock(&self.refreshing);
        let current = self.latest.load_full();
        let manifest = Manifest::read(&self.store.folder)?;
        let found = recovery::recover(&self.store, manifest, &current.parts)?.state;
        // Otherwise the current one stays, with any tree that it has built.
        let is_new = found.files != current.files
            || Part::entries(&found.parts) != Part::entries(&current.parts);
        if is_new {
            self.latest.store(Arc::new(found));
        }
        Ok(is_new)
    }
}
