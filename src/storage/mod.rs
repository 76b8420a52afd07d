//! All access to the files of an index goes through [`Storage`].
//!
//! What is assumed of a disk: a file's bytes are durable once the file is synced; a creation,
//! rename or removal is durable once the folder is synced; and a rename is atomic.

mod counter;
mod descriptors;
mod disk;
mod folder;
mod ranges;
#[cfg(test)]
pub mod simulated;
mod spool;
mod stale;
mod workspace;

use std::ffi::OsString;
use std::io;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use bytes::Bytes;

pub use counter::{ByteCounter, ByteCounts, Counting, CurrentPhase, Flow};
pub use disk::Disk;
pub use folder::{File, Folder, failed};
pub use ranges::{RangeReader, ReadReply, ReadRequest, is_url, starts_as_markup};
pub use spool::{Spool, SpoolReader};
pub use stale::retry_if_stale;
pub use workspace::Workspace;

/// A file system.
pub trait Storage: Send + Sync {
    /// Creates the folder and its parents, durably, unless it exists.
    fn create_folder(&self, path: &Path) -> io::Result<()>;

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;

    /// The one name of a path, with no links or dots in it.
    fn resolve(&self, path: &Path) -> io::Result<PathBuf>;

    fn sync_folder(&self, path: &Path) -> io::Result<()>;

    /// Creates a file for writing. Fails if the name is taken.
    fn create(&self, path: &Path) -> io::Result<Box<dyn Handle>>;

    /// Creates a file for writing and reading, with no name, on the same file system as `folder`.
    fn create_temporary(&self, folder: &Path) -> io::Result<Box<dyn Handle>>;

    /// Gives a file a second name. Fails if that is taken, or is on another file system.
    fn link(&self, from: &Path, to: &Path) -> io::Result<()>;

    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn Handle>>;

    /// Replaces `to`, if it exists.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Locks the file, creating it if need be. `None` if someone else holds the lock.
    fn try_lock(&self, path: &Path) -> io::Result<Option<Lock>>;
}

/// An open file. It stays readable after its name is removed, unless another machine does that.
pub trait Handle: Send + Sync {
    fn len(&self) -> io::Result<u64>;

    /// Fills all of `buffer`, or fails with `UnexpectedEof`.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Says that these bytes are about to be read.
    fn read_ahead(&self, _offset: u64, _len: NonZeroU64) {}

    fn write_at(&self, _offset: u64, _bytes: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::PermissionDenied.into())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    /// All the bytes of a file that is written no more.
    fn map(&self) -> io::Result<Bytes> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// A file that has been fetched whole.
impl Handle for Vec<u8> {
    fn len(&self) -> io::Result<u64> {
        Ok(self[..].len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        copy_at(self, offset, buffer)
    }
}

/// How an open file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Pread,
    /// With `pread`, for one of very many files that never change. It may be closed between reads.
    Reopening,
    /// Through a memory map. Only for files that never change.
    Mmap,
    /// With `pread`, and it can be written too.
    Write,
}

/// Holds a file lock until it is dropped.
pub type Lock = Box<dyn Held>;

pub trait Held: Send + Sync {
    /// Whether this is a forked child's copy, which locks nothing.
    fn is_inherited(&self) -> bool;
}

/// [`Handle::read_at`] for a file whose bytes are in memory.
fn copy_at(file: &[u8], offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let bytes = usize::try_from(offset)
        .ok()
        .and_then(|offset| file.get(offset..)?.get(..buffer.len()))
        .ok_or(io::ErrorKind::UnexpectedEof)?;
    buffer.copy_from_slice(bytes);
    Ok(())
}
