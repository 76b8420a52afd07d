//! Searches against the regex crate's engine, run on each line of each document.

mod random;
mod reference;
mod skipping;
mod unchecked;
use crate::support;

use fastrand::Rng;
use sufdex::{Index, Layout, Options, PageKind, Search, SearchOptions};

use random::{Syntax, random_texts};
use reference::{Found, Reference, expected, lines_of};
use support::{index_of, prose, scattered_index};

fn found(index: &Index, search: &Search) -> Vec<Found> {
    let lines = index.search(search).unwrap().map(Result::unwrap);
    lines
        .map(|it| {
            (
                it.document.name().to_vec(),
                it.number,
                it.offset,
                it.hit_offset,
                it.text,
            )
        })
        .collect()
}

#[test]
fn random_searches_find_what_the_regex_crate_finds() {
    let (mut checked, mut scanned) = (0, 0);
    for seed in 0..45 {
        let rng = &mut Rng::with_seed(seed);
        let texts = random_texts(rng);
        let (_folder, index, documents) = scattered_index(rng, &texts);
        for _ in 0..25 {
            let syntax = Syntax {
                regex: rng.u32(..4) > 0,
                ignore_case: rng.u32(..4) == 0,
                whole_words: rng.u32(..6) == 0,
                word_starts: rng.u32(..if index.info().word_starts { 2 } else { 8 }) == 0,
            };
            let mut some = |counts: [usize; 4]| {
                Vec::from_iter((0..counts[rng.usize(..4)]).map(|_| syntax.pattern(rng)))
            };
            let [any, and, not] = [[1, 1, 1, 3], [0, 0, 0, 2], [0, 0, 0, 1]].map(&mut some);
            let most = [usize::MAX, usize::MAX, 1, 3][rng.usize(..4)];
            let context = [(0, 0), (0, 0), (rng.usize(..4), rng.usize(..4))][rng.usize(..3)];
            let unwanted = rng.bool().then(|| rng.u8(b'0'..=b'2'));

            let mut options = SearchOptions::new()
                .regex(syntax.regex)
                .ignore_case(syntax.ignore_case);
            options = options
                .whole_words(syntax.whole_words)
                .word_starts(syntax.word_starts)
                .max_lines(most as u64);
            options = options.context(context.0 as u64, context.1 as u64);
            options = not.iter().fold(
                and.iter().fold(options, SearchOptions::and),
                SearchOptions::not,
            );
            if let Some(digit) = unwanted {
                options = options.name_filter(move |name| !name.contains(&digit));
            }
            let search = options.build(&any).unwrap();

            let [and, not] = [and, not]
                .map(|all| Vec::from_iter(all.chunks(1).map(|one| syntax.reference(one))));
            let has = |text: &[u8], regex: &Reference| {
                lines_of(text)
                    .iter()
                    .any(|line| regex.find(line.1).is_some())
            };
            let kept = documents.iter().filter(|(name, text)| {
                unwanted.is_none_or(|digit| !name.contains(&digit))
                    && and.iter().all(|regex| has(text, regex))
                    && !not.iter().any(|regex| has(text, regex))
            });
            let regex = syntax.reference(&any);
            let wanted = Vec::from_iter(
                kept.flat_map(|(name, text)| expected(name, text, &regex, most, context)),
            );
            assert!(
                found(&index, &search) == wanted,
                "seed {seed}: {}",
                regex.pattern
            );

            let mut names: Vec<_> = wanted.into_iter().map(|line| line.0).collect();
            names.dedup();
            let listed = index
                .search_documents(&search)
                .unwrap()
                .map(|it| it.unwrap().name().to_vec());
            assert!(listed.eq(names), "seed {seed}: {}", regex.pattern);

            let plan = index.explain_search(&search).unwrap().plan.concat();
            checked += u32::from(plan.contains("check the lines"));
            scanned += u32::from(plan.contains("scan"));
        }
    }
    assert!(checked > 200 && scanned > 200, "{checked} {scanned}");
}

#[test]
fn many_threads_and_long_lines_keep_the_order_and_repeat_no_line() {
    let rng = &mut Rng::with_seed(3);
    let mut long_line = prose(rng, 2_500_000);
    long_line.retain(|&byte| byte != b'\n');
    let texts = [
        prose(rng, 2_200_000),
        long_line,
        vec![b'\n'; 40_000],
        prose(rng, 2_000_000),
    ];
    let (_folder, index) = index_of(&texts, &Options::new().page_size(1024));
    let word = texts[1][5000..]
        .split(|&byte| byte == b' ')
        .filter(|word| word.len() > 6);
    let mut patterns: Vec<_> = word
        .take(6)
        .map(|word| String::from_utf8_lossy(word).into_owned())
        .collect();
    patterns.extend(["^", r"\w{8} \w{8}$", "q[a-z]q"].map(String::from));
    for pattern in patterns {
        let reference = Reference::new(&pattern, false, false);
        let named = (b'0'..).zip(&texts);
        let wanted =
            named.flat_map(|(name, text)| expected(&[name], text, &reference, usize::MAX, (0, 0)));
        let search = SearchOptions::new().regex(true).build([&pattern]).unwrap();
        assert!(found(&index, &search).into_iter().eq(wanted), "{pattern}");
    }
}

#[test]
fn a_plan_reads_little_where_it_can_and_a_scan_leaves_the_pool_alone() {
    let text = prose(&mut Rng::with_seed(1), 3 << 20);
    let needle = "Die Straße führt zum Zürichsee, 300 K über Null. ".repeat(20);
    let texts = [&text[..1 << 20], needle.as_bytes(), &text[1 << 20..]];
    let (_folder, index) = index_of(&texts, &Options::new().pool_bytes(1 << 20));
    let cold = |options: SearchOptions, pattern: &str| {
        index.clear_pool();
        index
            .explain_search(&options.build([pattern]).unwrap())
            .unwrap()
    };
    let regex = || SearchOptions::new().regex(true);

    let rarest = cold(regex(), r"e\w*, \d+ K ");
    assert!(
        rarest.plan[0].contains("check the lines at the 20 hits"),
        "{:?}",
        rarest.plan
    );
    assert!(rarest.count == 1 && rarest.io.pages_read() < 30);

    // There are 2^700 ways to spell this.
    let shouted = needle
        .to_uppercase()
        .replace("SS", "ẞ")
        .replace('K', "\u{212a}");
    let folded = cold(SearchOptions::new().ignore_case(true), &shouted);
    assert!(
        folded.count == 1 && folded.io.pages_read() < 100,
        "{:?}",
        folded.io
    );

    let common_condition = cold(SearchOptions::new().not("e").and(" "), "Zürich");
    assert!(common_condition.count == 0 && common_condition.io.pages_read() < 30);

    let pages = index.info().sections[0].pages;
    index.count("Zürich").unwrap();
    let mut scan = index.search(&regex().build([r"\w{30}"]).unwrap()).unwrap();
    assert!(scan.next().is_none());
    assert!((pages..pages + 8).contains(&scan.io().pages_read_of(PageKind::Text)));
    assert_eq!(index.count("Zürich").unwrap().io.pages_read(), 0);
}

/// Both literals are common, and far apart except in a few lines, of which some are long.
#[test]
fn two_literals_are_joined_by_their_positions_or_across_a_gap() {
    let filler = prose(&mut Rng::with_seed(5), 1_500_000);
    let (mut filler, mut text) = (filler.chunks(100), Vec::new());
    for round in 0..3000 {
        text.extend(
            filler
                .by_ref()
                .take(5)
                .flat_map(|line| line.iter().chain(b"\n")),
        );
        text.extend([&b"\nDOUBLE\n"[..], b"\nFREE\n"][round % 2]);
        let gaps = [
            "",
            " ",
            "é",
            "亜",
            "--",
            "é-",
            &" ".repeat(190),
            &" ".repeat(191),
            &"-".repeat(9000),
        ];
        if round % 100 == 0 {
            text.extend(format!("DOUBLE{}FREE\n", gaps[round / 100 % gaps.len()]).bytes());
        }
    }
    for layout in [Layout::Pat, Layout::compact(), Layout::sparse(4)] {
        let (_folder, index) = index_of(&[&text], &Options::new().page_size(1024).layout(layout));
        index.verify().unwrap();
        for pattern in [
            "DOUBLE.*FREE",
            "DOUBLE.?FREE",
            r"DOUBLE\W{1,2}FREE",
            "(?-u)DOUBLE..FREE",
            "DOUBLE[^ -~]FREE",
        ] {
            let search = SearchOptions::new().regex(true).build([pattern]).unwrap();
            let reference = Reference::new(pattern, false, false);
            let wanted = expected(b"0", &text, &reference, usize::MAX, (0, 0));
            assert!(
                !wanted.is_empty() && found(&index, &search) == wanted,
                "{pattern}"
            );
            index.clear_pool();
            let io = index.explain_search(&search).unwrap().io;
            let pages = index.info().sections[0].pages;
            assert!(
                layout != Layout::Pat || io.pages_read_of(PageKind::Text) < pages / 4,
                "{pattern}: {io:?} of {pages}"
            );
        }
    }
}

/// Patches of eight letters make each literal common, and put them in a line in any order.
#[test]
fn the_order_of_literals_loses_no_line() {
    const PARTS: [&str; 12] = [
        "a",
        "bc",
        "de?f",
        "[gh]",
        "(?:a[bc]d)+",
        "(?:ef|g+h)",
        "c?",
        ".*",
        ".*",
        ".?",
        "[a-h]+",
        "(?:h.*a)",
    ];
    let (rng, mut narrowed) = (&mut Rng::with_seed(8), 0);
    let mut text = prose(rng, 400_000).to_ascii_uppercase();
    for _ in 0..400 {
        let at = rng.usize(..text.len() - 30);
        text[at..][..rng.usize(..30)].fill_with(|| rng.u8(b'a'..=b'h'));
    }
    for layout in [Layout::Pat, Layout::compact()] {
        let (_folder, index) = index_of(&[&text], &Options::new().page_size(1024).layout(layout));
        for _ in 0..400 {
            let pattern = String::from_iter((0..rng.usize(2..7)).map(|_| PARTS[rng.usize(..12)]));
            let search = SearchOptions::new().regex(true).build([&pattern]).unwrap();
            let reference = Reference::new(&pattern, false, false);
            let wanted = expected(b"0", &text, &reference, usize::MAX, (0, 0));
            assert!(found(&index, &search) == wanted, "{pattern}");
            let plan = index.explain_search(&search).unwrap().plan.concat();
            narrowed += u32::from(plan.contains("that are near"));
        }
    }
    assert!(narrowed > 50, "{narrowed}");
}

#[test]
fn literals_in_the_wrong_order_cost_no_text() {
    let filler = prose(&mut Rng::with_seed(5), 1_500_000);
    let mut text = b"DOUBLE FREE\n".to_vec();
    for (number, line) in filler[..1_500_000].chunks(100).enumerate() {
        text.extend([line, b"\n"].concat());
        if number % 50 == 49 {
            text.extend(b"FREE DOUBLE\n");
        }
    }
    let (_folder, index) = index_of(&[&text], &Options::new().page_size(1024));
    let cold = |pattern| {
        index.clear_pool();
        let search = SearchOptions::new().regex(true).build([pattern]).unwrap();
        let explained = index.explain_search(&search).unwrap();
        (explained.count, explained.io.pages_read_of(PageKind::Text))
    };
    let (rare, common) = (cold("DOUBLE.*FREE"), cold("FREE.*DOUBLE"));
    assert_eq!((rare.0, common.0), (1, 300));
    assert!(rare.1 < 30 && common.1 >= 300, "{rare:?} {common:?}");
}

#[test]
fn a_word_may_stand_beside_bytes_that_are_not_utf8() {
    let (_folder, index) = index_of(&[b"\xabfoo\xbb\nfoo\xc3\xa9\nx\xfffoo"], &Options::new());
    let search = SearchOptions::new()
        .whole_words(true)
        .build(["foo"])
        .unwrap();
    assert!(found(&index, &search).iter().map(|line| line.1).eq([1, 3]));
}

#[test]
fn bad_patterns_are_refused_with_their_place_or_limit() {
    let cases: [(&[u8], _); 7] = [
        (b"ab(c", "column 3, `ab[HERE](c`: unclosed group"),
        ("é\\p{Nope}".as_bytes(), "column 2, `é[HERE]\\p{Nope}`"),
        (b"a\xff", "column 2"),
        (br"a\nb", "holds a newline"),
        (b"", "the pattern is empty"),
        (br"(\w{1000}){1000}", "compiles to over 32 MiB"),
        (&[b'a'; 20_000], "the limit is 16384"),
    ];
    for (pattern, cause) in cases {
        let error = SearchOptions::new()
            .regex(true)
            .build([pattern])
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let nested = format!("{}a{}", "(".repeat(100), ")+b".repeat(100));
    assert!(
        SearchOptions::new()
            .regex(true)
            .build([&nested[20..nested.len() - 60]])
            .is_ok()
    );
}

#[test]
fn crlf_anchors_never_match_between_the_cr_and_the_lf() {
    let text = b"abc\r\n\r\nxyz \r\n\nq\rr\r\nend\r";
    // Each with the number of every matching line, and the offset of its hit.
    let cases: [(_, _, &[(u64, u64)]); 14] = [
        ("(?Rm)^$", false, &[(2, 5), (4, 13), (6, 23)]),
        ("(?R)c$", false, &[]),
        ("(?Rm)^$|yz", false, &[(2, 5), (3, 8), (4, 13), (6, 23)]),
        ("(?Rm)c$", false, &[(1, 2)]),
        ("c$", false, &[]),
        (r"(?Rm)\s+$", false, &[(3, 10), (6, 22)]),
        (r"(?Rm)(abc|end)\r$", false, &[(6, 19)]),
        (r"(?Rm)c\r$|c\r^", false, &[]),
        (r"(?Rm)c\r\z", false, &[(1, 2)]),
        (r"(?Rm)\A$", false, &[(2, 5), (4, 13)]),
        (r"(?Rm)^\z", false, &[(4, 13), (6, 23)]),
        ("(?Rm)^r$", false, &[(5, 16)]),
        ("(?Rm)$", true, &[(2, 5), (3, 11), (4, 13), (6, 23)]),
        ("(?Rm)abc$", true, &[(1, 0)]),
    ];
    // The padding makes literals rare enough to be looked up.
    let (_folder, in_segment) = index_of(&[&text[..], &[b'0'; 200_000]], &Options::new());
    let folder = tempfile::tempdir().unwrap();
    let in_log = Index::create(folder.path()).unwrap();
    in_log.add("0", text).unwrap();
    for (pattern, whole_words, wanted) in cases {
        let options = SearchOptions::new().regex(true).whole_words(whole_words);
        let search = options.build([pattern]).unwrap();
        for index in [&in_segment, &in_log] {
            let hits = found(index, &search).into_iter();
            let hits = Vec::from_iter(hits.map(|line| (line.1, line.3.unwrap())));
            assert_eq!(hits, wanted, "{pattern}");
        }
    }
    let matches = |pattern: &str| {
        let search = SearchOptions::new().regex(true).build([pattern]).unwrap();
        Vec::from_iter(search.matches_in(b"ab \r").map(|it| (it.start, it.end)))
    };
    assert_eq!(matches(r"(?Rm)^|\s*$"), [(0, 0), (2, 3)]);
    assert_eq!(matches("a*"), [(0, 1), (2, 2), (3, 3), (4, 4)]);
}

#[test]
fn all_patterns_of_a_search_share_one_budget() {
    let refusal = |options: SearchOptions, pattern: &str| {
        let error = options.regex(true).build([pattern]).unwrap_err();
        assert!(error.to_string().contains("too large"), "{error}");
    };
    let with_others = |count| {
        let others = (0..count).map(|number| format!(r"\w{{20}}{number}"));
        others.fold(SearchOptions::new(), SearchOptions::and)
    };
    with_others(3).regex(true).build(["a"]).unwrap();
    refusal(with_others(2500), "a");
    refusal(SearchOptions::new(), r"(\w{100}){100}");

    let folding = SearchOptions::new().ignore_case(true);
    refusal(folding.clone(), &r"[\s\S]".repeat(2600));
    for pattern in [
        r"[\s\S]".repeat(3),
        r"(?-i:[\s\S])".repeat(200),
        r"a[\W_]".repeat(100),
    ] {
        folding.clone().regex(true).build([pattern]).unwrap();
    }
}

#[test]
fn a_cut_line_keeps_its_characters_whole() {
    let line = "aé€😀".repeat(20);
    let (_folder, index) = index_of(&[format!("{line}needle{line}")], &Options::new());
    for bytes in 0..40 {
        let search = SearchOptions::new().max_text_bytes(bytes).build(["needle"]);
        let text = found(&index, &search.unwrap()).remove(0).4;
        assert!((bytes.saturating_sub(6)..=bytes).contains(&text.len()));
        assert!(str::from_utf8(&text).is_ok(), "{bytes}");
    }
}
