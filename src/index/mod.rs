//! An index: a folder of segments, and the manifest that says which of them count.

mod files;
mod info;
mod loader;
mod manifest;
mod options;
mod part;
mod snapshot;
mod store;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use arc_swap::ArcSwap;

pub use info::{Info, SectionInfo};
#[cfg(feature = "input")]
pub(crate) use loader::check_length;
pub use loader::{LoadReport, Loader, Phase, Progress};
pub use options::Options;
pub use part::Part;
pub use snapshot::Snapshot;

use crate::pager::Pool;
use crate::storage::Folder;
use crate::sync::lock;
use crate::{Error, IoCounts, Result};
use manifest::Manifest;
use store::Store;
use writer::Writer;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Create,
    Open,
    ReadOnly,
}

/// An open index. Threads can share it by reference or in an [`Arc`].
///
/// One handle at a time, in any process, may have an index open for writing. Any number may have
/// it open read-only. Each query sees one committed state, also while it streams.
///
/// ```
/// # use sufdex::Index;
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path();
/// Index::create(path)?.bulk_load([("a", "mississippi")])?;
///
/// let index = Index::open_read_only(path)?;
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(index.count("issi").unwrap().value, 2));
///     scope.spawn(|| assert!(!index.contains("ohio").unwrap().value));
/// });
/// # Ok(())
/// # }
/// ```
pub struct Index {
    store: Store,
    pub(crate) snapshot: ArcSwap<Snapshot>,
    writer: Option<Mutex<Writer>>,
}

impl Index {
    /// The longest name of a document, in bytes.
    pub const MAX_NAME_BYTES: usize = crate::segment::MAX_NAME_BYTES;

    /// The longest text of a document, in bytes.
    pub const MAX_DOCUMENT_BYTES: u64 = 1_000_000_000;

    /// Creates an empty index, with default [`Options`], in a folder that is missing or empty.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().create(path)
    }

    /// Opens an index for reading and writing, with default [`Options`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open(path)
    }

    /// Opens an index for reading, with default [`Options`]. This takes no lock and needs no
    /// write access. The handle keeps seeing the index as it was when opened.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open_read_only(path)
    }

    pub(crate) fn open_in(folder: Folder, options: &Options, mode: Mode) -> Result<Self> {
        options.validate()?;
        let writer = match mode {
            Mode::Create => Some(Writer::create(&folder, options.new_page_size()?)?),
            Mode::Open => Some(Writer::open(&folder)?),
            Mode::ReadOnly => None,
        };
        let manifest = Manifest::read(&folder)?;
        let store = Store::new(folder, options, &manifest)?;
        Ok(Self {
            snapshot: ArcSwap::from_pointee(Snapshot::load(&store, manifest)?),
            store,
            writer: writer.map(Mutex::new),
        })
    }

    /// The index's folder.
    pub fn path(&self) -> &Path {
        self.store.folder.path()
    }

    /// The page requests of all queries on this handle so far, on any thread.
    pub fn io_totals(&self) -> IoCounts {
        self.store.pool.totals.sum()
    }

    /// Empties the buffer pool, so that the next query is cold. Pinned pages stay.
    pub fn clear_pool(&self) {
        self.store.pool.clear();
    }

    /// Deletes the index's files. Its folder stays, with any other files in it.
    pub fn destroy(self) -> Result<()> {
        let mut writer = self.writer()?;
        // With an empty manifest first, a crash on the way leaves an index that opens.
        self.commit(&mut writer, Vec::new())?;
        files::remove_all(&self.store.folder)
    }

    pub(crate) fn pool(&self) -> &Arc<Pool> {
        &self.store.pool
    }

    fn writer(&self) -> Result<MutexGuard<'_, Writer>> {
        let writer = self.writer.as_ref().ok_or_else(|| Error::ReadOnly {
            path: self.path().to_owned(),
        })?;
        let writer = lock(writer);
        writer.check_usable()?;
        Ok(writer)
    }

    /// Makes `parts` the content of the index: on disk, and then for queries.
    fn commit(&self, writer: &mut Writer, parts: Vec<Part>) -> Result<()> {
        let snapshot = Snapshot::new(&self.store, parts)?;
        writer.commit(snapshot.parts.iter().map(Part::entry).collect())?;
        self.snapshot.store(Arc::new(snapshot));
        Ok(())
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut index = formatter.debug_struct("Index");
        index.field("path", &self.path()).finish_non_exhaustive()
    }
}
