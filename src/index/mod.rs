//! An index: a folder of segments and logs, and the manifest that says which of them count.

mod engine;
mod files;
mod info;
mod log;
mod manifest;
mod open;
mod options;
mod part;
mod planner;
mod policy;
mod recovery;
mod settings;
mod snapshot;
mod store;
#[cfg(test)]
mod tests;
mod twins;
mod verify;
mod write;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub use info::{Info, SectionInfo};
pub use options::Options;
pub use part::Part;
pub use policy::MergePolicy;
pub use snapshot::Snapshot;
#[cfg(feature = "input")]
pub(crate) use write::check_length;
pub use write::{Batch, CommitReport, WriteCounts};

use crate::pager::Pool;
use crate::storage::Folder;
use crate::{IoCounts, Result};
pub(crate) use engine::Engine;
use write::background::Background;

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
    pub(crate) engine: Arc<Engine>,
    background: Option<Background>,
}

impl Index {
    /// The longest name of a document, in bytes.
    pub const MAX_NAME_BYTES: usize = crate::segment::MAX_NAME_BYTES;

    /// The longest text of a document, in bytes.
    pub const MAX_DOCUMENT_BYTES: u64 = 1 << 40;

    /// Creates an empty index, with default [`Options`], in a folder that is missing or empty.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().create(path)
    }

    /// Opens an index for reading and writing, with default [`Options`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open(path)
    }

    /// Opens an index for reading, with default [`Options`]. This takes no lock and needs no
    /// write access. The handle keeps seeing the index as it was when opened, until
    /// [`Self::refresh`].
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open_read_only(path)
    }

    pub(crate) fn open_in(folder: Folder, options: &Options, mode: Mode) -> Result<Self> {
        let engine = Arc::new(Engine::open(folder, options, mode)?);
        let has_threads = mode != Mode::ReadOnly && options.background;
        Ok(Self {
            background: has_threads
                .then(|| Background::start(&engine))
                .transpose()?,
            engine,
        })
    }

    /// For reading each page about once.
    fn open_to_read_through(folder: Folder) -> Result<Self> {
        let options = Options::new().pool_bytes(1 << 20).pin_bytes(0);
        Self::open_in(folder, &options, Mode::ReadOnly)
    }

    /// Lets a read-only handle see what has been committed since it was opened or last refreshed.
    /// Returns whether the files had changed. A writer is always up to date.
    pub fn refresh(&self) -> Result<bool> {
        self.engine.refresh()
    }

    /// The index's folder.
    pub fn path(&self) -> &Path {
        self.engine.store.folder.path()
    }

    /// The page requests of all queries on this handle so far, on any thread.
    pub fn io_totals(&self) -> IoCounts {
        self.engine.store.pool.totals.sum()
    }

    /// Empties the buffer pool, so that the next query is cold. Pinned pages stay.
    pub fn clear_pool(&self) {
        self.engine.store.pool.clear();
    }

    pub(crate) fn pool(&self) -> &Arc<Pool> {
        &self.engine.store.pool
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut index = formatter.debug_struct("Index");
        index.field("path", &self.path()).finish_non_exhaustive()
    }
}
