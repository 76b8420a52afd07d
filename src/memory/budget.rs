//! The memory that the writes of one handle share.

use std::sync::{Arc, Mutex};

use super::machine;
use crate::sync::lock;

/// Lending never waits, since a flush must not queue behind a long merge. A job that starts beside
/// others gets less, and uses temporary files sooner.
#[derive(Clone)]
pub struct Budget {
    /// `None` for the default, which a handle that only reads never works out.
    total: Option<usize>,
    lent: Arc<Mutex<usize>>,
}

impl Budget {
    /// Below this, the buffers of a fixed size would break the budget.
    pub const MIN_BYTES: usize = 16 << 20;

    pub fn new(total: Option<usize>) -> Self {
        Self {
            total,
            lent: Arc::default(),
        }
    }

    pub fn total(&self) -> usize {
        self.total.unwrap_or_else(|| {
            let share = (machine::physical_bytes() / 4).min(machine::heap_limit_bytes() / 2);
            (share as usize).max(Self::MIN_BYTES)
        })
    }

    /// Lends `wanted` bytes, or else two thirds of what is free. The rest is for other jobs, and
    /// for small buffers that take no loan.
    pub fn lend(&self, wanted: usize) -> Loan {
        let total = self.total();
        let mut lent = lock(&self.lent);
        let bytes = wanted.min((total.saturating_sub(*lent) / 3 * 2).max(total / 16));
        *lent += bytes;
        Loan {
            bytes,
            lent: Arc::clone(&self.lent),
        }
    }
}

/// A part of a budget, until it is dropped.
pub struct Loan {
    bytes: usize,
    lent: Arc<Mutex<usize>>,
}

impl Loan {
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        *lock(&self.lent) -= self.bytes;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_a_merge_and_a_flush_together_stay_within_the_budget() {
        let budget = Budget::new(Some(2700));
        let loans = [(); 3].map(|()| budget.lend(usize::MAX));
        assert_eq!(loans.each_ref().map(Loan::bytes), [1800, 600, 200]);
        drop(loans);
        assert_eq!(budget.lend(100).bytes(), 100);
        assert_eq!(budget.lend(usize::MAX).bytes(), 1800);
    }
}
