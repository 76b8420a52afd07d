//! Tokens, back-off, coverage and repeats against a scan.

use crate::support;

use std::collections::{BTreeMap, HashMap};

use fastrand::Rng;
use sufdex::Symbols::Tokens;
use sufdex::{Error, Index, Layout, Options, OverlapOptions, RepeatOptions, Symbols, TokenWidth};

type Documents<T> = Vec<(Vec<u8>, Vec<T>)>;

/// Few ids whose bytes are alike, so that hits inside tokens abound, and copies past the depth cap.
fn random_tokens(rng: &mut Rng, width: TokenWidth, earlier: &Documents<u32>) -> Vec<u32> {
    let ids = [0, 1, 256, 257, 65_535, 1 << 16, 1 << 24, u32::MAX];
    let ids = &ids[..if width == TokenWidth::U16 { 5 } else { 8 }];
    let mut text = Vec::new();
    for _ in 0..rng.usize(..4) {
        match rng.choice(earlier).filter(|_| rng.bool()) {
            Some((_, other)) => text.extend(other[rng.usize(..=other.len())..].iter().take(400)),
            None if rng.u8(..8) == 0 => text.extend(vec![ids[rng.usize(..2)]; rng.usize(..300)]),
            None => text.extend((0..rng.usize(..200)).map(|_| ids[rng.usize(..ids.len())])),
        }
    }
    text
}

/// Two segments and a log, with some documents removed.
fn index_of_tokens(rng: &mut Rng) -> (tempfile::TempDir, Index, Documents<u32>) {
    let (folder, width) = (
        tempfile::tempdir().unwrap(),
        [TokenWidth::U16, TokenWidth::U32][rng.usize(..2)],
    );
    let options = Options::new()
        .tokens(width)
        .leaf_pages([0, 0, 1, 4][rng.clone().usize(..4)])
        .page_size(1024)
        .background(false)
        .durable(false);
    let index = options
        .eager_fresh_index(rng.bool())
        .create(folder.path())
        .unwrap();
    let mut documents = Documents::new();
    for number in 0..60_u8 {
        let text = random_tokens(rng, width, &documents);
        documents.push((vec![number], text));
    }
    for some in [&documents[..40], &documents[40..55]] {
        index
            .bulk_load(some.iter().map(|(name, text)| (name, Tokens(text))))
            .unwrap();
    }
    for (name, text) in &documents[55..] {
        index.add(name, Tokens(text)).unwrap();
    }
    let share = [0.0, 0.03, 0.2][rng.usize(..3)];
    documents.retain(|(name, _)| rng.f64() >= share || !index.remove(name).unwrap());
    if rng.bool() {
        index.finish_merges().unwrap();
    }
    let order = Vec::from_iter(index.documents().map(|it| it.unwrap().name().to_vec()));
    documents.sort_by_key(|it| order.iter().position(|name| *name == it.0));
    (folder, index, documents)
}

/// Each hit's document and offset. The empty pattern has one before each symbol.
fn scan<'a, T: PartialEq>(
    documents: &'a Documents<T>,
    pattern: &'a [T],
) -> impl Iterator<Item = (&'a (Vec<u8>, Vec<T>), usize)> {
    documents.iter().flat_map(move |it| {
        (0..it.1.len())
            .filter(move |&at| it.1[at..].starts_with(pattern))
            .map(move |at| (it, at))
    })
}

fn longest_end<'a, T: PartialEq>(documents: &Documents<T>, text: &'a [T]) -> &'a [T] {
    let lens = Vec::from_iter(1..=text.len());
    let len =
        lens.partition_point(|&len| scan(documents, &text[text.len() - len..]).next().is_some());
    &text[text.len() - len..]
}

fn check_back_off<T: Copy + PartialEq + Into<u32>>(
    index: &Index,
    documents: &Documents<T>,
    text: &[T],
    symbols: fn(&[T]) -> Symbols,
) {
    let (end, mut counts, mut ends) = (longest_end(documents, text), BTreeMap::new(), 0);
    for (document, at) in scan(documents, end) {
        match document.1.get(at + end.len()) {
            Some(&next) => *counts.entry(next.into()).or_default() += 1,
            None => ends += 1,
        }
    }
    let next = index.back_off(symbols(text)).unwrap().value;
    assert_eq!(
        (next.used, next.counts, next.ends),
        (end.len(), counts, ends)
    );

    let each = Vec::from_iter(
        index
            .probabilities(symbols(text))
            .unwrap()
            .map(Result::unwrap),
    );
    assert_eq!(each.len(), text.len());
    for at in (0..text.len()).rev().step_by(1 + text.len() / 6) {
        let used = longest_end(documents, &text[..at]).len();
        let counts = [at, at + 1].map(|end| scan(documents, &text[at - used..end]).count() as u64);
        assert_eq!(
            (each[at].used, [each[at].context_count, each[at].count]),
            (used, counts)
        );
    }
}

fn check_repeats<T: std::hash::Hash + Eq>(
    index: &Index,
    documents: &Documents<T>,
    len: usize,
    keeps_first: bool,
) {
    let mut counts = HashMap::<&[T], (u32, u32)>::new();
    (documents.iter().flat_map(|it| it.1.windows(len)))
        .for_each(|it| counts.entry(it).or_default().0 += 1);
    let mut expected: Vec<(Vec<u8>, u64, u64)> = Vec::new();
    for (name, text) in documents {
        for (window, at) in text.windows(len).zip(0..) {
            let (all, seen) = counts.get_mut(window).unwrap();
            *seen += 1;
            match expected.last_mut() {
                _ if *all == 1 || keeps_first && *seen == 1 => {}
                Some(last) if last.0 == *name && last.2 >= at => last.2 = at + len as u64,
                _ => expected.push((name.clone(), at, at + len as u64)),
            }
        }
    }
    let found = index
        .repeats(&RepeatOptions::new(len).keep_first(keeps_first))
        .unwrap();
    let found = found
        .map(Result::unwrap)
        .map(|it| (it.document.name().to_vec(), it.start, it.end));
    assert_eq!(Vec::from_iter(found), expected, "{len} {keeps_first}");
}

#[test]
fn every_query_of_tokens_agrees_with_a_scan() {
    for seed in 0..16 {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let (_folder, index, documents) = index_of_tokens(rng);
        index.verify().unwrap();
        for len in [1, 2, 3, 5, 20, 63, 64, 127, 128, 129, 300] {
            let text = &documents[rng.usize(..documents.len())].1;
            let start = rng.usize(..=text.len().saturating_sub(len));
            let pattern = &text[start..text.len().min(start + len)];
            if pattern.is_empty() {
                continue;
            }
            let hits =
                Vec::from_iter(scan(&documents, pattern).map(|(it, at)| (it.0.clone(), at as u64)));
            assert_eq!(
                index.count(Tokens(pattern)).unwrap().value,
                hits.len() as u64
            );
            let found = index
                .locate_sorted(Tokens(pattern))
                .unwrap()
                .map(Result::unwrap);
            assert!(
                found
                    .map(|it| (it.document.name().to_vec(), it.offset))
                    .eq(hits)
            );
            check_back_off(&index, &documents, &[&[9], pattern].concat(), |it| {
                Tokens(it)
            });
        }
        check_back_off(&index, &documents, &[1, 9], |it| Tokens(it));
        for len in [1, 9, 64, 129, 300] {
            check_repeats(&index, &documents, len, rng.bool());
        }

        let text = random_tokens(rng, TokenWidth::U16, &Vec::new());
        let (text, most) = (&text[..text.len().min(150)], rng.u64(1..4));
        let starts =
            (1..=text.len()).map(|end| (end - longest_end(&documents, &text[..end]).len(), end));
        let mut spans = Vec::from_iter(BTreeMap::from_iter(starts));
        spans.retain(|&(start, end)| {
            end - start >= 6 && scan(&documents, &text[start..end]).count() as u64 <= most
        });
        let found = index.overlap_with(Tokens(text), &OverlapOptions::new(6).max_count(most));
        let found = Vec::from_iter(found.unwrap().map(Result::unwrap));
        assert_eq!(
            Vec::from_iter(found.iter().map(|it| (it.start, it.end))),
            spans
        );
        let covered = (0..text.len()).filter(|at| spans.iter().any(|it| (it.0..it.1).contains(at)));
        assert_eq!(
            found.iter().map(|it| it.newly_covered).sum::<usize>(),
            covered.count()
        );
        for (span, hit) in found.iter().map(|it| (it.start..it.end, &it.sources[0])) {
            let source = hit
                .document
                .read_tokens(hit.offset..hit.offset + span.len() as u64);
            assert_eq!(source.unwrap().value, text[span]);
        }
    }
}

#[test]
fn back_off_and_repeats_of_bytes_agree_with_a_scan_in_any_layout() {
    for seed in 0..24 {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let texts = support::random_documents(rng, 8000);
        let (_folder, index, documents) = support::scattered_index(rng, &texts);
        for len in [1, 7, 255, 256, 257, 512, 700, 1 << 40] {
            check_repeats(&index, &documents, len, rng.bool());
        }
        for text in support::random_patterns(rng, &texts, 6)
            .iter()
            .filter(|_| !index.info().word_starts)
        {
            check_back_off(&index, &documents, text, |it| Symbols::Bytes(it));
        }
    }
}

#[test]
fn the_next_tokens_come_from_the_tree_and_not_from_the_hits() {
    let (folder, rng) = (tempfile::tempdir().unwrap(), &mut Rng::with_seed(1));
    let index = Options::new()
        .tokens(TokenWidth::U16)
        .create(folder.path())
        .unwrap();
    let ids = Vec::from_iter((0..400_000).map(|_| rng.u32(..4)));
    index.bulk_load([("a", Tokens(&ids))]).unwrap();
    let answer = index.next_symbols(Tokens(&[2])).unwrap();
    assert!(
        answer.value.total() > 90_000 && answer.io.pages_read() <= 12,
        "{answer:?}"
    );
}

#[test]
fn a_cold_count_of_tokens_finds_the_text_directory_pinned() {
    let (folder, rng) = (tempfile::tempdir().unwrap(), &mut Rng::with_seed(2));
    let options = Options::new().tokens(TokenWidth::U16);
    let index = options.create(folder.path()).unwrap();
    let ids = Vec::from_iter((0..5_000_000).map(|_| rng.u32(..50_000) >> rng.u32(..12)));
    index.bulk_load([("a", Tokens(&ids))]).unwrap();
    for start in (0..ids.len() - 5).step_by(250_000) {
        index.clear_pool();
        let io = index.count(Tokens(&ids[start..start + 5])).unwrap().io;
        assert!(io.pages_read() <= 3, "{io:?}");
    }
}

#[test]
fn each_kind_of_index_refuses_the_other_kind() {
    let (folder, (_other, text)) = (
        tempfile::tempdir().unwrap(),
        support::index_of(&["ab"], &Options::new()),
    );
    let options = Options::new().tokens(TokenWidth::U16);
    let refusal = options
        .clone()
        .layout(Layout::compact())
        .create(folder.path())
        .unwrap_err();
    assert!(refusal.to_string().contains("only the pat layout"));
    let tokens = options.create(folder.path()).unwrap();
    for error in [
        tokens.add("a", "ab").unwrap_err(),
        tokens.count("ab").unwrap_err(),
        tokens.lines_containing("ab").unwrap_err(),
        tokens.attach([text.path()]).unwrap_err(),
        text.count(Tokens(&[1])).unwrap_err(),
        Options::new()
            .tokens(TokenWidth::U32)
            .open_read_only(folder.path())
            .unwrap_err(),
    ] {
        assert!(matches!(error, Error::WrongKind { .. }), "{error}");
    }
    let error = tokens
        .add("a", Tokens(&[1, 1 << 16]))
        .unwrap_err()
        .to_string();
    assert_eq!(
        error,
        "a: the id 65536 at offset 1 is out of the range of u16"
    );
}
