//! Copying an index to a new folder.

use std::fmt;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Index;
use crate::storage::{CurrentPhase, is_url};
use crate::store::manifest::Manifest;
use crate::store::recovery;
use crate::write::NewCopy;
use crate::{Error, Phase, Progress, Result, Snapshot};

/// What a [`Copier`] has written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CopyReport {
    /// The documents of the copy.
    pub documents: u64,
    /// The size of its files.
    pub disk_bytes: u64,
}

/// Copies an index to a new folder: as a backup, or to change one that is at a URL.
///
/// The copy has one committed state, whatever a writer does meanwhile. Every page is checked on its
/// way, and the copy shares no file with the original.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let backup = folder.path().join("backup");
/// let index = sufdex::Index::create(folder.path().join("index"))?;
/// index.add("a", "banana")?;
/// sufdex::Copier::new(&backup).copy(&index)?;
/// assert_eq!(sufdex::Index::open(&backup)?.count("ana")?.value, 2);
/// # Ok(())
/// # }
/// ```
#[must_use = "nothing is written until `copy` is called"]
pub struct Copier<'a> {
    folder: PathBuf,
    on_progress: Box<dyn Fn(Progress) + Send + Sync + 'a>,
}

impl<'a> Copier<'a> {
    /// For a folder that is missing or empty, or has a copy that did not finish.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self {
            folder: folder.as_ref().to_owned(),
            on_progress: Box::new(|_| ()),
        }
    }

    /// Calls `listener` as bytes are written.
    pub fn on_progress(mut self, listener: impl Fn(Progress) + Send + Sync + 'a) -> Self {
        self.on_progress = Box::new(listener);
        self
    }

    /// Copies the state that `index` sees, or a later one if another process deletes a file of that.
    /// The copy is durable when this returns. After an error, its files are deleted.
    pub fn copy(&self, index: &Index) -> Result<CopyReport> {
        if is_url(&self.folder) {
            let cause = "a copy goes to a folder; to put an index at a URL, use publish";
            return Err(Error::invalid(cause));
        }
        let _phase = CurrentPhase::new(Phase::Copying).enter();
        let store = &index.store;
        let mut copy = NewCopy::start(store.folder.sibling(&self.folder))?;
        let mut state = index.latest.load_full();
        let disk_bytes = loop {
            let error = match copy.write(&state, &self.on_progress) {
                Ok(bytes) => break bytes,
                Err(error) if is_gone(&error) => error,
                Err(error) => return Err(error),
            };
            let manifest = Manifest::read(&store.folder)?;
            if manifest.generation == state.files.generation {
                return Err(error);
            }
            store.require_same_kind(&manifest)?;
            state = Arc::new(recovery::recover(store, manifest, &[])?.state);
        };
        Ok(CopyReport {
            documents: Snapshot::of(state).info().documents,
            disk_bytes,
        })
    }
}

/// An open file outlives its name, but not at a URL, on NFS, or past the limit on open files.
fn is_gone(error: &Error) -> bool {
    matches!(
        error.io_kind(),
        Some(ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle)
    )
}

impl fmt::Debug for Copier<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut copier = formatter.debug_struct("Copier");
        copier.field("folder", &self.folder).finish_non_exhaustive()
    }
}
