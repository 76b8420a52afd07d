//! Readers on NFS, whose files a writer on another machine replaces.

use std::io::ErrorKind;
use std::sync::Arc;

use crate::storage::simulated::{Fault, SimulatedDisk};
use crate::store::Mode;
use crate::testing::open_on;
use crate::{Index, Options, Result};

/// An index with a segment and a log, and its writer.
fn remote_index() -> (SimulatedDisk, Arc<Index>) {
    let disk = SimulatedDisk::default();
    disk.make_remote();
    let writer = open_on(&disk, &Options::new().background(false), Mode::Create).unwrap();
    writer.bulk_load([("a", "banana")]).unwrap();
    writer.add("b", "bandana").unwrap();
    (disk, Arc::new(writer))
}

fn open(disk: &SimulatedDisk) -> Result<Index> {
    open_on(disk, &Options::new().pin_bytes(0), Mode::ReadOnly)
}

#[test]
fn opening_and_refreshing_start_over_wherever_the_files_are_replaced() {
    for refreshes in [false, true] {
        for operation in 0.. {
            let (disk, writer) = remote_index();
            let earlier = refreshes.then(|| open(&disk).unwrap());
            writer.bulk_load([("c", "ananas")]).unwrap();
            disk.set_fault(None);
            let compacting = Arc::clone(&writer);
            disk.before_operation(operation, move || compacting.compact().unwrap());

            let reader = match earlier {
                Some(reader) => reader.refresh().map(|_| reader),
                None => open(&disk),
            };
            let reader = reader.unwrap_or_else(|error| panic!("at {operation}: {error}"));
            if writer.info().segments > 1 {
                assert!(operation > 5);
                disk.before_operation(u64::MAX, || ());
                break;
            }
            assert_eq!(reader.count("ana").unwrap().value, 5, "at {operation}");
        }
    }
}

#[test]
fn a_mount_that_stays_stale_is_an_error() {
    let (disk, _writer) = remote_index();
    for operation in 0.. {
        disk.set_fault(Some(Fault::StaleFrom(operation)));
        let Err(error) = open(&disk) else { break };
        assert_eq!(error.io_kind(), Some(ErrorKind::StaleNetworkFileHandle));
    }
}

#[test]
fn a_query_on_a_stale_segment_says_to_refresh() {
    let (disk, writer) = remote_index();
    let reader = open(&disk).unwrap();
    writer.compact().unwrap();
    let error = reader.count("ana").unwrap_err().to_string();
    assert!(error.contains("refresh or reopen"), "{error}");
    assert!(reader.refresh().unwrap());
    assert_eq!(reader.count("ana").unwrap().value, 3);
}
