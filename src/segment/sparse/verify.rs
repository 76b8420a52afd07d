//! Checking the sparse layout against the text.
//!
//! The tree is checked suffix by suffix, and yields the points and prefixes that there should be.
//! Those are stored in other orders, so they are compared by a sum of hashes with a random key.

use std::hash::{BuildHasher, Hash, RandomState};
use std::num::Wrapping;

use super::Sparse;
use super::points::NO_POINT;
use super::short::{Prefix, Prefixes};
use crate::Result;
use crate::pager::PagedFile;
use crate::sort::Corpus;
use crate::storage::Workspace;

/// Zero if the same items were added and taken away.
#[derive(Default)]
struct Balance {
    hasher: RandomState,
    sum: Wrapping<u64>,
}

impl Balance {
    fn add(&mut self, item: impl Hash) {
        self.sum += self.hasher.hash_one(item);
    }

    fn take_away(&mut self, item: impl Hash) {
        self.sum -= self.hasher.hash_one(item);
    }
}

impl Sparse {
    pub fn verify_against(
        &self,
        file: &PagedFile,
        corpus: &Corpus,
        workspace: &Workspace,
    ) -> Result<()> {
        let shape = &self.shape;
        let mut documents = corpus
            .end_marks_in(0..corpus.positions())
            .scan(0, |start, end| {
                Some(corpus.text(std::mem::replace(start, end + 1)..end))
            });
        if !documents.all(|text| shape.alphabet.has_all(text)) {
            return Err(file.damaged(0, "the text has a byte that its alphabet lacks"));
        }
        let Some(between) = &self.between else {
            return self.tree.verify(file, corpus, |_| Ok(()));
        };

        let (mut points, mut short) = (Balance::default(), Balance::default());
        let (mut prefixes, mut rank) = (Prefixes::new(corpus, shape.block), 0_u64);
        let mut add_prefix = |prefix: Prefix| {
            short.add((&prefix.reversed()[..prefix.len()], prefix.blocks()));
            Ok(())
        };
        self.tree.verify(file, corpus, |suffixes| {
            for &position in &suffixes.positions {
                match shape.y_of(corpus, position as usize) {
                    NO_POINT => {}
                    y => points.add((rank, y)),
                }
                rank += 1;
            }
            prefixes.add(&suffixes.positions, &suffixes.branches, &mut add_prefix)
        })?;
        prefixes.finish(add_prefix)?;

        between
            .points
            .verify(file, workspace, &mut |x, y| points.take_away((x, y)))?;
        between
            .short
            .verify(file, |key, weight| short.take_away((key, weight)))?;
        for (balance, what) in [(points, "points"), (short, "prefixes of blocks")] {
            if balance.sum.0 != 0 {
                let cause = format!("the stored {what} are not those of the text");
                return Err(crate::Error::damaged(file.path(), None, cause));
            }
        }
        Ok(())
    }
}
