use std::sync::Arc;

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

fn corpus_of(documents: &[Vec<u8>], workspace: &Workspace) -> Corpus {
    let mut corpus = CorpusWriter::new(
        crate::sort::IndexPoints::Every(1),
        workspace.spool(),
        [workspace.spool(), workspace.spool()],
    );
    for document in documents {
        corpus.extend(document).unwrap();
        corpus.end_document().unwrap();
    }
    corpus.finish().unwrap()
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
        let sorted = drain(sort(&corpus, workspace, &|_, _| Ok(())).unwrap());
        assert!(sorted == naive(&documents, 0), "seed {seed}");
    }
}

fn sort_by_a_random_plan(corpus: &Corpus, start: usize, on: &Workspace, seed: u64) -> Suffixes {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let longest = [5, 100, 2000][rng.usize(..3)];
    let sort = ExternalSort {
        corpus,
        plan: SortPlan {
            run_len: rng.usize(1..longest),
            workers: rng.usize(1..4),
            fan_in: [2, 3, 7, 50, tournament::MAX_LANES][rng.usize(..5)],
            batch_len: rng.usize(100..20_000),
        },
        workspace: on,
        watcher: &|_, _| Ok(()),
    };
    drain(sort.run(start..corpus.positions()).unwrap())
}

#[test]
fn runs_of_any_length_merge_in_any_number_of_passes() {
    for seed in 0..150 {
        let documents = random_documents(&mut fastrand::Rng::with_seed(seed), 2500);
        let workspace = &workspace(1 << 20);
        let sorted = sort_by_a_random_plan(&corpus_of(&documents, workspace), 0, workspace, seed);
        assert!(sorted == naive(&documents, 0), "seed {seed}");
    }
}

#[test]
fn suffixes_that_part_around_the_cap_are_merged_by_the_cap() {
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
fn positions_on_both_sides_of_4_gib_are_merged() {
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
            ends: behind_a_hole(start / 8, &near.ends),
            ..near
        };
        let sorted = sort_by_a_random_plan(&far, start, workspace, seed);
        assert!(sorted == naive(&documents, start), "seed {seed}");
    }
}

#[test]
fn runs_of_any_width_come_back_from_their_file() {
    struct Once(Suffixes);
    impl SuffixStream for Once {
        fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
            *batch = std::mem::take(&mut self.0);
            Ok(batch.len())
        }
    }
    for width in 1..=47 {
        let positions = vec![(1 << width) - 1, 0, 1 << (width - 1)];
        let file = runs::RunFile::new(&workspace(0), 1 << width).unwrap();
        let mut suffixes = Once(Suffixes {
            positions: positions.clone(),
            branches: vec![Branch::TIE; 3],
            bytes_before: None,
        });
        let run = file.write(0..1 << width, &mut suffixes, |_| Ok(()));
        let mut read = Vec::new();
        file.read(&run.unwrap(), 0..3, &mut read).unwrap();
        assert!(read.iter().map(|e| e.position() as u64).eq(positions));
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
