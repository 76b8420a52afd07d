//! Leaves that name pages: their size and page reads, and hits at the edges of pages.

use crate::support;

use fastrand::Rng;
use sufdex::{Index, Layout, Options, PageKind, QueryKind, Results};

use support::{index_of, occurrences, prose};

fn tiny() -> Options {
    Options::new().layout(Layout::tiny())
}

fn reads_for_the_first<T>(count: usize, mut results: Results<T>) -> u64 {
    assert_eq!(
        results.by_ref().take(count).map(Result::unwrap).count(),
        count
    );
    results.io().pages_read()
}

fn mean_reads(index: &Index, text: &[u8], len: usize) -> f64 {
    let rng = &mut Rng::with_seed(len as u64);
    let reads = (0..200).map(|_| {
        index.clear_pool();
        let pattern = &text[rng.usize(..text.len() - len)..][..len];
        index.count(pattern).unwrap().io.pages_read()
    });
    reads.sum::<u64>() as f64 / 200.0
}

#[test]
fn more_pages_in_a_leaf_take_less_space_and_more_reads() {
    let text = prose(&mut Rng::with_seed(1), 2 << 20);
    for layout in [Layout::Pat, Layout::compact()] {
        let figures = [0, 1, 4, 16].map(|pages| {
            let (_folder, index) =
                index_of(&[&text], &Options::new().layout(layout).leaf_pages(pages));
            index.verify().unwrap();
            assert_eq!(index.info().layout.leaf_pages(), pages);
            let tree = index
                .info()
                .sections
                .into_iter()
                .find(|it| it.name == "pat_tree");
            (tree.unwrap().disk_bytes, mean_reads(&index, &text, 50))
        });
        let [whole, one, four, sixteen] = figures;
        assert!(
            one.0 < whole.0 * 7 / 10 && four.0 < whole.0 / 2 && sixteen.0 < four.0,
            "{figures:?}"
        );
        assert!(
            one.1 < whole.1 + 0.5 && four.1 < whole.1 + 2.5 && sixteen.1 > four.1,
            "{figures:?}"
        );
    }
}

#[test]
fn hits_that_cross_the_edge_of_a_page_are_found_once() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let letters = [2, 4, 255][seed as usize % 3];
        let text = Vec::from_iter((0..9000).map(|_| rng.u8(..letters)));
        // Documents end at all distances from the edges.
        let texts = Vec::from_iter(text.chunks(rng.usize(900..1100)));
        let layout = [Layout::Pat, Layout::tiny_with(6)][seed as usize % 2];
        let options = Options::new().layout(layout).leaf_pages(rng.u32(1..4));
        let (_folder, index) = index_of(&texts, &options.page_size(1024).compress_text(false));
        for start in (900..1100).chain(1900..2050) {
            let pattern = &text[start..start + [1, 2, 9, 40, 256, 300][start % 6]];
            let each = texts.iter().map(|it| occurrences(it, pattern));
            let right = Vec::from_iter(each.flatten());
            let hits = index.locate_sorted(pattern).unwrap();
            assert!(
                hits.map(|it| it.unwrap().offset).eq(right.iter().copied()),
                "seed {seed}: {start}"
            );
            assert_eq!(index.count(pattern).unwrap().value, right.len() as u64);
        }
    }
}

#[test]
fn the_first_hits_take_a_few_reads_however_many_there_are() {
    let text = prose(&mut Rng::with_seed(2), 4 << 20);
    let texts = Vec::from_iter(text.chunks(20_000));
    for options in [tiny(), Options::new().leaf_pages(4)] {
        let (_folder, index) = index_of(&texts, &options);
        let mut most_hits = 0;
        for (piece, len) in text.chunks(40_000).zip([1, 2, 3, 4, 6].repeat(8)) {
            let pattern = &piece[..len];
            let hits = index.count(pattern).unwrap().value;
            most_hits = most_hits.max(hits);
            index.clear_pool();
            let contains = index.contains(pattern).unwrap().io.pages_read();
            index.clear_pool();
            let one = reads_for_the_first(1, index.locate(pattern).unwrap());
            assert!(
                contains <= 12 && one <= 48,
                "{hits} hits: {contains} and {one}"
            );
            if hits > 5000 && !pattern.contains(&b'\n') {
                index.clear_pool();
                let lines = reads_for_the_first(20, index.lines_containing(pattern).unwrap());
                assert!(lines <= 48, "{hits} hits: {lines}");
            }
        }
        assert!(most_hits > 100_000);
    }
}

#[test]
fn explain_shows_the_set_of_pages() {
    let mut text = prose(&mut Rng::with_seed(3), 1 << 20);
    text.splice(9000..9000, *b"~~");
    let (_folder, index) = index_of(&[&text], &tiny());
    let rare = index.explain(QueryKind::Locate, "~~").unwrap();
    assert!(
        rare.plan.concat().contains("set of pages"),
        "{:?}",
        rare.plan
    );
    assert!(rare.count == 1 && (1..=5).contains(&rare.io.pages_read_of(PageKind::Text)));
    let long = index.explain(QueryKind::Count, &text[1000..1100]).unwrap();
    assert!(long.plan[0].contains("count in the"), "{:?}", long.plan);
}

#[test]
fn names_of_layouts_are_read_back_and_bad_ones_refused() {
    for name in [
        "pat",
        "pat:1",
        "pat:16",
        "compact:12",
        "tiny:12",
        "tiny:32:8",
    ] {
        assert_eq!(name.parse::<Layout>().unwrap().to_string(), name);
    }
    let folder = tempfile::tempdir().unwrap();
    for (options, cause) in [
        (tiny().leaf_pages(17), "from 0 to 16"),
        (
            Options::new().layout(Layout::sparse(4)).leaf_pages(1),
            "no leaf pages",
        ),
    ] {
        let error = options.create(folder.path()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
