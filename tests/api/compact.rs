//! The compact layout's size and page reads, and text that is hard for it.

use crate::support;

use fastrand::Rng;
use sufdex::{Index, Layout, Options, PageKind, QueryKind};

use support::{index_of, occurrences, prose};

fn compact() -> Options {
    Options::new().layout(Layout::compact())
}

fn random(rng: &mut Rng, alphabet: &[u8], len: usize) -> Vec<u8> {
    (0..len)
        .map(|_| alphabet[rng.usize(..alphabet.len())])
        .collect()
}

fn section_bytes(index: &Index, name: &str) -> u64 {
    let sections = index.info().sections.into_iter();
    sections
        .filter(|it| it.name == name)
        .map(|it| it.disk_bytes)
        .sum()
}

fn check(index: &Index, text: &[u8], pattern: &[u8]) {
    let right = occurrences(text, pattern);
    assert_eq!(index.count(pattern).unwrap().value, right.len() as u64);
    let hits = index.locate_sorted(pattern).unwrap();
    assert!(hits.map(|hit| hit.unwrap().offset).eq(right));
}

#[test]
fn prose_takes_about_its_size_and_few_reads() {
    let rng = &mut Rng::with_seed(1);
    let text = prose(rng, 4 << 20);
    let (_folder, index) = index_of(&[&text], &compact());
    index.verify().unwrap();
    let info = index.info();
    assert!(100 * info.disk_bytes < 101 * info.text_bytes, "{info:?}");
    assert!(100 * info.pinned_bytes < info.text_bytes, "{info:?}");
    let (_folder, wider) = index_of(&[&text], &compact().layout(Layout::compact_with(32)));
    assert!(100 * wider.info().disk_bytes < 85 * info.text_bytes);

    for (len, most_reads) in [(1, 0.0), (4, 4.5), (20, 8.0), (50, 3.5), (200, 3.1)] {
        let reads = (0..200).map(|_| {
            index.clear_pool();
            let pattern = &text[rng.usize(..text.len() - len)..][..len];
            index.count(pattern).unwrap().io.pages_read()
        });
        let mean = reads.sum::<u64>() as f64 / 200.0;
        assert!(mean <= most_reads, "{len} bytes: {mean}");
    }
    for len in [1, 2, 3, 5, 9, 20, 200, 300] {
        check(&index, &text, &text[rng.usize(..text.len() - len)..][..len]);
    }
}

#[test]
fn explain_says_which_way_a_query_took() {
    let mut text = prose(&mut Rng::with_seed(2), 400_000);
    text.splice(9000..9000, *b"~~");
    let (_folder, index) = index_of(&[&text], &compact());
    let explain = |query, pattern: &[u8]| index.explain(query, pattern).unwrap();

    let long = explain(QueryKind::Count, &text[1000..1100]);
    assert!(
        long.plan[0].contains("count in the tree"),
        "{:?}",
        long.plan
    );
    let rare = explain(QueryKind::Locate, b"~~");
    assert!(rare.plan[0].contains("count in the bwt") && rare.plan[1].contains("walking left"));
    assert!(rare.count == 1 && rare.io.pages_read_of(PageKind::Bwt) > 0);
    assert_eq!(rare.io.pages_read_of(PageKind::Text), 0);
    assert!(explain(QueryKind::Locate, b" ").plan[1].contains("by a scan"));
}

#[test]
fn a_walk_reads_each_page_once_for_all_the_hits_that_share_it() {
    let rng = &mut Rng::with_seed(3);
    // All hits have the same bytes before them, none of which is an anchor.
    let texts = Vec::from_iter(
        (0..40).map(|_| [prose(rng, 40_000), b" ".repeat(40), b"~".into()].concat()),
    );
    let (_folder, index) = index_of(&texts, &compact().pool_bytes(0));
    let found = index.explain(QueryKind::Locate, " ~").unwrap();
    assert!(found.plan[1].contains("walking left"), "{:?}", found.plan);
    assert!(
        found.count == 40 && found.io.pages_read_of(PageKind::Bwt) < 10 * 40,
        "{:?}",
        found.io
    );
}

#[test]
fn hard_text_stays_exact_and_no_larger_than_in_the_sparse_layout() {
    let rng = &mut Rng::with_seed(4);
    let all_bytes = Vec::from_iter(0..=255);
    for len in [1, 700, 9000, 40_000, 1_200_000] {
        let period = random(rng, b"abc", 300);
        let texts = [
            vec![0; len],
            b"ab".repeat(len / 2 + 1),
            period.iter().copied().cycle().take(len).collect(),
            random(rng, &all_bytes, len),
            random(rng, b"ACGT", len),
            [prose(rng, len / 4), vec![b'e'; len], prose(rng, len / 4)].concat(),
        ];
        for (kind, text) in texts.iter().enumerate() {
            let (_folder, index) = index_of(&[text], &compact());
            index.verify().unwrap();
            for len in [1, 3, 30, 220, 300].map(|it: usize| it.min(text.len())) {
                check(&index, text, &text[rng.usize(..=text.len() - len)..][..len]);
            }
            let sparse = index_of(&[text], &Options::new().layout(Layout::sparse(4)))
                .1
                .info();
            assert!(
                index.info().disk_bytes <= sparse.disk_bytes,
                "kind {kind}, {len} bytes"
            );
        }
    }
}

#[test]
fn a_crowd_of_tiny_documents_stays_exact_and_no_larger_than_in_the_sparse_layout() {
    let rng = &mut Rng::with_seed(5);
    let all_bytes = Vec::from_iter(0..=255);
    for (alphabet, lens) in [
        (&b"xyz"[..], 0..4),
        (b"xyz", 4..5),
        (b"xy", 8..9),
        (&all_bytes, 1..2),
        (&all_bytes, 4..5),
    ] {
        let lens = lens.cycle().take(40_000);
        let texts = Vec::from_iter(lens.map(|len| random(rng, alphabet, len)));
        let (_folder, index) = index_of(&texts, &compact());
        index.verify().unwrap();
        for pattern in [&b"x"[..], b"zy", b"xyx"] {
            let right: usize = texts.iter().map(|it| occurrences(it, pattern).len()).sum();
            assert_eq!(index.count(pattern).unwrap().value, right as u64);
            let hits = index.locate(pattern).unwrap();
            assert_eq!(hits.map(Result::unwrap).count(), right);
        }
        let sparse = index_of(&texts, &Options::new().layout(Layout::sparse(4))).1;
        let [ours, theirs] = [index, sparse].map(|it| it.info().disk_bytes);
        assert!(ours <= theirs, "{ours} and {theirs} for {:?}", texts[3]);
    }
}

#[test]
fn text_has_a_dictionary_in_any_layout_but_only_where_it_gains() {
    let rng = &mut Rng::with_seed(6);
    let phrases = Vec::from_iter((0..150).map(|_| random(rng, b"abcdefghijklmnop\0", 40)));
    let text = Vec::from_iter((0..80_000).flat_map(|_| rng.choice(&phrases).unwrap().clone()));
    let texts = Vec::from_iter(text.chunks(50_000));
    let mut all_bytes = Vec::new();
    for layout in [Layout::Pat, Layout::sparse(16), Layout::compact()] {
        let (_folder, index) = index_of(&texts, &Options::new().layout(layout));
        assert!(section_bytes(&index, "text_dictionary") > 0, "{layout}");
        let read = index
            .documents()
            .flat_map(|it| it.unwrap().read(..).unwrap().value);
        assert!(read.eq(text.iter().copied()));
        all_bytes.push(section_bytes(&index, "text") + section_bytes(&index, "text_dictionary"));
    }
    // A third is too little for a dictionary.
    let small = index_of(&texts[..texts.len() / 3], &compact()).1;
    assert_eq!(section_bytes(&small, "text_dictionary"), 0);
    assert!(
        all_bytes
            .iter()
            .all(|&it| it < 3 * section_bytes(&small, "text"))
    );

    let genome = index_of(&[random(rng, b"ACGT", 3 << 20)], &compact()).1;
    assert_eq!(section_bytes(&genome, "text_dictionary"), 0);
    assert!(section_bytes(&genome, "text") < (3 << 20) * 28 / 100);
}

#[test]
fn the_bytes_of_a_large_segment_depend_on_neither_memory_nor_threads() {
    let text = prose(&mut Rng::with_seed(7), 3 << 20);
    let [ample, tight] = [
        compact().threads(3),
        compact().memory_bytes(16 << 20).threads(1),
    ]
    .map(|options| {
        let (folder, _index) = index_of(&[&text], &options);
        std::fs::read(folder.path().join("sufdex.000001.segment")).unwrap()
    });
    assert!(ample == tight);
}

#[test]
fn a_walk_reads_the_same_pages_on_any_number_of_threads() {
    let text = support::prose(&mut fastrand::Rng::with_seed(9), 2 << 20);
    let options = Options::new().layout(Layout::compact()).page_size(1024);
    let (_folder, index) = support::index_of(&[&text], &options);
    let mut longest = 0;
    for pattern in text.chunks(50_000).map(|it| &it[..5]) {
        let [one, many] = [1, 8].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            index.clear_pool();
            pool.unwrap().install(|| {
                let mut hits = index.locate(pattern).unwrap();
                let offsets = Vec::from_iter(hits.by_ref().map(|hit| hit.unwrap().offset));
                (offsets, hits.io())
            })
        });
        assert_eq!(one, many);
        longest = longest.max(one.1.pages_read_of(sufdex::PageKind::Bwt));
    }
    assert!(longest > 200, "{longest}");
}
