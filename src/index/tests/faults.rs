//! A bulk load is whole or absent, whichever I/O operation fails or loses power.

use std::path::Path;

use fastrand::Rng;

use super::{Contents, contents};
use crate::index::Mode;
use crate::storage::Storage;
use crate::storage::simulated::{Fault, SimulatedDisk};
use crate::testing::{FOLDER, open_on};
use crate::{Error, Index, Options, Result};

fn options() -> Options {
    Options::new().page_size(1024).segment_bytes(500).threads(1)
}

fn documents(names: &str, version: &str) -> Contents {
    let text = |name| format!("{name} {version}\n").repeat(60).into_bytes();
    names
        .chars()
        .map(|name| (vec![name as u8], text(name)))
        .collect()
}

/// The load replaces all of one segment and part of another, and adds two.
fn before_and_load() -> (Contents, Contents) {
    (documents("abcd", "old"), documents("abcx", "new"))
}

fn after() -> Contents {
    let (mut all, load) = before_and_load();
    all.extend(load);
    all
}

fn prepared_disk() -> SimulatedDisk {
    let disk = SimulatedDisk::default();
    let index = open_on(&disk, &options(), Mode::Create).unwrap();
    index.bulk_load(before_and_load().0).unwrap();
    disk
}

fn open_and_load(disk: &SimulatedDisk) -> Result<Index> {
    let index = open_on(disk, &options(), Mode::Open)?;
    index.bulk_load(before_and_load().1)?;
    Ok(index)
}

fn operations_of_a_load() -> u64 {
    let disk = prepared_disk();
    disk.set_fault(None);
    open_and_load(&disk).unwrap();
    disk.operations()
}

/// Opens the index as the next writer would, which must leave no stray file.
fn recovered(disk: &SimulatedDisk) -> Contents {
    disk.set_fault(None);
    let index = open_on(disk, &options(), Mode::Open).unwrap();
    index.verify().unwrap();
    let files = disk.list(Path::new(FOLDER)).unwrap();
    assert_eq!(files.len() as u64, 1 + index.info().segments, "{files:?}");
    contents(&index)
}

#[test]
fn a_power_cut_leaves_the_old_or_the_new_index() {
    let mut rng = Rng::with_seed(5);
    let mut survivals = 0;
    for at in 0..=operations_of_a_load() {
        let disk = prepared_disk();
        disk.set_fault(Some(Fault::PowerCutAt(at)));
        let acknowledged = open_and_load(&disk).is_ok();
        for _ in 0..8 {
            let found = recovered(&disk.after_power_cut(&mut rng));
            let is_new = found == after();
            assert!(
                is_new || (!acknowledged && found == before_and_load().0),
                "cut at {at}"
            );
            survivals += u32::from(is_new);
        }
    }
    assert!(survivals > 0);
}

#[test]
fn a_failed_load_changes_nothing_unless_it_says_so() {
    let faults = (0..operations_of_a_load()).flat_map(|at| [Fault::Once(at), Fault::FullFrom(at)]);
    for fault in faults {
        let disk = prepared_disk();
        disk.set_fault(Some(fault));
        let Ok(index) = open_on(&disk, &options(), Mode::Open) else {
            assert_eq!(recovered(&disk), before_and_load().0);
            continue;
        };
        let loaded = index.bulk_load(before_and_load().1);
        disk.set_fault(None);
        let expected = if loaded.is_ok() {
            after()
        } else {
            before_and_load().0
        };
        assert_eq!(contents(&index), expected, "{fault:?}");

        let is_unsure = matches!(index.loader(), Err(Error::NeedsReopen { .. }));
        drop(index);
        let found = recovered(&disk);
        assert!(
            found == expected || (is_unsure && found == after()),
            "{fault:?}"
        );
    }
}

#[test]
fn a_creation_that_lost_power_can_be_run_again() {
    let mut rng = Rng::with_seed(6);
    for at in 0.. {
        let disk = SimulatedDisk::default();
        disk.set_fault(Some(Fault::PowerCutAt(at)));
        let created = open_on(&disk, &options(), Mode::Create).is_ok();
        for _ in 0..8 {
            let disk = disk.after_power_cut(&mut rng);
            match open_on(&disk, &options(), Mode::Create).map(drop) {
                Ok(()) => assert!(!created),
                Err(error) => assert!(matches!(error, Error::AlreadyExists { .. }), "{error}"),
            }
            assert!(recovered(&disk).is_empty());
        }
        if created {
            break;
        }
    }
}
