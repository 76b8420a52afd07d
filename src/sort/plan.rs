//! How a sort is divided, to keep within its memory.

use super::in_memory::BYTES_PER_POSITION;
use super::tournament::MAX_LANES;

/// Short runs are sorted faster, in the processor's caches, but many runs are merged more slowly.
/// So runs are this long, until there would be more than `GOOD_RUN_COUNT` of them.
const GOOD_RUN_LEN: usize = 4 << 20;
const GOOD_RUN_COUNT: usize = 128;

/// Entries of longer runs would need a fifth byte.
const MAX_RUN_LEN: usize = 1 << 26;

/// Up to this size, one run is about as fast as several, and needs no file.
const MAX_UNDIVIDED_LEN: usize = 16 << 20;

/// The memory for each suffix of a batch: in the runs' windows, in the batch itself, and twice as
/// leaves of the tree, with the slack of vectors that grow.
const BYTES_PER_BATCHED_SUFFIX: usize = 96;

/// Batches stay this short, for the processor's caches, unless that would make windows short.
const GOOD_BATCH_LEN: usize = 1 << 20;
const GOOD_WINDOW_LEN: usize = 32 << 10;

/// With shorter windows, finding where to cut them costs more than another pass.
const LEAST_WINDOW_LEN: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub struct SortPlan {
    /// The positions that are sorted in memory together.
    pub run_len: usize,
    /// How many runs are sorted at a time.
    pub workers: usize,
    /// How many runs are merged at a time.
    pub fan_in: usize,
    /// About how many suffixes are handed on at a time.
    pub batch_len: usize,
}

fn good_run_len(positions: usize) -> usize {
    (positions / GOOD_RUN_COUNT).clamp(GOOD_RUN_LEN, MAX_RUN_LEN)
}

fn good_batch_len(positions: usize) -> usize {
    let runs = GOOD_RUN_COUNT.min(positions / GOOD_RUN_LEN);
    GOOD_BATCH_LEN.max(runs * GOOD_WINDOW_LEN)
}

impl SortPlan {
    /// The most memory that a sort has any use for.
    pub fn useful_memory(positions: usize, threads: usize) -> usize {
        positions.min(MAX_UNDIVIDED_LEN.max(threads * good_run_len(positions))) * BYTES_PER_POSITION
            + good_batch_len(positions).min(positions) * BYTES_PER_BATCHED_SUFFIX
    }

    pub fn new(positions: usize, threads: usize, memory_bytes: usize) -> Self {
        let batch_len_within =
            |bytes: usize| (bytes / BYTES_PER_BATCHED_SUFFIX).clamp(64, good_batch_len(positions));

        // A single run stays in memory while its batches are handed on.
        let spare = memory_bytes.saturating_sub(positions * BYTES_PER_POSITION);
        if positions <= MAX_UNDIVIDED_LEN && spare >= memory_bytes / 4 {
            return Self {
                run_len: positions,
                workers: 1,
                fan_in: 2,
                batch_len: batch_len_within(spare),
            };
        }
        let longest =
            (memory_bytes / BYTES_PER_POSITION / threads).clamp(64, good_run_len(positions));
        let runs = positions.div_ceil(longest).max(2).next_multiple_of(threads);
        let batch_len = batch_len_within(memory_bytes);
        Self {
            run_len: positions.div_ceil(runs),
            workers: threads,
            fan_in: (batch_len / LEAST_WINDOW_LEN).clamp(4, MAX_LANES),
            batch_len,
        }
    }
}
