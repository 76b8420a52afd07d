//! The nodes of the tree over a slab, found from its branches.

use std::hint::select_unpredictable;

use crate::sort::Branch;

/// Its left side has the suffixes `first..middle` of the slab, and its right side `middle..end`.
#[derive(Clone, Copy, Default)]
pub struct Node {
    pub first: u32,
    pub middle: u32,
    pub end: u32,
}

/// The nodes whose subtrees end within the slab, each after its children. One that reaches back
/// before the slab starts at suffix 0.
///
/// Each step either joins the last two subtrees or starts another. Which of the two cannot be
/// guessed, so both are prepared and one is kept.
pub fn in_postorder(branches: &[Branch]) -> Vec<Node> {
    let suffixes = branches.len() - 1;
    let (mut nodes, mut found) = (vec![Node::default(); suffixes], 0);
    // From index 1, the first suffix of each subtree that waits for its right sibling.
    let (mut waiting, mut top) = (vec![0; suffixes + 1], 0);
    let (mut middle, mut end) = (0, 1);
    while let Some(&after) = branches.get(end as usize) {
        let first = waiting[top];
        nodes[found] = Node { first, middle, end };
        waiting[top + 1] = middle;

        let joins = (top > 0) & (branches[middle as usize] >= after);
        found += usize::from(joins);
        top = top + 1 - 2 * usize::from(joins);
        (middle, end) = select_unpredictable(joins, (first, end), (end, end + 1));
    }
    nodes.truncate(found);
    nodes
}
