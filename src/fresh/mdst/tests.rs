use std::collections::{HashMap, HashSet};

use super::*;
use crate::fresh::tests::hits;

/// Checks that the tree is the suffix tree of its texts. Repairs no stale head.
pub fn assert_invariants(tree: &Mdst) {
    let mut top_down = vec![ROOT];
    let mut next = 0;
    while let Some(&node) = top_down.get(next) {
        top_down.extend(
            tree.nodes
                .children(node)
                .iter()
                .filter_map(|child| child.node()),
        );
        next += 1;
    }
    assert_eq!(top_down.len(), tree.nodes.in_use());

    // For each node, a suffix below it.
    let mut below: HashMap<NodeId, &[u8]> = HashMap::new();
    let mut leaves = HashSet::new();
    for &node in top_down.iter().rev() {
        let depth = tree.nodes.depth(node);
        let mut suffixes = Vec::new();
        for (slot, child) in tree.nodes.children(node).iter().enumerate() {
            let first = suffixes.len();
            if let Some(child) = child.node() {
                assert!(tree.nodes.depth(child) > depth);
                suffixes.push(below[&child]);
            }
            let (mut previous, mut leaf) = (None, child.node().is_none().then(|| child.address()));
            while let Some(address) = leaf {
                assert!(leaves.insert(address));
                assert_eq!(tree.texts.ends(address).previous, previous);
                assert!(previous.is_none() || tree.texts.suffix(address).len() == depth);
                suffixes.push(tree.texts.suffix(address));
                (previous, leaf) = (leaf, tree.texts.ends(address).next);
            }
            for suffix in &suffixes[first..] {
                assert_eq!(
                    tree.nodes.slot(node, suffix.get(depth).copied()),
                    Some(slot)
                );
            }
        }
        if node != ROOT {
            assert!(suffixes.len() >= 2, "a node does not branch");
            let head = Some(tree.nodes.head(node)).filter(|&head| tree.texts.is_live(head));
            suffixes.extend(head.map(|head| tree.texts.suffix(head)));
            assert!(
                suffixes
                    .iter()
                    .all(|suffix| suffix[..depth] == suffixes[0][..depth])
            );
        }
        below.insert(node, suffixes.first().copied().unwrap_or_default());
    }
    assert_eq!(leaves.len(), tree.texts.bytes());

    let string = |node| &below[&node][..tree.nodes.depth(node)];
    for &node in &top_down[1..] {
        assert!(
            string(node)[1..] == *string(tree.nodes.link(node)),
            "a suffix link is wrong"
        );
    }
}

/// The thesis's example of a node that removal does not pass.
#[test]
fn a_node_that_names_a_removed_text_is_repaired_on_use() {
    let mut tree = Mdst::new();
    for (id, text) in (0..).zip(["xag", "xabcd", "xabe", "xabcf"]) {
        tree.insert(id, text.into());
    }
    let node = tree.locus(b"a").unwrap().node().unwrap();
    tree.remove(1);
    assert!(!tree.texts.is_live(tree.nodes.head(node)));
    assert_eq!(hits(&tree, b"a"), [(0, 1), (2, 1), (3, 1)]);
    assert!(tree.texts.is_live(tree.nodes.head(node)));
}

#[test]
fn removing_every_text_leaves_the_root_alone() {
    let mut tree = Mdst::new();
    for (id, text) in (0..).zip(["banana", "", "bandana", "ana"]) {
        tree.insert(id, text.into());
    }
    (0..4).for_each(|id| tree.remove(id));
    assert_eq!(tree.nodes.in_use(), 1);
}
