//! The files that `--trace` and `--stats-json` name.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use crate::failure::{Failure, Result};

/// Fails unless the file can be written later. It is left as it is for now, since it may lie in the
/// folder of a new index, or be an input too.
pub fn check(path: &Path) -> Result<()> {
    let refusal = |cause| Err(Failure::Message(format!("{}: {cause}", path.display())));
    if path.as_os_str() == "-" {
        return refusal("name a file, such as /dev/stderr");
    }
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    if name.starts_with(b"sufdex.") && path.with_file_name("sufdex.manifest").exists() {
        return refusal("names that start with \"sufdex.\" belong to the index in this folder");
    }
    let tried = match fs::metadata(path) {
        // A pipe must not be opened twice.
        Ok(found) if !found.is_file() && !found.is_dir() => Ok(()),
        Ok(_) => File::options().append(true).open(path).map(drop),
        Err(_) if path.is_symlink() => Ok(()),
        Err(_) => File::create_new(path).and_then(|_| fs::remove_file(path)),
    };
    tried.map_err(|error| Failure::Message(unwritable(path, error)))
}

pub fn unwritable(path: &Path, error: io::Error) -> String {
    format!("{}: cannot write: {error}", path.display())
}
