//! Inserting and removing a suffix.

use super::node::{Entry, Node, NodeId};
use super::{Link, Order, Suffix};
use crate::fresh::dynamic::grow;
use crate::fresh::texts::Address;

/// The root's parent, which is never followed.
const NO_NODE: NodeId = NodeId::MAX;

fn push<E>(nodes: &mut Vec<Node<E>>, node: Node<E>) -> NodeId {
    grow(nodes, 1);
    nodes.push(node);
    nodes.len() as NodeId - 1
}

impl Order {
    /// `before` and `after` are what the new suffix shares with its neighbours.
    pub fn insert(&mut self, rank: usize, address: Address, [before, after]: [u32; 2]) {
        let suffix = Suffix {
            address,
            common: before,
        };
        let (leaf, slot) = match self.root {
            Some(root) => self.place(root, rank),
            None => (push(&mut self.leaves, Node::empty(NO_NODE, suffix)), 0),
        };
        let index = address.get() as usize;
        if let Some(more) = (index + 1).checked_sub(self.leaf_of.len()) {
            grow(&mut self.leaf_of, more);
            self.leaf_of.resize(index + 1, NO_NODE);
        }
        self.leaf_of[index] = leaf;

        let suffixes = &mut self.leaves[leaf as usize];
        // The next suffix is in this leaf, if there is one.
        if let Some(next) = suffixes.get_mut(slot) {
            next.common = after;
        }
        suffixes.insert(slot, suffix);
        self.mend_from(leaf);
    }

    pub fn remove(&mut self, address: Address) {
        let leaf = self.leaf_of[address.get() as usize];
        let suffixes = &self.leaves[leaf as usize];
        let slot = suffixes
            .iter()
            .take_while(|it| it.address != address)
            .count();
        let next = match self.root {
            Some(root) if slot + 1 == suffixes.len() => self.place(root, self.rank(address) + 1),
            _ => (leaf, slot + 1),
        };
        let common = suffixes[slot].common;
        if let Some(suffix) = self.leaves[next.0 as usize].get_mut(next.1) {
            suffix.common = suffix.common.min(common);
        }
        if next.0 != leaf {
            self.mend_from(next.0);
        }
        self.leaves[leaf as usize].remove(slot);
        self.mend_from(leaf);
    }

    /// Renews the links above a leaf that has changed. Nodes that are full are split, and those
    /// that are empty are unlinked.
    fn mend_from(&mut self, leaf: NodeId) {
        let mut node = leaf;
        for height in 0.. {
            let sibling = self.split_if_full(node, height);
            if height == self.height {
                if sibling.is_none() {
                    self.root = self.link_to(node, height);
                    self.height = self.root.map_or(0, |_| height);
                    return;
                }
                self.add_root(node);
            }
            let parent = *self.parent_of(node, height);
            let link = self.link_to(node, height);
            let later = sibling.and_then(|sibling| self.link_to(sibling, height));
            let links = &mut self.inner[parent as usize];
            let slot = links.iter().take_while(|link| link.node != node).count();
            match link {
                Some(link) => links[slot] = link,
                None => drop(links.remove(slot)),
            }
            if let Some(later) = later {
                links.insert(slot + 1, later);
                *self.parent_of(later.node, height) = parent;
            }
            node = parent;
        }
    }

    fn add_root(&mut self, old: NodeId) {
        let link = self.link_to(old, self.height).expect("it was just split");
        let mut root = Node::empty(NO_NODE, link);
        root.insert(0, link);
        *self.parent_of(old, self.height) = push(&mut self.inner, root);
        self.height += 1;
    }

    /// Returns the new node that has its later half.
    fn split_if_full(&mut self, node: NodeId, height: u32) -> Option<NodeId> {
        if height == 0 {
            let later = Some(&mut self.leaves[node as usize])
                .filter(|it| it.is_full())?
                .split();
            for suffix in later.iter() {
                self.leaf_of[suffix.address.get() as usize] = self.leaves.len() as NodeId;
            }
            return Some(push(&mut self.leaves, later));
        }
        let later = Some(&mut self.inner[node as usize])
            .filter(|it| it.is_full())?
            .split();
        for link in later.iter() {
            *self.parent_of(link.node, height - 1) = self.inner.len() as NodeId;
        }
        Some(push(&mut self.inner, later))
    }

    fn parent_of(&mut self, node: NodeId, height: u32) -> &mut NodeId {
        match height {
            0 => &mut self.leaves[node as usize].parent,
            _ => &mut self.inner[node as usize].parent,
        }
    }

    /// `None` if the node is empty.
    pub(super) fn link_to(&self, node: NodeId, height: u32) -> Option<Link> {
        fn link<E: Entry>(node: NodeId, entries: &Node<E>, first: Address) -> Link {
            Link {
                node,
                size: entries.size_before(entries.len()) as u32,
                least_common: entries.least_common(),
                first,
            }
        }
        if height == 0 {
            let suffixes = &self.leaves[node as usize];
            return Some(link(node, suffixes, suffixes.first()?.address));
        }
        let links = &self.inner[node as usize];
        Some(link(node, links, links.first()?.first))
    }
}
