//! The names of an index's files. No file with any other name is ever changed or deleted.

use std::ffi::OsStr;
use std::io::ErrorKind;

use crate::storage::{Access, Folder};
use crate::{Error, Result};

pub const MANIFEST: &str = "sufdex.manifest";
pub const NEW_MANIFEST: &str = "sufdex.manifest.new";
pub const LOCK: &str = "sufdex.lock";
pub const COPYING: &str = "sufdex.copying";
pub const CHECKED: &str = "sufdex.checked";
pub const NEW_CHECKED: &str = "sufdex.checked.new";

pub fn segment_name(id: u64) -> String {
    format!("sufdex.{id:06}.segment")
}

pub fn log_name(id: u64) -> String {
    format!("sufdex.{id:06}.log")
}

/// The number of a segment or log.
pub fn id_of(name: &str) -> Option<u64> {
    let id = name.split('.').nth(1)?.parse().ok()?;
    (name == segment_name(id) || name == log_name(id)).then_some(id)
}

fn is_segment_or_log(name: &OsStr) -> bool {
    name.to_str().and_then(id_of).is_some()
}

/// Those in the folder, whether or not the manifest lists them.
pub fn segments_and_logs(folder: &Folder) -> Result<Vec<String>> {
    let names = folder
        .list()?
        .into_iter()
        .filter(|name| is_segment_or_log(name));
    Ok(names.filter_map(|name| name.into_string().ok()).collect())
}

/// Removes the files of an index that has no segments and no logs.
pub fn remove_all(folder: &Folder) -> Result<()> {
    folder.remove(CHECKED)?;
    folder.remove(NEW_CHECKED)?;
    folder.remove(MANIFEST)?;
    folder.remove(LOCK)?;
    folder.sync()
}

/// What stands at the path of an index.
pub enum Occupant {
    Nothing,
    /// A folder with no files, or only those of a creation that did not finish.
    EmptyFolder,
    UnfinishedCopy,
    Index,
}

/// Anything else at the path is an error.
pub fn inspect(folder: &Folder) -> Result<Occupant> {
    let mut names = match folder.list() {
        Ok(names) => names,
        Err(error) => match error.io_kind() {
            Some(ErrorKind::NotFound) => return Ok(Occupant::Nothing),
            Some(ErrorKind::NotADirectory) => {
                return Err(not_an_index(folder, "it is not a folder"));
            }
            _ => return Err(error),
        },
    };
    if names.iter().any(|name| name == MANIFEST) {
        return Ok(Occupant::Index);
    }
    if names.iter().any(|name| name == COPYING) {
        return Ok(Occupant::UnfinishedCopy);
    }
    if names.iter().any(|name| is_segment_or_log(name)) {
        // A listing can miss a name that a writer is just replacing.
        if folder.open(MANIFEST, Access::Pread).is_ok() {
            return Ok(Occupant::Index);
        }
        let cause = "the manifest is missing, though there are segments or logs";
        return Err(Error::damaged(&folder.path().join(MANIFEST), None, cause));
    }
    names.retain(|name| name != LOCK && name != NEW_MANIFEST);
    match names.iter().min() {
        None => Ok(Occupant::EmptyFolder),
        Some(name) => {
            let cause =
                format!("the folder holds other files, such as {name:?}, and no {MANIFEST}");
            Err(not_an_index(folder, &cause))
        }
    }
}

/// Fails, saying what is there instead, unless the folder is an index.
pub fn require_index(folder: &Folder) -> Result<()> {
    match inspect(folder)? {
        Occupant::Index => Ok(()),
        Occupant::EmptyFolder => Err(not_an_index(folder, "the folder is empty")),
        Occupant::UnfinishedCopy => Err(unfinished_copy(folder)),
        Occupant::Nothing => Err(Error::NotFound {
            path: folder.path().to_owned(),
        }),
    }
}

pub fn unfinished_copy(folder: &Folder) -> Error {
    let cause = "a copy to this folder has not finished; if it was stopped, copy again";
    not_an_index(folder, cause)
}

fn not_an_index(folder: &Folder, cause: &str) -> Error {
    Error::NotAnIndex {
        path: folder.path().to_owned(),
        cause: cause.to_owned(),
    }
}
