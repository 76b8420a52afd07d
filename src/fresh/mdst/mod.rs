//! Grimsmo's multi-document dynamic suffix tree, in the form that won his comparison: compact
//! array nodes, child arrays and lazy clean-up of document ids.
//!
//! Each text ends in a marker of its own, so each suffix is a leaf. A leaf takes no space: it is
//! the address of its suffix. Leaves whose edge is only the marker are *ends*. A node has one child
//! slot for all its ends, which are linked to each other.

mod ends;
mod nodes;
#[cfg(test)]
mod tests;

mod update;

use std::ops::ControlFlow;

use bytes::Bytes;

use super::dynamic::DynamicIndex;
use super::texts::{Address, Texts};
use ends::Ends;
use nodes::{Child, NodeId, Nodes, ROOT};

pub struct Mdst {
    nodes: Nodes,
    texts: Texts<Ends>,
}

impl Mdst {
    pub fn new() -> Self {
        Self {
            nodes: Nodes::new(),
            texts: Texts::default(),
        }
    }

    /// A suffix below `child`.
    ///
    /// A node remembers one, but keeps it when that text is removed, since removal does not pass
    /// every such node. It is replaced here when it is next needed, along with those of the nodes
    /// on the way down to a good one.
    #[inline]
    fn suffix_below(&self, child: Child) -> Address {
        let is_stale = |node: &NodeId| !self.texts.is_live(self.nodes.head(*node));
        let below = |node: NodeId| self.nodes.children(node)[0];
        let mut lower = child;
        while let Some(node) = lower.node().filter(is_stale) {
            lower = below(node);
        }
        let address = lower
            .node()
            .map_or(lower.address(), |node| self.nodes.head(node));

        let mut stale = child;
        while let Some(node) = stale.node().filter(is_stale) {
            self.nodes.set_head(node, address);
            stale = below(node);
        }
        address
    }

    /// The subtree of the suffixes that start with `pattern`.
    fn locus(&self, pattern: &[u8]) -> Option<Child> {
        let mut child = Child::of_node(ROOT);
        while let Some(node) = child.node()
            && let Some(&byte) = pattern.get(self.nodes.depth(node))
        {
            child = self.nodes.children(node)[self.nodes.slot(node, Some(byte))?];
        }
        // Only the first byte of each edge has been compared.
        let suffix = self.texts.suffix(self.suffix_below(child));
        suffix.starts_with(pattern).then_some(child)
    }
}

impl DynamicIndex for Mdst {
    fn insert(&mut self, id: u32, text: Bytes) {
        let start = self.texts.add(id, text.clone());
        self.insert_suffixes(&text, start);
    }

    fn remove(&mut self, id: u32) {
        let (text, start) = self.texts.get(id);
        self.remove_suffixes(&text, start);
        self.texts.remove(id);
    }

    fn find(&self, pattern: &[u8], visit: &mut dyn FnMut(u32, usize) -> ControlFlow<()>) {
        let mut pending = Vec::from_iter(self.locus(pattern));
        while let Some(child) = pending.pop() {
            if let Some(node) = child.node() {
                pending.extend(self.nodes.children(node));
                continue;
            }
            let (id, offset) = self.texts.place(child.address());
            if visit(id, offset).is_break() {
                return;
            }
            pending.extend(self.texts.ends(child.address()).next.map(Child::of_leaf));
        }
    }

    fn count(&self, _: &[u8]) -> Option<u64> {
        None
    }

    fn heap_bytes(&self) -> usize {
        self.nodes.heap_bytes() + self.texts.heap_bytes()
    }

    #[cfg(test)]
    fn assert_invariants(&self) {
        tests::assert_invariants(self);
    }
}
