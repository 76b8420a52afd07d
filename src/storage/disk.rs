//! Real files.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use memmap2::Mmap;

use super::{Access, Handle, Held, Lock, Storage, descriptors};
use crate::sys::{self, FileLock};

/// The operating system's file system.
pub struct Disk;

impl Storage for Disk {
    fn create_folder(&self, path: &Path) -> io::Result<()> {
        let path = std::path::absolute(path)?;
        let missing = path.ancestors().take_while(|path| !path.exists()).count();
        fs::create_dir_all(&path)?;
        let mut changed_parents = path.ancestors().skip(1).take(missing);
        changed_parents.try_for_each(|parent| match self.sync_folder(parent) {
            // Syncing a folder takes the right to read it, which making one in it does not.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                sys::sync_file_system_of(&path)
            }
            synced => synced,
        })
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        fs::read_dir(folder)?
            .map(|entry| Ok(entry?.file_name()))
            .collect()
    }

    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        fs::canonicalize(path)
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        File::open(path)?.sync_all()
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn Handle>> {
        Ok(Box::new(File::create_new(path)?))
    }

    fn create_temporary(&self, folder: &Path) -> io::Result<Box<dyn Handle>> {
        Ok(Box::new(tempfile::tempfile_in(folder)?))
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        // A link to a symbolic link would not keep the bytes.
        fs::hard_link(self.resolve(from)?, to)
    }

    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn Handle>> {
        Ok(match access {
            Access::Pread => Box::new(File::open(path)?),
            Access::Reopening => descriptors::open(path)?,
            Access::Write => Box::new(File::options().read(true).write(true).open(path)?),
            // Read-ahead would fetch pages that no query asked for.
            Access::Mmap => Box::new(sys::map(&File::open(path)?, false)?),
        })
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn try_lock(&self, path: &Path) -> io::Result<Option<Lock>> {
        Ok(FileLock::try_take(path)?.map(|lock| Box::new(lock) as Lock))
    }
}

impl Held for FileLock {
    fn is_inherited(&self) -> bool {
        Self::is_inherited(self)
    }
}

impl Handle for File {
    fn len(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        sys::read_exact_at(self, offset, buffer)
    }

    fn read_ahead(&self, offset: u64, len: NonZeroU64) {
        sys::read_ahead(self, offset, len);
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        sys::write_all_at(self, offset, bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }

    fn map(&self) -> io::Result<Bytes> {
        sys::map(self, true).map(Bytes::from_owner)
    }
}

impl Handle for Mmap {
    fn len(&self) -> io::Result<u64> {
        Ok(self[..].len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        super::copy_at(self, offset, buffer)
    }
}
