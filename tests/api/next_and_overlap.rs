//! The next byte, overlapping spans and batches, against a brute-force scan.

use crate::support;

use fastrand::Rng;
use sufdex::{IoCounts, Options};

use support::{
    hits, index_of, patterns_for, prose, random_documents, scattered_index, starts_word,
};

fn requests(io: IoCounts) -> u64 {
    io.pages_read() + io.pool_hits() + io.pinned_hits()
}

#[test]
fn next_bytes_and_batches_agree_with_a_scan() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let mut texts = random_documents(rng, 20_000);
        texts.truncate(60);
        let (_folder, index, documents) = scattered_index(rng, &texts);
        let word_starts = index.info().word_starts;
        let (patterns, mut totals) = (patterns_for(&index, rng, &texts, 15), Vec::new());
        for prefix in &patterns {
            let mut wanted = [0; 257];
            for (_, text) in &documents {
                for at in hits(text, prefix, word_starts) {
                    wanted[text
                        .get(at as usize + prefix.len())
                        .map_or(256, |&it| it.into())] += 1;
                }
            }
            let next = index.next_bytes(prefix).unwrap().value;
            let found = (0..=255).map(|byte| next.count(byte)).chain([next.ends()]);
            assert!(found.eq(wanted), "seed {seed}");
            totals.push(wanted.iter().sum::<u64>());
        }
        let many = index.count_many(
            patterns
                .iter()
                .cycle()
                .take(if seed < 3 { 1200 } else { 15 }),
        );
        assert!(
            many.zip(totals.iter().cycle())
                .all(|(found, &total)| found.unwrap().value == total)
        );
    }
}

#[test]
fn the_next_byte_of_a_common_prefix_costs_pages_by_the_byte_and_not_by_the_hit() {
    let (_folder, index) = index_of(&[prose(&mut Rng::with_seed(1), 2 << 20)], &Options::new());
    let answer = index.next_bytes(" ").unwrap();
    assert!(answer.value.total() > 250_000);
    assert!(answer.io.pages_read() <= 2 * answer.value.bytes().count() as u64);
}

#[test]
fn spans_are_the_maximal_ones_that_a_scan_finds() {
    let mut spans_seen = 0;
    for seed in 0..90 {
        let rng = &mut Rng::with_seed(seed);
        let mut texts = random_documents(rng, 1500);
        texts.truncate(40);
        let (_folder, index, documents) = scattered_index(rng, &texts);
        let word_starts = index.info().word_starts;
        let mut text = patterns_for(&index, rng, &texts, 6).concat();
        text.truncate(900);
        let count = |piece: &[u8]| -> usize {
            documents
                .iter()
                .map(|it| hits(&it.1, piece, word_starts).len())
                .sum()
        };

        let (mut maximal, mut end) = (Vec::new(), 0);
        for start in (0..text.len()).filter(|&start| !word_starts || starts_word(&text, start)) {
            let last_end = end.max(start);
            end = (last_end + 1..=text.len())
                .take_while(|&end| count(&text[start..end]) > 0)
                .last()
                .unwrap_or(last_end);
            maximal.extend((end > last_end).then(|| (start, end, count(&text[start..end]) as u64)));
        }
        for min in [1, 3, 10, 40, 300] {
            let spans: Vec<_> = index
                .overlap(&text[..], min)
                .unwrap()
                .map(Result::unwrap)
                .collect();
            let wanted = maximal
                .iter()
                .copied()
                .filter(|span| span.1 - span.0 >= min);
            assert!(
                spans
                    .iter()
                    .map(|it| (it.start, it.end, it.count))
                    .eq(wanted),
                "seed {seed}"
            );
            spans_seen += spans.len();
            for span in spans {
                let piece = &text[span.start..span.end];
                let holders = documents
                    .iter()
                    .filter(|it| !hits(&it.1, piece, word_starts).is_empty())
                    .count();
                assert_eq!(span.sources.len(), holders.min(10));
                assert!(span.may_have_more_sources || holders <= 10);
                for hit in span.sources {
                    let stored = hit
                        .document
                        .read(hit.offset..hit.offset + piece.len() as u64);
                    assert_eq!(stored.unwrap().value, piece);
                }
            }
        }
    }
    assert!(spans_seen > 1000);
}

#[test]
fn a_text_with_no_overlap_takes_far_fewer_look_ups_than_it_has_bytes() {
    let (_folder, index) = index_of(&[prose(&mut Rng::with_seed(1), 1 << 20)], &Options::new());
    let other = prose(&mut Rng::with_seed(2), 100_000);
    let per_look_up = requests(index.count(&other[..20]).unwrap().io);
    for (min, bytes_per_look_up) in [(50, 25), (200, 100)] {
        let mut spans = index.overlap(&other[..], min).unwrap();
        assert!(spans.next().is_none());
        assert!(requests(spans.io()) / per_look_up <= 100_000 / bytes_per_look_up);
    }
}

#[test]
fn a_long_run_is_looked_up_once_and_not_for_each_shift() {
    let (_folder, index) = index_of(&[[b'N'; 5000]], &Options::new());
    let [few, many] = [5010, 6000].map(|len| {
        let mut spans = index.overlap(vec![b'N'; len], 50).unwrap();
        assert_eq!(spans.by_ref().count(), len - 4999);
        requests(spans.io())
    });
    // Each shift still makes a few short look-ups.
    assert!(many < few + 1000 * 30, "{few} {many}");
}
