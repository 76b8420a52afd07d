//! Searches against the regex crate's engine, run on each line of each document.

mod support;

use fastrand::Rng;
use regex_automata::{Input, meta::Regex, util::syntax};
use sufdex::{Index, Layout, Options, PageKind, Search, SearchOptions};

use support::{index_of, prose, scattered_index, starts_word};

/// Letters whose cases differ in length, a word's edges, line endings and a stray byte.
const PIECES: [&[u8]; 25] = [
    b"a",
    b"b",
    b"ab",
    b"A",
    b"k",
    b"K",
    b"s",
    b"0",
    b"_",
    b" ",
    b" ",
    b".",
    b"\n",
    b"\n",
    b"\r\n",
    b"\r",
    b"\0",
    b"\xff",
    "é".as_bytes(),
    "É".as_bytes(),
    "\u{212a}".as_bytes(),
    "ſ".as_bytes(),
    "ς".as_bytes(),
    "Σ".as_bytes(),
    "亜".as_bytes(),
];

fn random_text(rng: &mut Rng, pieces: usize) -> Vec<u8> {
    (0..pieces)
        .flat_map(|_| PIECES[rng.usize(..PIECES.len())])
        .copied()
        .collect()
}

fn random_texts(rng: &mut Rng) -> Vec<Vec<u8>> {
    let text = |_| {
        let pieces = [0, 1, 5, 100, 1500, 5000][rng.usize(..6)];
        let mut text = random_text(rng, pieces);
        if rng.u32(..5) == 0 {
            text.retain(|&byte| byte != b'\n');
        }
        text
    };
    (0..30).map(text).collect()
}

fn random_regex(rng: &mut Rng, depth: u32) -> String {
    const ATOMS: [&str; 30] = [
        "a",
        "b",
        "ab",
        "aba",
        "k",
        "s",
        "A0",
        "é",
        "σ",
        "亜",
        " ",
        r"\.",
        r"\x00",
        r"(?-u:\xff)",
        ".",
        r"\w",
        r"\s",
        r"\W",
        "[a-k]",
        "[^a]",
        "[abs0]",
        "^",
        "$",
        r"\b",
        r"\B",
        r"\z",
        r"\A",
        r"\r",
        "(?Rm:^)",
        "(?Rm:$)",
    ];
    const REPEATS: [&str; 8] = ["?", "??", "*", "+", "+?", "{2}", "{1,3}", "{2,}"];
    let parts =
        |rng: &mut Rng, count| Vec::from_iter((0..count).map(|_| random_regex(rng, depth - 1)));
    match rng.u32(..if depth == 0 { 1 } else { 8 }) {
        0 => ATOMS[rng.usize(..ATOMS.len())].to_owned(),
        1 => format!("({})", parts(rng, 2).join("|")),
        2 => format!(
            "(?:{}){}",
            parts(rng, 1)[0],
            REPEATS[rng.usize(..REPEATS.len())]
        ),
        3 => format!("(?i:{})", parts(rng, 2).concat()),
        _ => parts(rng, 2).concat(),
    }
}

struct Syntax {
    regex: bool,
    ignore_case: bool,
    whole_words: bool,
    word_starts: bool,
}

struct Reference {
    pattern: String,
    regex: Regex,
    word_starts: bool,
}

impl Reference {
    fn new(pattern: &str, ignore_case: bool, word_starts: bool) -> Self {
        let syntax = syntax::Config::new().utf8(false);
        // With a line ending after the haystack, its ends are those of a line.
        let pattern = pattern.replace(r"\z", "$");
        let regex = Regex::builder()
            .configure(Regex::config().utf8_empty(false))
            .syntax(syntax.multi_line(true).case_insensitive(ignore_case))
            .build(&pattern)
            .unwrap();
        Self {
            pattern,
            regex,
            word_starts,
        }
    }

    /// Where the first match starts. Anchors see the line's LF, if it has one.
    fn find(&self, ended: &[u8]) -> Option<usize> {
        let line = without_newline(ended);
        let from = |at| self.regex.find(Input::new(ended).range(at..line.len()));
        let mut found = from(0)?.start();
        while self.word_starts && !starts_word(line, found) {
            found = from(Some(found + 1).filter(|&next| next < line.len())?)?.start();
        }
        Some(found)
    }
}

impl Syntax {
    fn pattern(&self, rng: &mut Rng) -> Vec<u8> {
        if self.regex {
            return random_regex(rng, 3).into_bytes();
        }
        let pieces = rng.usize(1..4);
        let text = random_text(rng, pieces).into_iter();
        text.map(|byte| if byte == b'\n' { b'a' } else { byte })
            .collect()
    }

    fn reference(&self, patterns: &[Vec<u8>]) -> Reference {
        let spelled = |pattern: &Vec<u8>| match self.regex {
            true => String::from_utf8(pattern.clone()).unwrap(),
            false => pattern
                .utf8_chunks()
                .map(|chunk| {
                    regex::escape(chunk.valid()) + &r"(?-u:\xff)".repeat(chunk.invalid().len())
                })
                .collect(),
        };
        let any = Vec::from_iter(patterns.iter().map(spelled)).join("|");
        let whole = match self.whole_words {
            true => {
                format!(r"(?:\b{{start-half}}|\b{{start}})(?:{any})(?:\b{{end-half}}|\b{{end}})")
            }
            false => any,
        };
        Reference::new(&whole, self.ignore_case, self.word_starts)
    }
}

fn without_newline(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\n").unwrap_or(line)
}

/// Each line's offset, and its text with any LF.
fn lines_of(text: &[u8]) -> Vec<(u64, &[u8])> {
    let mut offset = 0;
    let lines = text.split_inclusive(|&byte| byte == b'\n').map(|line| {
        offset += line.len() as u64;
        (offset - line.len() as u64, line)
    });
    lines.collect()
}

/// Name, number, offset, offset of the hit, and text.
type Found = (Vec<u8>, u64, u64, Option<u64>, Vec<u8>);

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

fn expected(
    name: &[u8],
    text: &[u8],
    regex: &Reference,
    most: usize,
    (before, after): (usize, usize),
) -> Vec<Found> {
    let lines = lines_of(text);
    let mut hits = vec![None; lines.len()];
    let mut is_shown = vec![false; lines.len()];
    let matching = lines
        .iter()
        .enumerate()
        .filter_map(|(i, line)| Some((i, regex.find(line.1)?)));
    for (i, hit) in matching.take(most) {
        hits[i] = Some(lines[i].0 + hit as u64);
        is_shown[i.saturating_sub(before)..lines.len().min(i + after + 1)].fill(true);
    }
    let shown = (0..lines.len()).filter(|&i| is_shown[i]);
    shown
        .map(|i| {
            (
                name.to_vec(),
                i as u64 + 1,
                lines[i].0,
                hits[i],
                without_newline(lines[i].1).to_vec(),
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
