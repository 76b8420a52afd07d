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
    // Above every branch, so that nothing is joined to what lies before the slab.
    const EDGE: i32 = -1;
    let suffixes = branches.len() - 1;
    let depth_at = |at: u32| i32::from(branches[suffixes.min(at as usize)].0);
    let (mut nodes, mut found) = (vec![Node::default(); suffixes], 0);
    // From index 1, the first suffix of each subtree that waits for its right sibling, with the branch
    // before it. Looking that up would make each step wait for a second load.
    let (mut waiting, mut top) = (vec![(0, EDGE); suffixes + 1], 0);
    let (mut middle, mut end) = (0, 1);
    let (mut branch, mut after) = (EDGE, depth_at(end));
    while end as usize <= suffixes {
        // Both are loaded a step before they may be compared.
        let ((first, before), later) = (waiting[top], depth_at(end + 1));
        nodes[found] = Node { first, middle, end };
        waiting[top + 1] = (middle, branch);

        let joins = branch >= after;
        found += usize::from(joins);
        top = select_unpredictable(joins, top.wrapping_sub(1), top + 1);
        middle = select_unpredictable(joins, first, end);
        branch = select_unpredictable(joins, before, after);
        after = select_unpredictable(joins, after, later);
        end += u32::from(!joins);
    }
    nodes.truncate(found);
    nodes
}
