//! Paths, as inputs name them.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::sys;

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn name_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// `base`, or a path within it.
pub fn joined(base: &Path, within: &[u8]) -> PathBuf {
    match within {
        [] => base.to_owned(),
        _ => {
            // Without the folder's trailing slashes, as grep prints it.
            let mut path = base.components().as_path().join("").into_os_string();
            // What is within a prefix may start with a slash, which `join` would take for the root.
            path.push(sys::as_path(within));
            path.into()
        }
    }
}

/// Whether the error says that there is nothing at a path, or a folder in place of the file.
pub fn is_gone(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::IsADirectory
    )
}

/// With zeros for slashes, paths sort by name within each folder.
pub fn sort_key(path: &[u8]) -> Vec<u8> {
    path.iter()
        .map(|&it| if it == b'/' { 0 } else { it })
        .collect()
}

pub fn path_of_key(key: &[u8]) -> Vec<u8> {
    key.iter()
        .map(|&it| if it == 0 { b'/' } else { it })
        .collect()
}
