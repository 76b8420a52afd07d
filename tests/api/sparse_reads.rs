//! What the sparse layout and compressed text cost in pages and in space.

use crate::support;

use fastrand::Rng;
use sufdex::{Index, IoCounts, Layout, Options, PageKind, Points};

use support::{index_of, occurrences, prose};

fn sparse(block: u32) -> Options {
    Options::new().layout(Layout::sparse(block))
}

fn size(index: &Index) -> f64 {
    index.info().disk_bytes as f64 / index.info().text_bytes as f64
}

/// The sum over 200 patterns of this length, each asked with an empty pool.
fn cold(index: &Index, text: &[u8], len: usize, ask: fn(&Index, &[u8]) -> IoCounts) -> IoCounts {
    let (mut rng, mut sum) = (Rng::with_seed(2), IoCounts::default());
    for _ in 0..200 {
        index.clear_pool();
        sum += ask(index, &text[rng.usize(..text.len() - len)..][..len]);
    }
    sum
}

fn count(index: &Index, pattern: &[u8]) -> IoCounts {
    index.count(pattern).unwrap().io
}

fn locate(index: &Index, pattern: &[u8]) -> IoCounts {
    let mut hits = index.locate(pattern).unwrap();
    assert!(hits.by_ref().count() > 800);
    hits.io()
}

/// The set-up of Chiu, Hon, Shah and Vitter, and the figures of their Tables I and II.
#[test]
fn random_dna_takes_no_more_reads_or_space_than_in_the_paper() {
    let mut rng = Rng::with_seed(1);
    let text: Vec<u8> = (0..4 << 20).map(|_| b"ACGT"[rng.usize(..4)]).collect();
    for (block, table_one) in [(2, 3.02), (4, 5.32), (8, 9.12)] {
        let options = sparse(block).page_size(1024).pin_bytes(512 << 10);
        let (_folder, index) = index_of(&[&text], &options);
        assert!(size(&index) <= 21.6 / f64::from(block) / 1.5);
        let reads = cold(&index, &text, 25, count).pages_read();
        assert!(
            reads as f64 <= 200.0 * table_one,
            "{reads} for block {block}"
        );
        if block == 4 {
            let io = cold(&index, &text, 6, locate);
            assert!((200..=200 * 11).contains(&io.pages_read_of(PageKind::Points)));
        }
    }
}

#[test]
fn a_short_pattern_is_counted_without_the_text_and_without_its_hits() {
    let text = prose(&mut Rng::with_seed(1), 4 << 20);
    let (_folder, index) = index_of(&[&text], &sparse(8));
    assert!(size(&index) < 2.0);
    index.clear_pool();
    let answer = index.count(" ").unwrap();
    assert_eq!(answer.value, occurrences(&text, b" ").len() as u64);
    assert!(answer.value > 500_000 && answer.io.pages_read() <= 10);

    let io = cold(&index, &text, 3, count);
    assert_eq!(io.pages_read_of(PageKind::Text), 0);
    assert!(io.pages_read_of(PageKind::Short) >= 200 && io.pages_read() <= 200 * 25);
}

#[test]
fn the_wavelet_tree_is_the_smallest_index_of_points_and_its_counts_are_bounded() {
    let text = prose(&mut Rng::with_seed(1), 4 << 20);
    let [kd, r_tree, wavelet] = [Points::KdTree, Points::RTree, Points::Wavelet].map(|points| {
        let options = Options::new().layout(Layout::sparse_with(4, points));
        let (_folder, index) = index_of(&[&text], &options.pin_bytes(1 << 20));
        let sections = index.info().sections;
        let section = sections
            .iter()
            .find(|it| it.name == format!("{points}_points"))
            .unwrap();
        assert!(section.fill() > 0.9, "{points}");
        (
            section.pages,
            cold(&index, &text, 4, count).pages_read_of(PageKind::Points),
        )
    });
    assert!(
        5 * wavelet.0 < 3 * kd.0 && wavelet.0 < r_tree.0,
        "{kd:?} {r_tree:?} {wavelet:?}"
    );
    // Two pages on each level, for heads of one, two and three bytes.
    assert!((200..=200 * 2 * (1 + 2 + 3)).contains(&wavelet.1));
    assert!((200..=2 * kd.1).contains(&r_tree.1));
}

#[test]
fn compression_shrinks_the_text_and_costs_no_read() {
    let text = prose(&mut Rng::with_seed(1), 2 << 20);
    let [plain, compressed] = [false, true].map(|compress| {
        let options = Options::new().compress_text(compress).pin_bytes(1 << 20);
        let (_folder, index) = index_of(&[&text], &options);
        let sections = index.info().sections;
        assert!(sections[0].name == "text" && sections[0].fill() > 0.96);
        (
            sections[0].pages,
            cold(&index, &text, 200, count).pages_read(),
        )
    });
    assert!(2 * compressed.0 < plain.0 && compressed.1 <= plain.1);
}
