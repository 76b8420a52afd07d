//! Blocks of entries that wait: in memory as far as that is allowed, and else in one temporary file.
//!
//! Each block names another, so a list of any length takes no memory. A block is read once, and its
//! slot is then used again.

use std::sync::{Arc, Mutex};

use super::entry::Entry;
use crate::locks::lock;
use crate::storage::{File, Workspace};
use crate::{Result, memory};

/// With so many free slots in the file, more would not be needed.
const MOST_FREE_SLOTS: usize = 1 << 14;

/// Where a block is. The slots in memory have the lowest numbers.
pub type Slot = u64;

#[derive(Clone, Copy, Debug)]
pub struct BlockPlan {
    /// The most entries in a block, which is a power of two.
    pub len: usize,
    pub in_memory: usize,
    /// The file keeps only so many bytes of an entry.
    pub entry_bytes: usize,
}

pub struct Blocks {
    plan: BlockPlan,
    workspace: Workspace,
    slots: Mutex<Slots>,
}

#[derive(Default)]
struct Slots {
    /// Each with the slot that it names.
    memory: Vec<(Slot, Vec<Entry>)>,
    free_in_memory: Vec<Slot>,
    file: Option<Arc<File>>,
    in_file: u64,
    free_in_file: Vec<Slot>,
}

impl Blocks {
    pub fn new(plan: BlockPlan, workspace: &Workspace) -> Arc<Self> {
        Arc::new(Self {
            plan,
            workspace: workspace.clone(),
            slots: Mutex::default(),
        })
    }

    pub fn len(&self) -> usize {
        self.plan.len
    }

    pub fn allocate(&self) -> Slot {
        let mut slots = lock(&self.slots);
        if slots.free_in_memory.is_empty() && slots.memory.len() < self.plan.in_memory {
            slots.memory.push((0, Vec::new()));
            return slots.memory.len() as Slot - 1;
        }
        let free = slots
            .free_in_memory
            .pop()
            .or_else(|| slots.free_in_file.pop());
        free.unwrap_or_else(|| {
            slots.in_file += 1;
            self.plan.in_memory as Slot + slots.in_file - 1
        })
    }

    pub fn free(&self, slot: Slot) {
        let mut slots = lock(&self.slots);
        if slot < self.plan.in_memory as Slot {
            slots.free_in_memory.push(slot);
        } else if slots.free_in_file.len() < MOST_FREE_SLOTS {
            slots.free_in_file.push(slot);
        }
    }

    pub fn write(&self, slot: Slot, entries: &[Entry], named: Slot) -> Result<()> {
        let Some((file, offset)) = self.place_in_file(slot)? else {
            let block = &mut lock(&self.slots).memory[slot as usize];
            block.0 = named;
            block.1.clear();
            memory::reserve_exact(&mut block.1, self.plan.len)?;
            block.1.extend_from_slice(entries);
            return Ok(());
        };
        // Each entry is written as a whole word, and the next overwrites what is too much.
        let width = self.plan.entry_bytes;
        let mut bytes = vec![0; 8 + entries.len() * width + 8];
        bytes[..8].copy_from_slice(&named.to_le_bytes());
        for (number, entry) in entries.iter().enumerate() {
            bytes[8 + number * width..][..8].copy_from_slice(&entry.to_le_bytes());
        }
        file.write_at(offset, &bytes[..bytes.len() - 8])
    }

    /// Appends the `len` entries of a block, and returns the slot that it names.
    pub fn read(&self, slot: Slot, len: usize, out: &mut Vec<Entry>) -> Result<Slot> {
        let Some((file, offset)) = self.place_in_file(slot)? else {
            let block = &lock(&self.slots).memory[slot as usize];
            out.extend_from_slice(&block.1);
            return Ok(block.0);
        };
        let width = self.plan.entry_bytes;
        let mut bytes = vec![0; 8 + len * width + 8];
        file.read_at(offset, &mut bytes[..8 + len * width])?;
        let word_at = |at: usize| u64::from_le_bytes(bytes[at..at + 8].as_chunks().0[0]);
        let mask = u64::MAX >> (64 - 8 * width);
        out.extend((0..len).map(|number| word_at(8 + number * width) & mask));
        Ok(word_at(0))
    }

    /// `None` for a slot in memory.
    fn place_in_file(&self, slot: Slot) -> Result<Option<(Arc<File>, u64)>> {
        let Some(number) = slot.checked_sub(self.plan.in_memory as Slot) else {
            return Ok(None);
        };
        let file = match &mut lock(&self.slots).file {
            Some(file) => Arc::clone(file),
            none => Arc::clone(none.insert(Arc::new(self.workspace.file()?))),
        };
        Ok(Some((
            file,
            number * (8 + self.plan.len * self.plan.entry_bytes) as u64,
        )))
    }
}
