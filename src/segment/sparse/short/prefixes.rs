//! The distinct prefixes of blocks, found in one pass over the sorted suffixes.

use crate::Result;
use crate::segment::layout::Layout;
use crate::sort::{Branch, Corpus, LOOKAHEAD, Record};
use crate::storage::{Spool, SpoolReader};

const MAX_LEN: usize = Layout::MAX_BLOCK as usize;
const COUNT_BITS: u32 = 56;

/// A prefix and the number of blocks that have it, packed so that they sort by the reversed bytes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Prefix([u64; 3]);

impl Prefix {
    fn new(bytes: &[u8], blocks: u64) -> Self {
        let mut padded = [0; MAX_LEN];
        padded[MAX_LEN - bytes.len()..].copy_from_slice(bytes);
        let reversed = u128::from_le_bytes(padded);
        Self([
            (reversed >> 64) as u64,
            reversed as u64,
            (bytes.len() as u64) << COUNT_BITS | blocks,
        ])
    }

    /// Padded with zeros.
    pub fn reversed(&self) -> [u8; MAX_LEN] {
        (u128::from(self.0[0]) << 64 | u128::from(self.0[1])).to_be_bytes()
    }

    pub fn len(&self) -> usize {
        (self.0[2] >> COUNT_BITS) as usize
    }

    pub fn blocks(&self) -> u64 {
        self.0[2] % (1 << COUNT_BITS)
    }
}

impl Record for Prefix {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        self.0.iter().try_for_each(|&word| spool.push_u64(word))
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        Ok(Self([reader.u64()?, reader.u64()?, reader.u64()?]))
    }
}

pub struct Prefixes<'a> {
    corpus: &'a Corpus,
    block_len: usize,
    last_block: &'a [u8],
    /// For each length, the rank of the first block that shares so much with the last.
    first_ranks: [u64; MAX_LEN + 1],
    rank: u64,
}

impl<'a> Prefixes<'a> {
    pub fn new(corpus: &'a Corpus, block_len: usize) -> Self {
        Self {
            corpus,
            block_len,
            last_block: &[],
            first_ranks: [0; MAX_LEN + 1],
            rank: 0,
        }
    }

    /// Takes the next suffixes, and calls `visit` with each prefix that no later one can have.
    pub fn add(
        &mut self,
        positions: &[u64],
        branches: &[Branch],
        mut visit: impl FnMut(Prefix) -> Result<()>,
    ) -> Result<()> {
        for (i, (&position, branch)) in positions.iter().zip(branches).enumerate() {
            if branches
                .get(i + LOOKAHEAD)
                .is_some_and(|it| it.byte() < self.block_len)
            {
                self.corpus
                    .prefetch(positions[i + LOOKAHEAD] as usize, self.block_len);
            }
            if branch.byte() < self.block_len {
                self.end_longer_than(branch.byte(), &mut visit)?;
                self.last_block = self.corpus.suffix(position as usize, self.block_len);
                self.first_ranks[branch.byte() + 1..].fill(self.rank);
            }
            self.rank += 1;
        }
        Ok(())
    }

    pub fn finish(self, mut visit: impl FnMut(Prefix) -> Result<()>) -> Result<()> {
        self.end_longer_than(0, &mut visit)
    }

    /// A prefix of one byte can end no hit but one that starts its block.
    fn end_longer_than(
        &self,
        shared: usize,
        visit: &mut impl FnMut(Prefix) -> Result<()>,
    ) -> Result<()> {
        (shared.max(1) + 1..=self.last_block.len()).try_for_each(|len| {
            visit(Prefix::new(
                &self.last_block[..len],
                self.rank - self.first_ranks[len],
            ))
        })
    }
}
