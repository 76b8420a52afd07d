//! Answers and page reads while removed documents are still in their segments.

use crate::support;

use std::collections::BTreeMap;

use fastrand::Rng;
use sufdex::{Index, Layout, Options};
use support::{hits, index_of, prose};

fn check(index: &Index, live: &BTreeMap<usize, &[u8]>, pattern: &[u8]) {
    let mut next = BTreeMap::new();
    for text in live.values() {
        for at in hits(text, pattern, index.info().word_starts) {
            *next
                .entry(text.get(at as usize + pattern.len()).copied())
                .or_insert(0) += 1;
        }
    }
    let count: u64 = next.values().sum();
    assert_eq!(index.count(pattern).unwrap().value, count);
    assert_eq!(index.contains(pattern).unwrap().value, count > 0);
    let found = index.next_bytes(pattern).unwrap().value;
    assert_eq!(found.ends(), next.remove(&None).unwrap_or(0));
    assert!(
        found
            .bytes()
            .map(|(byte, count)| (Some(byte), count))
            .eq(next)
    );
    let whole = index.overlap(pattern, pattern.len()).unwrap().next();
    assert_eq!(whole.map_or(0, |span| span.unwrap().count), count);
}

#[test]
fn counts_stay_exact_and_cheap_however_removals_come() {
    let rng = &mut Rng::with_seed(1);
    let corpus = prose(rng, 1_200_000);
    let mut texts = Vec::from_iter(corpus.chunks(2000).map(<[u8]>::to_vec));
    texts[0] = b"only here ".repeat(2000);
    let options = Options::new().background(false);
    for (options, most_more) in [
        (options.clone(), 6),
        (options.clone().word_starts(true), 6),
        (options.clone().layout(Layout::compact()), 8),
        (options.clone().layout(Layout::sparse(4)), 8),
    ] {
        let (folder, index) = index_of(&texts, &options);
        let common = [
            &corpus[5000..5001],
            &corpus[7000..7002],
            b"only",
            b"only here ",
        ];
        let cold_reads = |index: &Index| {
            common.map(|pattern| {
                index.clear_pool();
                let counted = index.count(pattern).unwrap().io.pages_read();
                index.clear_pool();
                counted.max(index.contains(pattern).unwrap().io.pages_read())
            })
        };
        let before = cold_reads(&index);
        let mut live = BTreeMap::from_iter(texts.iter().map(Vec::as_slice).enumerate());
        let mut order = (0..texts.len()).map(|it| it * 7 % texts.len());
        for count in [6, 1, 100, 1, 1, 4, 1, 30] {
            let mut batch = index.batch().unwrap();
            for number in order.by_ref().take(count) {
                batch.remove(number.to_string()).unwrap();
                live.remove(&number);
            }
            batch.commit().unwrap();
            index.finish_merges().unwrap();
            let reader = Index::open_read_only(folder.path()).unwrap();
            let after = cold_reads(&reader);
            assert!(
                before
                    .iter()
                    .zip(after)
                    .all(|(before, after)| after <= before + most_more),
                "{before:?} {after:?}"
            );
            let start = rng.usize(..corpus.len() - 300);
            let drawn = [3, 9, 300].map(|len| &corpus[start..start + len]);
            common
                .iter()
                .chain(&drawn)
                .for_each(|it| check(&reader, &live, it));
        }
        assert!(
            index
                .info()
                .sections
                .iter()
                .any(|it| it.name == "removed_index")
        );
        index.verify().unwrap();
        index.compact().unwrap();
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 3);
    }
}
