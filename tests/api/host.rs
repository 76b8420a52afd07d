//! Segments that a host stores.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::{self, ThreadId};

use fastrand::Rng;
use sufdex::host::{Host, Segment, Source};
use sufdex::{Canceller, ErrorKind, Layout, Options, Search, SearchOptions};

use crate::support;

/// It counts its reads, and takes them only from the thread that made it.
struct Local(Vec<u8>, ThreadId, Arc<AtomicU64>);

impl Source for Local {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        assert_eq!(thread::current().id(), self.1);
        self.2.fetch_add(1, Relaxed);
        self.0.read_at(offset, buffer)
    }
}

fn bytes_of(host: &Host, texts: &[Vec<u8>]) -> Vec<u8> {
    let mut writer = host.writer().unwrap();
    for (number, text) in (0_u32..).zip(texts) {
        assert_eq!(writer.add(text, (number / 3).to_string()).unwrap(), number);
    }
    let written = writer.finish().unwrap();
    let mut bytes = vec![0; written.size().unwrap() as usize];
    written.read_at(0, &mut bytes).unwrap();
    bytes
}

fn open(host: &Host, bytes: Vec<u8>) -> (Segment, Arc<AtomicU64>) {
    let reads = Arc::<AtomicU64>::default();
    let source = Local(bytes, thread::current().id(), Arc::clone(&reads));
    (host.open("segment", source).unwrap(), reads)
}

fn plain(pattern: impl AsRef<[u8]>) -> Search {
    SearchOptions::new()
        .multiline(true)
        .build([pattern])
        .unwrap()
}

#[test]
fn documents_are_found_as_by_a_scan_in_any_range_and_direction() {
    let layouts = [
        Layout::Pat,
        Layout::tiny(),
        Layout::compact(),
        Layout::sparse(4),
    ];
    for (seed, layout) in (0..12).zip(layouts.into_iter().cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let (options, searching) = (
            Options::new().layout(layout).page_size(1024),
            SearchOptions::new().multiline(true),
        );
        #[cfg(feature = "fold")]
        let (options, searching) = match seed {
            1 | 4 | 5 => (
                options.fold(sufdex::Folding::ALL),
                searching.fold(sufdex::Folding::ALL),
            ),
            _ => (options, searching),
        };
        let texts = Vec::from_iter((0..400).map(|_| {
            let len = [0, 3, 40, 40, 40, 2500][rng.usize(..6)];
            [
                support::prose(rng, len),
                ["", "É,  \0", "\0"][rng.usize(..3)].into(),
            ]
            .concat()
        }));
        let host = Host::new(&options).unwrap();
        let bytes = bytes_of(&host, &texts);
        host.verify("segment", bytes.clone()).unwrap();
        let (segment, _) = open(&host, bytes);
        for _ in 0..60 {
            let number = rng.usize(..texts.len());
            assert_eq!(segment.text(number as u32).unwrap().value, texts[number]);
            assert_eq!(
                segment.metadata(number as u32).unwrap().value,
                (number / 3).to_string().as_bytes()
            );
            let rest = &texts[number][rng.usize(..=texts[number].len())..];
            let pattern = &rest[..rest.len().min([1, 2, 4, 9, 400][rng.usize(..5)])];
            let search = match rng.usize(..6) {
                0 => searching
                    .clone()
                    .ignore_case(true)
                    .build([pattern.to_ascii_uppercase()]),
                1 => searching.clone().errors(1).build([pattern]),
                2 => searching
                    .clone()
                    .regex(true)
                    .build([["th.n|ee", r"\Ae", "[a-z]{9}", r"\A\z"][rng.usize(..4)]]),
                _ => searching.build([pattern]),
            };
            let Ok(search) = search else {
                assert!(pattern.len() < 10);
                continue;
            };
            let among = if rng.bool() {
                0..u32::MAX
            } else {
                rng.u32(..400)..rng.u32(..=400)
            };
            let all =
                (0..400).filter(|&it| search.matches_in(&texts[it as usize]).next().is_some());
            assert!(segment.estimate(&search).unwrap().value >= all.clone().count() as u64);
            let mut right = Vec::from_iter(all.filter(|it| among.contains(it)));
            for reverse in [false, true] {
                let found = segment.find(&search, among.clone(), reverse).unwrap();
                assert_eq!(
                    Vec::from_iter(found.map(Result::unwrap)),
                    right,
                    "seed {seed}, {}",
                    pattern.escape_ascii()
                );
                right.reverse();
            }
        }
    }
}

#[test]
fn the_first_few_read_few_pages_and_all_are_counted() {
    let text = support::prose(&mut Rng::with_seed(1), 1 << 20);
    let texts = Vec::from_iter(text.chunks(100).map(Vec::from));
    let host = Host::new(&Options::new().layout(Layout::tiny())).unwrap();
    let bytes = bytes_of(&host, &texts);
    for pattern in [&b"e"[..], &texts[5000][..30]] {
        for reverse in [false, true] {
            let (segment, reads) = open(&host, bytes.clone());
            reads.store(0, Relaxed);
            let mut found = segment.find(&plain(pattern), 0..u32::MAX, reverse).unwrap();
            assert!(found.by_ref().take(20).count() > 0);
            assert_eq!(found.io().pages_read(), reads.load(Relaxed));
            assert!(reads.load(Relaxed) <= 20, "{:?}", found.io());
        }
    }
}

#[test]
fn misuse_damage_and_cancelling_are_errors() {
    let host = Host::new(&Options::new()).unwrap();
    let bytes = bytes_of(&host, &[b"banana".into()]);
    let (segment, _) = open(&host, bytes.clone());
    let with_condition = SearchOptions::new().not("b").build(["a"]).unwrap();
    let refusals = [
        Host::new(&Options::new().word_starts(true)).err(),
        host.writer().unwrap().finish().err(),
        segment.text(1).err(),
        segment.find(&with_condition, 0..1, false).err(),
    ];
    assert_eq!(
        refusals.map(|it| it.unwrap().kind()),
        [ErrorKind::InvalidArgument; 4]
    );
    let search = plain("a");
    let stopped =
        Canceller::when(|| true).run(|| segment.find(&search, 0..1, false)?.next().unwrap());
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);

    for at in (0..28).chain((28..bytes.len()).step_by(1999)) {
        let mut flipped = bytes.clone();
        flipped[at] ^= 0x40;
        for damaged in [flipped, bytes[..at].to_vec()] {
            assert_eq!(
                host.verify("segment", damaged).unwrap_err().kind(),
                ErrorKind::Damaged,
                "at {at}"
            );
        }
    }
}

#[test]
fn merges_follow_the_policy() {
    let host = Host::new(&Options::new().fresh_limit(10).segment_bytes(1000)).unwrap();
    let sizes = [9, 900, 8, 7, 300, 9];
    assert_eq!(host.merges(&sizes, false), [[0, 2, 3, 5]]);
    assert_eq!(host.merges(&sizes, true), [[0, 1, 2, 3, 5]]);
}

#[test]
fn an_index_finds_and_replaces_a_document_with_an_empty_name() {
    let folder = tempfile::tempdir().unwrap();
    let index = sufdex::Index::create(folder.path()).unwrap();
    for text in ["old", "new"] {
        index.bulk_load([("", "first"), ("", text)]).unwrap();
        assert_eq!(
            index
                .document("")
                .unwrap()
                .value
                .unwrap()
                .read(..)
                .unwrap()
                .value,
            text.as_bytes()
        );
        assert!(index.document("a").unwrap().value.is_none());
        assert_eq!(index.info().documents, 1);
        index.verify().unwrap();
    }
}
