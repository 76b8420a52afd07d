//! The matchers in memory.

use std::io::{Cursor, Read};

use fastrand::Rng;
use sufdex::tree::{Matcher, MemoryTree, Pattern};

use crate::model::{Tree, fits};

const MATCHERS: [Matcher; 3] = [Matcher::ShiftAnd, Matcher::Automaton, Matcher::PositionHeap];

fn each_matcher(source: &str) -> [MemoryTree; 3] {
    MATCHERS.map(|matcher| MemoryTree::read("a", source.as_bytes(), matcher).unwrap())
}

fn found(tree: &MemoryTree, pattern: &str) -> Vec<(u64, String)> {
    let pattern = Pattern::parse(pattern).unwrap();
    let nodes = tree.find_nodes(&pattern).unwrap();
    assert_eq!(tree.count_nodes(&pattern).unwrap(), nodes.len() as u64);
    nodes
        .iter()
        .map(|it| (it.line, it.term().unwrap().value))
        .collect()
}

/// Examples 2 and 3 of Milík's thesis. In the third, its position heap has false hits for `a`.
#[test]
fn the_thesis_examples_hold_without_false_hits() {
    for tree in each_matcher("<a>\n<a>\n<a>\n<a/>\n<b/>\n<c/></a>\n<b/>\n<c/></a>\n<b/>\n<c/></a>")
    {
        let lines = |pattern| Vec::from_iter(found(&tree, pattern).iter().map(|it| it.0));
        assert_eq!(lines("a(_, b, c)"), [1, 2, 3]);
        assert_eq!(lines("a"), [4]);
        assert!(
            lines("a(_, b)").is_empty()
                && lines("a(_, _, _, _)").is_empty()
                && lines("d").is_empty()
        );
    }
}

#[test]
fn random_patterns_match_what_a_naive_matcher_finds() {
    let mut hits = 0;
    for seed in 0..60 {
        let (rng, mut xml) = (&mut Rng::with_seed(seed), String::new());
        let model = Tree::random(rng, [1, 20, 900][seed as usize % 3], &mut xml, &mut 1);
        let (nodes, trees) = (model.subtrees(), each_matcher(&xml));
        for round in 0..60 {
            let chance = [0.0, 0.2, 0.6][rng.usize(..3)];
            let pattern = [match round {
                0 => Tree::leaf("_", 0),
                1..5 => model.blurred(rng, chance, false),
                _ => rng.choice(&nodes).unwrap().blurred(rng, chance, false),
            }];
            let matching = nodes
                .iter()
                .filter(|node| fits(&pattern, std::slice::from_ref(node)));
            let wanted = Vec::from_iter(matching.map(|it| (it.line, it.term())));
            for (tree, matcher) in trees.iter().zip(MATCHERS) {
                assert!(
                    found(tree, &pattern[0].term()) == wanted,
                    "seed {seed}, {matcher:?}"
                );
            }
            hits += wanted.len();
        }
    }
    assert!(hits > 50_000, "{hits}");
}

/// Quadratic work would not end, and recursion would overflow the stack.
#[test]
fn trees_that_repeat_themselves_are_indexed_in_linear_time() {
    let wide = format!("<r>{}</r>", "<a><b/></a>".repeat(100_000));
    let deep = "<a>".repeat(90_000) + &"</a>".repeat(90_000);
    for (source, count) in [(wide, 100_000), (deep, 89_999)] {
        for tree in each_matcher(&source) {
            assert_eq!(
                tree.count_nodes(&Pattern::parse("a(_)").unwrap()).unwrap(),
                count
            );
        }
    }
}

#[test]
fn siblings_malformed_trees_and_large_ones_are_refused() {
    for tree in each_matcher(r#"{"a": [1]}"#) {
        let error = tree
            .count_nodes(&Pattern::parse("absent([](...))").unwrap())
            .unwrap_err();
        assert!(error.to_string().contains("do not take `...`"));
    }
    let error = MemoryTree::read("a.xml", &b"<a>\n</b>"[..], Matcher::default()).unwrap_err();
    assert!(
        error.to_string().starts_with("a.xml:2: not valid XML"),
        "{error}"
    );

    let text = format!("<b>{}</b>", "x".repeat(1 << 20)).repeat(65);
    let error =
        MemoryTree::read("big", b"<a>".chain(Cursor::new(text)), Matcher::default()).unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("big: the tree takes over 64 MiB"),
        "{error}"
    );
}
