//! Files that are listed in one place and loaded in another.

use std::fs;
use std::path::{self, Path, PathBuf};

use super::sink::Sink;
use super::{Format, InputOptions, walk};
use crate::{Error, Result};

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
        }
    }
}

pub fn list(paths: &[PathBuf], options: &InputOptions, sink: &mut Sink) -> Result<Vec<InputFile>> {
    let mut files = Vec::new();
    walk::list(paths, options, sink)?.finish(|listed| {
        let (name, is_named_directly) = listed.path(paths);
        let format = options.format_of(&name, is_named_directly || sink.wants_trees());
        match describe(&name, format) {
            Ok(file) => files.push(file),
            Err(error) => sink.refuse(error)?,
        }
        Ok(())
    })?;
    Ok(files)
}

fn describe(name: &Path, format: Format) -> Result<InputFile> {
    let place = walk::name_of(name);
    let unreadable = |error: std::io::Error| Error::unreadable(place, error);
    let metadata = (!walk::is_standard_input(name)).then(|| fs::metadata(name));
    let metadata = metadata.transpose().map_err(unreadable)?;
    let Some(metadata) = metadata.filter(fs::Metadata::is_file) else {
        let cause = "a stream can be read only once, so it cannot be listed to be loaded later";
        return Err(Error::input(place, cause));
    };
    let path = path::absolute(name).map_err(unreadable)?;
    Ok(InputFile::new(name, path, format, metadata.len()))
}
