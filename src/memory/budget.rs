//! The memory that the writes of one handle share.

use std::sync::{Arc, Mutex};

use super::address_space;
use crate::Result;
use crate::locks::lock;
use crate::sys;

/// Reserving never waits, since a flush must not queue behind a long merge. A job that starts beside
/// others gets less, and uses temporary files sooner.
#[derive(Clone)]
pub struct Budget {
    /// `None` for the default, which a handle that only reads never works out.
    wanted: Option<usize>,
    /// What the process's limits allow.
    most: usize,
    reserved: Arc<Mutex<usize>>,
}

impl Budget {
    /// Below this, the buffers of a fixed size would break the budget.
    pub const MIN_BYTES: usize = 16 << 20;

    pub fn new(wanted: Option<usize>) -> Self {
        address_space::measure();
        let heap = (sys::heap_limit_bytes() / 2).max(Self::MIN_BYTES as u64);
        Self {
            wanted,
            most: heap.min(address_space::most_budget_bytes()) as usize,
            reserved: Arc::default(),
        }
    }

    pub fn total(&self) -> usize {
        let default = || (sys::physical_bytes() as usize / 4).max(Self::MIN_BYTES);
        self.wanted.unwrap_or_else(default).min(self.most)
    }

    /// For building a segment. Each has a stack and a heap of its own, and needs a range of suffixes to sort.
    pub fn most_threads(&self) -> usize {
        const LEAST_BYTES_PER_THREAD: usize = 8 << 20;
        (self.total() / LEAST_BYTES_PER_THREAD).max(1)
    }

    /// Fails if `ulimit -v` has no room to build or verify a segment with this much text.
    #[inline]
    pub fn require_room_for_text(&self, bytes: u64) -> Result<()> {
        address_space::require_room(bytes, self.total() as u64)
    }

    /// Reserves `wanted` bytes, or else two thirds of what is free. The rest is for other jobs, and
    /// for small buffers that take no reservation.
    pub fn reserve(&self, wanted: usize) -> Reservation {
        let total = self.total();
        let mut reserved = lock(&self.reserved);
        let bytes = wanted.min((total.saturating_sub(*reserved) / 3 * 2).max(total / 16));
        *reserved += bytes;
        Reservation {
            bytes,
            reserved: Arc::clone(&self.reserved),
        }
    }
}

/// A part of a budget, until it is dropped.
pub struct Reservation {
    bytes: usize,
    reserved: Arc<Mutex<usize>>,
}

impl Reservation {
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        *lock(&self.reserved) -= self.bytes;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_a_merge_and_a_flush_together_stay_within_the_budget() {
        let budget = Budget::new(Some(2700));
        let reservations = [(); 3].map(|()| budget.reserve(usize::MAX));
        assert_eq!(
            reservations.each_ref().map(Reservation::bytes),
            [1800, 600, 200]
        );
        drop(reservations);
        assert_eq!(budget.reserve(100).bytes(), 100);
        assert_eq!(budget.reserve(usize::MAX).bytes(), 1800);
    }
}
