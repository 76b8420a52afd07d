use std::sync::Arc;

use super::blocks::BlockPlan;
use super::*;
use crate::memory::Budget;
use crate::storage::{Disk, Folder};
use crate::testing::{random_documents, workspace};

fn naive(documents: &[Vec<u8>], mut start: usize) -> Suffixes {
    let mut keyed = Vec::new();
    for document in documents {
        for offset in 0..document.len() {
            let end = document.len().min(offset + DEPTH_CAP);
            let before = offset.checked_sub(1).map_or(0, |at| document[at]);
            keyed.push((&document[offset..end], (start + offset) as u64, before));
        }
        start += document.len() + 1;
    }
    keyed.sort();

    let branch = |a: &[u8], b: &[u8]| {
        let common = a.iter().zip(b).take_while(|(x, y)| x == y).count();
        match (a.get(common), b.get(common)) {
            (None, None) => Branch::TIE,
            (Some(x), Some(y)) => Branch::new(common, 1 + (x ^ y).leading_zeros()),
            _ => Branch::new(common, 0),
        }
    };
    let branches = (0..keyed.len()).map(|i| match i {
        0 => Branch::NONE,
        _ => branch(keyed[i - 1].0, keyed[i].0),
    });
    Suffixes {
        branches: branches.collect(),
        positions: keyed.iter().map(|entry| entry.1).collect(),
        bytes_before: Some(keyed.iter().map(|entry| entry.2).collect()),
    }
}

fn corpus_with(points: IndexPoints, documents: &[Vec<u8>], workspace: &Workspace) -> Corpus {
    let mut corpus = CorpusWriter::new(
        points,
        workspace.spool(),
        [workspace.spool(), workspace.spool()],
    );
    for document in documents {
        corpus.extend(document).unwrap();
        corpus.end_document().unwrap();
    }
    corpus.finish().unwrap()
}

fn corpus_of(documents: &[Vec<u8>], workspace: &Workspace) -> Corpus {
    corpus_with(IndexPoints::Every(1), documents, workspace)
}

fn drain(mut stream: impl SuffixStream) -> Suffixes {
    let mut sorted = Suffixes::with_bytes_before();
    while stream.next_batch(&mut sorted).unwrap() > 0 {}
    sorted
}

#[test]
fn the_order_is_that_of_a_naive_sort_within_any_budget() {
    for seed in 0..200 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let size = if seed % 50 == 0 { 300_000 } else { 3000 };
        let documents = random_documents(rng, size);
        let workspace =
            &workspace([1000 * size, rng.usize(size..12 * size)][seed as usize % 100 / 50]);
        let corpus = corpus_of(&documents, workspace);
        let sorted = drain(sort(&corpus, Detail::ALL, workspace, &|_, _| Ok(())).unwrap());
        assert!(sorted == naive(&documents, 0), "seed {seed}");
    }
}

fn sort_by_a_random_plan(corpus: &Corpus, start: usize, on: &Workspace, seed: u64) -> Suffixes {
    in_detail(Detail::ALL, corpus, start, on, seed)
}

fn in_detail(detail: Detail, corpus: &Corpus, start: usize, on: &Workspace, seed: u64) -> Suffixes {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let most_range_len = [16, 100, 2000][rng.usize(..3)];
    let position_bytes = entry::Format::new(corpus.positions()).position_bytes();
    let plan = SortPlan {
        blocks: BlockPlan {
            len: 1 << rng.u32(1..7),
            in_memory: [0, 20, 10_000][rng.usize(..3)],
            entry_bytes: rng.usize(position_bytes + 1..=8),
        },
        most_ranges: [2, 16, 500][rng.usize(..3)],
        good_range_len: rng.usize(1..most_range_len),
        most_range_len,
        round_len: most_range_len * rng.usize(1..4),
        batch_len: [8, 64, 20_000][rng.usize(..3)],
    };
    let source = prepare(corpus, start..corpus.positions(), plan, on, &|_, _| Ok(())).unwrap();
    drain(Sorted::new(
        corpus,
        source,
        detail,
        plan.batch_len,
        on,
        on.budget.reserve(0),
    ))
}

#[test]
fn any_plan_gives_the_same_order() {
    for seed in 0..150 {
        let documents = random_documents(&mut fastrand::Rng::with_seed(seed), 2500);
        let workspace = &workspace(1 << 20);
        let sorted = sort_by_a_random_plan(&corpus_of(&documents, workspace), 0, workspace, seed);
        assert!(sorted == naive(&documents, 0), "seed {seed}");
    }
}

#[test]
fn suffixes_that_part_around_the_cap_are_sorted_by_the_cap() {
    for seed in 0..40 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let common: Vec<u8> = (0..250).map(|_| rng.u8(seed as u8 % 2..)).collect();
        let mut ending = || Vec::from_iter((0..rng.usize(..12)).map(|_| rng.u8(..3)));
        let documents: Vec<_> = (0..12).map(|_| [&common[..], &ending()].concat()).collect();
        let workspace = &workspace(1 << 20);
        let sorted = sort_by_a_random_plan(&corpus_of(&documents, workspace), 0, workspace, seed);
        assert!(sorted == naive(&documents, 0), "seed {seed}");
    }
}

/// The documents lie behind a hole in a real file, and only their part of the corpus is sorted.
#[test]
fn positions_on_both_sides_of_4_gib_are_sorted() {
    let folder = tempfile::tempdir().unwrap();
    let workspace = &Workspace::new(
        Folder::new(Arc::new(Disk), folder.path()),
        Budget::new(None),
    );
    let start = (1 << 32) - 1024;
    let behind_a_hole = |hole: usize, bytes: &[u8]| {
        let file = workspace.file().unwrap();
        file.write_at(hole as u64, bytes).unwrap();
        file.map().unwrap()
    };
    for seed in 0..10 {
        let mut documents = random_documents(&mut fastrand::Rng::with_seed(seed), 3000);
        documents.push(b"banana".repeat(200));
        let near = corpus_of(&documents, workspace);
        let far = Corpus {
            bytes: behind_a_hole(start, &near.bytes),
            ends: behind_a_hole(start / 8 - 1, &[&[0x80], &near.ends[..]].concat()),
            ..near
        };
        let sorted = sort_by_a_random_plan(&far, start, workspace, seed);
        assert!(sorted == naive(&documents, start), "seed {seed}");
    }
}

#[test]
fn index_points_alone_are_sorted() {
    for seed in 0..60 {
        let documents = random_documents(&mut fastrand::Rng::with_seed(seed), 4000);
        let workspace = &workspace(1 << 20);
        let points = [
            IndexPoints::Every(2),
            IndexPoints::Every(7),
            IndexPoints::At(crate::starts::Starts::Words),
        ];
        let corpus = corpus_with(points[seed as usize % 3], &documents, workspace);
        let mut right = naive(&documents, 0).positions;
        right.retain(|&at| corpus.is_index_point(at as usize));
        assert!(
            sort_by_a_random_plan(&corpus, 0, workspace, seed).positions == right,
            "seed {seed}"
        );
    }
}

#[test]
fn groups_that_are_not_wanted_are_in_order_to_the_cap_whatever_the_plan() {
    for seed in 0..60 {
        let documents = random_documents(&mut fastrand::Rng::with_seed(seed), 4000);
        let workspace = &workspace(1 << 20);
        let corpus = &corpus_of(&documents, workspace);
        let detail = Detail {
            depth: 3,
            is_wanted: &|at| corpus.gram_at(at, 3).is_some_and(|it| it % 3 == 0),
        };
        let found = in_detail(detail, corpus, 0, workspace, seed);
        assert!(
            found == in_detail(detail, corpus, 0, workspace, seed + 1000),
            "seed {seed}"
        );

        let right = naive(&documents, 0);
        assert_eq!(found.len(), right.len());
        for (row, (&at, &right_at)) in found.positions.iter().zip(&right.positions).enumerate() {
            let [text, right_text] = [at, right_at].map(|it| corpus.suffix(it as usize, DEPTH_CAP));
            let is_wanted = (detail.is_wanted)(at as usize);
            assert!(
                text == right_text && (at == right_at || !is_wanted),
                "seed {seed}"
            );
            let floor = if is_wanted {
                Branch::TIE
            } else {
                Branch::new(3, 0)
            };
            assert_eq!(
                found.branches[row],
                right.branches[row].min(floor),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn entries_of_any_width_come_back_from_their_file() {
    for width in 1..=47 {
        let format = entry::Format::new(1 << width);
        let plan = BlockPlan {
            len: 4,
            in_memory: 0,
            entry_bytes: format.position_bytes() + 1,
        };
        let blocks = Blocks::new(plan, &workspace(0));
        let positions = [(1 << width) - 1, 0, 1 << (width - 1)];
        let with_symbol = positions.map(|it| format.with_only(&(200..201)).start | it);
        let (slot, mut read) = (blocks.allocate(), Vec::new());
        blocks.write(slot, &with_symbol, 77).unwrap();
        assert_eq!(blocks.read(slot, 3, &mut read).unwrap(), 77);
        assert!(
            read.iter()
                .map(|&it| format.position(it) as u64)
                .eq(positions)
        );
        assert!(read.iter().all(|&it| format.symbol(it) == 200));
    }
}

#[test]
fn records_come_out_sorted_within_any_budget() {
    for seed in 0..60 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let mut sorter = RecordSorter::new(&workspace(rng.usize(..100_000)));
        let mut keys: Vec<_> = (0..rng.usize(..2000)).map(|_| rng.u64(..900)).collect();
        keys.iter().for_each(|&key| sorter.push(key).unwrap());
        let mut sorted = Vec::new();
        let keep = |key| {
            sorted.push(key);
            Ok(())
        };
        sorter.finish(keep).unwrap();
        keys.sort_unstable();
        assert_eq!(sorted, keys, "seed {seed}");
    }
}
