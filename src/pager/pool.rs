//! The LRU buffer pool.
//!
//! A hit locks one hash bucket and stamps the page with the time, so threads that only hit share
//! almost nothing. The order of use is sorted out when a page must go: a queue holds each page
//! under an old stamp, and a page that surfaces with a newer stamp is queued again.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use smallvec::SmallVec;

use super::arena::Arena;
use super::totals::Totals;
use super::{Costs, Tracer};
use super::{Page, PageSize};
use crate::locks::lock;
use crate::memory;

/// Buckets are allocated in chunks on first use, so that a large pool is free until it fills.
const BUCKETS_PER_CHUNK: usize = 128;
const MAX_BUCKETS: usize = 1 << 22;

/// Two threads seldom want the same one for different pages.
const LOADING_LOCKS: usize = 509;

const SCAN_PAGES_PER_THREAD: usize = 128;

/// How far a thread's clock may run ahead of the shared one. With one thread the order is exact
/// LRU; uses by different threads that lie within this many requests may count as swapped.
const MAX_CLOCK_LEAD: u64 = 64;

thread_local! {
    /// The pool that this thread last used, and its time there.
    static LOCAL_CLOCK: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
}

static POOLS_MADE: AtomicU64 = AtomicU64::new(0);

/// Numbers the pages of all the files that have used a pool, one file after another.
pub(super) type PageKey = u64;

struct Entry {
    key: PageKey,
    last_used: u64,
    page: Page,
}

type Entries = SmallVec<[Entry; 1]>;

#[derive(Default)]
#[repr(align(64))]
struct Bucket(Mutex<Entries>);

type Chunk = [Bucket; BUCKETS_PER_CHUNK];

/// Every page in the pool, once. Its lock is taken before a bucket's, never after.
#[derive(Default)]
struct EvictionQueue {
    oldest_first: BinaryHeap<Reverse<(u64, PageKey)>>,
    bytes: usize,
}

#[repr(align(128))]
struct OwnCacheLine<T>(T);

pub struct Pool {
    id: u64,
    next_key: AtomicU64,
    capacity: usize,
    chunks: Box<[OnceLock<Box<Chunk>>]>,
    /// One is held while a page is read for the pool, so that two misses of it make one read.
    loading: [Mutex<()>; LOADING_LOCKS],
    pub tracer: Option<Tracer>,
    /// Of the storage behind it.
    pub costs: &'static Costs,
    /// Of the queries that use this pool.
    pub totals: Totals,
    /// One for each page size in use.
    arenas: Mutex<Vec<(PageSize, Arc<Arena>)>>,
    clock: OwnCacheLine<AtomicU64>,
    queue: OwnCacheLine<Mutex<EvictionQueue>>,
}

impl Pool {
    /// A pool of at most `capacity` bytes of pages, most of which will have `usual_size`.
    pub fn new(capacity: usize, usual_size: PageSize) -> Self {
        let buckets = (capacity / usual_size.bytes()).clamp(BUCKETS_PER_CHUNK, MAX_BUCKETS);
        let chunks = buckets.next_power_of_two() / BUCKETS_PER_CHUNK;
        let id = POOLS_MADE.fetch_add(1, Relaxed) + 1;
        Self {
            id,
            // A scan may read the files of several pools.
            next_key: AtomicU64::new(id << 40),
            capacity,
            chunks: (0..chunks).map(|_| OnceLock::new()).collect(),
            loading: [const { Mutex::new(()) }; LOADING_LOCKS],
            tracer: None,
            costs: &Costs::LOCAL,
            totals: Totals::default(),
            arenas: Mutex::default(),
            clock: OwnCacheLine(AtomicU64::new(0)),
            queue: OwnCacheLine(Mutex::default()),
        }
    }

    /// Enough for the few pages that a scan on so many `threads` comes back to.
    pub fn bytes_for_scan(usual_size: PageSize, threads: usize) -> usize {
        threads * (SCAN_PAGES_PER_THREAD * usual_size.bytes()).min(1 << 20)
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The first of this many unused keys.
    pub(super) fn reserve_keys(&self, pages: u64) -> PageKey {
        self.next_key.fetch_add(pages, Relaxed)
    }

    pub(super) fn arena(&self, page_size: PageSize) -> Arc<Arena> {
        let mut arenas = lock(&self.arenas);
        if let Some((_, arena)) = arenas.iter().find(|(size, _)| *size == page_size) {
            return Arc::clone(arena);
        }
        let frame_bytes = Page::HEADER_BYTES + page_size.payload();
        let arena = Arc::new(Arena::new(frame_bytes, self.capacity / page_size.bytes()));
        arenas.push((page_size, Arc::clone(&arena)));
        arena
    }

    pub fn clear(&self) {
        self.shrink_to(0, &mut lock(&self.queue.0));
    }

    /// The page, if it is here. `found` sees it before any of its memory is touched.
    #[inline(always)]
    pub(super) fn get(&self, key: PageKey, found: impl FnOnce(&Page)) -> Option<Page> {
        let mut entries = self.entries(key);
        let entry = entries.iter_mut().find(|entry| entry.key == key)?;
        found(&entry.page);
        entry.last_used = self.now();
        Some(Page::clone(&entry.page))
    }

    #[inline]
    pub(super) fn prefetch(&self, key: PageKey) {
        if let Some(buckets) = self.chunk(key).get() {
            memory::prefetch(&buckets[..], key as usize % BUCKETS_PER_CHUNK);
        }
    }

    /// Waits for any other thread that is reading this page. Take no other of these meanwhile.
    pub(super) fn begin_loading(&self, key: PageKey) -> MutexGuard<'_, ()> {
        lock(&self.loading[key as usize % LOADING_LOCKS])
    }

    pub(super) fn insert(&self, key: PageKey, page: &Page) {
        let Some(room_for_others) = self.capacity.checked_sub(page.footprint()) else {
            return;
        };
        let mut queue = lock(&self.queue.0);
        if self.entries(key).iter().any(|entry| entry.key == key) {
            return; // Another thread read the page at the same time.
        }
        self.shrink_to(room_for_others, &mut queue);

        let last_used = self.now();
        queue.oldest_first.push(Reverse((last_used, key)));
        queue.bytes += page.footprint();
        self.entries(key).push(Entry {
            key,
            last_used,
            page: Page::clone(page),
        });
    }

    fn shrink_to(&self, bytes: usize, queue: &mut EvictionQueue) {
        // Other threads keep stamping pages, so second chances must run out.
        let mut second_chances = queue.oldest_first.len();
        while queue.bytes > bytes
            && let Some(Reverse((queued_at, key))) = queue.oldest_first.pop()
        {
            let mut entries = self.entries(key);
            let Some(slot) = entries.iter().position(|entry| entry.key == key) else {
                continue;
            };
            let last_used = entries[slot].last_used;
            if last_used > queued_at && second_chances > 0 {
                second_chances -= 1;
                queue.oldest_first.push(Reverse((last_used, key)));
            } else {
                queue.bytes -= entries.swap_remove(slot).page.footprint();
            }
        }
    }

    /// Neighbouring keys get neighbouring buckets, so files that fit have no collisions.
    #[inline]
    fn entries(&self, key: PageKey) -> MutexGuard<'_, Entries> {
        let make = || Box::new(std::array::from_fn(|_| Bucket::default()));
        lock(&self.chunk(key).get_or_init(make)[key as usize % BUCKETS_PER_CHUNK].0)
    }

    #[inline]
    fn chunk(&self, key: PageKey) -> &OnceLock<Box<Chunk>> {
        &self.chunks[(key as usize / BUCKETS_PER_CHUNK) & (self.chunks.len() - 1)]
    }

    /// A Lamport clock, which threads share only now and then.
    #[inline]
    fn now(&self) -> u64 {
        let shared = self.clock.0.load(Relaxed);
        let now = match LOCAL_CLOCK.get() {
            (pool, local) if pool == self.id => local.max(shared) + 1,
            // The thread has forgotten its time here, which was within the lead.
            _ => shared + MAX_CLOCK_LEAD,
        };
        LOCAL_CLOCK.set((self.id, now));
        if now >= shared + MAX_CLOCK_LEAD {
            self.clock.0.fetch_max(now, Relaxed);
        }
        now
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn payload_for(key: PageKey) -> [u8; 1020] {
        [(key % 251) as u8; 1020]
    }

    /// Requests a page as a file would, and says whether it was a hit.
    fn request(pool: &Pool, key: PageKey) -> bool {
        let found = pool.get(key, |_| ());
        match &found {
            Some(page) => assert_eq!(**page, payload_for(key)),
            None => pool.insert(
                key,
                &Page::new(&pool.arena(PageSize::MIN), key, &payload_for(key)).unwrap(),
            ),
        }
        found.is_some()
    }

    fn random_key(rng: &mut fastrand::Rng) -> PageKey {
        // Half of the keys share a bucket with another.
        rng.u64(0..30) + rng.u64(0..2) * BUCKETS_PER_CHUNK as u64
    }

    #[test]
    fn one_thread_sees_exact_lru() {
        let mut rng = fastrand::Rng::with_seed(2);
        let other_pool = Pool::new(4096, PageSize::MIN);
        for capacity in [0, 1, 2, 7, 40] {
            let pool = Pool::new(capacity * 1024 + 1023, PageSize::MIN);
            let mut newest_first = Vec::new();
            for _ in 0..20_000 {
                let key = random_key(&mut rng);
                assert_eq!(request(&pool, key), newest_first.contains(&key));
                newest_first.retain(|&other| other != key);
                newest_first.insert(0, key);
                newest_first.truncate(capacity);

                if rng.u32(..50) == 0 {
                    request(&other_pool, key);
                }
                if rng.u32(..1000) == 0 {
                    pool.clear();
                    newest_first.clear();
                }
            }
        }
    }

    #[test]
    fn many_threads_get_the_right_pages_within_the_bound() {
        let pool = Pool::new(10 * 1024, PageSize::MIN);
        std::thread::scope(|scope| {
            for seed in 0..8 {
                let pool = &pool;
                scope.spawn(move || {
                    let mut rng = fastrand::Rng::with_seed(seed);
                    for _ in 0..20_000 {
                        request(pool, random_key(&mut rng));
                    }
                });
            }
        });
        let chunks = pool.chunks.iter().filter_map(OnceLock::get);
        let buckets = chunks.flat_map(|chunk| chunk.iter());
        let entries: usize = buckets.map(|bucket| lock(&bucket.0).len()).sum();
        assert_eq!(entries, 10);
        assert_eq!(lock(&pool.queue.0).oldest_first.len(), 10);
    }
}
