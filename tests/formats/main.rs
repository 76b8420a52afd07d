//! Indexes as each version of the format stored them. They must open, whole, for good, so neither
//! those files nor what this test expects of them may change.
//!
//! For a new version, `cargo test --test formats -- --ignored` stores its indexes beside them.

#[path = "../support/mod.rs"]
mod support;

mod since_v2;
mod since_v3;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use sufdex::tree::Pattern;
use sufdex::{Index, Options};

const VERSIONS: [u32; 3] = [1, 2, 3];
/// Until a version is released it may change, so it has no stored indexes.
const UNRELEASED: Option<u32> = None;
/// Version 1 has all but the last two.
const KINDS: [&str; 10] = [
    "pat",
    "plain-text",
    "sparse-1",
    "sparse-4-kd",
    "sparse-8-rtree",
    "sparse-4-wavelet",
    "words",
    "trees",
    "compact",
    "compact-32",
];

fn stored_indexes() -> impl Iterator<Item = (u32, &'static str)> {
    let all = VERSIONS
        .into_iter()
        .flat_map(|it| KINDS.map(|kind| (it, kind)));
    all.filter(|&(version, kind)| version >= 2 || !kind.starts_with("compact"))
}

fn folder(version: u32, kind: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/formats/v{version}/{kind}"))
}

fn options(kind: &str) -> Options {
    let options = Options::new().page_size(1024).background(false);
    match kind {
        "pat" => options,
        "plain-text" => options.page_size(4096).compress_text(false),
        "words" => options.word_starts(true),
        "trees" => options.trees(true),
        layout => options.layout(layout.replace('-', ":").parse().unwrap()),
    }
}

/// Words that depend on no crate's random numbers.
fn words(seed: u64, count: usize) -> Vec<String> {
    let next = |state: &u64| Some(state * 48_271 % 0x7fff_ffff);
    let states = std::iter::successors(Some(seed + 1), next)
        .skip(2)
        .take(count);
    states
        .map(|state| format!("{:x}", state % (16 << (state % 11))))
        .collect()
}

fn text(kind: &str, number: u64) -> Vec<u8> {
    let is_large =
        number == 0 && ["pat", "sparse-1", "sparse-4-wavelet", "compact"].contains(&kind);
    let words = words(number, if is_large { 9000 } else { 300 });
    if kind == "trees" {
        let items = words
            .iter()
            .map(|word| format!("<w n='{}'>{word}</w>\n", word.len()));
        return format!("<list>{}</list>", String::from_iter(items)).into_bytes();
    }
    match number {
        1 => Vec::new(),
        2 => (0..=255).chain([0; 900]).collect(),
        _ => Vec::from_iter(words.chunks(9).map(|line| line.join(" ")))
            .join("\n")
            .into_bytes(),
    }
}

/// A name with the number of its new text, or with none to remove it.
type Change = (&'static [u8], Option<u64>);

/// Whether each commit is a bulk load, and its changes. They leave two segments, tombstones in the
/// manifest and in the log, and logged documents that are live, replaced and removed.
const COMMITS: [(bool, &[Change]); 4] = [
    (
        true,
        &[
            (b"a", Some(0)),
            (b"", Some(1)),
            (b"\xff\0", Some(2)),
            (b"b", Some(3)),
            (b"c", Some(4)),
            (b"d", Some(5)),
        ],
    ),
    (true, &[(b"b", Some(6)), (b"e", Some(7)), (b"f", Some(7))]),
    (
        false,
        &[
            (b"c", None),
            (b"e", Some(8)),
            (b"g", Some(9)),
            (b"h", Some(10)),
        ],
    ),
    (false, &[(b"g", None), (b"h", Some(11))]),
];

/// Further documents of the first commit, for the rarer parts of the format: columns of two levels,
/// a page with zeros but no end mark, and trees with escapes and large inner nodes.
fn extras(kind: &str) -> Vec<(Vec<u8>, Vec<u8>)> {
    let texts: Vec<String> = match kind {
        "pat" => words(20, 700),
        "sparse-4-kd" => vec![words(21, 3000).join("\0\0\0")],
        "trees" => vec![format!(
            "{{\"z\": [[\"{}\"]],\n\"a\": null}}",
            "é".repeat(600)
        )],
        _ => Vec::new(),
    };
    let named = texts
        .into_iter()
        .enumerate()
        .map(|(number, text)| (format!("extra {number}").into(), text.into()));
    let escaped = (b"escaped".to_vec(), b"[\"\xf8\xff\"]".to_vec());
    named.chain([escaped]).collect()
}

fn live_documents() -> BTreeMap<&'static [u8], u64> {
    let changes: BTreeMap<_, _> = COMMITS.iter().flat_map(|it| it.1).copied().collect();
    changes
        .into_iter()
        .filter_map(|(name, number)| Some((name, number?)))
        .collect()
}

fn check_texts(index: &Index, kind: &str) {
    let live = live_documents()
        .into_iter()
        .map(|(name, number)| (name.to_vec(), text(kind, number)));
    let texts: BTreeMap<_, _> = live.chain(extras(kind)).collect();
    for (name, text) in &texts {
        let stored = index.document(name).unwrap().value.unwrap();
        assert_eq!(&stored.read(..).unwrap().value, text);
    }
    // Pieces of the removed texts too.
    for source in (0..12).map(|number| text(kind, number)) {
        for (start, len) in (0..source.len())
            .step_by(source.len() / 16 + 1)
            .zip([1, 2, 3, 5, 9, 20, 300].repeat(3))
        {
            let pattern = &source[start..source.len().min(start + len)];
            let mut expected = Vec::new();
            for (name, text) in &texts {
                let offsets = support::hits(text, pattern, kind == "words");
                expected.extend(offsets.into_iter().map(|offset| (name.to_vec(), offset)));
            }
            let hits = index.locate(pattern).unwrap().map(Result::unwrap);
            let mut hits =
                Vec::from_iter(hits.map(|hit| (hit.document.name().to_vec(), hit.offset)));
            hits.sort();
            assert_eq!(hits, expected, "{kind}");
            assert_eq!(index.count(pattern).unwrap().value, hits.len() as u64);
        }
    }
}

fn check_trees(index: &Index) {
    let mut expected = Vec::new();
    for (name, number) in live_documents() {
        let lines = (1..)
            .zip(words(number, 300))
            .filter(|(_, word)| word.len() == 4);
        expected.extend(lines.map(|(line, _)| (name.to_vec(), line)));
    }
    let nodes = index.find_nodes(&Pattern::parse(r#"w(@n("4"), _)"#).unwrap());
    let nodes = nodes.unwrap().map(Result::unwrap);
    let mut found = Vec::from_iter(nodes.map(|node| (node.document.name().to_vec(), node.line)));
    found.sort();
    assert!(!found.is_empty() && found == expected);
    let lists = index.count_nodes(&Pattern::parse(r#"list(..., w(@n("1"), _), ...)"#).unwrap());
    assert_eq!(lists.unwrap().value, live_documents().len() as u64);
    let holders = index.find_nodes(&Pattern::parse("{}(a(null), z([]([](_))))").unwrap());
    let terms = holders
        .unwrap()
        .map(|node| node.unwrap().term().unwrap().value);
    assert!(terms.eq([format!("{{}}(a(null), z([]([](\"{}\"))))", "é".repeat(600))]));
}

fn check(index: &Index, kind: &str) {
    index.verify().unwrap();
    let documents = live_documents().len() + extras(kind).len();
    assert_eq!(index.info().documents, documents as u64);
    match kind {
        "trees" => check_trees(index),
        _ => check_texts(index, kind),
    }
}

fn copy_of(index: &Path, parent: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir_in(parent).unwrap();
    for entry in fs::read_dir(index).unwrap().map(Result::unwrap) {
        let bytes = fs::read(entry.path()).unwrap();
        fs::write(copy.path().join(entry.file_name()), bytes).unwrap();
    }
    copy
}

fn segments(index: &Path) -> Vec<Vec<u8>> {
    let paths = fs::read_dir(index).unwrap().map(|it| it.unwrap().path());
    let segments = paths.filter(|path| path.extension().is_some_and(|it| it == "segment"));
    segments.map(|path| fs::read(path).unwrap()).collect()
}

#[test]
fn old_segments_keep_their_bytes_beside_new_ones_whether_linked_or_copied() {
    // On another file system, if there is one, no link can be made.
    let parents = [std::env::temp_dir(), "/dev/shm".into()];
    for parent in parents.iter().filter(|it| tempfile::tempdir_in(it).is_ok()) {
        for (version, kind) in stored_indexes() {
            let (old, new) = (
                copy_of(&folder(version, kind), parent),
                tempfile::tempdir().unwrap(),
            );
            let index = options(kind).create(new.path()).unwrap();
            index.attach([old.path()]).unwrap();
            check(&index, kind);

            // The documents of the old log have become a segment.
            let (old, mut all) = (segments(old.path()), segments(new.path()));
            all.retain(|segment| !old.contains(segment));
            let versions = Vec::from_iter(all.iter().map(|segment| u32::from(segment[8])));
            assert_eq!(
                (index.info().segments, versions),
                (3, vec![current_version()])
            );
        }
    }
}

#[test]
fn every_stored_index_opens_answers_and_takes_writes() {
    for (version, kind) in stored_indexes() {
        let index = Index::open_read_only(folder(version, kind)).unwrap();
        let info = index.info();
        assert_eq!(
            (info.segments, info.removed_documents, info.fresh_documents),
            (2, 3, 2)
        );
        check(&index, kind);

        assert_eq!(info.format_version, version);

        let copy = copy_of(index.path(), &std::env::temp_dir());
        let index = Index::open(copy.path()).unwrap();
        index.compact().unwrap();
        assert_eq!(index.info().segment_layouts, [info.layout]);
        check(&index, kind);
    }
}

/// Inputs with which fuzzing has found a fault. Their checksums are right.
#[test]
fn every_forged_index_is_found_damaged() {
    let forged = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/forged");
    for entry in fs::read_dir(forged).unwrap() {
        let path = entry.unwrap().path();
        let verified = Index::open_read_only(&path).and_then(|index| index.verify());
        assert!(
            matches!(verified, Err(sufdex::Error::Damaged { .. })),
            "{path:?}"
        );
    }
}

#[test]
fn repeats_in_documents_that_do_not_fit_the_text_are_an_error() {
    let forged = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/forged");
    let index = Index::open_read_only(forged.join("repeats-before-their-document")).unwrap();
    let is_damage = |len| {
        let mut repeats = index.repeats(&sufdex::RepeatOptions::new(len)).unwrap();
        repeats.any(|it| matches!(it, Err(sufdex::Error::Damaged { .. })))
    };
    assert!((1..=32).any(is_damage));
}

fn current_version() -> u32 {
    let folder = tempfile::tempdir().unwrap();
    Index::create(folder.path()).unwrap().info().format_version
}

#[test]
fn the_version_that_is_written_has_stored_indexes_once_it_is_released() {
    let version = current_version();
    assert_ne!(VERSIONS.contains(&version), UNRELEASED == Some(version));
}

#[test]
#[ignore = "writes into the source tree"]
fn store_the_indexes_of_a_new_version() {
    since_v2::store(current_version());
    since_v3::store(current_version());
    for kind in KINDS {
        let index = options(kind)
            .create(folder(current_version(), kind))
            .unwrap();
        commit_all(&index, kind);
    }
}

fn commit_all(index: &Index, kind: &str) {
    let mut extras = extras(kind);
    for (is_bulk, changes) in COMMITS {
        let mut batch = if is_bulk {
            index.bulk_batch()
        } else {
            index.batch()
        }
        .unwrap();
        let changes = changes
            .iter()
            .map(|(name, number)| (name.to_vec(), number.map(|it| text(kind, it))));
        for (name, text) in changes.chain(extras.drain(..).map(|(name, text)| (name, Some(text)))) {
            match text {
                Some(xml) if kind == "trees" => batch.add_tree(name, &xml[..]),
                Some(text) => batch.add(name, text),
                None => batch.remove(name),
            }
            .unwrap();
        }
        batch.commit().unwrap();
    }
}
