//! Adding and removing the suffixes of a text, longest first, in time linear in its length.
//!
//! Both follow a suffix link from where one suffix ended, and skip down by edge lengths over what
//! the next is then known to match.

use super::Mdst;
use super::nodes::{Child, Key, NodeId, ROOT};
use crate::fresh::texts::Address;
use crate::scan::common_prefix;

/// Where McCreight's algorithm stands between two suffixes.
struct Insertion {
    /// A node on the next suffix's path.
    node: NodeId,
    /// This many bytes of the next suffix are in the tree.
    known: usize,
    /// The newest node, if its suffix link is still to be found. It lies at the known depth.
    unlinked: Option<NodeId>,
}

impl Mdst {
    pub(super) fn insert_suffixes(&mut self, text: &[u8], start: Address) {
        let mut state = Insertion {
            node: ROOT,
            known: 0,
            unlinked: None,
        };
        for offset in 0..text.len() {
            let leaf = start.saturating_add(offset as u32);
            let parent = self.branching_point(&text[offset..], leaf, &mut state);
            let depth = self.nodes.depth(parent);
            self.attach_leaf(parent, text.get(offset + depth).copied(), leaf);
            state.node = self.nodes.link(state.node);
            state.known = depth.saturating_sub(1);
        }
    }

    /// The node at which `suffix` leaves the tree, made if need be. `state.node` becomes the
    /// deepest node on the path that has a suffix link.
    #[inline]
    fn branching_point(&mut self, suffix: &[u8], leaf: Address, state: &mut Insertion) -> NodeId {
        loop {
            let (node, depth) = (state.node, self.nodes.depth(state.node));
            if depth == state.known {
                self.link_newest(state, node);
            }
            let byte = suffix.get(depth).copied();
            let Some(slot) = byte.and_then(|_| self.nodes.slot(node, byte)) else {
                return node;
            };
            let child = self.nodes.children(node)[slot];
            let agreed = state.known.max(depth + 1);
            let child_depth = child
                .node()
                .map_or(usize::MAX, |child| self.nodes.depth(child));
            let (matched, key) = match child_depth <= agreed {
                true => (child_depth, None),
                false => self.compare_edge(child, child_depth, suffix, agreed),
            };
            if let Some(child) = child.node().filter(|_| matched == child_depth) {
                state.node = child;
                continue;
            }

            let middle = self.nodes.create(matched, leaf);
            self.nodes.add_child(middle, key, child);
            self.nodes.replace_child(node, slot, Child::of_node(middle));
            self.link_newest(state, middle);
            state.unlinked = Some(middle);
            return middle;
        }
    }

    /// How deep `suffix` agrees with the path to `child`, and how that path goes on from there.
    #[inline]
    fn compare_edge(
        &self,
        child: Child,
        depth: usize,
        suffix: &[u8],
        agreed: usize,
    ) -> (usize, Key) {
        let path = self.texts.suffix(self.suffix_below(child));
        let path = &path[..path.len().min(depth)];
        let matched = agreed + common_prefix(&path[agreed..], &suffix[agreed..]);
        (matched, path.get(matched).copied())
    }

    #[inline]
    fn link_newest(&mut self, state: &mut Insertion, target: NodeId) {
        if let Some(newest) = state.unlinked.take() {
            self.nodes.set_link(newest, target);
        }
    }

    #[inline]
    fn attach_leaf(&mut self, parent: NodeId, key: Key, leaf: Address) {
        if key.is_none()
            && let Some(slot) = self.nodes.slot(parent, None)
        {
            let first = self.nodes.children(parent)[slot].address();
            self.texts.ends_mut(first).previous = Some(leaf);
            self.texts.ends_mut(leaf).next = Some(first);
            self.nodes.replace_child(parent, slot, Child::of_leaf(leaf));
        } else {
            self.nodes.add_child(parent, key, Child::of_leaf(leaf));
        }
    }

    pub(super) fn remove_suffixes(&mut self, text: &[u8], start: Address) {
        // Starting from the last grandparent's link, the way down passes the next grandparent.
        let mut parent = ROOT;
        for offset in 0..text.len() {
            let mut above = None;
            let slot = loop {
                let key = text.get(offset + self.nodes.depth(parent)).copied();
                let slot = self
                    .nodes
                    .slot(parent, key)
                    .expect("the suffix is in the tree");
                match self.nodes.children(parent)[slot].node() {
                    Some(child) => (above, parent) = (Some((parent, slot)), child),
                    None => break slot,
                }
            };
            self.detach_leaf(parent, slot, start.saturating_add(offset as u32));

            let Some((grandparent, slot)) = above else {
                debug_assert_eq!(parent, ROOT);
                continue;
            };
            if let Some(only) = self.only_child(parent) {
                self.nodes.replace_child(grandparent, slot, only);
                self.nodes.free(parent);
            }
            parent = self.nodes.link(grandparent);
        }
    }

    fn detach_leaf(&mut self, parent: NodeId, slot: usize, leaf: Address) {
        let ends = self.texts.ends(leaf);
        if let Some(next) = ends.next {
            self.texts.ends_mut(next).previous = ends.previous;
        }
        match (ends.previous, ends.next) {
            (Some(previous), next) => self.texts.ends_mut(previous).next = next,
            (None, Some(next)) => self.nodes.replace_child(parent, slot, Child::of_leaf(next)),
            (None, None) => self.nodes.remove_child(parent, slot),
        }
    }

    fn only_child(&self, node: NodeId) -> Option<Child> {
        let &[only] = self.nodes.children(node) else {
            return None;
        };
        (only.node().is_some() || self.texts.ends(only.address()).next.is_none()).then_some(only)
    }
}
