//! Keeping up with the index's commits, and keeping older states for those who page through them.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use arc_swap::{ArcSwap, ArcSwapOption};
use lru::LruCache;
use sufdex::{Index, Info, Snapshot};

use crate::opening::Opening;
use crate::{failure, output};

/// Each holds the disk space of segments that have since been merged away.
const MOST_KEPT_STATES: NonZeroUsize = NonZeroUsize::new(32).unwrap();
const KEPT_FOR: Duration = Duration::from_secs(300);

pub struct State {
    pub number: u64,
    pub snapshot: Snapshot,
    pub info: Info,
}

impl State {
    pub fn of(index: &Index) -> Arc<Self> {
        // A number from the clock is not met again after a restart.
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let snapshot = index.snapshot();
        Arc::new(Self {
            number: now.as_nanos() as u64,
            info: snapshot.info(),
            snapshot,
        })
    }
}

pub struct Follower {
    opening: Opening,
    index: Mutex<Index>,
    latest: ArcSwap<State>,
    kept: Mutex<LruCache<u64, (Arc<State>, Instant)>>,
    trouble: ArcSwapOption<String>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Follower {
    pub fn open(opening: &Opening) -> failure::Result<Self> {
        let index = opening.open()?;
        Ok(Self {
            opening: opening.clone(),
            latest: ArcSwap::new(State::of(&index)),
            index: Mutex::new(index),
            kept: Mutex::new(LruCache::new(MOST_KEPT_STATES)),
            trouble: ArcSwapOption::empty(),
        })
    }

    pub fn latest(&self) -> Arc<State> {
        self.latest.load_full()
    }

    /// The latest state with an empty pool of its own, so that other queries keep theirs.
    pub fn cold(&self) -> sufdex::Result<Arc<State>> {
        Ok(State::of(&self.opening.open_again()?))
    }

    /// Why the latest state may be out of date.
    pub fn trouble(&self) -> Option<String> {
        self.trouble.load().as_deref().cloned()
    }

    pub fn keep(&self, state: &Arc<State>) {
        lock(&self.kept).put(state.number, (Arc::clone(state), Instant::now()));
    }

    pub fn find(&self, number: u64) -> Option<Arc<State>> {
        let latest = Some(self.latest()).filter(|it| it.number == number);
        latest.or_else(|| Some(Arc::clone(&lock(&self.kept).peek(&number)?.0)))
    }

    pub fn follow(&self, pause: Duration) {
        loop {
            std::thread::sleep(pause);
            let trouble = self.catch_up().err().map(|error| error.to_string());
            if let (Some(cause), None) = (&trouble, self.trouble()) {
                output::warn(&format!("{cause}; the last state that was read is served"));
            }
            self.trouble.store(trouble.map(Arc::new));
            let mut kept = lock(&self.kept);
            while (kept.peek_lru()).is_some_and(|(_, (_, since))| since.elapsed() > KEPT_FOR) {
                kept.pop_lru();
            }
        }
    }

    fn catch_up(&self) -> sufdex::Result<()> {
        let mut index = lock(&self.index);
        match index.refresh() {
            Ok(false) if self.trouble().is_none() => return Ok(()),
            Ok(true) => {}
            // Another index may stand in its place by now.
            Ok(false) | Err(_) => *index = self.opening.open_again()?,
        }
        self.latest.store(State::of(&index));
        Ok(())
    }
}
