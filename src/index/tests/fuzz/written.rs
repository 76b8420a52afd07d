//! What people write: tree patterns, XML, JSON, JSON Lines, CSV and FASTA.

use fastrand::Rng;

use super::{assert_fair_share, for_seeds, mutate};
use crate::input::{Format, InputOptions, Inputs};
use crate::testing::memory_index;
use crate::tree::{Matcher, MemoryTree, Pattern};
use crate::{Error, Index, Options, Result};

const XML: &str = r#"<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "<b>&#233;</b>"><!ATTLIST a n CDATA "1">]>
<a n='1'>&e;<b/><!-- c --><b>t<![CDATA[<]]>&amp;</b><?p q?></a>"#;
const JSON: &str =
    r#"{"text": "a\u00e9\ud834\udd1e\n", "id": -1.5e3, "a": [true, null, {}, [[0]]]}"#;
const PATTERNS: [&str; 8] = [
    r#"a(@n(_), _, b, b(_))"#,
    "b(_)",
    "[](true, _, {}, [](_))",
    r#"a(@n("1"), ..., b(_))"#,
    r#""a b"(_, "\u00e9")"#,
    "{}(a([](_, ...)), ...)",
    XML,
    JSON,
];
const RECORDS: [(Format, &str); 7] = [
    (Format::Csv, "Title\n\nid;text;a.b\r\n1;\"a \"\"b\"\"\n\";2"),
    (Format::Csv, "id\ttext\n1\t\"a\" b"),
    (
        Format::JsonLines,
        r#"{"id": 1, "text": ["a", {"type": "text", "text": "b"}, [null]]}"#,
    ),
    (
        Format::JsonLines,
        "[{\"text\": null, \"id\": 1},\n {\"id\": \"b\", \"text\": \"t\"}]",
    ),
    (Format::JsonLines, JSON),
    (Format::Fasta, ">a one\r\nACGT\nac\n\n>a\n;c\n>b\nN"),
    (Format::Fasta, "@a\nACGT\n+\n@III\n@b\nA\nC\n+b\nI\nI"),
];
const WORDS: [&str; 24] = [
    "(", ")", ",", "_", "...", "\"", "\\", "\\u", "@", "<", ">", "</a>", "&", ";", "[", "]", "{",
    "}", ":", "\n", "\r", " ", "+", "é",
];

fn mutated(text: &str, rng: &mut Rng) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..[1, 1, 2, 6][rng.usize(..4)] {
        mutate::anywhere(&mut bytes, &WORDS, rng);
    }
    bytes
}

fn index_of_tree(source: &[u8]) -> Result<Index> {
    let index = memory_index(&Options::new().trees(true).background(false));
    let mut batch = index.batch()?;
    batch.add_tree("a", source)?;
    batch.commit()?;
    Ok(index)
}

#[test]
fn tree_patterns() {
    let trees = [XML, JSON].map(|source| {
        let matchers = [Matcher::ShiftAnd, Matcher::Automaton, Matcher::PositionHeap];
        let in_memory = matchers.map(|it| MemoryTree::read("a", source.as_bytes(), it).unwrap());
        (index_of_tree(source.as_bytes()).unwrap(), in_memory)
    });
    let (mut patterns, mut compared, mut with_matches) = (0, 0, 0);
    for_seeds(0..20, |rng, outcomes| {
        for text in PATTERNS.repeat(100) {
            let text = mutated(text, rng);
            let parsed = Pattern::parse(&text);
            outcomes[usize::from(parsed.is_err())] += 1;
            let Ok(pattern) = parsed else { continue };
            let mut counts = Vec::new();
            for (index, in_memory) in &trees {
                let count = index.count_nodes(&pattern).unwrap().value;
                for tree in in_memory {
                    match tree.count_nodes(&pattern) {
                        Ok(other) => {
                            assert_eq!(other, count, "{}", text.escape_ascii());
                            counts.push(count);
                        }
                        Err(error) => {
                            assert!(error.to_string().contains("do not take `...`"), "{error}");
                            assert!(text.windows(3).any(|it| it == b"..."));
                        }
                    }
                }
            }
            assert!([0, 6].contains(&counts.len()), "{}", text.escape_ascii());
            patterns += 1;
            compared += u64::from(!counts.is_empty());
            with_matches += u64::from(counts.iter().any(|&count| count > 0));
        }
    });
    assert!(2 * compared > patterns, "{compared} of {patterns}");
    assert_fair_share(with_matches, patterns);
}

#[test]
fn trees() {
    for_seeds(0..20, |rng, outcomes| {
        for source in [XML, JSON].repeat(50) {
            let index = index_of_tree(&mutated(source, rng));
            outcomes[usize::from(index.is_err())] += 1;
            match index {
                Ok(index) => {
                    index.verify().unwrap();
                    index.root_node("a").unwrap().value.unwrap().term().unwrap();
                }
                Err(error) => assert!(matches!(error, Error::Input { .. }), "{error}"),
            }
        }
    });
}

#[test]
fn records() {
    let index = memory_index(&Options::new().background(false));
    let file = tempfile::NamedTempFile::new().unwrap();
    for_seeds(0..20, |rng, outcomes| {
        for (format, text) in RECORDS.repeat(20) {
            std::fs::write(&file, mutated(&[text; 2].join("\n"), rng)).unwrap();
            let options = InputOptions::new()
                .format(format)
                .id_field("id")
                .keep([["*", "a.b"][rng.usize(..2)]]);
            let inputs = || Inputs::new([&file], &options);
            let ignore = |_: &[u8], _: &[u8]| Ok::<_, Error>(());
            let bad = inputs()
                .skip_bad(|_| ())
                .for_each(&index, ignore)
                .unwrap()
                .bad;
            assert_eq!(inputs().for_each(&index, ignore).is_err(), bad > 0);
            outcomes[usize::from(bad > 0)] += 1;
        }
    });
}
