//! How a sort is divided, to keep within its memory.

use super::blocks::BlockPlan;
use super::entry::{Entry, Format};

/// A range of this length is sorted within the processor's caches.
const GOOD_RANGE_LEN: usize = 16 << 10;
const MOST_RANGES: usize = 2047;
const MOST_BLOCK_LEN: usize = 2048;

/// The memory for each suffix of a round: with its key while it is sorted, and twice afterwards.
const BYTES_PER_SORTED_SUFFIX: usize = 48;
const RANGES_PER_THREAD: usize = 6;
const LEAST_ROUND_LEN: usize = 512 << 10;

/// The memory for each suffix of a batch: on its way, in the batch itself, and twice as leaves of the
/// tree, with the slack of vectors that grow.
const BYTES_PER_BATCHED_SUFFIX: usize = 128;
const GOOD_BATCH_LEN: usize = 256 << 10;

/// More would save little, since the system caches the temporary file.
const MOST_BLOCK_BYTES: usize = 32 << 20;

/// About half of all suffixes wait at a time. Their file may take so many tenths of the text.
const FILE_TENTHS: usize = 26;

#[derive(Clone, Copy, Debug)]
pub struct SortPlan {
    pub blocks: BlockPlan,
    /// The most ranges that suffixes are dealt into at a time.
    pub most_ranges: usize,
    pub good_range_len: usize,
    /// A longer range is divided again.
    pub most_range_len: usize,
    /// About how many suffixes are sorted at a time, in several ranges.
    pub round_len: usize,
    /// About how many suffixes are handed on at a time.
    pub batch_len: usize,
}

fn good_round_len(positions: usize, threads: usize) -> usize {
    let range_len = GOOD_RANGE_LEN.max(positions / 3 / MOST_RANGES);
    LEAST_ROUND_LEN.max(RANGES_PER_THREAD * threads * range_len)
}

impl SortPlan {
    /// The most memory that a sort has any use for.
    pub fn useful_memory(positions: usize, threads: usize) -> usize {
        let round = good_round_len(positions, threads).min(positions) * BYTES_PER_SORTED_SUFFIX;
        let batch = GOOD_BATCH_LEN.min(positions) * BYTES_PER_BATCHED_SUFFIX;
        (64 << 10) + round + batch + MOST_BLOCK_BYTES.min(16 * positions)
    }

    pub fn new(positions: usize, threads: usize, memory_bytes: usize) -> Self {
        let within = |share: usize, each: usize, most: usize| {
            (memory_bytes / share / each).min(most).max(16)
        };
        let block_len = 1
            << within(
                8,
                256 * size_of::<Entry>(),
                MOST_BLOCK_LEN.min(positions / 1024),
            )
            .ilog2();
        let block_bytes = block_len * size_of::<Entry>();
        let round_len = within(
            3,
            BYTES_PER_SORTED_SUFFIX,
            good_round_len(positions, threads),
        )
        .max(64);
        let batch_len = within(3, BYTES_PER_BATCHED_SUFFIX, GOOD_BATCH_LEN).max(64);
        let most_ranges = within(3, block_bytes, MOST_RANGES);

        // Dealing needs its tails only before the rest is needed.
        let to_sort = round_len.min(positions) * BYTES_PER_SORTED_SUFFIX
            + batch_len.min(positions) * BYTES_PER_BATCHED_SUFFIX
            + 256 * block_bytes;
        let to_deal = most_ranges.min(positions / GOOD_RANGE_LEN) * block_bytes;
        let in_memory = memory_bytes.saturating_sub(to_sort.max(to_deal)) / block_bytes;

        let in_file = (positions / 2).saturating_sub(in_memory * block_len).max(1);
        let least_bytes = Format::new(positions).position_bytes() + 1;
        Self {
            blocks: BlockPlan {
                len: block_len,
                in_memory,
                entry_bytes: (positions / 10 * FILE_TENTHS / in_file)
                    .clamp(least_bytes, size_of::<Entry>()),
            },
            most_ranges,
            good_range_len: GOOD_RANGE_LEN.min(round_len / threads / 3).max(1),
            most_range_len: (round_len / threads).max(16),
            round_len,
            batch_len,
        }
    }
}
