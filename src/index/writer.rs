//! The right to change an index, and the steps that make a change atomic and durable.

use super::files::{self, LOCK, MANIFEST, NEW_MANIFEST, Occupant};
use super::manifest::{Manifest, SegmentEntry};
use crate::pager::PageSize;
use crate::storage::{File, Folder, Lock};
use crate::{Error, Result};

pub struct Writer {
    folder: Folder,
    /// As on disk, but for `next_id`, which runs ahead.
    manifest: Manifest,
    /// Set once it is unknown which manifest a crash would leave.
    failure: Option<String>,
    _lock: Lock,
}

impl Writer {
    pub fn create(folder: &Folder, page_size: PageSize) -> Result<Self> {
        let expect_no_index = || match files::inspect(folder)? {
            Occupant::Nothing | Occupant::EmptyFolder => Ok(()),
            Occupant::Index => Err(Error::AlreadyExists {
                path: folder.path().to_owned(),
            }),
        };
        expect_no_index()?;
        folder.make()?;
        let lock = take_lock(folder)?;
        expect_no_index()?;

        let manifest = Manifest {
            page_size,
            next_id: 1,
            segments: Vec::new(),
        };
        let mut writer = Self::new(folder, manifest, lock);
        writer.commit(Vec::new())?;
        Ok(writer)
    }

    /// Takes the lock and clears away what a crash left.
    pub fn open(folder: &Folder) -> Result<Self> {
        // No lock file is made in a folder that is not ours, or that a newer release wrote.
        Manifest::read(folder)?;
        let lock = take_lock(folder)?;
        let writer = Self::new(folder, Manifest::read(folder)?, lock);

        // The last writer may have stopped before its manifest's name was durable.
        folder.sync()?;
        folder.remove(NEW_MANIFEST)?;
        for id in files::segment_ids(folder)? {
            writer.discard(id)?;
        }
        Ok(writer)
    }

    fn new(folder: &Folder, manifest: Manifest, lock: Lock) -> Self {
        Self {
            folder: folder.clone(),
            manifest,
            failure: None,
            _lock: lock,
        }
    }

    pub fn check_usable(&self) -> Result<()> {
        match &self.failure {
            None => Ok(()),
            Some(cause) => Err(Error::NeedsReopen {
                path: self.folder.path().to_owned(),
                cause: cause.clone(),
            }),
        }
    }

    /// A file for a new segment, and its number.
    pub fn create_segment(&mut self) -> Result<(u64, File)> {
        let id = self.manifest.next_id;
        self.manifest.next_id += 1;
        Ok((id, self.folder.create(&files::segment_name(id))?))
    }

    /// Deletes a segment's file, unless the manifest lists it.
    pub fn discard(&self, id: u64) -> Result<()> {
        self.check_usable()?;
        if self.manifest.segments.iter().any(|entry| entry.id == id) {
            return Ok(());
        }
        self.folder.remove(&files::segment_name(id))
    }

    /// Replaces the list of segments. The bytes of new ones must be synced already.
    pub fn commit(&mut self, segments: Vec<SegmentEntry>) -> Result<()> {
        let manifest = Manifest {
            segments,
            ..self.manifest
        };
        if let Err(error) = self.prepare(&manifest) {
            // The next commit or writer clears it, should this fail too.
            let _ = self.folder.remove(NEW_MANIFEST);
            return Err(error);
        }
        let switched = self.folder.rename(NEW_MANIFEST, MANIFEST);
        if let Err(error) = switched.and_then(|()| self.folder.sync()) {
            self.failure = Some(error.to_string());
            return Err(error);
        }
        for replaced in std::mem::replace(&mut self.manifest, manifest).segments {
            // The commit stands even if this fails: the next writer clears what is left.
            let _ = self.discard(replaced.id);
        }
        Ok(())
    }

    fn prepare(&self, manifest: &Manifest) -> Result<()> {
        // The names of new segments must be durable before a manifest that lists them is.
        self.folder.sync()?;
        self.folder.remove(NEW_MANIFEST)?;
        let file = self.folder.create(NEW_MANIFEST)?;
        file.write_at(0, &manifest.encode())?;
        file.sync()
    }
}

fn take_lock(folder: &Folder) -> Result<Lock> {
    folder.try_lock(LOCK)?.ok_or_else(|| Error::Locked {
        path: folder.path().to_owned(),
    })
}
