//! Whatever goes wrong gets a clear error, and nothing is lost.

use crate::support;

use std::fs;
use std::io::{self, Read};
use std::path::Path;

use fastrand::Rng;
use sufdex::{Error, Index, Options};

use support::index_of;

const SEGMENT: &str = "sufdex.000001.segment";
const MANIFEST: &str = "sufdex.manifest";

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().display().to_string())
        .collect();
    names.sort();
    names
}

#[test]
fn paths_that_hold_no_index_are_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    assert!(matches!(Index::open(path), Err(Error::NotAnIndex { .. })));
    assert!(matches!(
        Index::open_read_only(path.join("no")),
        Err(Error::NotFound { .. })
    ));

    fs::write(path.join("notes"), "mine").unwrap();
    for attempt in [Index::create, Index::open, Index::open_read_only] {
        for path in [path.to_owned(), path.join("notes")] {
            assert!(matches!(attempt(path), Err(Error::NotAnIndex { .. })));
        }
    }
    assert_eq!(names_in(path), ["notes"]);
    assert_eq!(fs::read(path.join("notes")).unwrap(), b"mine");
}

#[test]
fn other_files_in_an_index_folder_survive() {
    let (folder, index) = index_of(&["old"], &Options::new());
    let strangers = ["notes", "sufdex.1.segment", "sufdex.manifest.bak"];
    for name in strangers {
        fs::write(folder.path().join(name), "mine").unwrap();
    }
    drop(index);
    let index = Index::open(folder.path()).unwrap();
    index.bulk_load([("0", "new")]).unwrap();
    index.destroy().unwrap();
    assert_eq!(names_in(folder.path()), strangers);
}

#[test]
fn segments_without_their_manifest_are_not_taken_for_leftovers() {
    let (folder, index) = index_of(&["text"], &Options::new());
    drop(index);
    fs::remove_file(folder.path().join(MANIFEST)).unwrap();
    assert!(matches!(
        Index::create(folder.path()),
        Err(Error::Damaged { .. })
    ));
    assert!(folder.path().join(SEGMENT).exists());
}

#[test]
fn there_is_one_writer_and_readers_keep_their_state() {
    let (folder, index) = index_of(&["old"], &Options::new());
    assert!(matches!(
        Index::open(folder.path()),
        Err(Error::Locked { .. })
    ));
    assert!(matches!(
        Index::create(folder.path()),
        Err(Error::AlreadyExists { .. })
    ));

    let reader = Index::open_read_only(folder.path()).unwrap();
    assert!(matches!(
        reader.bulk_load([("a", "b")]),
        Err(Error::ReadOnly { .. })
    ));
    let streaming = index.locate("old").unwrap();
    index.bulk_load([("0", "new")]).unwrap();
    assert!(!folder.path().join(SEGMENT).exists());
    assert_eq!(index.count("old").unwrap().value, 0);
    assert_eq!(reader.count("old").unwrap().value, 1);
    assert_eq!(streaming.map(Result::unwrap).count(), 1);
}

#[test]
fn the_empty_pattern_and_bad_options_are_errors() {
    let (folder, index) = index_of(&["text"], &Options::new());
    assert!(matches!(index.count(""), Err(Error::EmptyPattern)));
    assert!(matches!(index.contains(""), Err(Error::EmptyPattern)));
    assert!(matches!(index.locate(""), Err(Error::EmptyPattern)));
    assert!(matches!(
        index.lines_containing(""),
        Err(Error::EmptyPattern)
    ));
    assert!(matches!(
        index.lines_containing("a\nb"),
        Err(Error::InvalidArgument { .. })
    ));

    for size in [0, 512, 3000, 256 << 10, 8192] {
        let opened = Options::new().page_size(size).open_read_only(folder.path());
        assert!(
            matches!(opened, Err(Error::InvalidArgument { .. })),
            "{size}"
        );
    }
}

#[test]
fn a_document_that_fails_is_left_out_and_replaces_nothing() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("cable cut"))
        }
    }
    let (_folder, index) = index_of(&["kept"], &Options::new());
    let mut batch = index.bulk_batch().unwrap();
    let error = batch.add_reader("0", b"half".chain(Broken)).unwrap_err();
    assert_eq!(error.to_string(), "0: cannot read: cable cut");
    let long_name = vec![b'n'; Index::MAX_NAME_BYTES + 1];
    assert!(matches!(
        batch.add(long_name, "x"),
        Err(Error::Input { .. })
    ));
    batch.add("1", "whole").unwrap();
    assert_eq!(batch.commit().unwrap().documents, 1);

    index.verify().unwrap();
    let counts = ["kept", "half", "whole"].map(|pattern| index.count(pattern).unwrap().value);
    assert_eq!(counts, [1, 0, 1]);
}

#[test]
fn a_dropped_load_leaves_no_trace() {
    let (folder, index) = index_of(&["kept"], &Options::new().segment_bytes(5));
    let before = names_in(folder.path());
    let mut batch = index.bulk_batch().unwrap();
    for name in ["0", "1", "2"] {
        batch.add(name, "dropped").unwrap();
    }
    drop(batch);
    assert_eq!(names_in(folder.path()), before);
    assert_eq!(index.count("kept").unwrap().value, 1);
}

#[test]
fn cut_swapped_or_missing_files_are_named() {
    let (folder, _index) = index_of(&["banana"], &Options::new());
    let (other, _other_index) = index_of(&["bandit"], &Options::new());
    for name in [SEGMENT, MANIFEST] {
        let path = folder.path().join(name);
        let whole = fs::read(&path).unwrap();
        let mut versions = vec![[&whole[..], b"more"].concat()];
        versions.extend([0, 3, whole.len() / 2, whole.len() - 1].map(|len| whole[..len].to_vec()));
        versions.extend((name == SEGMENT).then(|| fs::read(other.path().join(name)).unwrap()));
        for version in versions {
            fs::write(&path, version).unwrap();
            let error = Index::open_read_only(folder.path()).unwrap_err();
            assert!(
                matches!(&error, Error::Damaged { path: at, .. } if *at == path),
                "{error}"
            );
        }
        fs::write(&path, whole).unwrap();
    }
    fs::remove_file(folder.path().join(SEGMENT)).unwrap();
    let error = Index::open_read_only(folder.path()).unwrap_err();
    assert!(error.to_string().contains(SEGMENT), "{error}");
}

#[test]
fn a_flipped_bit_in_any_page_is_found_and_never_gives_a_wrong_answer() {
    let rng = &mut Rng::with_seed(1);
    let text = support::prose(rng, 20_000);
    let (folder, index) = index_of(&[&text], &Options::new().page_size(1024));
    let patterns: Vec<_> = text.chunks(8).step_by(40).collect();
    let counts = |index: &Index| -> sufdex::Result<Vec<u64>> {
        patterns
            .iter()
            .map(|pattern| Ok(index.count(pattern)?.value))
            .collect()
    };
    let right = counts(&index).unwrap();

    let path = folder.path().join(SEGMENT);
    let whole = fs::read(&path).unwrap();
    for number in 0..whole.len() / 1024 {
        let mut altered = whole.clone();
        altered[1024 * number + rng.usize(..1024)] ^= 1 << rng.u32(..8);
        fs::write(&path, altered).unwrap();
        let names_the_page =
            |error| matches!(error, Error::Damaged { page, .. } if page == Some(number as u64));
        match Index::open_read_only(folder.path()).and_then(|index| counts(&index)) {
            Ok(found) => assert_eq!(found, right),
            Err(error) => assert!(names_the_page(error)),
        }
        assert!(names_the_page(index.verify().unwrap_err()));
    }
}
