//! Many counts at once, and the overlap of long texts, which is made of them.

use crate::support;

use std::os::unix::fs::FileExt;

use fastrand::Rng;
use sufdex::{Error, IoCounts, Layout, Options, OverlapOptions};
use support::*;

#[test]
fn a_batch_gives_each_pattern_the_count_of_a_scan() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let texts = random_documents(rng, 3000);
        let (_folder, index, documents) = scattered_index(rng, &texts);
        let word_starts = index.info().word_starts;
        let patterns = patterns_for(&index, rng, &texts, 150);
        let scan = |pattern: &Vec<u8>| {
            let each = documents.iter().map(|it| hits(&it.1, pattern, word_starts));
            each.flatten().count() as u64
        };
        let right = Vec::from_iter(patterns.iter().map(scan));
        // With no known length, the rounds grow.
        let asked = Vec::from_iter(
            (0..[150, 9000][usize::from(seed < 4)]).map(|_| rng.usize(..patterns.len())),
        );
        let before = index.io_totals();
        let answers = index.count_many(asked.iter().map(|&it| &patterns[it]).filter(|_| true));
        let answers = Vec::from_iter(answers.map(Result::unwrap));
        let counts = answers.iter().map(|it| it.value);
        assert!(counts.eq(asked.iter().map(|&it| right[it])), "seed {seed}");
        let charged: IoCounts = answers.iter().map(|it| it.io).sum();
        assert_eq!(charged, index.io_totals().since(&before), "seed {seed}");
    }
}

#[test]
fn a_batch_reads_each_page_about_once_however_small_the_pool() {
    let rng = &mut Rng::with_seed(1);
    let text = prose(rng, 1 << 20);
    let (_folder, index) = index_of(&[&text], &Options::new().pool_bytes(256 << 10));
    let patterns = (0..50_000).map(|_| &text[rng.usize(..text.len() - 20)..][..20]);
    let answers = index.count_many(patterns).map(Result::unwrap);
    let reads: u64 = answers.map(|it| it.io.pages_read()).sum();
    let pages = index.info().disk_bytes / 4096;
    assert!(reads < pages * 5 / 4, "{reads} reads of {pages} pages");
}

#[test]
fn a_batch_that_the_pool_cannot_hold_leaves_it_alone() {
    let rng = &mut Rng::with_seed(1);
    let text = prose(rng, 2 << 20);
    let options = Options::new().page_size(1024).pool_bytes(1 << 20);
    let (_folder, index) = index_of(&[&text], &options);
    let patterns = Vec::from_iter((0..20_000).map(|_| &text[rng.usize(..text.len() - 20)..][..20]));
    let counts = Vec::from_iter(patterns.iter().map(|it| index.count(it).unwrap().value));
    index.clear_pool();
    assert!(index.count(patterns[0]).unwrap().io.pages_read() > 0);
    let threads = rayon::ThreadPoolBuilder::new().num_threads(2).build();
    let batch = || {
        index
            .count_many(&patterns)
            .map(|it| it.unwrap().value)
            .eq(counts)
    };
    assert!(threads.unwrap().install(batch));
    assert_eq!(index.count(patterns[0]).unwrap().io.pages_read(), 0);
}

#[test]
fn an_error_comes_back_for_just_the_patterns_that_meet_it() {
    let text = prose(&mut Rng::with_seed(1), 200_000);
    let (folder, index) = index_of(&[&text], &Options::new());
    let with_an_empty_one = Vec::from_iter(index.count_many(["a", "", "b"]));
    assert!(matches!(
        with_an_empty_one[..],
        [Ok(_), Err(Error::EmptyPattern), Ok(_)]
    ));

    let files = std::fs::read_dir(folder.path())
        .unwrap()
        .map(|it| it.unwrap().path());
    let segment = files.max_by_key(|it| it.metadata().unwrap().len()).unwrap();
    let file = std::fs::File::options().write(true).open(segment).unwrap();
    file.write_all_at(b"damage", 3 * 4096 + 100).unwrap();
    index.clear_pool();
    let failed = Vec::from_iter(index.count_many(text.chunks(100)).map(|it| it.is_err()));
    assert!(
        failed
            .iter()
            .copied()
            .eq(text.chunks(100).map(|it| index.count(it).is_err()))
    );
    assert!(failed.contains(&true) && failed.contains(&false));
}

/// The search of a long text screens it and cuts it into stretches. A short window is searched
/// without either, and has the same spans, but for those that touch its ends.
#[test]
fn a_long_text_has_the_spans_of_its_short_windows() {
    let mut spans_seen = 0;
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let letters =
            [&["A", "C", "G", "T"][..], &["é", "è", "€", "a", " ", "b "]][seed as usize % 2];
        let mut random = |len| {
            Vec::from_iter((0..len).flat_map(|_| letters[rng.usize(..letters.len())].bytes()))
        };
        let (stored, other) = (random(20_000), random(20_000));
        let options = match seed % 3 {
            0 => Options::new().layout(Layout::compact()),
            1 => Options::new().word_starts(seed % 2 == 1),
            _ => Options::new(),
        };
        let (_folder, index) = index_of(&[&stored], &options);
        let min = rng.usize(8..30);
        let mut text = Vec::new();
        while text.len() < 40_000 {
            let source = [&stored, &other][rng.usize(..2)];
            text.extend(
                &source[rng.usize(..source.len() - 200)..][..rng.usize(..12 * min).min(200)],
            );
        }
        let options = OverlapOptions::new(min)
            .both_strands(seed % 4 == 0)
            .characters(seed % 4 == 1);
        let spans_of = |from: usize, to: usize| {
            let spans = index
                .snapshot()
                .overlap_with(&text[from..to], &options)
                .unwrap();
            Vec::from_iter(
                spans
                    .map(Result::unwrap)
                    .map(|it| (from + it.start, from + it.end, it.count)),
            )
        };
        let mut right = Vec::new();
        for start in (0..text.len()).step_by(200) {
            // A window's first span may be the end of an earlier one.
            let window = spans_of(start.saturating_sub(100), text.len().min(start + 500));
            right.extend(
                window
                    .into_iter()
                    .filter(|it| (start..start + 200).contains(&it.0)),
            );
        }
        assert_eq!(spans_of(0, text.len()), right, "seed {seed}");
        spans_seen += right.len();
    }
    assert!(spans_seen > 2000);
}

#[test]
fn a_span_over_many_stretches_is_given_once_and_read_a_few_times() {
    let stored = prose(&mut Rng::with_seed(1), 300_000);
    let (_folder, index) = index_of(&[&stored], &Options::new());
    let (before, after) = (vec![b'#'; 50_000], vec![b'%'; 50_000]);
    let text = [&before[..], &stored, &after, &stored[..100]].concat();
    let mut spans = index.overlap(&text, 30).unwrap();
    let found = Vec::from_iter(
        spans
            .by_ref()
            .map(Result::unwrap)
            .map(|it| it.start..it.end),
    );
    let end = 50_000 + stored.len();
    assert_eq!(found, [50_000..end, end + 50_000..end + 50_100]);
    let pages = spans.io().pages_read() + spans.io().pool_hits();
    assert!(pages < 100_000, "{pages}");
}

#[test]
fn a_bad_pattern_does_not_take_the_others_out_of_their_batch() {
    let text = support::prose(&mut fastrand::Rng::with_seed(5), 200_000);
    let (_folder, index) = support::index_of(&[&text], &Options::new().pool_bytes(0));
    let reads = |extra: &[u8]| {
        let answers = Vec::from_iter(index.count_many(text.chunks(20).chain([extra])));
        let good = answers[..answers.len() - 1].iter();
        (
            good.map(|it| it.as_ref().unwrap().io.pages_read())
                .sum::<u64>(),
            answers.last().unwrap().is_ok(),
        )
    };
    let (with_good, with_empty) = (reads(&text[..20]), reads(b""));
    assert!(with_good.1 && !with_empty.1);
    assert!(
        with_empty.0 < 2 * with_good.0,
        "{with_empty:?} {with_good:?}"
    );
}
