//! Listing the files to load, and counting what that leaves out.

use std::borrow::Cow;
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;

use super::sink::Sink;
use super::{Format, InputOptions};
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader};
use crate::write::check_length;
use crate::{Error, Result, cancel};

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Files sort by the input that they come from, and then by name within each folder.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct ListedFile {
    input: u64,
    /// The path with zeros for slashes, or nothing if the input is this file.
    key: Vec<u8>,
}

fn replaced(bytes: &[u8], old: u8, new: u8) -> Vec<u8> {
    let replace = |&byte: &u8| if byte == old { new } else { byte };
    bytes.iter().map(replace).collect()
}

impl ListedFile {
    /// Its path, and whether that was named directly.
    pub fn path<'a>(&self, inputs: &'a [PathBuf]) -> (Cow<'a, Path>, bool) {
        if self.key.is_empty() {
            return (Cow::from(&inputs[self.input as usize]), true);
        }
        let path = OsString::from_vec(replaced(&self.key, 0, b'/'));
        (Cow::Owned(path.into()), false)
    }
}

impl Record for ListedFile {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_u64(self.input)?;
        spool.push_blob(&self.key)
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        Ok(Self {
            input: reader.u64()?,
            key: reader.blob()?.to_vec(),
        })
    }

    fn heap_bytes(&self) -> usize {
        self.key.len().next_multiple_of(16) + 16
    }
}

/// The walk itself is in no order, since sorting it would hold each folder in memory.
pub fn list(
    paths: &[PathBuf],
    options: &InputOptions,
    sink: &mut Sink,
) -> Result<RecordSorter<ListedFile>> {
    if paths.iter().filter(|path| is_standard_input(path)).count() > 1 {
        return Err(Error::input(b"-", "standard input can be read only once"));
    }
    let mut lister = Lister {
        options,
        own: Identity::of(sink.index_path()),
        files: RecordSorter::new(sink.workspace()),
        sink,
        input: 0,
    };
    for path in paths {
        lister.add(path)?;
        lister.input += 1;
    }
    Ok(lister.files)
}

/// A device and an inode, by which a folder is known whatever the path to it.
#[derive(Clone, Copy, PartialEq)]
struct Identity(Option<(u64, u64)>);

impl Identity {
    fn of(path: &Path) -> Self {
        Self(fs::metadata(path).ok().map(|at| (at.dev(), at.ino())))
    }

    fn is(self, path: &Path) -> bool {
        self.0.is_some() && self == Self::of(path)
    }
}

struct Lister<'s, 'a> {
    options: &'s InputOptions,
    own: Identity,
    files: RecordSorter<ListedFile>,
    sink: &'s mut Sink<'a>,
    input: u64,
}

impl Lister<'_, '_> {
    /// Adds a path that was named directly: links are followed, and pipes are read.
    fn add(&mut self, path: &Path) -> Result<()> {
        if is_standard_input(path) {
            return self.push(Vec::new(), None);
        }
        let metadata = match fs::metadata(path) {
            Ok(metadata) => metadata,
            Err(error) => return self.sink.refuse(Error::unreadable(name_of(path), error)),
        };
        let real_path = fs::canonicalize(path).unwrap_or_default();
        let folder = if metadata.is_dir() {
            Some(&*real_path)
        } else {
            real_path.parent()
        };
        if folder.is_some_and(|folder| self.own.is(folder)) {
            self.sink.report.own += 1;
            Ok(())
        } else if metadata.is_dir() {
            // Without its trailing slashes, as grep prints it.
            self.add_folder(path.components().as_path())
        } else {
            self.add_file(path, &metadata, true)
        }
    }

    fn add_file(
        &mut self,
        path: &Path,
        metadata: &Metadata,
        is_named_directly: bool,
    ) -> Result<()> {
        if self.options.format_of(path, is_named_directly) == Format::Files
            && let Err(error) = check_length(name_of(path), metadata.len())
        {
            return self.sink.refuse(error);
        }
        let key = match is_named_directly {
            true => Vec::new(),
            false => replaced(name_of(path), b'/', 0),
        };
        self.push(key, metadata.is_file().then_some(metadata.len()))
    }

    fn push(&mut self, key: Vec<u8>, bytes: Option<u64>) -> Result<()> {
        self.sink.expect_bytes(bytes);
        let input = self.input;
        self.files.push(ListedFile { input, key })
    }

    fn add_folder(&mut self, root: &Path) -> Result<()> {
        let mut builder = WalkBuilder::new(root);
        builder.standard_filters(!self.options.all);
        if !self.options.all {
            builder.add_custom_ignore_filename(".rgignore");
        }
        let own = self.own;
        builder.filter_entry(move |entry| {
            !(entry.file_type().is_some_and(|kind| kind.is_dir()) && own.is(entry.path()))
        });

        // The walker does not say what it filters, so each folder's entries are counted apart.
        let (mut present, mut walked) = (0_u64, 0);
        for entry in builder.build() {
            cancel::check()?;
            let entry = match entry {
                Ok(entry) => entry,
                // As in ripgrep, a bad rule in an ignore file ignores nothing. No file is lost by
                // that.
                Err(error) if !error.is_io() => continue,
                Err(error) => {
                    self.sink.refuse(walk_error(root, &error))?;
                    continue;
                }
            };
            let path = entry.path();
            walked += u64::from(entry.depth() > 0);
            match fs::symlink_metadata(path) {
                Err(error) => self.sink.refuse(Error::unreadable(name_of(path), error))?,
                Ok(is) if entry.depth() == 0 || is.is_dir() => present += self.count_entries(path),
                Ok(is) if is.is_file() => self.add_file(path, &is, false)?,
                Ok(is) if is.is_symlink() => self.sink.report.links += 1,
                Ok(_) => self.sink.report.special += 1,
            }
        }
        self.sink.report.ignored += present.saturating_sub(walked);
        Ok(())
    }

    /// Counts the entries of a folder, but for the index's own. Errors are the walker's to report.
    fn count_entries(&mut self, folder: &Path) -> u64 {
        let mut count = 0;
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) && self.own.is(&entry.path()) {
                self.sink.report.own += 1;
            } else {
                count += 1;
            }
        }
        count
    }
}

pub fn name_of(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

fn walk_error(path: &Path, error: &ignore::Error) -> Error {
    match error {
        ignore::Error::WithPath { path, err } => walk_error(path, err),
        ignore::Error::WithDepth { err, .. } => walk_error(path, err),
        ignore::Error::Io(error) => {
            Error::unreadable(name_of(path), std::io::Error::from(error.kind()))
        }
        other => Error::input(name_of(path), other.to_string()).because_of(other.clone()),
    }
}
