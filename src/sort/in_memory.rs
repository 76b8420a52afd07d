//! Sorting a corpus that fits in memory, at about 7 bytes for each byte of text.

use rayon::prelude::*;

use super::{Branch, Corpus, SuffixStream, Suffixes};
use crate::{Result, memory};

const SUFFIXES_PER_TASK: usize = 1 << 16;
const SUFFIXES_PER_BATCH: usize = 1 << 20;

pub struct SortedInMemory {
    positions: Vec<i32>,
    branches: Vec<Branch>,
    next: usize,
}

impl SortedInMemory {
    /// Sorts on the current rayon pool.
    pub fn new(corpus: Corpus) -> Result<Self> {
        // End marks sort first, and are no suffixes.
        let first = corpus.ends.len();
        let text = corpus.into_symbols()?;
        let mut positions = text.suffix_array()?;
        let mut branches = memory::zeroed::<Branch>(positions.len())?;

        let compared = branches.get_mut(first + 1..).unwrap_or_default();
        let tasks = compared.par_chunks_mut(SUFFIXES_PER_TASK).enumerate();
        tasks.for_each(|(task, branches)| {
            let neighbours = &positions[first + task * SUFFIXES_PER_TASK..][..=branches.len()];
            let to_index = |position| position as usize;
            text.compare_neighbours(neighbours, to_index, |i, branch, _| branches[i] = branch);
        });
        drop(text);

        order_buckets(&mut positions[first..], &branches[first..]);
        Ok(Self {
            positions,
            branches,
            next: first,
        })
    }
}

/// Sorts each bucket by position. The slices start at the start of a bucket.
fn order_buckets(positions: &mut [i32], branches: &[Branch]) {
    let middle = positions.len() / 2;
    let bucket_start_from = |from: usize| {
        let distance = branches[from..].iter().position(|&b| b != Branch::TIE);
        from + distance.unwrap_or(branches.len() - from)
    };
    if middle > SUFFIXES_PER_TASK && bucket_start_from(middle) < positions.len() {
        let (left, right) = positions.split_at_mut(bucket_start_from(middle));
        let (left_branches, right_branches) = branches.split_at(left.len());
        rayon::join(
            || order_buckets(left, left_branches),
            || order_buckets(right, right_branches),
        );
        return;
    }
    let mut start = 0;
    while start < positions.len() {
        let end = bucket_start_from(start + 1);
        positions[start..end].sort_unstable();
        start = end;
    }
}

impl SuffixStream for SortedInMemory {
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
        let range = self.next..self.positions.len().min(self.next + SUFFIXES_PER_BATCH);
        let positions = self.positions[range.clone()].iter();
        batch.positions.extend(positions.map(|&at| at as u64));
        batch.branches.extend(&self.branches[range.clone()]);
        self.next = range.end;
        Ok(range.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sort::DEPTH_CAP;
    use crate::testing::random_documents;

    fn naive(documents: &[Vec<u8>]) -> Suffixes {
        let mut keyed = Vec::new();
        let mut start = 0;
        for document in documents {
            for offset in 0..document.len() {
                let end = document.len().min(offset + DEPTH_CAP);
                keyed.push((&document[offset..end], (start + offset) as u64));
            }
            start += document.len() + 1;
        }
        keyed.sort();

        let branch = |a: &[u8], b: &[u8]| {
            let common = a.iter().zip(b).take_while(|(x, y)| x == y).count();
            match (a.get(common), b.get(common)) {
                (None, None) => Branch::TIE,
                (Some(x), Some(y)) => Branch::new(common, 1 + (x ^ y).leading_zeros()),
                _ => Branch::new(common, 0),
            }
        };
        let branches = (0..keyed.len()).map(|i| match i {
            0 => Branch::NONE,
            _ => branch(keyed[i - 1].0, keyed[i].0),
        });
        Suffixes {
            branches: branches.collect(),
            positions: keyed.iter().map(|entry| entry.1).collect(),
        }
    }

    #[test]
    fn the_order_is_that_of_a_naive_sort() {
        for seed in 0..150 {
            let size = if seed % 50 == 0 { 300_000 } else { 3000 };
            let documents = random_documents(&mut fastrand::Rng::with_seed(seed), size);
            let mut corpus = Corpus::default();
            for document in &documents {
                corpus.extend(document).unwrap();
                corpus.end_document().unwrap();
            }
            let mut stream = SortedInMemory::new(corpus).unwrap();
            let mut sorted = Suffixes::default();
            while stream.next_batch(&mut sorted).unwrap() > 0 {}
            assert!(sorted == naive(&documents), "seed {seed}");
        }
    }
}
