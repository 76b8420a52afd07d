//! The files of a load, in their order. They may be listed in one place and loaded in another.

use std::fs;
use std::path::{self, Path, PathBuf};

use super::loader::Loader;
use super::sink::Sink;
use super::walk::{self, Found, Walk, joined};
use super::{Format, InputOptions, web_names};
use crate::label::Stamp;
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader};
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

/// Files sort by the input that they come from, and then by their path within it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ListedFile {
    input: u64,
    key: Vec<u8>,
    bytes: u64,
    modified: u64,
}

impl Record for ListedFile {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_u64(self.input)?;
        spool.push_blob(&self.key)?;
        spool.push_u64(self.bytes)?;
        spool.push_u64(self.modified)
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        Ok(Self {
            input: reader.u64()?,
            key: reader.blob()?.to_vec(),
            bytes: reader.u64()?,
            modified: reader.u64()?,
        })
    }

    fn heap_bytes(&self) -> usize {
        self.key.len().next_multiple_of(16) + 16
    }
}

/// The file at this path within an input that is called `name`.
pub fn file_within(name: &Path, path: &Path, within: &[u8], options: &InputOptions) -> InputFile {
    let format = options.format_for(within.is_empty());
    let mut file = InputFile::new(joined(name, within), joined(path, within), format, 0);
    file.input_len = match within {
        [] => walk::name_of(name).len(),
        _ => walk::name_of(name.components().as_path()).len(),
    };
    file
}

/// Walks all inputs, and then calls `visit` with each file in order.
pub fn for_each_file<'a>(
    paths: &[PathBuf],
    options: &InputOptions,
    sink: &mut Sink<'a>,
    mut visit: impl FnMut(InputFile, &mut Sink<'a>) -> Result<()>,
) -> Result<()> {
    if paths
        .iter()
        .filter(|path| walk::is_standard_input(path))
        .count()
        > 1
    {
        return Err(Error::input(b"-", "standard input can be read only once"));
    }
    let (mut files, mut total) = (RecordSorter::new(sink.workspace()), Some(0_u64));
    let name_for = |path: &PathBuf| {
        if options.fetches(path) {
            return web_names::name_for(path);
        }
        path.clone()
    };
    let names = Vec::from_iter(paths.iter().map(name_for));
    for ((path, name), input) in paths.iter().zip(&names).zip(0..) {
        let visit = &mut |within: &[u8], found| {
            let stamp = match found {
                Found::File(stamp) => Some(stamp),
                Found::Stream => None,
                Found::Folder | Found::Unreadable => return Ok(()),
            };
            total = total
                .zip(stamp)
                .map(|(sum, it)| sum.saturating_add(it.bytes));
            let (
                key,
                Stamp {
                    bytes, modified, ..
                },
            ) = (sort_key(within), stamp.unwrap_or_default());
            files.push(ListedFile {
                input,
                key,
                bytes,
                modified,
            })
        };
        Walk {
            name,
            path,
            options,
            scope: None,
            sink,
            visit,
        }
        .run()?;
    }
    sink.add_to_total(total);
    files.finish(|listed| {
        let input = listed.input as usize;
        let within = path_of_key(&listed.key);
        let mut file = file_within(&names[input], &paths[input], &within, options);
        (file.bytes, file.modified) = (listed.bytes, listed.modified);
        visit(file, sink)
    })
}

pub fn list(paths: &[PathBuf], options: &InputOptions, sink: &mut Sink) -> Result<Vec<InputFile>> {
    let (loader, mut files) = (Loader::new(options, sink)?, Vec::new());
    for_each_file(paths, options, sink, |mut file, sink| {
        match describe(&mut file, options) {
            Ok(()) => file.format = loader.judge(&file, sink),
            Err(error) => return sink.refuse(error),
        }
        files.push(file);
        Ok(())
    })?;
    Ok(files)
}

fn describe(file: &mut InputFile, options: &InputOptions) -> Result<()> {
    if options.fetches(&file.path) {
        return Ok(());
    }
    let place = walk::name_of(&file.name);
    let unreadable = |error: std::io::Error| Error::unreadable(place, error);
    let metadata = (!walk::is_standard_input(&file.name)).then(|| fs::metadata(&file.path));
    file.bytes = match metadata {
        Some(Ok(metadata)) if metadata.is_file() => metadata.len(),
        // Its loader will say so.
        Some(Err(error)) if walk::is_gone(&error) => 0,
        Some(Err(error)) => return Err(unreadable(error)),
        _ => {
            let cause = "a stream can be read only once, so it cannot be listed to be loaded later";
            return Err(Error::input(place, cause));
        }
    };
    file.path = path::absolute(&file.path).map_err(unreadable)?;
    Ok(())
}
