//! How an index is created and opened.

use std::path::Path;
use std::sync::Arc;

use super::{Index, Mode};
use crate::pager::PageSize;
use crate::storage::{Disk, Folder};
use crate::{Error, Result};

pub(super) const MAX_SEGMENT_BYTES: u64 = 1 << 30;
const MAX_THREADS: usize = 1024;

/// Settings for creating or opening an [`Index`].
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// let index = sufdex::Options::new()
///     .page_size(16 << 10)
///     .pool_bytes(8 << 20)
///     .create(folder.path())?;
/// assert_eq!(index.info().page_size, 16 << 10);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Options {
    pub(super) page_size: Option<usize>,
    pub(super) pool_bytes: usize,
    pub(super) pin_bytes: Option<u64>,
    pub(super) mmap: bool,
    pub(super) threads: usize,
    pub(super) segment_bytes: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            page_size: None,
            pool_bytes: 64 << 20,
            pin_bytes: None,
            mmap: false,
            threads: 0,
            segment_bytes: MAX_SEGMENT_BYTES,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The size of a page: a power of two from 1 KiB to 128 KiB, by default 4 KiB. An index keeps
    /// the size that it was created with, and opening it with another is an error.
    pub fn page_size(mut self, bytes: usize) -> Self {
        self.page_size = Some(bytes);
        self
    }

    /// The most bytes of pages that the buffer pool holds, by default 64 MiB. The pool grows as it
    /// is used. With 0, every page that is not pinned is read each time it is needed.
    pub fn pool_bytes(mut self, bytes: usize) -> Self {
        self.pool_bytes = bytes;
        self
    }

    /// The most bytes of upper tree levels and directories that are read at opening and kept,
    /// beside the pool. By default: the roots and, within 0.1% of the index, what it takes to
    /// answer a count in three page reads. About 1.5% of the index brings that down to two.
    pub fn pin_bytes(mut self, bytes: u64) -> Self {
        self.pin_bytes = Some(bytes);
        self
    }

    /// Fetches pages through a memory map instead of `pread`. Checksums and page counts are the
    /// same either way.
    ///
    /// With a map, a disk error, or another program truncating a file of the index, ends the
    /// process with a signal instead of returning an error.
    pub fn mmap(mut self, mmap: bool) -> Self {
        self.mmap = mmap;
        self
    }

    /// The threads that a bulk load uses, at most 1024. The default, 0, means one for each core.
    /// The bytes written do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// A bulk load starts a new segment once the current one has this much text: at most, and by
    /// default, 1 GiB. Building a segment takes about 7 times its text in memory, and each segment
    /// costs a query its own page reads.
    pub fn segment_bytes(mut self, bytes: u64) -> Self {
        self.segment_bytes = bytes;
        self
    }

    /// As [`Index::create`].
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::Create)
    }

    /// As [`Index::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::Open)
    }

    /// As [`Index::open_read_only`].
    pub fn open_read_only(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::ReadOnly)
    }

    fn open_on_disk(&self, path: &Path, mode: Mode) -> Result<Index> {
        Index::open_in(Folder::new(Arc::new(Disk), path), self, mode)
    }

    pub(super) fn new_page_size(&self) -> Result<PageSize> {
        self.page_size.map_or(Ok(PageSize::DEFAULT), PageSize::new)
    }

    pub(super) fn validate(&self) -> Result<()> {
        self.new_page_size()?;
        if !(1..=MAX_SEGMENT_BYTES).contains(&self.segment_bytes) {
            let bytes = self.segment_bytes;
            let cause = format!("the segment size must be from 1 byte to 1G, not {bytes}");
            return Err(Error::InvalidArgument(cause));
        }
        if self.threads > MAX_THREADS {
            let cause = format!("at most {MAX_THREADS} threads, not {}", self.threads);
            return Err(Error::InvalidArgument(cause));
        }
        Ok(())
    }
}
