//! A node of the order-statistic tree.

use std::ops::{Deref, DerefMut};

pub type NodeId = u32;

#[cfg(not(test))]
const CAPACITY: usize = 32;
/// Small texts then make deep trees.
#[cfg(test)]
const CAPACITY: usize = 4;

/// A suffix, or a subtree.
pub trait Entry: Copy {
    /// The number of suffixes.
    fn size(self) -> usize;

    /// The least that any of them shares with the suffix before it.
    fn common(self) -> u32;
}

pub struct Node<E> {
    pub parent: NodeId,
    len: u32,
    entries: [E; CAPACITY],
}

impl<E: Entry> Node<E> {
    /// `filler` is never read.
    pub fn empty(parent: NodeId, filler: E) -> Self {
        Self {
            parent,
            len: 0,
            entries: [filler; CAPACITY],
        }
    }

    pub fn is_full(&self) -> bool {
        self.len() == CAPACITY
    }

    pub fn insert(&mut self, slot: usize, entry: E) {
        self.entries.copy_within(slot..self.len as usize, slot + 1);
        self.entries[slot] = entry;
        self.len += 1;
    }

    pub fn remove(&mut self, slot: usize) -> E {
        let entry = self[slot];
        self.entries.copy_within(slot + 1..self.len as usize, slot);
        self.len -= 1;
        entry
    }

    /// Moves the later half of its entries to a new node.
    pub fn split(&mut self) -> Self {
        let mut later = Self::empty(self.parent, self[0]);
        (self.len, later.len) = (self.len / 2, self.len - self.len / 2);
        let moved = &self.entries[self.len as usize..][..later.len as usize];
        later.copy_from_slice(moved);
        later
    }

    pub fn size_before(&self, slot: usize) -> usize {
        self[..slot].iter().map(|entry| entry.size()).sum()
    }

    pub fn least_common(&self) -> u32 {
        self.iter()
            .fold(u32::MAX, |least, entry| least.min(entry.common()))
    }
}

impl<E> Deref for Node<E> {
    type Target = [E];

    fn deref(&self) -> &[E] {
        &self.entries[..self.len as usize]
    }
}

impl<E> DerefMut for Node<E> {
    fn deref_mut(&mut self) -> &mut [E] {
        &mut self.entries[..self.len as usize]
    }
}
