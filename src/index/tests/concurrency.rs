//! Commits and queries beside flushes and merges.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use super::{Changes, Contents, apply, commit, contents};
use crate::storage::simulated::{Fault, SimulatedDisk};
use crate::store::Mode;
use crate::testing::open_on;
use crate::write::merge::MAX_BACKLOG;
use crate::{Error, Index, MergePolicy, Options};

/// Far longer than anything here takes: reaching it means that the awaited thing never happens.
const PATIENCE: Duration = Duration::from_secs(120);

fn options() -> Options {
    Options::new().page_size(1024).threads(1)
}

fn eventually(mut holds: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(1));
    }
}

fn changes(added: &str, removed: &str, text: &str) -> Changes {
    let added = added.bytes().map(|name| (vec![name], Some(text.into())));
    added
        .chain(removed.bytes().map(|name| (vec![name], None)))
        .collect()
}

#[test]
fn removals_during_a_flush_or_a_merge_apply_to_its_output() {
    for is_merge in [false, true] {
        let disk = SimulatedDisk::default();
        let index = Arc::new(open_on(&disk, &options().background(false), Mode::Create).unwrap());
        let mut model = Contents::new();
        for change in [
            changes("abcd", "", "old"),
            changes("ef", "a", "old"),
            changes("ghi", "", "old"),
        ] {
            index.flush().unwrap();
            commit(&change, index.batch().unwrap()).unwrap();
            apply(&change, &mut model);
        }
        if is_merge {
            index.flush().unwrap();
        }

        let meanwhile = changes("ch", "efg", "new");
        apply(&meanwhile, &mut model);
        let during = Arc::clone(&index);
        disk.before_next_sync_of(".segment", move || {
            commit(&meanwhile, during.batch().unwrap()).unwrap();
        });
        let work = if is_merge {
            Index::compact
        } else {
            Index::flush
        };
        work(&index).unwrap();

        let reopened = open_on(&disk.after_kill(), &options(), Mode::ReadOnly).unwrap();
        for index in [&*index, &reopened] {
            assert_eq!(contents(index), model);
            assert_eq!(index.count("old").unwrap().value, 3);
            index.verify().unwrap();
        }
    }
}

#[test]
fn queries_see_whole_commits_while_everything_changes() {
    let disk = SimulatedDisk::default();
    let index = open_on(
        &disk,
        &options().fresh_limit(1300).eager_fresh_index(true),
        Mode::Create,
    )
    .unwrap();
    // Each commit moves the one token to another document, and rewrites a third.
    let step = |turn: usize| {
        let name = |turn: usize| vec![(turn % 7) as u8];
        let filler = (vec![7 + (turn % 23) as u8], Some(vec![b'-'; turn % 700]));
        let moved = vec![
            (name(turn), None),
            (name(turn + 1), Some(b"token".to_vec())),
            filler,
        ];
        commit(&moved, index.batch().unwrap()).unwrap();
    };
    step(0);
    let reader = open_on(&disk, &options(), Mode::ReadOnly).unwrap();
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for handle in [&index, &reader] {
            scope.spawn(|| {
                while !is_done.load(Relaxed) {
                    handle.refresh().unwrap();
                    assert_eq!(handle.count("token").unwrap().value, 1);
                    assert_eq!(
                        handle
                            .lines_containing("token")
                            .unwrap()
                            .map(Result::unwrap)
                            .count(),
                        1
                    );
                }
            });
        }
        let writer = scope.spawn(|| (1..1500).for_each(step)).join();
        is_done.store(true, Relaxed);
        writer.unwrap();
    });
    index.verify().unwrap();
}

#[test]
fn the_background_flushes_by_age_and_merges() {
    let policy = MergePolicy::tiered(2);
    let options = options()
        .flush_age(Duration::from_millis(5))
        .merge_policy(policy);
    let index = open_on(&SimulatedDisk::default(), &options, Mode::Create).unwrap();
    for name in ["a", "b", "c"] {
        index.add(name, "text").unwrap();
        eventually(|| (index.info().log_bytes, index.info().segments) == (0, 1));
    }
    assert_eq!(index.count("text").unwrap().value, 3);
}

#[test]
fn writers_wait_when_merges_fall_behind() {
    let disk = SimulatedDisk::default();
    let options = options()
        .fresh_limit(1000)
        .merge_policy(MergePolicy::leveled(64));
    let index = open_on(&disk, &options.background(false), Mode::Create).unwrap();
    for name in ["a", "b"] {
        index.bulk_load([(name, "text")]).unwrap();
    }
    let ((stalled, is_stalled), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    disk.before_next_sync_of(".segment", move || {
        stalled.send(()).unwrap();
        let _ = released.recv();
    });
    let most_segments = MAX_BACKLOG as u64 + 1;
    std::thread::scope(|scope| {
        scope.spawn(|| index.finish_merges().unwrap());
        is_stalled.recv().unwrap();
        let writer = scope.spawn(|| {
            for name in 0..50_u8 {
                index.add([name], [b'x'; 600]).unwrap();
                assert!(
                    index.info().segments <= most_segments && index.info().fresh_documents <= 2
                );
            }
        });
        eventually(|| (index.info().segments, index.info().fresh_documents) == (most_segments, 2));
        assert!(!writer.is_finished());
        assert_eq!(index.count("text").unwrap().value, 2);
        drop(release);
    });
    assert_eq!(index.info().documents, 52);
}

#[test]
fn a_background_error_reaches_the_next_write_and_the_work_is_tried_again() {
    let disk = SimulatedDisk::default();
    let index = open_on(&disk, &options().flush_age(Duration::ZERO), Mode::Create).unwrap();
    let faulty = disk.clone();
    disk.before_next_sync_of(".segment", move || faulty.set_fault(Some(Fault::Once(0))));
    index.add("a", "text").unwrap();

    let mut error = None;
    eventually(|| {
        error = index.batch().err();
        error.is_some()
    });
    let error = error.unwrap();
    assert!(matches!(error, Error::Background { .. }), "{error}");
    assert!(
        error
            .to_string()
            .contains(".segment: cannot sync: injected fault"),
        "{error}"
    );
    eventually(|| index.info().segments == 1);
    assert_eq!(index.count("text").unwrap().value, 1);
}

#[test]
fn a_bulk_commit_replaces_what_another_thread_is_just_freezing() {
    let disk = SimulatedDisk::default();
    let index = open_on(
        &disk,
        &options().fresh_limit(300).background(false),
        Mode::Create,
    )
    .unwrap();
    index.add("frozen", "text").unwrap();
    index.add("active", "text").unwrap();

    let engine = index.engine.clone().unwrap();
    disk.before_next_removal_of_a_log(move || {
        engine.freeze(&mut engine.writer().unwrap()).unwrap()
    });
    assert_eq!(index.bulk_load([("active", "new")]).unwrap().replaced, 1);
    assert_eq!(index.count("text").unwrap().value, 1);
}

#[test]
fn commits_can_come_from_the_threads_of_a_rayon_pool() {
    use rayon::prelude::*;

    let (finished, has_finished) = mpsc::channel();
    std::thread::spawn(move || {
        let options = options().fresh_limit(400).background(false);
        let index = open_on(&SimulatedDisk::default(), &options, Mode::Create).unwrap();
        let add = |name: u8| assert_eq!(index.add([name], [b'x'; 100]).unwrap().documents, 1);
        (0..200).into_par_iter().with_max_len(1).for_each(add);
        finished.send(index.info().documents).unwrap();
    });
    assert_eq!(has_finished.recv_timeout(PATIENCE), Ok(200));
}
