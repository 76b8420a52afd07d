//! One file of a load.

use std::path::{Path, PathBuf};

use super::options::{Format, InputOptions};
use super::paths::{joined, name_of};

/// A file of a load, from [`Inputs::list`](super::Inputs::list).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputFile {
    /// What its documents are named after: the path by which it was found.
    pub name: PathBuf,
    /// Where it is read from. In a list, this is absolute.
    pub path: PathBuf,
    /// How it becomes documents.
    pub format: Format,
    /// Its size on disk.
    pub bytes: u64,
    /// When it was last changed, in nanoseconds since 1970, or 0 if that is not known.
    pub modified: u64,
    /// How many bytes at the start of `name` are the file or folder that was given as an input, or 0
    /// if that is not known. Globs do not match above it.
    // Public only for the Python package.
    #[doc(hidden)]
    pub input_len: usize,
}

impl InputFile {
    /// For a list that has travelled between processes, or is the caller's own.
    pub fn new(
        name: impl Into<PathBuf>,
        path: impl Into<PathBuf>,
        format: Format,
        bytes: u64,
    ) -> Self {
        Self {
            name: name.into(),
            path: path.into(),
            format,
            bytes,
            modified: 0,
            input_len: 0,
        }
    }
}

/// The file at this path within an input that is called `name`.
pub fn file_within(name: &Path, path: &Path, within: &[u8], options: &InputOptions) -> InputFile {
    let format = options.format_for(within.is_empty());
    let mut file = InputFile::new(joined(name, within), joined(path, within), format, 0);
    file.input_len = match within {
        [] => name_of(name).len(),
        _ => name_of(name.components().as_path()).len(),
    };
    file
}
