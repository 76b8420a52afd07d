//! Fetched pages on the local disk, for any number of processes.
//!
//! Neighbouring pages share a file, in which each follows its number. The name says which segment they
//! are from, and each is checked when it is read. So nothing is ever synced, readers take no lock,
//! and whatever a crash leaves is at worst a miss. The order of use is that of the files' times.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, Once};
use std::time::{Duration, Instant, SystemTime};

use bytes::Bytes;

use super::RemoteFile;
use super::wanted::Pages;
use crate::locks::lock;
use crate::pager::format::unseal;
use crate::storage::failed;
use crate::{Result, sys};

/// Writers lock this. It has a number that is never below the size of all the pages' files.
const USAGE: &str = "sufdex.usage";
const EXTENSION: &str = "sufdex-pages";
const GROUP_BYTES: u64 = 256 << 10;
const BLOCK_BYTES: u64 = 4096;
const NUMBER_BYTES: usize = size_of::<u64>();
const LONGEST_WAIT: Duration = Duration::from_millis(500);
const LOCK_RETRY: Duration = Duration::from_millis(1);

pub struct DiskCache {
    folder: PathBuf,
    most_bytes: u64,
    /// The threads of one handle take turns here, so that only other handles can make them give up.
    turn: Mutex<()>,
    is_stuck: AtomicBool,
    complaint: Once,
}

impl DiskCache {
    pub fn new(folder: &Path, most_bytes: u64) -> Result<Self> {
        let made = fs::create_dir_all(folder).and_then(|()| std::path::absolute(folder));
        Ok(Self {
            folder: made.map_err(failed("create the cache's folder", folder))?,
            most_bytes,
            turn: Mutex::default(),
            is_stuck: AtomicBool::new(false),
            complaint: Once::new(),
        })
    }

    /// The file that would have this page.
    fn path_for(&self, file: &RemoteFile, page: u64) -> PathBuf {
        let place = crc32fast::hash(file.path.as_os_str().as_encoded_bytes());
        let content = String::from_iter(file.signature.1.iter().map(|it| format!("{it:02x}")));
        let name = format!("{place:08x}-{content}-{}.{EXTENSION}", group_of(file, page));
        self.folder.join(name)
    }

    /// Those of the `wanted` pages that it has.
    pub(super) fn read(&self, file: &RemoteFile, wanted: &Pages) -> Vec<(u64, Bytes)> {
        let (wanted, mut found) = (Vec::from_iter(wanted.keys().copied()), Vec::new());
        for group in wanted.chunk_by(|&a, &b| group_of(file, a) == group_of(file, b)) {
            if let Ok(stored) = File::open(self.path_for(file, group[0])) {
                let _ = stored.set_modified(SystemTime::now());
                let pages = whole_pages(&stored, file).into_iter();
                found.extend(pages.filter(|(page, _)| group.contains(page)));
            }
        }
        found
    }

    /// `pages` are in order. A cache that fails only makes queries slower.
    pub(super) fn write(&self, file: &RemoteFile, pages: &[(u64, Bytes)]) {
        if let Err(error) = self.write_locked(file, pages) {
            let folder = self.folder.display();
            (self.complaint).call_once(|| log::warn!("{folder}: cannot write the cache: {error}"));
        }
    }

    fn write_locked(&self, file: &RemoteFile, pages: &[(u64, Bytes)]) -> io::Result<()> {
        let usage = open_for_update(&self.folder.join(USAGE))?;
        let _turn = lock(&self.turn);
        self.lock(&usage)?;
        let mut groups = pages.chunk_by(|a, b| group_of(file, a.0) == group_of(file, b.0));
        let written = groups.try_for_each(|group| self.write_group(file, group, &usage));
        // A child that was forked meanwhile would otherwise keep the lock.
        usage.unlock().and(written)
    }

    /// Gives up soon, since the holder may be a stopped process. After that, it does not wait again
    /// until it has had the lock.
    fn lock(&self, usage: &File) -> io::Result<()> {
        let start = Instant::now();
        loop {
            match usage.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(error)) => return Err(error),
                Err(TryLockError::WouldBlock) => {}
            }
            if self.is_stuck.load(Relaxed) || start.elapsed() > LONGEST_WAIT {
                self.is_stuck.store(true, Relaxed);
                return Err(io::Error::other(format!(
                    "another process keeps {USAGE} locked"
                )));
            }
            std::thread::sleep(LOCK_RETRY);
        }
        self.is_stuck.store(false, Relaxed);
        Ok(())
    }

    fn write_group(
        &self,
        file: &RemoteFile,
        pages: &[(u64, Bytes)],
        usage: &File,
    ) -> io::Result<()> {
        let record_bytes = NUMBER_BYTES + file.page_size.bytes();
        let added = ((pages.len() * record_bytes) as u64).next_multiple_of(BLOCK_BYTES);
        let Some(room) = self.most_bytes.checked_sub(added + BLOCK_BYTES) else {
            return Ok(());
        };
        let mut used = [0; 8];
        let used = match sys::read_exact_at(usage, 0, &mut used).map(|()| u64::from_le_bytes(used))
        {
            Ok(used) if used <= room => used,
            Ok(_) => self.shrink_to(room / 5 * 4)?,
            Err(_) => self.shrink_to(room)?,
        };
        sys::write_all_at(usage, 0, &(used + added).to_le_bytes())?;

        let stored = open_for_update(&self.path_for(file, pages[0].0))?;
        let (known, mut records) = (whole_pages(&stored, file), Vec::new());
        for (number, page) in pages
            .iter()
            .filter(|new| known.iter().all(|it| it.0 != new.0))
        {
            records.extend(number.to_le_bytes());
            records.extend_from_slice(page);
        }
        sys::write_all_at(&stored, (known.len() * record_bytes) as u64, &records)
    }

    /// Deletes the files that were used longest ago, and returns the size of the others. The last of
    /// them is only cut short, since it may be most of a small cache.
    fn shrink_to(&self, most_bytes: u64) -> io::Result<u64> {
        let mut files = Vec::new();
        for entry in fs::read_dir(&self.folder)? {
            let path = entry?.path();
            if path.extension() == Some(EXTENSION.as_ref())
                && let Ok(it) = fs::metadata(&path)
            {
                files.push((it.modified()?, it.len().next_multiple_of(BLOCK_BYTES), path));
            }
        }
        files.sort_unstable();
        let mut used: u64 = files.iter().map(|it| it.1).sum();
        for (time, bytes, path) in files {
            let excess = used.saturating_sub(most_bytes);
            let cut = bytes.min(excess.next_multiple_of(BLOCK_BYTES));
            if excess == 0 {
                break;
            } else if cut == bytes {
                fs::remove_file(path)?;
            } else {
                let stored = open_for_update(&path)?;
                stored.set_len(bytes - cut)?;
                let _ = stored.set_modified(time);
            }
            used -= cut;
        }
        Ok(used)
    }
}

fn group_of(file: &RemoteFile, page: u64) -> u64 {
    file.page_size.times(page) / GROUP_BYTES
}

fn open_for_update(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

/// The pages of a file, up to the first that is not whole.
fn whole_pages(stored: &File, file: &RemoteFile) -> Vec<(u64, Bytes)> {
    let mut bytes = Vec::new();
    let _ = stored.take(2 * GROUP_BYTES).read_to_end(&mut bytes);
    let records = bytes.chunks_exact(NUMBER_BYTES + file.page_size.bytes());
    let checked = records.map_while(|record| {
        let (number, page) = record.split_first_chunk()?;
        let number = u64::from_le_bytes(*number);
        unseal(number, page).map(|_| (number, Bytes::copy_from_slice(page)))
    });
    checked.collect()
}
