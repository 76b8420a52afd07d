//! Queues and a stack of entries, which keep only their last block at hand.

use std::sync::Arc;

use super::blocks::{Blocks, Slot};
use super::entry::Entry;
use crate::{Result, memory};

/// The stored part of a queue. All its blocks but the last are full.
#[derive(Clone, Copy, Default)]
pub struct Chain {
    first: Slot,
    pub len: usize,
}

impl Chain {
    /// Appends the first block and moves past it, but leaves it in its slot, which it returns.
    pub fn peek(&mut self, blocks: &Blocks, out: &mut Vec<Entry>) -> Result<Slot> {
        let len = self.len.min(blocks.len());
        let next = blocks.read(self.first, len, out)?;
        self.len -= len;
        Ok(std::mem::replace(&mut self.first, next))
    }

    /// Appends the first block, and frees it.
    pub fn take(&mut self, blocks: &Blocks, out: &mut Vec<Entry>) -> Result<()> {
        self.peek(blocks, out).map(|slot| blocks.free(slot))
    }
}

pub struct Queues {
    blocks: Arc<Blocks>,
    /// The newest entries of each queue, with room for a block.
    tails: Vec<Entry>,
    /// For each queue, the index in `tails` of its next entry.
    ends: Vec<usize>,
    /// Each with the slot of its next block, once it has had one.
    chains: Vec<(Chain, Option<Slot>)>,
}

impl Queues {
    pub fn new(count: usize, blocks: &Arc<Blocks>) -> Result<Self> {
        Ok(Self {
            blocks: Arc::clone(blocks),
            tails: memory::zeroed(count * blocks.len())?,
            ends: (0..count).map(|queue| queue * blocks.len()).collect(),
            chains: vec![Default::default(); count],
        })
    }

    /// Pushes those of `count` items that are wanted, which takes no branch. For each number, `item`
    /// gives a queue, an entry, and whether it is wanted.
    #[inline(always)]
    pub fn extend(
        &mut self,
        count: usize,
        item: impl Fn(usize) -> (usize, Entry, bool),
    ) -> Result<()> {
        let block_len = self.blocks.len();
        let tails = &mut self.tails[..];
        let ends = &mut self.ends[..];
        for (queue, entry, is_wanted) in (0..count).map(item) {
            let at = ends[queue];
            let end = at + usize::from(is_wanted);
            ends[queue] = end;
            tails[at] = entry;
            // A higher bit changes only where a block is full.
            if at ^ end >= block_len {
                ends[queue] -= block_len;
                store(
                    &self.blocks,
                    &mut self.chains[queue],
                    &tails[end - block_len..end],
                )?;
            }
        }
        Ok(())
    }

    /// Moves up to about `most` of a queue's oldest entries to `out`. Returns whether that emptied it.
    pub fn take(&mut self, queue: usize, most: usize, out: &mut Vec<Entry>) -> Result<bool> {
        let chain = &mut self.chains[queue].0;
        let enough = out.len() + most;
        while chain.len > 0 {
            if out.len() >= enough {
                return Ok(false);
            }
            chain.take(&self.blocks, out)?;
        }
        let start = queue * self.blocks.len();
        out.extend_from_slice(&self.tails[start..std::mem::replace(&mut self.ends[queue], start)]);
        Ok(true)
    }

    /// Stores the tails too.
    pub fn into_chains(mut self) -> Result<Vec<Chain>> {
        let tails = self.tails.chunks(self.blocks.len()).zip(self.ends);
        for ((chain, next), (tail, end)) in self.chains.iter_mut().zip(tails) {
            let len = end % tail.len();
            if len > 0 {
                let slot = next.take().unwrap_or_else(|| self.blocks.allocate());
                self.blocks.write(slot, &tail[..len], 0)?;
                chain.grow(slot, len);
            }
            next.inspect(|&unused| self.blocks.free(unused));
        }
        Ok(self.chains.into_iter().map(|it| it.0).collect())
    }
}

impl Chain {
    fn grow(&mut self, slot: Slot, len: usize) {
        if self.len == 0 {
            self.first = slot;
        }
        self.len += len;
    }
}

#[inline(never)]
fn store(
    blocks: &Blocks,
    (chain, next): &mut (Chain, Option<Slot>),
    block: &[Entry],
) -> Result<()> {
    let slot = next.unwrap_or_else(|| blocks.allocate());
    chain.grow(slot, block.len());
    blocks.write(slot, block, *next.insert(blocks.allocate()))
}

pub struct Stack {
    blocks: Arc<Blocks>,
    /// The newest entries.
    top: Vec<Entry>,
    /// The slot of the block below those.
    below: Slot,
}

impl Stack {
    pub fn new(blocks: &Arc<Blocks>) -> Self {
        Self {
            blocks: Arc::clone(blocks),
            top: Vec::new(),
            below: 0,
        }
    }

    pub fn push(&mut self, mut entries: &[Entry]) -> Result<()> {
        while let Some((fitting, rest)) =
            entries.split_at_checked(self.blocks.len() - self.top.len())
        {
            self.top.extend_from_slice(fitting);
            let slot = self.blocks.allocate();
            self.blocks.write(slot, &self.top, self.below)?;
            self.below = slot;
            self.top.clear();
            entries = rest;
        }
        self.top.extend_from_slice(entries);
        Ok(())
    }

    /// Moves the newest `count` entries to `out`, the newest first. There must be so many.
    pub fn pop(&mut self, mut count: usize, out: &mut Vec<Entry>) -> Result<()> {
        while count > 0 {
            if self.top.is_empty() {
                let slot = self.below;
                self.below = self.blocks.read(slot, self.blocks.len(), &mut self.top)?;
                self.blocks.free(slot);
            }
            let kept = self.top.len().saturating_sub(count);
            count -= self.top.len() - kept;
            out.extend(self.top.drain(kept..).rev());
        }
        Ok(())
    }
}
