//! Pages that lie far away, where a read takes the same long time whatever its size.
//!
//! What counts there is the number of *round trips*: reads that had to wait for another's result.
//! So pages are fetched in sets. They then wait in memory, as stored, for the query to ask for them.

mod disk_cache;
mod download;
mod file;

mod wanted;

use std::collections::HashSet;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use foldhash::HashMap;
use lru::LruCache;

pub use disk_cache::DiskCache;
pub use file::RemoteFile;

pub use wanted::Wanted;

use super::Context;
use crate::Result;
use crate::locks::lock;
use crate::storage::{Counting, RangeReader, ReadReply, ReadRequest};

pub const MOST_ARRIVED_BYTES: usize = 32 << 20;
const CANCEL_CHECK: Duration = Duration::from_millis(20);

/// A file's number among those of a [`Remote`], and a page's number in it.
type Key = (u64, u64);

/// A whole page, with a right checksum.
#[derive(Clone)]
pub struct Arrived {
    pub bytes: Bytes,
    /// Which fetch of the [`Remote`] brought it.
    pub round: u64,
    /// How many pages in a row were asked for with it.
    run: u64,
}

struct Arrivals {
    pages: LruCache<Key, Arrived>,
    bytes: usize,
    /// Those that some thread is fetching.
    in_flight: HashSet<Key>,
}

/// The connection to one remote index.
pub struct Remote {
    reader: Arc<dyn RangeReader>,
    cache: Option<DiskCache>,
    counting: Counting,
    arrivals: Mutex<Arrivals>,
    fetch_ended: Condvar,
    files: AtomicU64,
    rounds: AtomicU64,
}

/// The pages that one thread is fetching. It gives them up however their fetch ends.
struct InFlight<'a>(&'a Remote, Vec<Key>);

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        let mut arrivals = lock(&self.0.arrivals);
        for key in &self.1 {
            arrivals.in_flight.remove(key);
        }
        self.0.fetch_ended.notify_all();
    }
}

impl Remote {
    pub fn new(reader: Arc<dyn RangeReader>, cache: Option<DiskCache>, counting: Counting) -> Self {
        Self {
            reader,
            cache,
            counting,
            arrivals: Mutex::new(Arrivals {
                pages: LruCache::unbounded(),
                bytes: 0,
                in_flight: HashSet::new(),
            }),
            fetch_ended: Condvar::new(),
            files: AtomicU64::new(0),
            rounds: AtomicU64::new(0),
        }
    }

    /// Forgets the pages that wait in memory.
    pub fn clear(&self) {
        self.shrink_to(0);
    }

    fn shrink_to(&self, bytes: usize) {
        let mut arrivals = lock(&self.arrivals);
        while arrivals.bytes > bytes
            && let Some((_, page)) = arrivals.pages.pop_lru()
        {
            arrivals.bytes -= page.bytes.len();
        }
    }

    fn arrived(&self, key: Key) -> Option<Arrived> {
        lock(&self.arrivals).pages.get(&key).cloned()
    }

    /// Fetches, in one round trip, the pages that opening needs and some `whole` files. All pages
    /// are kept, however many they are.
    pub fn fetch_for_opening(
        &self,
        wanted: Wanted,
        whole: Vec<ReadRequest>,
    ) -> Result<Vec<io::Result<ReadReply>>> {
        Ok(self.fetch_with(wanted, whole, &mut Context::default())?.1)
    }

    /// Fetches pages in one round trip. Gives those that were neither here nor on their way.
    fn fetch(&self, wanted: Wanted, cx: &mut Context) -> Result<HashMap<Key, Arrived>> {
        let fetched = self.fetch_with(wanted, Vec::new(), cx);
        self.shrink_to(MOST_ARRIVED_BYTES);
        Ok(fetched?.0)
    }

    #[expect(
        clippy::type_complexity,
        reason = "it has two callers, each of which takes one"
    )]
    fn fetch_with(
        &self,
        mut wanted: Wanted,
        whole: Vec<ReadRequest>,
        cx: &mut Context,
    ) -> Result<(HashMap<Key, Arrived>, Vec<io::Result<ReadReply>>)> {
        cx.check_cancelled()?;
        let (mut own, mut awaited) = (InFlight(self, Vec::new()), Vec::new());
        let mut arrivals = lock(&self.arrivals);
        wanted.retain(|key| {
            let is_missing = !arrivals.pages.contains(&key);
            let is_own = is_missing && arrivals.in_flight.insert(key);
            own.1.extend(is_own.then_some(key));
            awaited.extend((is_missing && !is_own).then_some(key));
            is_own
        });
        drop(arrivals);

        let round = self.rounds.fetch_add(1, Relaxed);
        let (mut fetched, rounds_before) = (HashMap::default(), cx.counts().round_trips());
        let keep = |key, bytes, run| drop(fetched.insert(key, Arrived { bytes, round, run }));
        let replies = download::pages(self, wanted, whole, cx, keep)?;
        let mut arrivals = lock(&self.arrivals);
        for (&key, page) in &fetched {
            arrivals.pages.put(key, page.clone());
            arrivals.bytes += page.bytes.len();
        }
        drop((arrivals, own));

        if !awaited.is_empty() && cx.counts().round_trips() == rounds_before {
            cx.record_round_trip(0);
        }
        self.wait_for(awaited, cx)?;
        Ok((fetched, replies))
    }

    /// Waits until the threads that are fetching these pages have them, or have failed.
    fn wait_for(&self, mut keys: Vec<Key>, cx: &Context) -> Result<()> {
        let mut arrivals = lock(&self.arrivals);
        loop {
            keys.retain(|key| arrivals.in_flight.contains(key));
            if keys.is_empty() {
                return Ok(());
            }
            cx.check_cancelled()?;
            let waited = self.fetch_ended.wait_timeout(arrivals, CANCEL_CHECK);
            arrivals = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}
