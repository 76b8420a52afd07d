//! Damaged trees, stored as any document is, so that every checksum holds.

use super::builder::MAX_DEPTH;
use super::stored::encode_number;
use crate::testing::memory_index;
use crate::{Error, Index, Options};

fn tree_index() -> Index {
    memory_index(&Options::new().trees(true).background(false).page_size(1024))
}

fn store(index: &Index, bytes: &[u8], is_bulk: bool) {
    let batch = if is_bulk {
        index.bulk_batch()
    } else {
        index.batch()
    };
    let mut batch = batch.unwrap();
    batch.add_tree("sound", &b"[1]"[..]).unwrap();
    batch.step(|batch| batch.append(bytes)).unwrap();
    batch
        .step(|batch| batch.end_document(&crate::label::Label::named("forged")))
        .unwrap();
    batch.commit().unwrap();
}

/// What `verify` says of the document, which must be the same in a segment and in the log.
fn fault(bytes: &[u8]) -> Option<String> {
    let [in_segment, in_log] = [true, false].map(|is_bulk| {
        let index = tree_index();
        store(&index, bytes, is_bulk);
        index.verify().err().map(|error| match error {
            Error::Damaged { cause, .. } => cause,
            other => panic!("{other}"),
        })
    });
    assert_eq!(in_segment, in_log);
    in_log.map(|cause| {
        cause
            .strip_prefix("document forged: its tree's ")
            .unwrap()
            .to_owned()
    })
}

#[track_caller]
fn assert_fault(bytes: &[u8], start: &str) {
    let fault = fault(bytes).expect("the damage is found");
    assert!(fault.starts_with(start), "{fault}");
}

fn document(notation: &[u8], jumps: &[u64], blocks: &[u64], steps: &[u8]) -> Vec<u8> {
    let numbers = |all: &[u64]| Vec::from_iter(all.iter().flat_map(|&it| encode_number(it)));
    let (mut bytes, mut starts) = (notation.to_vec(), Vec::new());
    for table in [numbers(jumps), numbers(blocks), steps.to_vec()] {
        starts.push(bytes.len() as u64);
        bytes.extend(table);
    }
    [bytes, numbers(&starts)].concat()
}

#[test]
fn notation_that_is_not_one_tree_is_damage() {
    let small = |notation: &[u8]| document(notation, &[], &[0, 0], &[2, 0]);
    assert_eq!(fault(&small(b"\xf8a\xfb\x7f\xf9b\xfa\xfa")), None);
    let cases: [(&[u8], _); 9] = [
        (b"a\xf8\xf9\xfa\xfa", 0),
        (b"\xfa\xf8\xf9\xfa\xfa", 0),
        (b"\xf8\xf9\xfa", 3),
        (b"\xf8\xf9\xfa\xfa\xfa", 4),
        (b"\xf8\xfa\xf8\xfa", 2),
        (b"\xf9\xf8\xfa\xfa", 1),
        (b"\xf8\xf9\xfaa\xfa", 3),
        (b"\xf8\xfba\xf9\xfa\xfa", 2),
        (b"\xf8\xfc\xf9\xfa\xfa", 1),
    ];
    for (notation, at) in cases {
        let wanted = format!("notation is malformed at byte {at}");
        assert_eq!(fault(&small(notation)), Some(wanted));
    }
    for bytes in [&b""[..], b"\xf8\xfa", &[0; 18], &[0x7f; 40]] {
        assert_fault(bytes, "footer");
    }

    let mut blocks = Vec::from_iter((0..=MAX_DEPTH as u64 / 1024).flat_map(|n| [1024 * n, 1]));
    blocks[1] = 0;
    let steps = [&[2][..], &[0; MAX_DEPTH]].concat();
    let too_deep = document(&[0xf8; MAX_DEPTH + 1], &[], &blocks, &steps);
    assert_fault(&too_deep, "notation is malformed at byte 100000");
}

#[test]
fn tables_that_do_not_fit_the_notation_are_damage() {
    // A root over a large text and a small node, on lines 1, 3 and 2.
    let notation = [&b"\xf8\xf9"[..], &[b'x'; 1023], b"\xfa\xf8\xfa\xfa"].concat();
    let (jumps, blocks, steps) = ([0, 1029, 1, 1026, 1025, 0], [0, 0, 2, 3], [2, 4, 1]);
    let sound = document(&notation, &jumps, &blocks, &steps);
    assert_eq!(fault(&sound), None);

    let more = |pair: [u64; 2]| [&jumps[..], &pair].concat();
    for jumps in [
        &[],
        &jumps[2..],
        &jumps[..4],
        &jumps[..5],
        &more([1026, 1028]),
        &more([9999, 0]),
    ] {
        assert_fault(&document(&notation, jumps, &blocks, &steps), "jump table");
    }
    for blocks in [&blocks[..2], &[0, 0, 1, 3], &[0, 0, 2, 3, 3, 2]] {
        assert_fault(
            &document(&notation, &jumps, blocks, &steps),
            "table of blocks",
        );
    }
    for steps in [
        &steps[..2],
        &[2, 4, 1, 0],
        &[2, 4, 5],
        &[2, 4, 0x41],
        &[0x7f; 30],
    ] {
        assert_fault(
            &document(&notation, &jumps, &blocks, steps),
            "table of steps",
        );
    }
    for at in notation.len()..sound.len() {
        let mut bytes = sound.clone();
        bytes[at] ^= [0x40, 0x80][at % 2];
        assert!(fault(&bytes).is_some(), "byte {at}");
    }
}

#[test]
fn a_removed_tree_is_not_checked() {
    let index = tree_index();
    store(&index, b"\xf8", true);
    assert!(index.verify().is_err());
    index.remove("forged").unwrap();
    index.verify().unwrap();
}
