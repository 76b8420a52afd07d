//! Opening a file, and keeping count and a hash of what is read from it.

use std::cell::{Cell, RefCell};
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::Xxh3Default;

use crate::label::Stamp;
use crate::storage::{Counting, Flow};
use crate::sys::{self, FileId};

const NANOS: u64 = 1_000_000_000;

/// File times come from a clock that ticks at least this often, or else have whole seconds.
const TICK: Duration = Duration::from_millis(15);
const COARSE_TICK: Duration = Duration::from_secs(2);

/// `None` for anything but a regular file.
pub fn stamp_of(metadata: &Metadata) -> Option<Stamp> {
    metadata.is_file().then(|| Stamp {
        bytes: metadata.len(),
        modified: sys::modified_time(metadata),
        changed: sys::changed_time(metadata),
        inode: FileId::of(metadata).inode,
    })
}

/// Opens a file, and makes sure that any write which its reader misses changes its stamp.
///
/// Two writes within one tick of the clock leave the same times. So if the file changed within the
/// current tick, this waits for the next.
pub fn open_settled(path: &Path) -> io::Result<(File, Option<Stamp>)> {
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    let stamp = stamp_of(&metadata);
    if let Some(Stamp { changed, .. }) = stamp {
        let tick = if changed.is_multiple_of(NANOS) {
            COARSE_TICK
        } else {
            TICK
        };
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let left = (Duration::from_nanos(changed) + tick).saturating_sub(now);
        // A time that is further ahead is from another clock, and no wait would help.
        if left <= 2 * tick {
            std::thread::sleep(left);
        }
    }
    Ok((file, stamp))
}

/// What has been read of one file.
#[derive(Default)]
pub struct Tally {
    pub bytes: u64,
    pub hasher: Xxh3Default,
    pub has_ended: bool,
    /// The length of a prefix to hash apart, and then that hash.
    pub prefix_bytes: u64,
    pub prefix_hash: Option<u128>,
}

impl Tally {
    fn add(&mut self, bytes: &[u8]) {
        let missing = self.prefix_bytes.saturating_sub(self.bytes);
        let (within, rest) = bytes.split_at(missing.min(bytes.len() as u64) as usize);
        self.hasher.update(within);
        if missing > 0 && missing == within.len() as u64 {
            self.prefix_hash = Some(self.hasher.digest128());
        }
        self.hasher.update(rest);
        self.bytes += bytes.len() as u64;
    }
}

/// Adds what it reads to a tally, and to the count of a whole load. It tries again when interrupted,
/// and reads nothing more once it has met the end, which a terminal would go on past.
pub struct Counted<R> {
    source: R,
    pub tally: Rc<RefCell<Tally>>,
    total: Rc<Cell<u64>>,
    counting: Counting,
}

impl<R> Counted<R> {
    pub fn new(source: R, total: &Rc<Cell<u64>>, counting: &Counting) -> Self {
        Self {
            source,
            tally: Rc::default(),
            total: Rc::clone(total),
            counting: counting.clone(),
        }
    }
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut tally = self.tally.borrow_mut();
        while !tally.has_ended && !buffer.is_empty() {
            match self.source.read(buffer) {
                Ok(0) => tally.has_ended = true,
                Ok(len) => {
                    tally.add(&buffer[..len]);
                    self.total.update(|total| total + len as u64);
                    self.counting.add(Flow::InputRead, len);
                    return Ok(len);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(0)
    }
}
