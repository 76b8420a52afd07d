//! The index beside its peers, in one run: warm counts, singly and as a batch, against binary search in a suffix array in
//! memory, two query threads against one, and a whole build against bare libsais.
//!
//!     SUFDEX_CORPUS=/path/to/folder cargo bench --bench search
//!
//! Without the variable, the corpus is this project's source, which is too small to mean much.

mod support;

use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use sufdex::input::{InputOptions, Inputs};
use sufdex::{Index, Options};

use support::suffix_array::{Pattern, SuffixArray, draw_patterns};
use support::{Timings, corpus_path};

fn build(corpus: &Path, index: &Path) -> Index {
    let options = Options::new().threads(2).pool_bytes(16 << 30);
    let index = options.create(index).unwrap();
    let inputs = Inputs::new([corpus], &InputOptions::new().include_ignored(true));
    let mut batch = index.bulk_batch().unwrap();
    inputs.load(&mut batch).unwrap();
    batch.commit().unwrap();
    index
}

/// The documents end to end, each followed by a zero.
fn whole_text(index: &Index) -> Vec<u8> {
    let mut text = Vec::new();
    for document in index.documents() {
        text.extend(document.unwrap().read(..).unwrap().value);
        text.push(0);
    }
    text
}

/// The time that `threads` threads take to count each of the patterns, `rounds` times in all.
fn time_counts(
    patterns: &[Pattern],
    threads: usize,
    rounds: u64,
    count: impl Fn(&[u8]) -> u64 + Sync,
) -> Duration {
    let start = Instant::now();
    std::thread::scope(|scope| {
        for share in patterns.chunks(patterns.len().div_ceil(threads)) {
            let count = &count;
            scope.spawn(move || {
                for pattern in (0..rounds).flat_map(|_| share) {
                    black_box(count(black_box(pattern)));
                }
            });
        }
    });
    start.elapsed()
}

fn bench_counts(criterion: &mut Criterion, timings: &mut Timings, index: &Index, text: &[u8]) {
    let patterns = draw_patterns(text);
    let array = SuffixArray::new(text);
    let ours = |pattern: &[u8]| index.count(pattern).unwrap().value;
    let theirs = |pattern: &[u8]| array.count(pattern);
    // This also warms the pool.
    assert!(
        patterns
            .iter()
            .all(|pattern| ours(pattern) == theirs(pattern))
    );
    let pages_read = index.io_totals().pages_read();

    let mut group = criterion.benchmark_group("warm count");
    group.sampling_mode(SamplingMode::Flat).sample_size(20);
    group.throughput(criterion::Throughput::Elements(patterns.len() as u64));
    timings.bench(&mut group, "suffix array", |n| {
        time_counts(&patterns, 1, n, theirs)
    });
    timings.bench(&mut group, "one thread", |n| {
        time_counts(&patterns, 1, n, ours)
    });
    timings.bench(&mut group, "two threads", |n| {
        time_counts(&patterns, 2, n, ours)
    });
    let one_thread = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    let batch = || index.count_many(&patterns).map(|it| it.unwrap().value);
    assert!(batch().eq(patterns.iter().map(|pattern| theirs(pattern))));
    timings.bench(&mut group, "batch on one thread", |n| {
        one_thread.install(|| support::time(|| (0..n).flat_map(|_| batch()).sum::<u64>()))
    });
    assert_eq!(
        index.io_totals().pages_read(),
        pages_read,
        "the counts were not warm"
    );
}

fn bench_builds(criterion: &mut Criterion, timings: &mut Timings, corpus: &Path, text: &[u8]) {
    let mut group = criterion.benchmark_group("build");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group.throughput(criterion::Throughput::Bytes(text.len() as u64));
    timings.bench(&mut group, "libsais", |rounds| {
        (0..rounds)
            .map(|_| support::time(|| SuffixArray::new(text)))
            .sum()
    });
    timings.bench(&mut group, "whole build", |rounds| {
        let folders = (0..rounds).map(|_| tempfile::tempdir().unwrap());
        folders
            .map(|folder| support::time(|| build(corpus, folder.path())))
            .sum()
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut timings = Timings::default();
    let corpus = corpus_path();
    let folder = tempfile::tempdir().unwrap();
    let index = build(&corpus, folder.path());
    let text = whole_text(&index);
    index.clear_pool();

    bench_counts(&mut criterion, &mut timings, &index, &text);
    drop(index);
    bench_builds(&mut criterion, &mut timings, &corpus, &text);

    println!(
        "\nRatios of median times, on {} bytes of {}:",
        text.len(),
        corpus.display()
    );
    timings.print_ratio("suffix array", "one thread");
    timings.print_ratio("suffix array", "batch on one thread");
    timings.print_ratio("one thread", "two threads");
    timings.print_ratio("whole build", "libsais");
}
