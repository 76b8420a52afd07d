//! Dividing up what `ulimit -v` allows.
//!
//! That limit counts what is only mapped or reserved too. Of the room that it leaves, a quarter is
//! for the budget, and a quarter each for the texts of a load and of a merge beside it. An eighth is
//! for the buffer pool, and the rest for stacks, malloc's arenas and a flush.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, Result, sys, threads};

/// The stacks and buffers that even the smallest segment is built with.
const FIXED_BYTES: u64 = 6 << 20;

/// The most of the budget that a byte of text can take up.
const BUDGET_PER_TEXT_BYTE: u64 = 128;

static LIMIT: AtomicU64 = AtomicU64::new(u64::MAX);
static ROOM: AtomicU64 = AtomicU64::new(u64::MAX);

/// Looks at the limit, which may have changed. What the process has mapped by the time that a
/// limit is first seen is not ours to use.
pub fn measure() {
    let limit = sys::address_space_limit_bytes();
    if LIMIT.load(Relaxed) == limit {
        return;
    }
    let room = limit.saturating_sub(sys::mapped_bytes());
    if limit != u64::MAX && !threads::is_guest() {
        sys::limit_arenas(room);
    }
    ROOM.store(room, Relaxed);
    LIMIT.store(limit, Relaxed);
}

pub fn most_budget_bytes() -> u64 {
    (ROOM.load(Relaxed) / 4).max(1 << 20)
}

pub fn most_pool_bytes() -> usize {
    (ROOM.load(Relaxed) / 8) as usize
}

/// The text at which a segment should be closed.
pub fn most_segment_bytes() -> u64 {
    (ROOM.load(Relaxed) / 5).max(1 << 20)
}

#[inline]
pub fn require_room(text_bytes: u64, budget_bytes: u64) -> Result<()> {
    // A bit for each byte says whether a document ends there.
    let mapped = text_bytes + text_bytes / 8;
    let heap = budget_bytes.min(text_bytes.saturating_mul(BUDGET_PER_TEXT_BYTE));
    match mapped + heap + FIXED_BYTES <= ROOM.load(Relaxed) {
        true => Ok(()),
        false => Err(no_room_for(text_bytes)),
    }
}

#[cold]
fn no_room_for(text_bytes: u64) -> Error {
    let limit = LIMIT.load(Relaxed) >> 20;
    Error::out_of_resources(format!(
        "out of memory: ulimit -v allows {limit}M, too little for a segment with {text_bytes} \
         bytes of text or more"
    ))
}
