//! The position heap: a trie with one node for each place, whose path is the shortest prefix of the
//! suffix there that no earlier place has taken.
//!
//! A part occurs at every place below the end of its path. The places along that path are only
//! candidates. The thesis reports them all; we compare them with the text.

use foldhash::{HashMap, HashMapExt};

use super::parts::Substrings;
use super::symbols::Symbol;

/// The node of place `p` is `p + 1`.
const ROOT: u32 = 0;

pub struct PositionHeap {
    /// Where each node's children start, and then their number.
    first_children: Vec<u32>,
    /// Those of a node are sorted by the symbol that leads to them.
    children: Vec<u32>,
}

/// Each node's parent and symbol, and the node. Suffix links make this linear, also where a tree
/// repeats itself so much that the heap is deep.
fn edges(text: &[Symbol]) -> HashMap<(u32, Symbol), u32> {
    let mut edges = HashMap::with_capacity(text.len());
    let mut links = vec![ROOT];
    // The node at which the first place that has none is waiting for its path to become new.
    let mut waiting = ROOT;
    for &symbol in text {
        let first_new = links.len();
        waiting = loop {
            let new = links.len() as u32;
            let child = *edges.entry((waiting, symbol)).or_insert(new);
            if links.len() > first_new {
                links[new as usize - 1] = child;
            }
            if child != new {
                break child;
            }
            links.push(ROOT);
            if waiting == ROOT {
                break ROOT;
            }
            waiting = links[waiting as usize];
        };
    }
    edges
}

impl PositionHeap {
    pub fn new(text: &[Symbol]) -> Self {
        let mut edges = Vec::from_iter(edges(text));
        edges.sort_unstable();
        let mut first_children = vec![0; text.len() + 2];
        for &((parent, _), _) in &edges {
            first_children[parent as usize + 1] += 1;
        }
        for node in 1..first_children.len() {
            first_children[node] += first_children[node - 1];
        }
        let children = edges.iter().map(|&(_, child)| child).collect();
        Self {
            first_children,
            children,
        }
    }

    fn children_of(&self, node: u32) -> &[u32] {
        let node = node as usize;
        &self.children[self.first_children[node] as usize..self.first_children[node + 1] as usize]
    }
}

impl Substrings for PositionHeap {
    fn occurrences(&self, text: &[Symbol], part: &[Symbol], mut visit: impl FnMut(u32)) {
        let mut node = ROOT;
        for (depth, symbol) in part.iter().enumerate() {
            if node != ROOT && text[node as usize - 1 + depth..].starts_with(&part[depth..]) {
                visit(node - 1);
            }
            let children = self.children_of(node);
            match children.binary_search_by_key(symbol, |&child| text[child as usize - 1 + depth]) {
                Ok(slot) => node = children[slot],
                Err(_) => return,
            }
        }
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            visit(node - 1);
            pending.extend(self.children_of(node));
        }
    }

    fn heap_bytes(&self) -> usize {
        size_of_val(&self.first_children[..]) + size_of_val(&self.children[..])
    }
}
