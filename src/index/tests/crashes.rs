//! Whichever I/O operation of a workload fails or loses power, each acknowledged commit survives
//! and each other commit is whole or absent.

use fastrand::Rng;

use super::{Changes, Contents, FIELDS, apply, commit, contents, file_count};
use crate::storage::simulated::{Fault, SimulatedDisk};
use crate::store::Mode;
use crate::store::history::Relation;
use crate::store::manifest::Manifest;
use crate::testing::{FOLDER, folded, folding_if, open_on};
use crate::{Error, Index, Layout, MergePolicy, Options, Result};

enum Step {
    Commit(Changes),
    BulkLoad(Changes),
    Sync,
    Merge,
    Compact,
    Reopen(Layout),
}

fn options(durable: bool) -> Options {
    let options = Options::new()
        .page_size(1024)
        .fresh_limit(2100)
        .segment_bytes(4000);
    let options = options.merge_policy(MergePolicy::tiered(2));
    options.threads(1).background(false).durable(durable)
}

/// Passes through every way in which files change. Capital letters are removals, and texts span
/// sectors so that records tear.
fn workload() -> Vec<Step> {
    let mut version = 0;
    let mut changes = |names: &str, len: usize| -> Changes {
        let change = |name: u8| {
            version += 1;
            let text = format!("version {version};")
                .bytes()
                .cycle()
                .take(len)
                .collect();
            (
                vec![name.to_ascii_lowercase()],
                name.is_ascii_lowercase().then_some(text),
            )
        };
        names.bytes().map(change).collect()
    };
    vec![
        Step::Commit(changes("a", 600)),
        Step::Commit(changes("bc", 201)),
        Step::Commit(changes("dA", 600)),
        Step::Sync,
        Step::Commit(changes("b", 600)),
        Step::Commit(changes("ef", 600)),
        Step::Commit(changes("C", 0)),
        Step::Merge,
        Step::Commit(changes("d", 31)),
        Step::Reopen(Layout::compact()),
        Step::Commit(changes("gB", 20)),
        Step::BulkLoad(changes("ghijE", 1400)),
        Step::Commit(changes("hI", 700)),
        Step::Reopen(Layout::tiny()),
        Step::Merge,
        Step::Commit(changes("kJ", 2001)),
        Step::Commit(changes("f", 10)),
        Step::Reopen(Layout::sparse(4)),
        Step::Compact,
        Step::Commit(changes("lK", 600)),
        // Enough is removed to be indexed, and too little for the segment to be written again.
        Step::BulkLoad(changes("lmnopqrstuvwxy", 40)),
        Step::Commit(changes("MNOP", 0)),
        Step::Merge,
    ]
}

/// The states that the index may be found in.
struct Expectation {
    /// After each commit from the last durable one on.
    states: Vec<Contents>,
    /// Whether the last is that of a commit that did not return.
    is_unsure: bool,
}

impl Expectation {
    fn acknowledged(&self) -> &Contents {
        &self.states[self.states.len() - 1 - usize::from(self.is_unsure)]
    }

    fn all_durable(&mut self) {
        self.states.drain(..self.states.len() - 1);
    }
}

/// Runs the workload. After an error it goes on, unless the index cannot be written any more.
fn run(disk: &SimulatedDisk, durable: bool) -> (Expectation, Option<Index>) {
    let mut expected = Expectation {
        states: vec![Contents::new()],
        is_unsure: false,
    };
    // Reopening changes the layout, so each is written, merged and converted.
    let folding = folding_if(!durable, crate::Folding::CASE);
    let mut open = open_on(
        disk,
        &options(durable)
            .fold(folding)
            .fields(FIELDS.into_iter().take(durable.into())),
        Mode::Create,
    )
    .ok();
    for step in workload() {
        let Some(index) = &open else { break };
        let result = match &step {
            Step::Commit(changes) => index
                .batch()
                .and_then(|batch| commit(changes, batch))
                .map(drop),
            Step::BulkLoad(changes) => index
                .bulk_batch()
                .and_then(|batch| commit(changes, batch))
                .map(drop),
            Step::Sync => index.sync(),
            Step::Merge => index.finish_merges(),
            Step::Compact => index.compact(),
            Step::Reopen(layout) => {
                drop(open.take());
                open = open_on(
                    disk,
                    &folded(options(durable).layout(*layout), folding),
                    Mode::Open,
                )
                .ok();
                continue;
            }
        };
        let is_broken = matches!(index.batch(), Err(Error::NeedsReopen { .. }));
        if let Step::Commit(changes) | Step::BulkLoad(changes) = &step
            && (result.is_ok() || is_broken)
        {
            let mut next = expected.acknowledged().clone();
            apply(changes, &mut next);
            expected.states.push(next);
            expected.is_unsure = result.is_err();
        }
        if is_broken {
            break;
        }
        if result.is_ok()
            && (durable || matches!(step, Step::Sync | Step::Compact | Step::BulkLoad(_)))
        {
            expected.all_durable();
        }
    }
    (expected, open)
}

/// Opens the index as the next writer would, and commits once more.
fn recover(disk: &SimulatedDisk) -> Result<Index> {
    let index = match open_on(disk, &options(true), Mode::Create) {
        Err(Error::AlreadyExists { .. }) => open_on(disk, &options(true), Mode::Open),
        created => created,
    }?;
    index.add("z", "after recovery")?;
    Ok(index)
}

/// Whether recovery finds one of the `states`, undamaged, and leaves no stray file.
fn recovers_to(disk: &SimulatedDisk, states: &[Contents]) -> bool {
    disk.set_fault(None);
    let Ok(index) = recover(disk).and_then(|index| index.verify().map(|()| index)) else {
        return false;
    };
    let listed = Manifest::read(&index.store.folder).unwrap().file_names();
    assert_eq!(file_count(disk), 1 + listed.len());
    let mut found = contents(&index);
    found.remove(&b"z"[..]).is_some() && states.contains(&found)
}

fn operations(work: impl FnOnce(&SimulatedDisk), disk: &SimulatedDisk) -> u64 {
    disk.set_fault(None);
    work(disk);
    disk.operations()
}

fn workload_operations(durable: bool) -> u64 {
    operations(|disk| drop(run(disk, durable)), &SimulatedDisk::default())
}

/// The first operation at which a power cut breaks the promise, if any.
fn first_loss(durable: bool, ignored_syncs: Option<&'static str>) -> Option<u64> {
    let rng = &mut Rng::with_seed(5);
    (0..=workload_operations(durable)).find(|&at| {
        let disk = SimulatedDisk::default();
        disk.ignore_syncs_of(ignored_syncs);
        disk.set_fault(Some(Fault::PowerCutAt(at)));
        let states = run(&disk, durable).0.states;
        !(0..4).all(|_| recovers_to(&disk.after_power_cut(rng), &states))
    })
}

#[test]
fn a_power_cut_at_any_operation_loses_no_durable_commit() {
    assert!(workload_operations(true) > 300);
    assert_eq!(first_loss(true, None), None);
}

#[test]
fn relaxed_commits_are_lost_only_whole_and_from_some_point_on() {
    assert_eq!(first_loss(false, None), None);
}

#[test]
fn the_power_cut_test_fails_when_any_kind_of_sync_is_taken_out() {
    for ending in [".log", ".segment", ".manifest.new", FOLDER] {
        assert!(first_loss(true, Some(ending)).is_some(), "{ending}");
    }
}

#[test]
fn a_second_power_cut_during_recovery_loses_nothing_either() {
    let rng = &mut Rng::with_seed(6);
    for at in 0..workload_operations(true) {
        let disk = SimulatedDisk::default();
        disk.set_fault(Some(Fault::PowerCutAt(at)));
        let states = run(&disk, true).0.states;
        // A killed process leaves unsynced writes that recovery must not build on.
        let first = if rng.bool() {
            disk.after_power_cut(rng)
        } else {
            disk.after_kill()
        };
        let recovery_operations = operations(|disk| drop(recover(disk)), &first.after_kill());
        // Every operation of recovery for some cuts, and a sample of them for the rest.
        let stride = if at % 16 == 0 { 1 } else { 12 };
        for again in (rng.u64(..stride)..=recovery_operations).step_by(stride as usize) {
            let disk = first.after_kill();
            disk.set_fault(Some(Fault::PowerCutAt(again)));
            drop(recover(&disk));
            assert!(
                recovers_to(&disk.after_power_cut(rng), &states),
                "cuts at {at} and {again}"
            );
        }
    }
}

#[test]
fn a_failed_operation_or_a_full_disk_loses_nothing() {
    let rng = &mut Rng::with_seed(7);
    let faults =
        (0..workload_operations(true)).flat_map(|at| [Fault::Once(at), Fault::FullFrom(at)]);
    for fault in faults {
        let disk = SimulatedDisk::default();
        disk.set_fault(Some(fault));
        let (expected, index) = run(&disk, true);
        disk.set_fault(None);
        let history = index.as_ref().map(|it| it.snapshot().state.history.clone());
        if let Some(index) = index {
            assert!(contents(&index) == *expected.acknowledged(), "{fault:?}");
        }
        assert!(
            recovers_to(&disk.after_power_cut(rng), &expected.states),
            "{fault:?}"
        );
        // A commit that failed is taken back, so that no reader finds it.
        if let (Fault::Once(_), Ok(reader)) =
            (fault, open_on(&disk, &options(true), Mode::ReadOnly))
        {
            assert!(contents(&reader) == *expected.acknowledged(), "{fault:?}");
            let stored = &reader.snapshot().state.history;
            let has_all = history.is_none_or(|it| stored.relation_to(&it) == Relation::Includes);
            assert!(has_all, "{fault:?}");
        }
        assert!(recovers_to(&disk, &expected.states), "{fault:?}");
        // What recovery saw in the system's cache must have become durable.
        assert!(
            recovers_to(&disk.after_power_cut(rng), &expected.states),
            "{fault:?}"
        );
    }
}

#[test]
fn tokens_outlive_a_power_cut_at_any_operation() {
    use crate::{Symbols::Tokens, TokenWidth};

    // The bytes of the pattern also stand across the two ids after it.
    const TEXT: [u32; 4] = [0x0102, 0x0001, 0x0200, 7];
    let options = options(true).tokens(TokenWidth::U16).fresh_limit(200);
    let add_all = |disk: &SimulatedDisk| {
        let Ok(index) = open_on(disk, &options, Mode::Create) else {
            return 0;
        };
        let add = |name: &u8| index.add([*name], Tokens(&TEXT.repeat(10))).is_ok();
        let added = (0..6).take_while(add).count() as u64;
        drop(index.compact());
        added
    };
    let rng = &mut Rng::with_seed(8);
    let all = operations(
        |disk| assert_eq!(add_all(disk), 6),
        &SimulatedDisk::default(),
    );
    for at in 0..=all {
        let disk = SimulatedDisk::default();
        disk.set_fault(Some(Fault::PowerCutAt(at)));
        let added = add_all(&disk);
        let Ok(index) = open_on(&disk.after_power_cut(rng), &options, Mode::Open) else {
            assert_eq!(added, 0, "cut at {at}");
            continue;
        };
        index.verify().unwrap();
        let documents = index.info().documents;
        assert!([added, added + 1].contains(&documents), "cut at {at}");
        assert_eq!(
            index.count(Tokens(&TEXT[..1])).unwrap().value,
            10 * documents
        );
    }
}
