//! The files of a load, in their order. They may be listed in one place and loaded in another.

use std::fs;
use std::path::{self, PathBuf};

use super::file::{InputFile, file_within};
use super::load::Load;
use super::loader::Loader;
use super::options::InputOptions;
use super::paths::{is_gone, is_standard_input, name_of, path_of_key, sort_key};
use super::walk::{Found, Walk};
use super::web_names;
use crate::label::Stamp;
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader};
use crate::{Error, Result};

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

/// The files of all inputs, in order.
pub struct Listing<'a> {
    paths: &'a [PathBuf],
    names: Vec<PathBuf>,
    options: &'a InputOptions,
    files: RecordSorter<ListedFile>,
    /// Their size, if they all have one.
    pub total_bytes: Option<u64>,
}

impl<'a> Listing<'a> {
    pub fn of(paths: &'a [PathBuf], options: &'a InputOptions, load: &mut Load) -> Result<Self> {
        if paths.iter().filter(|path| is_standard_input(path)).count() > 1 {
            return Err(Error::input(b"-", "standard input can be read only once"));
        }
        let name_for = |path: &PathBuf| {
            if options.fetches(path) {
                web_names::name_for(path)
            } else {
                path.clone()
            }
        };
        let names = Vec::from_iter(paths.iter().map(name_for));
        let mut files = RecordSorter::new(load.setting.workspace);
        let mut total_bytes = Some(0_u64);
        for ((path, name), input) in paths.iter().zip(&names).zip(0..) {
            let visit = &mut |within: &[u8], found| {
                let stamp = match found {
                    Found::File(stamp) => Some(stamp),
                    Found::Stream => None,
                    Found::Folder | Found::Unreadable => return Ok(()),
                };
                total_bytes = total_bytes
                    .zip(stamp)
                    .map(|(sum, it)| sum.saturating_add(it.bytes));
                let Stamp {
                    bytes, modified, ..
                } = stamp.unwrap_or_default();
                files.push(ListedFile {
                    input,
                    key: sort_key(within),
                    bytes,
                    modified,
                })
            };
            Walk {
                name,
                path,
                options,
                scope: None,
                load,
                visit,
            }
            .run()?;
        }
        Ok(Self {
            paths,
            names,
            options,
            files,
            total_bytes,
        })
    }

    pub fn for_each(self, mut visit: impl FnMut(InputFile) -> Result<()>) -> Result<()> {
        self.files.finish(|listed| {
            let input = listed.input as usize;
            let within = path_of_key(&listed.key);
            let mut file = file_within(
                &self.names[input],
                &self.paths[input],
                &within,
                self.options,
            );
            file.bytes = listed.bytes;
            file.modified = listed.modified;
            visit(file)
        })
    }
}

pub fn list(paths: &[PathBuf], options: &InputOptions, load: &mut Load) -> Result<Vec<InputFile>> {
    let loader = Loader::new(options, load.setting)?;
    let mut files = Vec::new();
    Listing::of(paths, options, load)?.for_each(|mut file| {
        if let Err(error) = describe(&mut file, options) {
            return load.refuse(error);
        }
        file.format = loader.format_of(&file, load);
        files.push(file);
        Ok(())
    })?;
    Ok(files)
}

fn describe(file: &mut InputFile, options: &InputOptions) -> Result<()> {
    if options.fetches(&file.path) {
        return Ok(());
    }
    let place = name_of(&file.name);
    let unreadable = |error: std::io::Error| Error::unreadable(place, error);
    let metadata = (!is_standard_input(&file.name)).then(|| fs::metadata(&file.path));
    file.bytes = match metadata {
        Some(Ok(metadata)) if metadata.is_file() => metadata.len(),
        // Its loader will say so.
        Some(Err(error)) if is_gone(&error) => 0,
        Some(Err(error)) => return Err(unreadable(error)),
        _ => {
            let cause = "a stream can be read only once, so it cannot be listed to be loaded later";
            return Err(Error::input(place, cause));
        }
    };
    file.path = path::absolute(&file.path).map_err(unreadable)?;
    Ok(())
}
