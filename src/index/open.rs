//! From options to an open index, and keeping a reader up to date.

use std::path::Path;
use std::sync::{Arc, Mutex};

use arc_swap::ArcSwap;

use super::Index;
use crate::fields::Fields;
use crate::storage::{Disk, Folder, RangeReader, is_url};
use crate::store::manifest::Manifest;
use crate::store::settings::Settings;
use crate::store::{LiveSegment, Mode, Options, recovery};
use crate::write::{Background, Engine, Writer, folder};
use crate::{Error, Result, locks};

impl Options {
    /// As [`Index::create`].
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_at(path.as_ref(), Mode::Create)
    }

    /// As [`Index::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_at(path.as_ref(), Mode::Open)
    }

    /// Opens an index for reading and writing, and first creates it if the folder is missing or empty.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// for name in ["first", "second"] {
    ///     sufdex::Options::new().open_or_create(folder.path())?.add(name, "run")?;
    /// }
    /// assert_eq!(sufdex::Index::open(folder.path())?.count("run")?.value, 2);
    /// # Ok(())
    /// # }
    /// ```
    pub fn open_or_create(&self, path: impl AsRef<Path>) -> Result<Index> {
        match self.create(&path) {
            Err(Error::AlreadyExists { .. }) => self.open(path),
            created => created,
        }
    }

    /// As [`Index::open_read_only`].
    pub fn open_read_only(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_at(path.as_ref(), Mode::ReadOnly)
    }

    /// Opens an index read-only, and fetches its files through `reader`. `name` identifies the
    /// index in error messages and in the [disk cache](Self::cache_folder), so give each index its
    /// own.
    ///
    /// ```
    /// use std::os::unix::fs::FileExt;
    ///
    /// use sufdex::{RangeReader, ReadReply, ReadRequest};
    ///
    /// struct Slow(std::path::PathBuf);
    ///
    /// impl RangeReader for Slow {
    ///     fn read(&self, request: &ReadRequest) -> std::io::Result<ReadReply> {
    ///         let file = std::fs::File::open(self.0.join(&request.file))?;
    ///         let len = file.metadata()?.len();
    ///         let range = request.range.clone().unwrap_or(0..len);
    ///         // A range may go past the end of the file.
    ///         let mut bytes = vec![0; range.end.min(len).saturating_sub(range.start) as usize];
    ///         file.read_exact_at(&mut bytes, range.start)?;
    ///         Ok(ReadReply::new(bytes))
    ///     }
    /// }
    ///
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// sufdex::Index::create(folder.path())?.bulk_load([("a", "banana")])?;
    /// let index = sufdex::Options::new().open_with_reader("slow", Slow(folder.path().into()))?;
    /// let answer = index.count("ana")?;
    /// assert_eq!((answer.value, answer.io.round_trips()), (2, 1));
    /// # Ok(())
    /// # }
    /// ```
    pub fn open_with_reader(
        &self,
        name: impl AsRef<Path>,
        reader: impl RangeReader + 'static,
    ) -> Result<Index> {
        self.open_checked(
            Folder::remote(Arc::new(reader), name.as_ref()),
            Mode::ReadOnly,
        )
    }

    fn open_at(&self, path: &Path, mode: Mode) -> Result<Index> {
        match is_url(path) {
            false => self.open_checked(Folder::new(Arc::new(Disk), path), mode),
            true => self.open_checked(folder_at_url(path, mode)?, mode),
        }
    }

    fn open_checked(&self, mut folder: Folder, mode: Mode) -> Result<Index> {
        folder.counting = self.counting.clone();
        self.check_memory()?;
        // Better now than an hour into a load.
        if let Some(temporary) = self
            .temp_folder
            .as_ref()
            .filter(|&other| other != folder.path())
        {
            folder.sibling(temporary).create_temporary()?;
        }
        Index::open_in(folder, self, mode)
    }
}

#[cfg(feature = "remote")]
fn folder_at_url(url: &Path, mode: Mode) -> Result<Folder> {
    let url = crate::remote::Url::parse(url)?;
    match mode {
        Mode::ReadOnly => Ok(crate::remote::Place::open(url)?.into_folder()),
        Mode::Create | Mode::Open => Err(Error::invalid(format!(
            "{url}: an index at a URL can only be read; copy it to a folder, change that, and use publish"
        ))),
    }
}

#[cfg(not(feature = "remote"))]
fn folder_at_url(_: &Path, _: Mode) -> Result<Folder> {
    Err(Error::invalid(
        "this is a URL, and sufdex was built without its Cargo feature `remote`",
    ))
}

impl Index {
    pub(crate) fn open_in(folder: Folder, options: &Options, mode: Mode) -> Result<Self> {
        let new_settings = Settings::chosen(options, None, folder.path())?;
        let new_fields = Fields::default().with(&options.fields)?;
        let lock = match mode {
            Mode::Create => Some(folder::create(
                &folder,
                new_settings,
                new_fields,
                options.wait,
            )?),
            Mode::Open => Some(folder::open(&folder, options.wait)?),
            Mode::ReadOnly => None,
        };
        let found = recovery::open(folder, options, mode)?;
        let store = Arc::clone(&found.state.store);
        let latest = Arc::new(ArcSwap::from_pointee(found.state));
        let engine = lock.map(|lock| {
            let mut writer = Writer::resume(&store.folder, found.manifest, &found.logs, lock)?;
            writer.set_settings(store.settings);
            writer.fields = latest.load().fields.clone();
            Result::Ok(Arc::new(Engine::new(writer, Arc::clone(&latest))))
        });
        let engine = engine.transpose()?;
        let background = engine.as_ref().filter(|_| options.background);
        Ok(Self {
            background: background.map(Background::start).transpose()?,
            store,
            latest,
            refreshing: Mutex::default(),
            engine,
        })
    }

    /// Lets a read-only handle see what has been committed since it was opened or last refreshed.
    /// Returns whether the files had changed. A writer is always up to date.
    pub fn refresh(&self) -> Result<bool> {
        if self.engine.is_some() {
            return Ok(false);
        }
        let _refreshing = locks::lock(&self.refreshing);
        let current = self.latest.load_full();
        let manifest = Manifest::read(&self.store.folder)?;
        self.store.require_same_kind(&manifest)?;
        let found = recovery::recover(&self.store, manifest, &current.segments)?.state;
        // Otherwise the current one stays, with any tree that it has built.
        let is_new = found.files != current.files
            || found.history != current.history
            || LiveSegment::entries(&found.segments) != LiveSegment::entries(&current.segments);
        if is_new {
            self.latest.store(Arc::new(found));
        }
        Ok(is_new)
    }
}
