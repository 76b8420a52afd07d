//! Patterns longer than the depth cap that are common: a licence header, and padding.

use crate::support;

use fastrand::Rng;
use sufdex::{Index, Layout, Options};

use support::{index_of, occurrences, prose, scattered_index};

/// A header, and texts of which a quarter start with it or with a variant of it.
fn with_header(rng: &mut Rng, texts: usize, len: usize) -> (Vec<u8>, Vec<Vec<u8>>) {
    let header = prose(rng, 900);
    let mut text = |number: usize| {
        let mut own = header.clone();
        match number % 12 {
            0 | 1 => {}
            2 => own[rng.usize(..header.len())] = b'#',
            _ => own.clear(),
        }
        [own, prose(rng, len)].concat()
    };
    (header.clone(), (0..texts).map(&mut text).collect())
}

fn scan<'a>(texts: impl IntoIterator<Item = &'a Vec<u8>>, pattern: &[u8]) -> u64 {
    let hits = texts.into_iter().map(|it| occurrences(it, pattern).len());
    hits.sum::<usize>() as u64
}

#[test]
fn counts_and_probabilities_agree_with_a_scan() {
    for seed in 0..16 {
        let rng = &mut Rng::with_seed(seed);
        let (header, mut texts) = with_header(rng, 60, 1000);
        let padding = [&b" "[..], b"ab", b"\0\0\0\x01"][rng.usize(..3)];
        for text in texts.iter_mut().step_by(7) {
            text.extend(padding.repeat(rng.usize(..700)));
        }
        let (_folder, index, documents) = scattered_index(rng, &texts);
        if index.info().word_starts {
            continue;
        }
        let count = |pattern: &[u8]| scan(documents.iter().map(|it| &it.1), pattern);
        let text = [&header[..], &padding.repeat(500), &header[100..]].concat();
        let each = Vec::from_iter(index.probabilities(&text).unwrap().map(Result::unwrap));
        for _ in 0..40 {
            let at = rng.usize(1..text.len());
            let start = at - each[at].used;
            assert!(
                start == 0 || count(&text[start - 1..at]) == 0,
                "seed {seed}"
            );
            assert_eq!(each[at].count, count(&text[start..=at]), "seed {seed}");
            assert!(start == at || each[at].context_count == count(&text[start..at]));

            let pattern = &text[at.saturating_sub(rng.usize(257..900))..=at];
            assert_eq!(index.count(pattern).unwrap().value, count(pattern));
            assert_eq!(
                index.locate(pattern).unwrap().count() as u64,
                count(pattern)
            );
        }
    }
}

/// The pages that a count, an overlap and the probabilities of a text read.
fn reads(index: &Index, text: &[u8]) -> [u64; 3] {
    let counted = index.count(text).unwrap();
    let mut spans = index.overlap(text, 50).unwrap();
    let mut each = index.probabilities(text).unwrap();
    assert!(spans.by_ref().map(Result::unwrap).count() > 0);
    assert_eq!(each.by_ref().map(Result::unwrap).count(), text.len());
    [counted.io, spans.io(), each.io()].map(|it| it.pages_read())
}

#[test]
fn a_common_header_costs_the_compact_layout_no_scan() {
    let (header, texts) = with_header(&mut Rng::with_seed(1), 240, 30_000);
    let options = Options::new().layout(Layout::compact()).pool_bytes(0);
    let (_folder, index) = index_of(&texts, &options);
    assert_eq!(index.count(&header).unwrap().value, scan(&texts, &header));
    let mut sections = index.info().sections.into_iter();
    let one_scan = sections.find(|it| it.name == "text").unwrap().pages;
    let [count, overlap, probabilities] = reads(&index, &header);
    assert!(
        10 * count < one_scan && overlap < one_scan,
        "{count}, {overlap}"
    );
    assert!(probabilities < 4 * header.len() as u64, "{probabilities}");
}

#[test]
fn the_reads_for_padding_do_not_grow_with_its_length() {
    let rng = &mut Rng::with_seed(2);
    let texts = Vec::from_iter((0..100).map(|_| [prose(rng, 5000), vec![0; 3000]].concat()));
    let (_folder, index) = index_of(&texts, &Options::new().pool_bytes(0));
    let [short, long] = [300, 2400].map(|len| reads(&index, &vec![0; len])[2]);
    assert!(long < 2 * short, "{short} and {long}");
}
