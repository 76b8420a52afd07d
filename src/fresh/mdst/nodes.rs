//! Inner nodes of 24 bytes in one array, and their child arrays.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::fresh::dynamic::{grow, heap_bytes};
use crate::fresh::texts::Address;

pub type NodeId = u32;
pub const ROOT: NodeId = 0;

/// The first byte of an edge, or `None` for the slot of a node's ends.
pub type Key = Option<u8>;

const LEAF_BIT: u32 = 1 << 31;
/// Most nodes have this many children, which are kept in the node itself.
const INLINE: usize = 2;
/// Arrays have a power of two of slots, up to 512 for all bytes and the ends.
const ARRAY_SIZES: usize = 10;

/// An inner node or a leaf.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Child(u32);

impl Child {
    pub fn of_node(node: NodeId) -> Self {
        Self(node)
    }

    pub fn of_leaf(address: Address) -> Self {
        Self(address.get() | LEAF_BIT)
    }

    #[inline]
    pub fn node(self) -> Option<NodeId> {
        (self.0 & LEAF_BIT == 0).then_some(self.0)
    }

    /// The address of a leaf.
    #[inline]
    pub fn address(self) -> Address {
        Address::new(self.0 & !LEAF_BIT).unwrap_or(Address::MIN)
    }
}

#[derive(Default)]
struct Node {
    /// The length of the node's string.
    depth: u32,
    /// A suffix that is or was below the node. Atomic, since queries repair it.
    head: AtomicU32,
    /// The node of this node's string without its first byte.
    link: NodeId,
    /// The children, or with more of them, the start of their array in the first entry.
    children: [Child; INLINE],
    keys: [u8; INLINE],
    /// Twice the number of slots, plus one if the first holds the ends.
    slots: u16,
}

impl Node {
    fn len(&self) -> usize {
        usize::from(self.slots / 2)
    }

    fn has_ends(&self) -> bool {
        self.slots % 2 == 1
    }

    fn array(&self) -> Option<std::ops::Range<usize>> {
        let start = self.children[0].0 as usize;
        (self.len() > INLINE).then(|| start..start + self.len())
    }
}

fn array_size(len: usize) -> usize {
    len.max(INLINE).next_power_of_two().trailing_zeros() as usize
}

pub struct Nodes {
    nodes: Vec<Node>,
    /// Freed nodes are chained by their links, down to the root.
    first_free: NodeId,
    /// The child arrays, unsorted, with their keys beside them.
    keys: Vec<u8>,
    children: Vec<Child>,
    free_arrays: [Vec<u32>; ARRAY_SIZES],
}

impl Nodes {
    pub fn new() -> Self {
        Self {
            nodes: vec![Node::default()],
            first_free: ROOT,
            keys: Vec::new(),
            children: Vec::new(),
            free_arrays: Default::default(),
        }
    }

    /// A node without children, linked to the root.
    pub fn create(&mut self, depth: usize, head: Address) -> NodeId {
        let node = Node {
            depth: depth as u32,
            head: AtomicU32::new(head.get()),
            ..Node::default()
        };
        let id = self.first_free;
        if id == ROOT {
            grow(&mut self.nodes, 1);
            self.nodes.push(node);
            return self.nodes.len() as NodeId - 1;
        }
        self.first_free = std::mem::replace(&mut self.nodes[id as usize], node).link;
        id
    }

    /// The node must have no child array.
    pub fn free(&mut self, node: NodeId) {
        self.set_link(node, self.first_free);
        self.first_free = node;
    }

    #[inline]
    pub fn depth(&self, node: NodeId) -> usize {
        self.nodes[node as usize].depth as usize
    }

    #[inline]
    pub fn link(&self, node: NodeId) -> NodeId {
        self.nodes[node as usize].link
    }

    pub fn set_link(&mut self, node: NodeId, link: NodeId) {
        self.nodes[node as usize].link = link;
    }

    #[inline]
    pub fn head(&self, node: NodeId) -> Address {
        Address::new(self.nodes[node as usize].head.load(Relaxed)).unwrap_or(Address::MIN)
    }

    pub fn set_head(&self, node: NodeId, head: Address) {
        self.nodes[node as usize].head.store(head.get(), Relaxed);
    }

    #[inline]
    pub fn children(&self, node: NodeId) -> &[Child] {
        let node = &self.nodes[node as usize];
        match node.array() {
            Some(array) => &self.children[array],
            None => &node.children[..node.len()],
        }
    }

    /// The index among the node's children of the one with this key.
    #[inline]
    pub fn slot(&self, node: NodeId, key: Key) -> Option<usize> {
        let node = &self.nodes[node as usize];
        let Some(byte) = key else {
            return node.has_ends().then_some(0);
        };
        let first = usize::from(node.has_ends());
        let found = match node.array() {
            Some(array) => memchr::memchr(byte, &self.keys[array][first..]),
            None => node.keys[first..node.len()]
                .iter()
                .position(|&key| key == byte),
        };
        Some(first + found?)
    }

    #[inline]
    fn slots_mut(&mut self, node: NodeId) -> (&mut [u8], &mut [Child]) {
        let node = &mut self.nodes[node as usize];
        let len = node.len();
        match node.array() {
            Some(array) => (&mut self.keys[array.clone()], &mut self.children[array]),
            None => (&mut node.keys[..len], &mut node.children[..len]),
        }
    }

    #[inline]
    pub fn replace_child(&mut self, node: NodeId, slot: usize, child: Child) {
        self.slots_mut(node).1[slot] = child;
    }

    /// The key must be new to the node.
    #[inline]
    pub fn add_child(&mut self, node: NodeId, key: Key, child: Child) {
        let last = self.nodes[node as usize].len();
        self.resize(node, last + 1);
        self.nodes[node as usize].slots |= u16::from(key.is_none());
        let (keys, children) = self.slots_mut(node);
        (keys[last], children[last]) = (key.unwrap_or(0), child);
        if key.is_none() {
            keys.swap(0, last);
            children.swap(0, last);
        }
    }

    pub fn remove_child(&mut self, node: NodeId, slot: usize) {
        let (keys, children) = self.slots_mut(node);
        let last = keys.len() - 1;
        (keys[slot], children[slot]) = (keys[last], children[last]);
        self.nodes[node as usize].slots &= !u16::from(slot == 0);
        self.resize(node, last);
    }

    /// Changes the number of slots by one.
    #[inline]
    fn resize(&mut self, id: NodeId, len: usize) {
        if array_size(len) != array_size(self.nodes[id as usize].len()) {
            self.move_slots(id, len);
        }
        let node = &mut self.nodes[id as usize];
        node.slots = 2 * len as u16 + node.slots % 2;
    }

    fn move_slots(&mut self, id: NodeId, len: usize) {
        let to = (len > INLINE).then(|| self.allocate(array_size(len)));
        let node = &mut self.nodes[id as usize];
        match (node.array(), to) {
            (Some(from), Some(to)) => {
                let kept = from.start..from.start + from.len().min(len);
                self.keys.copy_within(kept.clone(), to);
                self.children.copy_within(kept, to);
            }
            (None, Some(to)) => {
                self.keys[to..][..INLINE].copy_from_slice(&node.keys);
                self.children[to..][..INLINE].copy_from_slice(&node.children);
            }
            (_, None) => {}
        }
        if let Some(from) = node.array() {
            self.free_arrays[array_size(from.len())].push(from.start as u32);
            node.keys
                .copy_from_slice(&self.keys[from.start..][..INLINE]);
            node.children
                .copy_from_slice(&self.children[from.start..][..INLINE]);
        }
        if let Some(to) = to {
            node.children[0] = Child(to as u32);
        }
    }

    fn allocate(&mut self, size: usize) -> usize {
        if let Some(start) = self.free_arrays[size].pop() {
            return start as usize;
        }
        let (start, slots) = (self.keys.len(), 1 << size);
        grow(&mut self.keys, slots);
        grow(&mut self.children, slots);
        self.keys.resize(start + slots, 0);
        self.children.resize(start + slots, Child::default());
        start
    }

    pub fn heap_bytes(&self) -> usize {
        let free: usize = self.free_arrays.iter().map(heap_bytes).sum();
        free + heap_bytes(&self.nodes) + heap_bytes(&self.keys) + heap_bytes(&self.children)
    }

    /// The nodes that are not free.
    #[cfg(test)]
    pub fn in_use(&self) -> usize {
        let free = std::iter::successors(Some(self.first_free), |&node| Some(self.link(node)));
        self.nodes.len() - free.take_while(|&node| node != ROOT).count()
    }
}
