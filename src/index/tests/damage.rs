//! Altered bytes behind valid checksums, so that the decoders meet them.

use std::path::Path;

use fastrand::Rng;

use crate::index::{Mode, files};
use crate::pager::seal;
use crate::storage::simulated::SimulatedDisk;
use crate::testing::{FOLDER, open_on, random_documents, random_patterns, with_random_layout};
use crate::{Error, Index, Options, Result};

const PAGE: usize = 1024;
/// Where the digest lies in a segment's header, and in a manifest of one segment.
const DIGEST_IN_HEADER: usize = 24;
const DIGEST_IN_MANIFEST: usize = 90;

fn seal_manifest(bytes: &mut [u8]) {
    let (body, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(body).to_le_bytes();
}

/// Edits the only segment, and then makes every checksum and digest agree with the edit.
fn forge(disk: &SimulatedDisk, edit: impl FnOnce(&mut [u8])) {
    let mut digest = crc32fast::Hasher::new();
    disk.edit(&Path::new(FOLDER).join(files::segment_name(1)), |bytes| {
        edit(bytes);
        for (page, number) in bytes.chunks_mut(PAGE).zip(0..).skip(1) {
            digest.update(&seal(number, page));
        }
        bytes[DIGEST_IN_HEADER..][..4].copy_from_slice(&digest.clone().finalize().to_le_bytes());
        seal(0, &mut bytes[..PAGE]);
    });
    disk.edit(&Path::new(FOLDER).join(files::MANIFEST), |bytes| {
        bytes[DIGEST_IN_MANIFEST..][..4].copy_from_slice(&digest.finalize().to_le_bytes());
        seal_manifest(bytes);
    });
}

fn loaded_disk(documents: &[Vec<u8>]) -> SimulatedDisk {
    loaded_with(Options::new(), documents)
}

fn loaded_with(options: Options, documents: &[Vec<u8>]) -> SimulatedDisk {
    let disk = SimulatedDisk::default();
    let options = options.page_size(PAGE).threads(1);
    let index = open_on(&disk, &options, Mode::Create).unwrap();
    let named = documents.iter().enumerate();
    index
        .bulk_load(named.map(|(i, text)| (i.to_string(), text)))
        .unwrap();
    disk
}

fn open(disk: &SimulatedDisk) -> Result<Index> {
    open_on(disk, &Options::new().pool_bytes(1 << 20), Mode::ReadOnly)
}

/// Runs every kind of query, and says whether all agree with a scan of the stored text.
fn answers_match_the_text(index: &Index, patterns: &[Vec<u8>]) -> Result<bool> {
    let mut is_right = true;
    let mut texts = Vec::new();
    for document in index.documents() {
        let document = document?;
        is_right &= index.document(document.name())?.value.is_some();
        texts.push(document.read(..)?.value);
    }
    for pattern in patterns {
        let scanned = texts
            .iter()
            .map(|text| crate::testing::occurrences(text, pattern));
        let expected: Vec<u64> = scanned.flatten().collect();
        let hits = index.locate_sorted(pattern)?.map(|hit| Ok(hit?.offset));
        is_right &= hits.collect::<Result<Vec<_>>>()? == expected;
        is_right &= index.count(pattern)?.value == expected.len() as u64;
        if !pattern.contains(&b'\n') {
            index.search(pattern)?.try_for_each(|line| line.map(drop))?;
        }
    }
    Ok(is_right)
}

#[test]
fn forged_segments_never_panic_and_what_verifies_is_right() {
    let mut caught = 0;
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let documents = random_documents(rng, 2000);
        let patterns = random_patterns(rng, &documents, 12);
        let original = loaded_with(with_random_layout(rng, Options::new()), &documents);
        forge(&original, |_| ());
        open(&original).unwrap().verify().unwrap();

        for _ in 0..250 {
            let disk = original.after_power_cut(rng);
            forge(&disk, |bytes| {
                // Headers and nodes, at the start of pages, are the most delicate.
                let within = [40, 400, PAGE][rng.usize(..3)];
                let at = PAGE * rng.usize(..bytes.len() / PAGE) + rng.usize(..within);
                bytes[at] = [bytes[at] ^ (1 << rng.u32(..8)), 0, 255][rng.usize(..3)];
            });
            let Ok(index) = open(&disk) else { continue };
            let answers = answers_match_the_text(&index, &patterns);
            match index.verify() {
                Ok(()) => assert!(answers.unwrap(), "seed {seed}"),
                Err(Error::Damaged { .. }) => caught += 1,
                Err(error) => panic!("seed {seed}: {error}"),
            }
        }
    }
    assert!(caught > 2000, "{caught}");
}

#[test]
fn a_forged_manifest_is_refused_or_harmless() {
    let original = loaded_disk(&[b"banana".to_vec(), b"bandana".to_vec()]);
    let path = Path::new(FOLDER).join(files::MANIFEST);
    let mut len = 0;
    original.edit(&path, |bytes| len = bytes.len());
    for bit in 0..8 * (len - 4) {
        let disk = original.after_power_cut(&mut Rng::with_seed(0));
        disk.edit(&path, |bytes| {
            bytes[bit / 8] ^= 1 << (bit % 8);
            seal_manifest(bytes);
        });
        if let Ok(index) = open(&disk)
            && index.verify().is_ok()
        {
            assert_eq!(index.count("ana").unwrap().value, 3, "bit {bit}");
        }
    }
}

/// An index whose log has three commits, and where each starts in it.
fn logged_disk(options: &Options, closed: bool) -> (SimulatedDisk, [usize; 3]) {
    let disk = SimulatedDisk::default();
    let index = open_on(&disk, &options.clone().background(false), Mode::Create).unwrap();
    let starts = ["a", "b", "c"].map(|name| {
        let start = index.info().log_bytes as usize;
        index.add(name, "some text").unwrap();
        start
    });
    let left_open = disk.after_kill();
    drop(index);
    (if closed { disk } else { left_open }, starts)
}

fn with_log(disk: &SimulatedDisk, edit: impl FnOnce(&mut Vec<u8>)) -> SimulatedDisk {
    let disk = disk.after_kill();
    disk.edit(&Path::new(FOLDER).join(files::log_name(1)), edit);
    disk
}

#[test]
fn damage_in_the_log_is_reported_and_not_taken_for_a_torn_tail() {
    for closed in [false, true] {
        let (original, starts) = logged_disk(&Options::new(), closed);
        for at in 0..starts[2] + starts[1] {
            let disk = with_log(&original, |log| log[at] ^= 4);
            if at >= starts[2] && !closed {
                // Nothing vouches for the last record of a writer that was killed.
                assert_eq!(open(&disk).unwrap().info().documents, 2);
                continue;
            }
            let start = starts.iter().rfind(|&&start| start <= at).unwrap();
            for mode in [Mode::ReadOnly, Mode::Open] {
                let error = open_on(&disk, &Options::new(), mode)
                    .unwrap_err()
                    .to_string();
                let expected = format!("000001.log: damaged: the record at byte {start} ");
                assert!(error.contains(&expected), "{error}");
            }
        }
    }
}

#[test]
fn a_torn_tail_is_dropped_and_writing_goes_on() {
    let (original, starts) = logged_disk(&Options::new(), false);
    for len in starts[2]..starts[2] + starts[1] {
        let disk = with_log(&original, |log| log.truncate(len));
        let index = open_on(&disk, &Options::new().background(false), Mode::Open).unwrap();
        index.add("d", "more text").unwrap();
        let names: Vec<_> = super::contents(&open(&disk).unwrap()).into_keys().collect();
        assert_eq!(names, [b"a", b"b", b"d"]);
    }
}

#[test]
fn whole_records_after_a_hole_in_an_unsynced_log_are_dropped_too() {
    let (original, starts) = logged_disk(&Options::new().durable(false), false);
    let disk = with_log(&original, |log| log[starts[1]..starts[2]].fill(0));
    assert_eq!(open(&disk).unwrap().info().documents, 1);
}

#[test]
fn a_newer_version_or_section_is_named_as_such() {
    let forged = |edit: &dyn Fn(&SimulatedDisk)| {
        let disk = loaded_disk(&[b"banana".to_vec()]);
        edit(&disk);
        let error = open(&disk).unwrap_err();
        assert!(matches!(error, Error::NewerFormat { .. }), "{error}");
        error.to_string()
    };
    let in_manifest = forged(&|disk| {
        disk.edit(&Path::new(FOLDER).join(files::MANIFEST), |bytes| {
            bytes[8] = 9;
            seal_manifest(bytes);
        });
    });
    assert!(in_manifest.contains("sufdex.manifest") && in_manifest.contains("version 9"));
    assert!(forged(&|disk| forge(disk, |bytes| bytes[8] = 9)).contains("version 9"));
    assert!(forged(&|disk| forge(disk, |bytes| bytes[44] = 99)).contains("kind 99"));
}
