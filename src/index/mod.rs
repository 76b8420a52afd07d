//! [`Index`], the handle that users hold. Its methods are thin calls to the layers below.

mod closing;
mod copy;
mod open;
mod queries;
#[cfg(test)]
mod tests;
#[cfg(feature = "input")]
mod trees;
mod verify;
mod writes;

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use arc_swap::ArcSwap;

pub use copy::{Copier, CopyReport};

use crate::store::{Options, State, Store};
use crate::write::{self, Background, Engine};
use crate::{Error, IndexKind, IoCounts, Result};

/// An open index. Threads can share it by reference or in an [`Arc`].
///
/// One handle at a time, in any process, may have an index open for writing. Any number may have
/// it open read-only. Each query sees one committed state, also while it streams. For several
/// queries of the same state, take a [snapshot](Self::snapshot).
///
/// If all its documents are FASTA or FASTQ sequences, which are stored in upper case, patterns are
/// put in upper case too. Adding one document that is not a sequence turns this off, so `acgt` then
/// stops matching `ACGT`.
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
    pub(crate) store: Arc<Store>,
    latest: Arc<ArcSwap<State>>,
    refreshing: Mutex<()>,
    /// `None` if the handle is read-only.
    engine: Option<Arc<Engine>>,
    background: Option<Background>,
}

impl Index {
    /// The longest name of a document, in bytes.
    pub const MAX_NAME_BYTES: usize = crate::label::MAX_NAME_BYTES;

    /// The most metadata of a document, in bytes.
    pub const MAX_METADATA_BYTES: usize = crate::label::MAX_METADATA_BYTES;

    /// The longest text of a document, in bytes.
    pub const MAX_DOCUMENT_BYTES: u64 = write::MAX_DOCUMENT_BYTES;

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
    ///
    /// With the feature `remote`, `path` may be a URL that starts with `s3://`, `gs://`, `az://`,
    /// `http://` or `https://`.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open_read_only(path)
    }

    /// The index's folder, or its URL.
    pub fn path(&self) -> &Path {
        self.store.path()
    }

    /// What it holds. Unlike [`Self::info`], this looks at no segment.
    pub fn kind(&self) -> IndexKind {
        self.store.starts().into()
    }

    /// The page requests of all queries on this handle so far, on any thread.
    pub fn io_totals(&self) -> IoCounts {
        self.store.pool.totals.sum()
    }

    /// Empties the buffer pool, so that the next query is cold. Pinned pages stay.
    pub fn clear_pool(&self) {
        self.store.pool.clear();
        self.store.remote.iter().for_each(|it| it.clear());
    }

    fn engine(&self) -> Result<&Engine> {
        self.shared_engine().map(|it| &**it)
    }

    fn shared_engine(&self) -> Result<&Arc<Engine>> {
        self.engine.as_ref().ok_or_else(|| Error::ReadOnly {
            path: self.path().to_owned(),
        })
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut index = formatter.debug_struct("Index");
        index.field("path", &self.path()).finish_non_exhaustive()
    }
}
