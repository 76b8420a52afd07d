use sufdex::{Filter, Layout, LocateOptions, Options, SearchOptions, Sort};

use crate::support;

#[test]
fn the_first_few_read_few_pages_for_a_common_pattern_and_for_a_rare_one() {
    for layout in [Layout::Pat, Layout::tiny()] {
        let (_folder, index, text) = support::mailbox(&Options::new().layout(layout));
        for pattern in [&b"e"[..], &text[90_000..90_030]] {
            index.clear_pool();
            let chosen = index
                .snapshot()
                .filter(&Filter::new().condition("folder != f3"))
                .unwrap();
            let search = SearchOptions::new()
                .sort(Sort::new().by("time").reverse(true))
                .build([pattern])
                .unwrap();
            let mut documents = chosen.value.search_documents(&search).unwrap();
            assert!(documents.by_ref().take(20).map(Result::unwrap).count() > 0);
            let io = chosen.io + documents.io();
            assert!(io.pages_read() <= 80, "{io:?}");
        }
    }
}

#[test]
fn a_segment_is_not_read_if_its_range_decides() {
    let (_folder, index, _) = support::mailbox(&Options::new());
    for (condition, expected) in [
        ("time >= 20000", 0),
        ("folder = a", 0),
        ("time > -1", index.count("e").unwrap().value),
    ] {
        index.clear_pool();
        let chosen = index
            .snapshot()
            .filter(&Filter::new().condition(condition))
            .unwrap();
        let count = chosen.value.count("e").unwrap();
        assert_eq!((count.value, chosen.io.pages_read()), (expected, 0));
        assert!(count.io.pages_read() <= expected.min(3));
    }
}

#[test]
fn a_late_part_reads_no_more_than_an_early_one() {
    let (_folder, index, _) = support::mailbox(&Options::new().layout(Layout::tiny()));
    let mut hits = index.locate_sorted("e").unwrap();
    hits.nth(index.count("e").unwrap().value as usize - 100);
    let options = LocateOptions::new().after(hits.cursor().unwrap().unwrap());
    index.clear_pool();
    let mut rest = index.locate_with("e", &options).unwrap();
    assert_eq!(rest.by_ref().count(), 99);
    assert!(rest.io().pages_read() <= 15, "{:?}", rest.io());
}

#[test]
fn a_sample_is_even_over_segments_the_log_and_removals() {
    for layout in [Layout::Pat, Layout::tiny()] {
        // Each is followed by another letter, so neighbours in the suffix order are all from one.
        let texts = [
            ("xa", 12_000),
            ("xb", 3000),
            ("xc", 9000),
            ("xd", 3000),
            ("xe", 2000),
        ]
        .map(|(text, count)| text.repeat(count));
        let (_folder, index) = support::index_of(
            &texts[..3],
            &Options::new().layout(layout).background(false),
        );
        index.bulk_load([("3", &texts[3])]).unwrap();
        index.add("4", &texts[4]).unwrap();
        index.remove("2").unwrap();
        let mut counts = [0_i32; 5];
        let mut early = 0_i32;
        for seed in 0..20 {
            for hit in index
                .locate_with("x", &LocateOptions::new().sample(100, seed))
                .unwrap()
                .map(Result::unwrap)
            {
                counts[usize::from(hit.document.name()[0] - b'0')] += 1;
                early += i32::from(hit.offset < hit.document.len() / 2);
            }
        }
        let expected = [1200, 300, 0, 300, 200];
        assert!(
            counts
                .iter()
                .zip(expected)
                .all(|(count, expected)| (count - expected).pow(2) <= 12 * expected),
            "{counts:?}"
        );
        assert!((early - 1000).abs() < 80, "{early}");
    }
}

#[test]
fn a_small_sample_of_whole_positions_lists_no_hits() {
    let (_folder, index, _) = support::mailbox(&Options::new());
    let mut hits = index
        .locate_with("e", &LocateOptions::new().sample(5, 1))
        .unwrap();
    assert_eq!(hits.by_ref().count(), 5);
    assert!(hits.io().pages_read() <= 30, "{:?}", hits.io());
}
