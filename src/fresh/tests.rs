//! What every index of the fresh tier must do.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use fastrand::Rng;

use super::dynamic::{DynamicIndex, FreshIndex};
use super::history::new_index;
use crate::testing::{occurrences, random_documents, random_patterns};

const ALL: [FreshIndex; 2] = [FreshIndex::SuffixTree, FreshIndex::SuffixArray];

pub fn hits(index: &dyn DynamicIndex, pattern: &[u8]) -> Vec<(u32, u64)> {
    let mut hits = Vec::new();
    index.find(pattern, &mut |id, offset| {
        hits.push((id, offset as u64));
        ControlFlow::Continue(())
    });
    assert!(
        index
            .count(pattern)
            .is_none_or(|count| count == hits.len() as u64)
    );
    hits.sort_unstable();
    hits
}

#[test]
fn random_insertions_and_removals_agree_with_a_scan() {
    for (seed, kind) in (0..150).flat_map(|seed| ALL.map(|kind| (seed, kind))) {
        println!("seed {seed}, {kind:?}");
        let rng = &mut Rng::with_seed(seed);
        let texts = random_documents(rng, [40, 400, 2000][seed as usize % 3]);
        let (mut index, mut model) = (new_index(kind), BTreeMap::new());
        for id in 0..30 {
            if let Some(&gone) = rng.choice(model.keys()).filter(|_| rng.u32(..5) < 2) {
                model.remove(&gone);
                index.remove(gone);
            } else {
                let text = rng.choice(&texts).unwrap();
                model.insert(id, text);
                index.insert(id, text.clone().into());
            }
            index.assert_invariants();
            for pattern in random_patterns(rng, &texts, 4) {
                let scanned = model.iter().flat_map(|(&id, text)| {
                    occurrences(text, &pattern)
                        .into_iter()
                        .map(move |offset| (id, offset))
                });
                assert_eq!(hits(&*index, &pattern), scanned.collect::<Vec<_>>());
            }
        }
        model.keys().for_each(|&id| index.remove(id));
        index.assert_invariants();
    }
}

/// Quadratic work would not end, and recursion would overflow the stack.
#[test]
fn runs_and_crowds_of_equal_texts_come_and_go() {
    for kind in ALL {
        let mut index = new_index(kind);
        for id in 0..2 {
            index.insert(id, vec![b'a'; 300_000].into());
        }
        index.remove(0);
        assert_eq!(hits(&*index, b"a").len(), 300_000);
        (2..100_000).for_each(|id| index.insert(id, "same".into()));
        (1..99_999).for_each(|id| index.remove(id));
        assert_eq!(hits(&*index, b"a"), [(99_999, 1)]);
    }
}
