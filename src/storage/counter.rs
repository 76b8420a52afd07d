//! Counting the bytes that go to and from files, by the phase of the work that moves them.

use std::cell::RefCell;
use std::ops::Add;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::progress::Phase;

/// The row for what belongs to no phase.
const OTHER: usize = Phase::ALL.len();

thread_local! {
    static CURRENT: RefCell<Option<CurrentPhase>> = const { RefCell::new(None) };
}

/// Bytes that were moved to and from storage, whether or not the system's cache served them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ByteCounts {
    /// To segments, logs and manifests.
    pub bytes_written: u64,
    /// To temporary files.
    pub temp_bytes_written: u64,
    /// From segments, logs and manifests, and from the inputs of loads.
    pub bytes_read: u64,
    /// The part of `bytes_read` that came from inputs.
    pub input_bytes_read: u64,
    /// From temporary files, other than through a memory map.
    pub temp_bytes_read: u64,
    /// The size of the temporary files that were mapped into memory. The system alone knows how often
    /// it had to fetch those bytes.
    pub temp_bytes_mapped: u64,
}

impl Add for ByteCounts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            bytes_written: self.bytes_written + other.bytes_written,
            temp_bytes_written: self.temp_bytes_written + other.temp_bytes_written,
            bytes_read: self.bytes_read + other.bytes_read,
            input_bytes_read: self.input_bytes_read + other.input_bytes_read,
            temp_bytes_read: self.temp_bytes_read + other.temp_bytes_read,
            temp_bytes_mapped: self.temp_bytes_mapped + other.temp_bytes_mapped,
        }
    }
}

/// Counts all that the handles which were opened [with it](crate::Options::byte_counter) read and
/// write, on any thread. Clones are one counter.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// let counter = sufdex::ByteCounter::new();
/// let index = sufdex::Options::new().byte_counter(&counter).create(folder.path())?;
/// index.bulk_load([("a", "banana")])?;
/// assert!(counter.total().bytes_written >= index.info().disk_bytes);
/// for (phase, counts) in counter.by_phase() {
///     println!("{phase:?}: {} bytes written", counts.bytes_written);
/// }
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, Default)]
pub struct ByteCounter(Arc<[Row; OTHER + 1]>);

impl ByteCounter {
    /// One that has counted nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// The sum of all phases.
    pub fn total(&self) -> ByteCounts {
        let rows = self.0.iter().map(Row::counts);
        rows.fold(ByteCounts::default(), Add::add)
    }

    /// Each phase that has moved any bytes. `None` comes last, and has what belongs to no phase:
    /// opening, commits and queries.
    pub fn by_phase(&self) -> Vec<(Option<Phase>, ByteCounts)> {
        let phases = Phase::ALL.into_iter().map(Some).chain([None]);
        let rows = phases.zip(self.0.iter().map(Row::counts));
        rows.filter(|row| row.1 != ByteCounts::default()).collect()
    }
}

#[derive(Clone, Copy)]
pub enum Flow {
    Written,
    TempWritten,
    Read,
    #[cfg(feature = "input")]
    InputRead,
    TempRead,
    TempMapped,
}

/// It has no lock, which a forked child might inherit held.
#[derive(Debug, Default)]
struct Row {
    written: AtomicU64,
    temp_written: AtomicU64,
    read: AtomicU64,
    input_read: AtomicU64,
    temp_read: AtomicU64,
    temp_mapped: AtomicU64,
}

impl Row {
    fn of(&self, flow: Flow) -> &AtomicU64 {
        match flow {
            Flow::Written => &self.written,
            Flow::TempWritten => &self.temp_written,
            Flow::Read => &self.read,
            #[cfg(feature = "input")]
            Flow::InputRead => &self.input_read,
            Flow::TempRead => &self.temp_read,
            Flow::TempMapped => &self.temp_mapped,
        }
    }

    fn counts(&self) -> ByteCounts {
        let input_bytes_read = self.input_read.load(Relaxed);
        ByteCounts {
            bytes_written: self.written.load(Relaxed),
            temp_bytes_written: self.temp_written.load(Relaxed),
            bytes_read: self.read.load(Relaxed) + input_bytes_read,
            input_bytes_read,
            temp_bytes_read: self.temp_read.load(Relaxed),
            temp_bytes_mapped: self.temp_mapped.load(Relaxed),
        }
    }
}

/// Where a handle's bytes are counted, if anywhere.
#[derive(Clone, Debug, Default)]
pub struct Counting(pub Option<ByteCounter>);

impl Counting {
    /// Counts bytes for the phase that this thread is in.
    pub fn add(&self, flow: Flow, bytes: usize) {
        if let Some(counter) = &self.0 {
            let row = match flow {
                #[cfg(feature = "input")]
                Flow::InputRead => Phase::Reading as usize,
                _ => CURRENT.with_borrow(|it| it.as_ref().map_or(OTHER, |it| it.0.load(Relaxed))),
            };
            counter.0[row].of(flow).fetch_add(bytes as u64, Relaxed);
        }
    }
}

/// The phase of one piece of work, which all its threads share. A merge and a load that run side by
/// side each have their own.
#[derive(Clone)]
pub struct CurrentPhase(Arc<AtomicUsize>);

impl CurrentPhase {
    pub fn new(phase: Phase) -> Self {
        Self(Arc::new(AtomicUsize::new(phase as usize)))
    }

    pub fn set(&self, phase: Phase) {
        self.0.store(phase as usize, Relaxed);
    }

    /// Puts this thread in the phase, until the guard is dropped.
    pub fn enter(&self) -> PhaseGuard {
        PhaseGuard(CURRENT.replace(Some(self.clone())))
    }

    /// Puts all threads of the current rayon pool in the phase, for good.
    pub fn enter_on_pool(&self) {
        rayon::broadcast(|_| CURRENT.set(Some(self.clone())));
    }
}

#[must_use = "the phase ends when this is dropped"]
pub struct PhaseGuard(Option<CurrentPhase>);

impl Drop for PhaseGuard {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}
