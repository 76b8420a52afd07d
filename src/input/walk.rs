//! Finding the files of one input, and counting what that leaves out.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::{DirEntry, WalkBuilder};

use super::load::Load;
use super::paths::{is_gone, is_standard_input, joined, name_of};
use super::source::stamp_of;
use super::{InputOptions, WarningKind, data_set};
use crate::label::Stamp;
use crate::sys::{self, FileId};
use crate::write::check_length;
use crate::{Error, Result, cancel};

pub enum Found {
    File(Stamp),
    /// A pipe or a device that was named directly.
    Stream,
    /// One that is about to be listed.
    Folder,
    /// It has been refused as bad input, and skipped.
    Unreadable,
}

/// Says whether to look at a path.
pub type Scope = Arc<dyn Fn(&Path) -> bool + Send + Sync>;

/// `None` for a folder that is not there.
#[derive(Clone, Copy, PartialEq)]
struct Identity(Option<FileId>);

impl Identity {
    fn of(path: &Path) -> Self {
        Self(fs::metadata(path).ok().map(|it| FileId::of(&it)))
    }

    fn is(self, path: &Path) -> bool {
        self.0.is_some() && self == Self::of(path)
    }
}

/// One walk, in no order, since sorting it would hold each folder in memory.
pub struct Walk<'s, 'a> {
    /// What the input is called in names and errors, and where it is.
    pub name: &'s Path,
    pub path: &'s Path,
    pub options: &'s InputOptions,
    pub scope: Option<Scope>,
    pub load: &'s mut Load<'a>,
    /// Gets each find, with its path within the input.
    pub visit: &'s mut dyn FnMut(&[u8], Found) -> Result<()>,
}

impl Walk<'_, '_> {
    /// The input was named directly, so a link is followed and a pipe is read.
    pub fn run(mut self) -> Result<()> {
        if is_standard_input(self.path) {
            return (self.visit)(&[], Found::Stream);
        }
        if self.options.fetches(self.path) {
            return self.add_objects();
        }
        let metadata = match fs::metadata(self.path) {
            Ok(metadata) => metadata,
            Err(error) => return self.refuse(&[], error),
        };
        let (own, real_path) = (
            Identity::of(self.load.setting.index_path),
            fs::canonicalize(self.path).unwrap_or_default(),
        );
        let folder = if metadata.is_dir() {
            Some(&*real_path)
        } else {
            real_path.parent()
        };
        if folder.is_some_and(|folder| own.is(folder)) {
            self.load.report.own += 1;
            Ok(())
        } else if metadata.is_dir() {
            self.add_folder(own, &real_path)
        } else {
            self.add_file(&[], &metadata)
        }
    }

    fn add_objects(&mut self) -> Result<()> {
        for (within, found) in self.load.downloads.list(self.path)? {
            cancel::check()?;
            let is_hidden = |part: &str| part.starts_with('.') && part != "." && part != "..";
            if !self.options.all && within.split('/').any(is_hidden) {
                self.load.report.ignored += 1;
                continue;
            }
            match found {
                Ok(_) if self.is_side_file(within.as_bytes()) => {}
                Ok(stamp) => (self.visit)(within.as_bytes(), Found::File(stamp))?,
                Err(error) => self.refuse(within.as_bytes(), error)?,
            }
        }
        Ok(())
    }

    fn refuse(&mut self, within: &[u8], error: io::Error) -> Result<()> {
        let name = joined(self.name, within);
        if is_gone(&error) && !within.is_empty() {
            self.load
                .warnings
                .add(WarningKind::Vanished, name_of(&name), String::new);
            return Ok(());
        }
        self.load.refuse(Error::unreadable(name_of(&name), error))?;
        (self.visit)(within, Found::Unreadable)
    }

    fn is_side_file(&mut self, within: &[u8]) -> bool {
        data_set::leaves_out(
            name_of(&joined(self.name, within)),
            within,
            self.options,
            self.load,
        )
    }

    fn add_file(&mut self, within: &[u8], metadata: &Metadata) -> Result<()> {
        if self.is_side_file(within) {
            return Ok(());
        }
        if check_length(b"", metadata.len()).is_err() {
            let name = joined(self.name, within);
            let is_one_document = self.options.keeps_files_whole(&name, within.is_empty());
            if is_one_document && let Err(error) = check_length(name_of(&name), metadata.len()) {
                self.load.refuse(error)?;
                return (self.visit)(within, Found::Unreadable);
            }
        }
        (self.visit)(
            within,
            stamp_of(metadata).map_or(Found::Stream, Found::File),
        )
    }

    fn add_folder(&mut self, own: Identity, real_path: &Path) -> Result<()> {
        let root = self.path.components().as_path();
        let within = |path: &Path| {
            let rest = name_of(path).get(name_of(root).len()..).unwrap_or_default();
            rest.strip_prefix(b"/").unwrap_or(rest).to_vec()
        };
        let mut builder = WalkBuilder::new(root);
        builder.standard_filters(!self.options.all);
        builder.follow_links(self.options.follows_links);
        if !self.options.all {
            builder.add_custom_ignore_filename(".rgignore");
        }
        let scope = self.scope.clone();
        let own_folders = Arc::new(std::sync::atomic::AtomicU64::new(0));
        let met = Arc::clone(&own_folders);
        builder.filter_entry(move |entry| {
            let is_own = is_folder(entry) && own.is(entry.path());
            met.fetch_add(is_own.into(), std::sync::atomic::Ordering::Relaxed);
            !is_own && scope.as_ref().is_none_or(|has| has(entry.path()))
        });

        // The walker does not say what it filters, so each folder's entries are counted apart.
        let counts_ignored = !self.options.all && self.scope.is_none();
        let (mut present, mut walked) = (0_u64, 0);
        for entry in builder.build() {
            cancel::check()?;
            let entry = match entry.map_err(|error| WalkFault::of(root, error)) {
                Ok(entry) => entry,
                Err(WalkFault::BadRule) => continue,
                Err(WalkFault::Loop) => {
                    (walked, self.load.report.links) = (walked + 1, self.load.report.links + 1);
                    continue;
                }
                Err(WalkFault::Unreadable(path, error)) => {
                    walked += u64::from(path.is_symlink());
                    self.refuse(&within(&path), error)?;
                    continue;
                }
            };
            let (path, within) = (entry.path(), &within(entry.path()));
            walked += u64::from(entry.depth() > 0);
            if entry.depth() == 0 || is_folder(&entry) {
                (self.visit)(within, Found::Folder)?;
                present += if counts_ignored {
                    self.count_entries(path, own)
                } else {
                    0
                };
                continue;
            }
            let metadata = match self.options.follows_links {
                true => fs::metadata(path),
                false => fs::symlink_metadata(path),
            };
            match metadata {
                Err(error) => self.refuse(within, error)?,
                Ok(is) if is.is_file() => self.add_file(within, &is)?,
                Ok(is) if is.is_symlink() => self.skip_link(path, within, real_path),
                Ok(_) => self.load.report.special += 1,
            }
        }
        self.load.report.ignored += present.saturating_sub(walked);
        if !counts_ignored {
            self.load.report.own += own_folders.load(std::sync::atomic::Ordering::Relaxed);
        }
        Ok(())
    }

    /// Nothing is missed by a link that leads nowhere, or to what the walk takes anyway.
    fn skip_link(&mut self, path: &Path, within: &[u8], real_root: &Path) {
        self.load.report.links += 1;
        let is_hidden =
            |part: &OsStr| !self.options.all && part.as_encoded_bytes().starts_with(b".");
        let is_walked = |target: &Path| {
            (target.strip_prefix(real_root)).is_ok_and(|it| !it.iter().any(is_hidden))
        };
        if fs::canonicalize(path).is_ok_and(|target| !is_walked(&target)) {
            let name = joined(self.name, within);
            self.load
                .warnings
                .add(WarningKind::SkippedLinks, name_of(&name), String::new);
        }
    }

    /// Counts the entries of a folder, but for the index's own. Errors are the walker's to report.
    fn count_entries(&mut self, folder: &Path, own: Identity) -> u64 {
        let mut count = 0;
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) && own.is(&entry.path()) {
                self.load.report.own += 1;
            } else {
                count += 1;
            }
        }
        count
    }
}

fn is_folder(entry: &DirEntry) -> bool {
    entry.file_type().is_some_and(|kind| kind.is_dir())
}

enum WalkFault {
    /// As in ripgrep, a bad rule in an ignore file ignores nothing. No file is lost by that.
    BadRule,
    /// A link leads to a folder that is being walked.
    Loop,
    Unreadable(PathBuf, io::Error),
}

impl WalkFault {
    fn of(path: &Path, error: ignore::Error) -> Self {
        match error {
            ignore::Error::WithPath { path, err } => Self::of(&path, *err),
            ignore::Error::WithDepth { err, .. } => Self::of(path, *err),
            ignore::Error::Loop { .. } => Self::Loop,
            ignore::Error::Io(error) => match fs::metadata(path) {
                Err(cause) if sys::is_link_loop(&cause) => Self::Loop,
                _ => Self::Unreadable(path.to_owned(), error.kind().into()),
            },
            other if other.is_io() => Self::Unreadable(path.to_owned(), io::Error::other(other)),
            _ => Self::BadRule,
        }
    }
}
