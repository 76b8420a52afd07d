use std::collections::{BTreeMap, HashMap, HashSet};

use fastrand::Rng;

use super::*;
use crate::testing::{occurrences, random_documents, random_patterns};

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

fn hits(tree: &Mdst, pattern: &[u8]) -> Vec<(u32, u64)> {
    let mut hits = Vec::new();
    tree.find(pattern, &mut |id, offset| {
        hits.push((id, offset as u64));
        ControlFlow::Continue(())
    });
    hits.sort_unstable();
    hits
}

#[test]
fn random_insertions_and_removals_agree_with_a_scan() {
    for seed in 0..150 {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let texts = random_documents(rng, [40, 400, 2000][seed as usize % 3]);
        let (mut tree, mut model) = (Mdst::new(), BTreeMap::new());
        for id in 0..30 {
            if let Some(&gone) = rng.choice(model.keys()).filter(|_| rng.u32(..5) < 2) {
                model.remove(&gone);
                tree.remove(gone);
            } else {
                let text = rng.choice(&texts).unwrap();
                model.insert(id, text);
                tree.insert(id, text.clone().into());
            }
            assert_invariants(&tree);
            for pattern in random_patterns(rng, &texts, 4) {
                let scanned = model.iter().flat_map(|(&id, text)| {
                    occurrences(text, &pattern)
                        .into_iter()
                        .map(move |offset| (id, offset))
                });
                assert_eq!(hits(&tree, &pattern), scanned.collect::<Vec<_>>());
            }
        }
        model.keys().for_each(|&id| tree.remove(id));
        assert_eq!(tree.nodes.in_use(), 1);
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

/// Quadratic work would not end, and recursion would overflow the stack.
#[test]
fn runs_and_crowds_of_equal_texts_come_and_go() {
    let mut tree = Mdst::new();
    for id in 0..2 {
        tree.insert(id, vec![b'a'; 1_000_000].into());
    }
    tree.remove(0);
    assert_eq!(hits(&tree, b"a").len(), 1_000_000);
    (2..200_000).for_each(|id| tree.insert(id, "same".into()));
    (1..199_999).for_each(|id| tree.remove(id));
    assert_eq!(hits(&tree, b"a"), [(199_999, 1)]);
}
