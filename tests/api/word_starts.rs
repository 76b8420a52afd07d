//! What is particular to an index of word starts. Its answers are checked with those of the others.

use crate::support;

use fastrand::Rng;
use sufdex::{Layout, Options, SearchOptions};

use support::{index_of, prose};

fn words() -> Options {
    Options::new().word_starts(true)
}

#[test]
fn prose_takes_little_more_than_its_text_and_no_more_reads() {
    let text = prose(&mut Rng::with_seed(1), 4 << 20);
    let (_folder, index) = index_of(&[&text], &words().pin_bytes(20 << 10));
    assert!(index.info().disk_bytes < text.len() as u64 * 5 / 4);
    for word in text.split(|&byte| byte == b' ').take(200) {
        index.clear_pool();
        let answer = index.count(word).unwrap();
        assert!(answer.value > 0 && answer.io.pages_read() <= 3);
    }
}

#[test]
fn the_dictionary_does_not_crowd_out_the_pinned_pages() {
    let text = prose(&mut Rng::with_seed(1), 8 << 20);
    let (folder, index) = index_of(&[&text], &words().page_size(1024));
    let info = index.info();
    let dictionary = info.sections.iter().find(|it| it.name == "text_dictionary");
    assert!(dictionary.unwrap().used_bytes > info.disk_bytes / 1000);
    let reads = |options: Options| -> u64 {
        let index = options.pool_bytes(0).open_read_only(folder.path()).unwrap();
        let words = text.split(|&byte| byte == b' ').take(200);
        words
            .map(|it| index.count(it).unwrap().io.pages_read())
            .sum()
    };
    assert!(reads(Options::new()) < reads(Options::new().pin_bytes(0)));
}

#[test]
fn a_long_pattern_whose_rarest_window_is_a_later_one_must_still_start_a_word() {
    let pattern = "ab ".repeat(200) + "rare " + &"cd ".repeat(100);
    let texts = [
        "ab ".repeat(5000),
        format!("x{pattern}"),
        format!("-{pattern}"),
        pattern.clone(),
    ];
    let (_folder, index) = index_of(&texts, &words());
    assert_eq!(index.count(&pattern).unwrap().value, 2);
}

#[test]
fn a_search_uses_the_index_where_a_literal_is_sure_to_start_a_word() {
    let mut text = prose(&mut Rng::with_seed(1), 1 << 20);
    text.extend(b"\nQuick FOX, unQuick FOX\nunQuick\n");
    let (_folder, index) = index_of(&[&text], &words());
    let (regex, hits) = (
        SearchOptions::new().regex(true),
        SearchOptions::new().word_starts(true),
    );
    for (options, patterns, lines, plan) in [
        (
            &regex,
            &["Quick"][..],
            2,
            "no literal is sure to start a word",
        ),
        (&regex, &["^Qu.ck"], 1, "hits of \"Qu\""),
        (&regex, &[r"\w+ FOX$"], 1, "hits of \"FOX\""),
        (&hits, &["Quick"], 1, "hits of \"Quick\""),
        (&hits, &["FOX", "unQ"], 2, "hits of \"FOX\" or \"unQ\""),
        (
            &hits.clone().ignore_case(true),
            &["quick fox"],
            1,
            "check the lines",
        ),
    ] {
        let explained = index
            .explain_search(&options.build(patterns).unwrap())
            .unwrap();
        assert_eq!(explained.count, lines, "{patterns:?}");
        assert!(explained.plan[0].contains(plan), "{:?}", explained.plan);
    }
    assert_eq!(index.lines_containing("Quick").unwrap().count(), 1);
}

#[test]
fn word_starts_are_for_life_and_mix_with_nothing() {
    let (folder, index) = index_of(&["a banana"], &words());
    let (other_folder, other) = index_of(&["banana"], &Options::new());
    let refusal = |result: sufdex::Result<()>, cause| {
        let error = result.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    };
    refusal(
        index.attach([other_folder.path()]).map(drop),
        "has every suffix",
    );
    refusal(
        other.attach([folder.path()]).map(drop),
        "has only word starts",
    );
    drop((index, other));
    refusal(
        words().open(other_folder.path()).map(drop),
        "has every suffix",
    );
    refusal(
        words().word_starts(false).open(folder.path()).map(drop),
        "has only word starts",
    );
    refusal(
        words().trees(true).open(folder.path()).map(drop),
        "not both",
    );
    refusal(
        Options::new()
            .layout(Layout::sparse(4))
            .open(folder.path())
            .map(drop),
        "only the pat layout",
    );

    let index = Options::new().open(folder.path()).unwrap();
    assert!(index.info().word_starts);
    assert_eq!(index.count("a").unwrap().value, 1);
}
