//! Copies, beside a writer and across faults.

use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;

use super::contents;
use crate::storage::simulated::{Fault, SimulatedDisk};
use crate::storage::{Folder, Storage};
use crate::store::Mode;
use crate::testing::open_on;
use crate::{Copier, Error, Index, Options, Result};

pub const COPY: &str = "/copy";

fn options() -> Options {
    Options::new().page_size(1024).background(false)
}

pub fn open_copy(disk: &SimulatedDisk) -> Result<Index> {
    let folder = Folder::new(Arc::new(disk.clone()), Path::new(COPY));
    Index::open_in(folder, &options(), Mode::Open)
}

/// With two segments, a removed document and a log.
fn source(disk: &SimulatedDisk) -> Index {
    let index = open_on(disk, &options(), Mode::Create).unwrap();
    index.bulk_load([("a", "one"), ("b", "two")]).unwrap();
    index.bulk_load([("c", "three")]).unwrap();
    index.remove("a").unwrap();
    index.add("d", "four").unwrap();
    index
}

fn operations_of_a_copy() -> u64 {
    let disk = SimulatedDisk::default();
    let index = source(&disk);
    disk.set_fault(None);
    Copier::new(COPY).copy(&index).unwrap();
    disk.operations()
}

#[test]
fn after_any_fault_a_copy_is_whole_or_can_be_made_again() {
    let rng = &mut Rng::with_seed(1);
    let faults = [Fault::PowerCutAt, Fault::Once, Fault::FullFrom];
    for fault in (0..=operations_of_a_copy()).flat_map(|at| faults.map(|it| it(at))) {
        let disk = SimulatedDisk::default();
        let index = source(&disk);
        let expected = contents(&index);
        disk.set_fault(Some(fault));
        let copied = Copier::new(COPY).copy(&index);

        let disk = disk.after_power_cut(rng);
        let copy = open_copy(&disk).unwrap_or_else(|error| {
            assert!(copied.is_err(), "{fault:?}: {error}");
            assert!(!matches!(error, Error::Damaged { .. }), "{fault:?}");
            let index = open_on(&disk, &options(), Mode::ReadOnly).unwrap();
            Copier::new(COPY).copy(&index).unwrap();
            open_copy(&disk).unwrap()
        });
        copy.verify().unwrap();
        assert!(contents(&copy) == expected, "{fault:?}");
    }
}

#[test]
fn a_copy_has_one_state_whenever_a_writer_replaces_all_files() {
    for at in 0..operations_of_a_copy() {
        let disk = SimulatedDisk::default();
        let writer = source(&disk);
        let before = contents(&writer);
        disk.make_remote();
        let reader = open_on(&disk, &options().pin_bytes(0), Mode::ReadOnly).unwrap();
        disk.set_fault(None);
        disk.before_operation(at, move || {
            writer.add("e", "five").unwrap();
            writer.compact().unwrap();
        });
        let report = Copier::new(COPY).copy(&reader).unwrap();

        let copy = open_copy(&disk).unwrap();
        copy.verify().unwrap();
        reader.refresh().unwrap();
        let copied = contents(&copy);
        assert!(copied == before || copied == contents(&reader), "{at}");
        assert_eq!(report.documents, copied.len() as u64);
    }
}

#[test]
fn a_folder_that_has_an_index_is_left_as_it_is() {
    let disk = SimulatedDisk::default();
    let index = source(&disk);
    Copier::new(COPY).copy(&index).unwrap();
    let files = disk.list(Path::new(COPY)).unwrap();
    for folder in [Path::new(COPY), index.path()] {
        assert!(Copier::new(folder).copy(&index).is_err());
    }
    assert_eq!(disk.list(Path::new(COPY)).unwrap(), files);
    assert!(contents(&open_copy(&disk).unwrap()) == contents(&index));
}
