//! Reading more segments than the process may have files open.
//!
//! Up to half of the limit, a segment keeps its own descriptor. The others share a few, and are
//! opened again by name when they are needed.

use std::fs::File;
use std::io;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex};

use lru::LruCache;

use super::Handle;
use crate::sys::{self, FileId};

static KEPT: AtomicU64 = AtomicU64::new(0);
static NEXT_KEY: AtomicU64 = AtomicU64::new(0);

/// This is only ever tried, since a forked child may inherit it locked.
static SHARED: LazyLock<Mutex<LruCache<u64, Arc<File>>>> =
    LazyLock::new(|| Mutex::new(LruCache::unbounded()));

pub fn open(path: &Path) -> io::Result<Box<dyn Handle>> {
    let file = File::open(path)?;
    let limit = sys::most_descriptors();
    let has_room = |kept| (kept < limit / 2).then_some(kept + 1);
    if KEPT.fetch_update(Relaxed, Relaxed, has_room).is_ok() {
        return Ok(Box::new(Kept(file)));
    }
    Ok(Box::new(Reopened {
        key: NEXT_KEY.fetch_add(1, Relaxed),
        path: std::path::absolute(path)?,
        identity: identity(&file)?,
        most_shared: (limit / 8).max(1) as usize,
    }))
}

struct Kept(File);

impl Handle for Kept {
    fn len(&self) -> io::Result<u64> {
        self.0.len()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_at(offset, buffer)
    }

    fn read_ahead(&self, offset: u64, len: NonZeroU64) {
        self.0.read_ahead(offset, len);
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        KEPT.fetch_sub(1, Relaxed);
    }
}

/// What tells a file from another that has taken its name, and maybe its inode.
#[derive(PartialEq)]
struct Identity {
    len: u64,
    inode: u64,
    modified: u64,
}

fn identity(file: &File) -> io::Result<Identity> {
    let metadata = file.metadata()?;
    Ok(Identity {
        len: metadata.len(),
        inode: FileId::of(&metadata).inode,
        modified: sys::modified_time(&metadata),
    })
}

struct Reopened {
    key: u64,
    path: PathBuf,
    identity: Identity,
    most_shared: usize,
}

impl Reopened {
    fn file(&self) -> io::Result<Arc<File>> {
        let shared = || SHARED.try_lock().ok();
        if let Some(file) = shared().and_then(|mut all| all.get(&self.key).cloned()) {
            return Ok(file);
        }
        let file = match File::open(&self.path) {
            Ok(file) if identity(&file)? == self.identity => Arc::new(file),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => {
                let cause = "it was closed for want of open files (ulimit -n), and is gone";
                return Err(io::Error::new(io::ErrorKind::StaleNetworkFileHandle, cause));
            }
        };
        if let Some(mut all) = shared() {
            all.put(self.key, Arc::clone(&file));
            while all.len() > self.most_shared && all.pop_lru().is_some() {}
        }
        Ok(file)
    }
}

impl Handle for Reopened {
    fn len(&self) -> io::Result<u64> {
        Ok(self.identity.len)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file()?.read_at(offset, buffer)
    }
}

impl Drop for Reopened {
    fn drop(&mut self) {
        // A descriptor that stays behind is soon pushed out.
        if let Ok(mut all) = SHARED.try_lock() {
            all.pop(&self.key);
        }
    }
}
