//! The names that a file or a load has used, of which there may be more than fit in memory.

use std::collections::HashSet;

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_128;

use crate::Result;
use crate::memory::Reservation;
use crate::storage::Workspace;

/// Names are known by 128 bits of hash. Were two to collide, one would be taken for a repeat.
type Digest = [u8; 16];

/// In a hash table that has just grown, beside the old one.
const BYTES_PER_RECENT: usize = 64;

pub struct SeenNames<'a> {
    workspace: &'a Workspace,
    reservation: Reservation,
    recent: HashSet<Digest, foldhash::fast::RandomState>,
    /// Sorted digests in mapped temporary files, each less than half as long as the one before.
    levels: Vec<Bytes>,
}

impl<'a> SeenNames<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self {
            workspace,
            reservation: workspace.budget.reserve(workspace.budget.total() / 6),
            recent: HashSet::default(),
            levels: Vec::new(),
        }
    }

    /// Returns whether the name is new.
    pub fn insert(&mut self, name: &[u8]) -> Result<bool> {
        let digest = xxh3_128(name).to_le_bytes();
        let is_new =
            !self.levels.iter().any(|level| contains(level, digest)) && self.recent.insert(digest);
        if self.recent.len() * BYTES_PER_RECENT > self.reservation.bytes() {
            self.store_recent()?;
        }
        Ok(is_new)
    }

    fn store_recent(&mut self) -> Result<()> {
        let mut recent: Vec<_> = self.recent.drain().collect();
        recent.sort_unstable_by_key(number);
        let mut level = self.merged(&recent, &[])?;
        while let Some(older) = self.levels.pop_if(|older| older.len() <= 2 * level.len()) {
            level = self.merged(older.as_chunks().0, level.as_chunks().0)?;
        }
        self.levels.push(level);
        Ok(())
    }

    fn merged(&self, first: &[Digest], second: &[Digest]) -> Result<Bytes> {
        let mut spool = self.workspace.spool();
        let mut second = second.iter().peekable();
        for digest in first {
            while let Some(lower) = second.next_if(|other| number(other) < number(digest)) {
                spool.push(lower)?;
            }
            spool.push(digest)?;
        }
        second.try_for_each(|digest| spool.push(digest))?;
        spool.into_bytes()
    }
}

fn number(digest: &Digest) -> u128 {
    u128::from_le_bytes(*digest)
}

/// Digests are spread evenly, so the search starts close to where this one would be.
fn contains(level: &[u8], digest: Digest) -> bool {
    let (digests, wanted) = (level.as_chunks().0, number(&digest));
    let guess = (((wanted >> 64) * digests.len() as u128) >> 64) as usize;
    let reach = 2 * digests.len().isqrt();
    let near = &digests[guess.saturating_sub(reach)..digests.len().min(guess + reach)];
    let is_near = (number(&near[0])..=number(&near[near.len() - 1])).contains(&wanted);
    let searched = if is_near { near } else { digests };
    searched.binary_search_by_key(&wanted, number).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_new_once_within_any_budget() {
        for budget in [0, 3000, 50_000, 1 << 30] {
            let workspace = &crate::testing::workspace(budget);
            let (mut seen, mut model) = (SeenNames::new(workspace), HashSet::new());
            let rng = &mut fastrand::Rng::with_seed(2);
            for _ in 0..5000 {
                let name = rng.u32(..4000).to_string();
                assert_eq!(seen.insert(name.as_bytes()).unwrap(), model.insert(name));
            }
            assert!(seen.levels.len() <= 12);
        }
    }
}
