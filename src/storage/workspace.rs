//! Room for work that may not fit in memory.

use super::{File, Folder, Spool};
use crate::Result;
use crate::memory::Budget;

const MOST_SPOOL_BYTES: usize = 16 << 20;

/// A memory budget, and a folder for temporary files.
#[derive(Clone)]
pub struct Workspace {
    folder: Folder,
    pub budget: Budget,
}

impl Workspace {
    pub fn new(folder: Folder, budget: Budget) -> Self {
        Self { folder, budget }
    }

    #[cfg(feature = "input")]
    pub fn counting(&self) -> &super::Counting {
        &self.folder.counting
    }

    /// An empty file that has no name, so that it is gone however the process ends.
    pub fn file(&self) -> Result<File> {
        self.folder.create_temporary()
    }

    /// A spool that takes so little memory that it needs no reservation.
    pub fn spool(&self) -> Spool {
        self.spool_within((self.budget.total() / 128).min(MOST_SPOOL_BYTES))
    }

    pub fn spool_within(&self, memory_bytes: usize) -> Spool {
        Spool::new(self.folder.clone(), memory_bytes)
    }
}
