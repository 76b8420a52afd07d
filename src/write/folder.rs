//! Claiming an index's folder for a writer, and keeping it tidy.

use std::time::{Duration, Instant};

use crate::fields::Fields;
use crate::storage::{Folder, Lock};
use crate::store::files::{self, COPYING, LOCK, MANIFEST, NEW_MANIFEST, Occupant};
use crate::store::manifest::Manifest;
use crate::store::settings::Settings;
use crate::{Error, Result, cancel, version};

const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// Takes the lock of a new index, and writes its first manifest.
pub fn create(folder: &Folder, settings: Settings, fields: Fields, wait: Duration) -> Result<Lock> {
    let require_no_index = || match files::inspect(folder)? {
        Occupant::Nothing | Occupant::EmptyFolder => Ok(()),
        Occupant::UnfinishedCopy => Err(files::unfinished_copy(folder)),
        Occupant::Index => Err(already_exists(folder)),
    };
    require_no_index()?;
    // The writer that is waited for may fail, and take the folder away with it.
    let lock = take_lock(folder, wait, || folder.make())?;
    require_no_index()?;

    write_new_manifest(
        folder,
        &mut Manifest {
            fields,
            ..Manifest::new(settings)
        },
    )?;
    folder.rename(NEW_MANIFEST, MANIFEST)?;
    Ok(lock)
}

/// Takes the lock of a folder that is to get a copy of an index, and marks it as that. What an earlier
/// copy has left unfinished there is deleted.
pub fn start_copy(folder: &Folder) -> Result<Lock> {
    let is_marked = || match files::inspect(folder) {
        Ok(Occupant::Nothing | Occupant::EmptyFolder) => Ok(false),
        Ok(Occupant::UnfinishedCopy) => Ok(true),
        Ok(Occupant::Index) => Err(already_exists(folder)),
        Err(Error::NotAnIndex { path, .. }) => Err(Error::invalid(format!(
            "{}: a copy needs a folder that is missing or empty",
            path.display()
        ))),
        Err(error) => Err(error),
    };
    is_marked()?;
    let lock = take_lock(folder, Duration::ZERO, || folder.make())?;
    if !is_marked()? {
        folder.create(COPYING)?;
    }
    folder.sync()?;
    for name in files::segments_and_logs(folder)? {
        folder.remove(&name)?;
    }
    Ok(lock)
}

fn already_exists(folder: &Folder) -> Error {
    Error::AlreadyExists {
        path: folder.path().to_owned(),
    }
}

/// Takes the lock of an existing index.
pub fn open(folder: &Folder, wait: Duration) -> Result<Lock> {
    // No lock file is made in a folder that is not ours, or that a newer release wrote.
    take_lock(folder, wait, || Manifest::read(folder).map(drop))
}

/// Tries for as long as `wait`, calling `prepare` before each try. The system's own wait for a lock
/// can be neither limited nor cancelled.
fn take_lock(folder: &Folder, wait: Duration, prepare: impl Fn() -> Result<()>) -> Result<Lock> {
    let (start, mut pause) = (Instant::now(), FIRST_PAUSE);
    loop {
        prepare()?;
        if let Some(lock) = folder.try_lock(LOCK)? {
            return Ok(lock);
        }
        let left = wait.saturating_sub(start.elapsed());
        if left.is_zero() {
            let path = folder.path().to_owned();
            return Err(Error::Locked { path });
        }
        cancel::check()?;
        std::thread::sleep(pause.min(left));
        pause = LONGEST_PAUSE.min(2 * pause);
    }
}

/// Writes `manifest` under its temporary name, and notes in it what the file is like.
pub fn write_new_manifest(folder: &Folder, manifest: &mut Manifest) -> Result<()> {
    let bytes = &manifest.encode();
    (manifest.version, manifest.file_bytes) = (version::MANIFEST.0, bytes.len() as u64);
    folder.remove(NEW_MANIFEST)?;
    let file = folder.create(NEW_MANIFEST)?;
    let written = file.write_at(0, bytes).and_then(|()| file.sync());
    written.inspect_err(|_| drop(folder.remove(NEW_MANIFEST)))
}

pub fn remove_unlisted(folder: &Folder, manifest: &Manifest) -> Result<()> {
    let listed = manifest.file_names();
    for name in folder.list()?.iter().filter_map(|it| it.to_str()) {
        let is_unlisted = files::id_of(name).is_some() && !listed.iter().any(|it| it == name);
        // A copy's mark outlasts a crash just after its manifest was put in place.
        if is_unlisted || name == COPYING {
            folder.remove(name)?;
        }
    }
    folder.remove(NEW_MANIFEST)
}
