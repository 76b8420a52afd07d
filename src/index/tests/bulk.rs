//! Loads, merges and attachments beyond the memory budget, and their failures.

use std::path::Path;
use std::sync::{Arc, Mutex};

use fastrand::Rng;

use super::{Contents, FIELDS, commit, contents, file_count};
use crate::storage::simulated::{Fault, SimulatedDisk};
use crate::storage::{Folder, Storage};
use crate::store::Mode;
use crate::testing::{
    folded, folding_if, memory_index, open_on, random_documents, with_random_layout,
};
use crate::{Error, Index, Layout, Options, Phase, Points, Result};

fn options(memory_bytes: usize) -> Options {
    let options = Options::new().page_size(1024).background(false);
    options.memory_bytes(memory_bytes as u64)
}

fn named(seed: u64, size: usize) -> Vec<(Vec<u8>, Vec<u8>)> {
    let rng = &mut Rng::with_seed(seed);
    let texts = random_documents(rng, size);
    let names = 2 * texts.len();
    let name = |text| (rng.usize(..names).to_string().into_bytes(), text);
    texts.into_iter().map(name).collect()
}

fn load(index: &Index, documents: Vec<(Vec<u8>, Vec<u8>)>) -> Result<()> {
    let changes = documents.into_iter().map(|(name, text)| (name, Some(text)));
    commit(&changes.collect(), index.bulk_batch()?).map(drop)
}

#[test]
fn the_bytes_of_a_segment_depend_on_neither_memory_nor_threads() {
    for seed in 0..20 {
        let documents = named(seed, 40_000);
        let [ample, tight] = [options(1 << 30).threads(3), options(30_000)].map(|options| {
            let options = with_random_layout(&mut Rng::with_seed(seed), options)
                .fields(FIELDS.into_iter().filter(|_| seed % 3 == 1));
            let index = memory_index(&folded(
                options,
                folding_if(seed % 4 == 3, crate::Folding::ALL),
            ));
            load(&index, documents.clone()).unwrap();
            let loaded = index.snapshot().state.segments[0].segment.fingerprint();
            load(&index, named(seed + 100, 10_000)).unwrap();
            index.compact().unwrap();
            index.verify().unwrap();
            let model = documents.iter().cloned().chain(named(seed + 100, 10_000));
            assert!(
                contents(&index) == model.collect::<Contents>(),
                "seed {seed}"
            );
            assert_eq!(index.info().segments, 1);
            (
                loaded,
                index.snapshot().state.segments[0].segment.fingerprint(),
            )
        });
        assert_eq!(ample, tight, "seed {seed}");
    }
}

#[test]
fn each_phase_counts_up_to_its_total() {
    let index = memory_index(&options(30_000));
    let heard = Mutex::new(Vec::new());
    let batch = index.bulk_batch().unwrap();
    let mut batch = batch.on_progress(|progress| heard.lock().unwrap().push(progress));
    batch.add("a", [7; 20_000]).unwrap();
    batch.commit().unwrap();
    let heard = heard.into_inner().unwrap();
    let lasts = heard
        .chunk_by(|a, b| a.phase == b.phase)
        .flat_map(<[_]>::last);
    let lasts: Vec<_> = lasts.map(|last| (last.phase, last.done)).collect();
    let phases = [
        Phase::Reading,
        Phase::Storing,
        Phase::Sorting,
        Phase::Merging,
        Phase::Writing,
    ];
    assert_eq!(lasts, phases.map(|phase| (phase, 20_000)));
}

fn open_shard(disk: &SimulatedDisk, mode: Mode) -> Index {
    let folder = Folder::new(Arc::new(disk.clone()), Path::new("/shard"));
    Index::open_in(folder, &options(1 << 30), mode).unwrap()
}

/// Fails each operation of `change` in turn, in each way. It must happen whole or not at all.
fn fail_at_every_operation(layout: Layout, change: impl Fn(&Index) -> Result<()>) {
    let start = SimulatedDisk::default();
    let shard = open_shard(&start, Mode::Create);
    shard.bulk_load([("old", "new"), ("gone", "")]).unwrap();
    shard.add("logged", "text").unwrap();
    shard.remove("gone").unwrap();
    let in_shard = contents(&shard);
    let index = open_on(&start, &options(8000).layout(layout), Mode::Create).unwrap();
    index.bulk_load([("old", "old")]).unwrap();
    let before = contents(&index);

    let attempt = |fault| {
        let disk = start.after_kill();
        let index = open_on(&disk, &options(8000), Mode::Open).unwrap();
        disk.set_fault(fault);
        let result = change(&index);
        let operations = disk.operations();
        (disk, index, result, operations)
    };
    let (_, index, result, operations) = attempt(None);
    result.unwrap();
    let after = contents(&index);
    assert!(operations > 20 && after != before);

    let rng = &mut Rng::with_seed(8);
    let faults = |at| [Fault::Once(at), Fault::FullFrom(at), Fault::PowerCutAt(at)];
    for fault in (0..operations).flat_map(faults) {
        let (disk, index, result, _) = attempt(Some(fault));
        let is_unsure = matches!(index.batch(), Err(Error::NeedsReopen { .. }));
        if result.is_err() && !is_unsure && !matches!(fault, Fault::PowerCutAt(_)) {
            disk.set_fault(None);
            assert_eq!(file_count(&disk), 2, "{fault:?}");
        }
        let restarted = disk.after_power_cut(rng);
        let index = open_on(&restarted, &options(1 << 30), Mode::Open).unwrap();
        index.verify().unwrap();
        let found = contents(&index);
        let wanted = if result.is_ok() { &after } else { &before };
        assert!(found == *wanted || is_unsure && found == after, "{fault:?}");
        assert!(contents(&open_shard(&restarted, Mode::ReadOnly)) == in_shard);
    }
}

#[test]
fn a_load_with_temporary_files_is_whole_or_absent_whatever_fails() {
    let sparse = |points| Layout::Sparse { block: 3, points };
    for layout in [
        Layout::Pat,
        Layout::tiny(),
        sparse(Points::KdTree),
        sparse(Points::RTree),
        sparse(Points::Wavelet),
    ] {
        fail_at_every_operation(layout, |index| {
            load(index, vec![("a".into(), "banana".repeat(150).into())])
        });
    }
}

/// A failed link is followed by a copy, so both ways are tried.
#[test]
fn an_attachment_is_whole_or_absent_whatever_fails() {
    fail_at_every_operation(Layout::Pat, |index| index.attach(["/shard"]).map(drop));
}

#[test]
fn a_damaged_shard_is_not_attached() {
    let disk = SimulatedDisk::default();
    let shard = open_shard(&disk, Mode::Create);
    shard.bulk_load(named(1, 5000)).unwrap();
    disk.edit(Path::new("/shard/sufdex.000001.segment"), |file| {
        file[1500] ^= 1
    });
    let index = open_on(&disk, &options(1 << 30), Mode::Create).unwrap();
    let error = index.attach(["/shard"]).unwrap_err().to_string();
    assert!(
        error.starts_with("/shard/sufdex.000001.segment, page 1: damaged"),
        "{error}"
    );
    assert_eq!((index.info().documents, file_count(&disk)), (0, 1));
    assert_eq!(disk.list(Path::new("/shard")).unwrap().len(), 2);
}

#[test]
fn an_interruption_in_any_phase_deletes_the_files_at_once_and_keeps_earlier_commits() {
    for phase in [
        Phase::Reading,
        Phase::Storing,
        Phase::Sorting,
        Phase::Merging,
        Phase::Writing,
    ] {
        let disk = SimulatedDisk::default();
        let index = open_on(&disk, &options(30_000).durable(false), Mode::Create).unwrap();
        index.add("old", "kept").unwrap();
        let mut batch = index.bulk_batch().unwrap();
        batch.add("first", "lost").unwrap();
        let mut batch = batch.on_progress(|progress| {
            if progress.phase == phase {
                assert_eq!(file_count(&disk), 3);
                index.interrupt().unwrap();
                assert_eq!(file_count(&disk), 2);
            }
        });
        let result = batch.add("new", [7; 20_000]).and_then(|()| batch.commit());
        assert!(
            matches!(result, Err(Error::Interrupted { .. })),
            "{phase:?}"
        );
        assert!(matches!(
            index.add("later", ""),
            Err(Error::Interrupted { .. })
        ));
        assert_eq!(index.count("kept").unwrap().value, 1);

        let restarted = disk.after_power_cut(&mut Rng::with_seed(0));
        let reopened = open_on(&restarted, &options(1 << 30), Mode::Open).unwrap();
        assert!(contents(&reopened).into_keys().eq([b"old"]));
    }
}

#[test]
fn the_repeats_are_the_same_within_any_budget() {
    let mut found = [0; 2];
    for seed in 0..6 {
        let [ample, tight] = [1 << 30, 16_000].map(|bytes| {
            let index = memory_index(&options(bytes));
            index.bulk_load(named(seed, 40_000)).unwrap();
            [20, 600].map(|len| {
                let repeats = index
                    .repeats(&crate::RepeatOptions::new(len))
                    .unwrap()
                    .map(Result::unwrap);
                Vec::from_iter(repeats.map(|it| (it.document.name().to_vec(), it.start, it.end)))
            })
        });
        assert!(ample == tight, "seed {seed}");
        found = [0, 1].map(|at| found[at] + ample[at].len());
    }
    assert!(!found.contains(&0));
}
