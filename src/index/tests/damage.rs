//! What is said of damaged, torn and newer files.

use std::path::Path;

use fastrand::Rng;

use super::forge;
use crate::store::{Mode, files};

use crate::storage::simulated::SimulatedDisk;
use crate::testing::{FOLDER, open_on};
use crate::{Error, Index, Options, Result};

fn loaded_disk() -> SimulatedDisk {
    let disk = SimulatedDisk::default();
    let index = open_on(&disk, &Options::new(), Mode::Create).unwrap();
    index
        .bulk_load([("a", "banana"), ("b", "bandana")])
        .unwrap();
    disk
}

fn open(disk: &SimulatedDisk) -> Result<Index> {
    open_on(disk, &Options::new().pool_bytes(1 << 20), Mode::ReadOnly)
}

#[test]
fn a_forged_manifest_is_refused_or_harmless() {
    let original = loaded_disk();
    let path = Path::new(FOLDER).join(files::MANIFEST);
    let mut len = 0;
    original.edit(&path, |bytes| len = bytes.len());
    for bit in 0..8 * (len - 4) {
        let disk = original.after_power_cut(&mut Rng::with_seed(0));
        forge::manifest(&disk, |bytes| bytes[bit / 8] ^= 1 << (bit % 8));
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
fn a_closed_log_that_is_cut_anywhere_is_damaged() {
    let (left_open, starts) = logged_disk(&Options::new(), false);
    // A writer that commits nothing also closes the log that it found.
    let closed_later = left_open.after_kill();
    drop(open_on(&closed_later, &Options::new(), Mode::Open).unwrap());
    let interrupted = left_open.after_kill();
    let index = open_on(&interrupted, &Options::new(), Mode::Open).unwrap();
    index.interrupt().unwrap();
    let closed = [true, false].map(|it| logged_disk(&Options::new().durable(it), true).0);

    for original in closed.iter().chain([&closed_later, &interrupted]) {
        assert_eq!(open(original).unwrap().info().documents, 3);
        for len in 0..starts[2] + starts[1] {
            let error = open(&with_log(original, |log| log.truncate(len))).unwrap_err();
            assert!(matches!(error, Error::Damaged { .. }), "{len}: {error}");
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
        let disk = loaded_disk();
        edit(&disk);
        let error = open(&disk).unwrap_err();
        assert!(matches!(error, Error::NewerFormat { .. }), "{error}");
        error.to_string()
    };
    let in_manifest = forged(&|disk| forge::manifest(disk, |bytes| bytes[8] = 9));
    assert!(in_manifest.contains("sufdex.manifest") && in_manifest.contains("version 9"));
    assert!(forged(&|disk| forge::segment(disk, |bytes| bytes[8] = 9)).contains("version 9"));
    assert!(forged(&|disk| forge::segment(disk, |bytes| bytes[44] = 99)).contains("kind 99"));

    let (disk, _) = logged_disk(&Options::new(), true);
    forge::manifest(&disk, |bytes| *bytes.iter_mut().nth_back(11).unwrap() = 9);
    let in_log = open(&disk).unwrap_err();
    assert!(matches!(in_log, Error::NewerFormat { .. }), "{in_log}");
    assert!(in_log.to_string().contains("000001.log"), "{in_log}");
}

#[test]
fn an_optional_section_of_an_unknown_kind_is_passed_over() {
    let disk = loaded_disk();
    forge::segment(&disk, |bytes| {
        let mut end = 44;
        for _ in 0..bytes[42] {
            end += 24 + u32::from_le_bytes(bytes[end + 20..][..4].try_into().unwrap()) as usize;
        }
        // Its kind and codec. The zeros after them say that it has no pages.
        bytes[end..][..4].copy_from_slice(&[7, 0x80, 5, 0]);
        bytes[42] += 1;
    });
    let index = open(&disk).unwrap();
    index.verify().unwrap();
    assert_eq!(index.count("ana").unwrap().value, 3);
    assert_eq!(index.info().sections.last().unwrap().name, "unknown");
}
