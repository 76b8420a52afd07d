//! Queries that ask their segments on several threads.

use crate::support;

use fastrand::Rng;
use sufdex::{Index, Options};
use tempfile::TempDir;

use support::{occurrences, prose, random_patterns};

/// One segment for each text, and the same texts in a single segment.
fn apart_and_together(texts: &[Vec<u8>]) -> [(TempDir, Index); 2] {
    let options = Options::new().background(false);
    [options.clone().segment_bytes(1000), options].map(|it| support::index_of(texts, &it))
}

fn texts(rng: &mut Rng) -> Vec<Vec<u8>> {
    let text = prose(rng, 60_000);
    text.chunks_exact(1500).map(<[u8]>::to_vec).collect()
}

#[test]
fn forty_segments_answer_as_one_does() {
    let rng = &mut Rng::with_seed(1);
    let texts = texts(rng);
    let indexes = apart_and_together(&texts);
    assert_eq!(indexes.each_ref().map(|it| it.1.info().segments), [40, 1]);
    for pattern in random_patterns(rng, &texts, 100) {
        let hits: usize = texts.iter().map(|t| occurrences(t, &pattern).len()).sum();
        let [apart, together] = indexes.each_ref().map(|(_, index)| {
            assert_eq!(index.count(&pattern).unwrap().value, hits as u64);
            assert_eq!(index.contains(&pattern).unwrap().value, hits > 0);
            let hits = index.locate_sorted(&pattern).unwrap().map(Result::unwrap);
            let lines = index
                .lines_containing(&pattern)
                .into_iter()
                .flatten()
                .map(Result::unwrap);
            let spans = index.overlap(&pattern[..], 3).unwrap().map(Result::unwrap);
            (
                index.next_bytes(&pattern).unwrap().value,
                Vec::from_iter(hits.map(|hit| (hit.document.name().to_vec(), hit.offset))),
                Vec::from_iter(lines.map(|line| (line.number, line.text))),
                Vec::from_iter(spans.map(|span| (span.start, span.end, span.count))),
            )
        });
        assert_eq!(apart, together);
    }
}

#[test]
fn page_counts_do_not_depend_on_the_threads_and_stopping_early_stays_cheap() {
    let texts = texts(&mut Rng::with_seed(2));
    let [(_folder, index), _] = apart_and_together(&texts);
    let reads = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(|| {
            [0, 3, 39].map(|holder| {
                index.clear_pool();
                let answer = index.contains(&texts[holder][100..200]).unwrap();
                answer.io.pages_read()
            })
        })
    };
    let [first, fourth, last] = reads(1);
    assert_eq!(reads(4), [first, fourth, last]);
    assert!(
        first <= 3 && fourth <= 15 && last >= 40,
        "{first} {fourth} {last}"
    );
}
