//! Stored indexes with what version 2 does not have: pruned trees, folded text, fields, and sources
//! that were read with several text fields.

use std::fs;

use sufdex::input::{InputOptions, Mirror};
use sufdex::{FieldValue, Filter, Folding, Index, Options, Sort};

use super::since_v2::check_before_and_after_a_merge;
use super::{VERSIONS, check, commit_all, folder, options, support, words};

/// They have the documents of the index `compact`.
const PRUNED: [&str; 4] = ["pat-1", "pat-4", "tiny", "tiny-32"];
const FOLDED: [(&str, &str, Folding); 2] = [
    ("folded-all", "tiny", Folding::ALL),
    ("folded-case", "pat-1", Folding::CASE),
];
const FIELDS: [&str; 5] = ["id", "score", "at:time", "folder", "tags"];
const RECORDS: u64 = 600;
const CHATS: &str = "/tmp/sufdex-format-chats";

fn versions() -> impl Iterator<Item = u32> {
    VERSIONS.into_iter().filter(|&version| version >= 3)
}

#[test]
fn stored_pruned_trees_answer() {
    for (version, kind) in versions().flat_map(|it| PRUNED.map(|kind| (it, kind))) {
        check_before_and_after_a_merge(&folder(version, kind), |index| {
            assert!(index.info().layout.leaf_pages() > 0);
            check(index, "compact");
        });
    }
}

/// Each of its two large buckets is in more pages than one leaf may name.
fn period() -> String {
    "ab".repeat(600_000)
}

#[test]
fn stored_buckets_of_many_pages_are_listed_whole() {
    for version in versions() {
        let index = Index::open_read_only(folder(version, "period")).unwrap();
        index.verify().unwrap();
        let hits = index.locate("bab").unwrap().map(|it| it.unwrap().offset);
        let wanted = (1..period().len() as u64 - 2).step_by(2);
        assert_eq!(
            hits.fold((0, 0), |it, at| (it.0 + 1, it.1 + at)),
            (wanted.clone().count(), wanted.sum())
        );
    }
}

/// Some of its pages have only spaces, and add nothing to the fold.
fn text_to_fold() -> String {
    let half = words(40, 1500).join(" Ź, ");
    format!("{half}{}STRAßE ﬁn\n{half}", " ".repeat(50_000))
}

#[test]
#[cfg(feature = "fold")]
fn stored_folds_give_offsets_in_the_original() {
    for (version, (kind, _, folding)) in versions().flat_map(|it| FOLDED.map(|kind| (it, kind))) {
        check_before_and_after_a_merge(&folder(version, kind), |index| {
            let text = text_to_fold();
            let offsets = |pattern: &str| {
                let hits = index.locate(pattern).unwrap().map(Result::unwrap);
                let mut offsets = Vec::from_iter(hits.map(|it| it.offset));
                offsets.sort();
                offsets
            };
            let accented = if folding == Folding::ALL {
                "z; 1"
            } else {
                "ź, 1"
            };
            for (pattern, original) in [("strasse FIN", "STRAßE"), (accented, "Ź, 1")] {
                let wanted = support::hits(text.as_bytes(), original.as_bytes(), false);
                assert!(
                    !wanted.is_empty() && offsets(pattern) == wanted,
                    "{kind}: {pattern}"
                );
            }
        });
    }
}

fn metadata(id: u64) -> String {
    let tags = [r#"["x", "y"]"#, r#"["y"]"#, "null"][id as usize % 3];
    let (score, at, folder) = (
        id as f64 / -4.0 + 0.125,
        1_700_000_000 + 7 * id % RECORDS,
        id % 5,
    );
    format!(
        r#"{{"id": {id}, "score": {score}, "at": {at}, "folder": "box {folder}", "tags": {tags}}}"#
    )
}

fn ids_of(documents: impl Iterator<Item = sufdex::Result<sufdex::Document>>) -> Vec<u64> {
    let id = |it: sufdex::Document| str::from_utf8(it.name()).unwrap().parse::<u64>().unwrap();
    documents.map(Result::unwrap).map(id).collect()
}

#[test]
fn stored_fields_filter_group_and_sort() {
    type Holds = fn(&u64) -> bool;
    let conditions: [(_, Holds); 5] = [
        ("id >= 590", |&id| id >= 590),
        ("score < -100", |&id| id > 400),
        ("at < 2023-11-14T22:13:50", |id| 7 * id % RECORDS < 30),
        ("folder = box 3", |id| id % 5 == 3),
        ("tags = x", |id| id % 3 == 0),
    ];
    for version in versions() {
        check_before_and_after_a_merge(&folder(version, "fields"), |index| {
            let all = index.snapshot();
            for (condition, holds) in conditions {
                let chosen = all
                    .filter(&Filter::new().condition(condition))
                    .unwrap()
                    .value;
                let sorted = chosen.documents_sorted(&Sort::new().by("score")).unwrap();
                assert_eq!(
                    ids_of(sorted),
                    Vec::from_iter((0..RECORDS).rev().filter(holds)),
                    "{condition}"
                );
            }
            let label = |it: &str| Some(FieldValue::String(it.into()));
            let groups = all
                .count_by("text", "tags", &Default::default())
                .unwrap()
                .value;
            assert!(
                groups.len() == 3
                    && [(label("y"), 400), (label("x"), 200), (None, 200)]
                        .iter()
                        .all(|it| groups.contains(it))
            );
        });
    }
}

#[test]
fn stored_options_of_inputs_are_read() {
    for version in versions() {
        check_before_and_after_a_merge(&folder(version, "chats"), |index: &Index| {
            let inputs = Mirror::inputs_of(index).unwrap();
            assert!(
                matches!(&inputs[..], [it] if it.name.as_os_str() == CHATS && !it.has_whole_files)
            );
            assert_eq!(index.count("T\nHi\nYes?").unwrap().value, 1);
        });
    }
}

pub fn store(version: u32) {
    let create = |kind, options: Options| options.create(folder(version, kind)).unwrap();
    for kind in PRUNED {
        commit_all(&create(kind, options(kind)), "compact");
    }
    create("period", options("pat-1"))
        .bulk_load([("a", period())])
        .unwrap();
    for (kind, layout, folding) in FOLDED {
        let index = create(kind, options(layout).fold(folding));
        index.bulk_load([("a", text_to_fold())]).unwrap();
    }
    let index = create("fields", options("pat").fields(FIELDS));
    for ids in [0..RECORDS - 3, RECORDS - 3..RECORDS] {
        let mut batch = if ids.start == 0 {
            index.bulk_batch()
        } else {
            index.batch()
        }
        .unwrap();
        for id in ids {
            batch
                .add_with_metadata(id.to_string(), "text", metadata(id))
                .unwrap();
        }
        batch.commit().unwrap();
    }

    fs::create_dir(CHATS).unwrap();
    let chat = r#"{"title": "T", "messages": [{"content": "Hi"}, {"content": "Yes?"}]}"#;
    fs::write(format!("{CHATS}/a.jsonl"), chat).unwrap();
    let inputs = InputOptions::new()
        .members(true)
        .text_fields(["title", "messages.content"]);
    let index = create("chats", options("pat"));
    Mirror::new([CHATS], &inputs).run(&index).unwrap();
    index.flush().unwrap();
    fs::remove_dir_all(CHATS).unwrap();
}
