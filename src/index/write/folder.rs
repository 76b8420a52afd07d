//! Claiming an index's folder for a writer, and keeping it tidy.

use crate::index::files::{self, LOCK, MANIFEST, NEW_MANIFEST, Occupant};
use crate::index::manifest::Manifest;
use crate::index::settings::Settings;
use crate::storage::{Folder, Lock};
use crate::{Error, Result};

/// Takes the lock of a new index, and writes its first manifest.
pub fn create(folder: &Folder, settings: Settings) -> Result<Lock> {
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
        generation: 0,
        next_id: 1,
        settings,
        segments: Vec::new(),
        logs: Vec::new(),
    };
    write_new_manifest(folder, &manifest.encode())?;
    folder.rename(NEW_MANIFEST, MANIFEST)?;
    Ok(lock)
}

/// Takes the lock of an existing index.
pub fn open(folder: &Folder) -> Result<Lock> {
    // No lock file is made in a folder that is not ours, or that a newer release wrote.
    Manifest::read(folder)?;
    take_lock(folder)
}

fn take_lock(folder: &Folder) -> Result<Lock> {
    folder.try_lock(LOCK)?.ok_or_else(|| Error::Locked {
        path: folder.path().to_owned(),
    })
}

pub fn write_new_manifest(folder: &Folder, bytes: &[u8]) -> Result<()> {
    folder.remove(NEW_MANIFEST)?;
    let file = folder.create(NEW_MANIFEST)?;
    let written = file.write_at(0, bytes).and_then(|()| file.sync());
    written.inspect_err(|_| drop(folder.remove(NEW_MANIFEST)))
}

pub fn remove_unlisted(folder: &Folder, manifest: &Manifest) -> Result<()> {
    let listed = manifest.file_names();
    for name in files::segments_and_logs(folder)? {
        if !listed.contains(&name) {
            folder.remove(&name)?;
        }
    }
    folder.remove(NEW_MANIFEST)
}
