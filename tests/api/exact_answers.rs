//! Every query against a brute-force scan.

use crate::support;

use fastrand::Rng;
use sufdex::{Index, Options};

use support::{hits, index_of, patterns_for, random_documents, random_patterns, with_random_kind};

/// Names and texts, in the order of loading.
type Model = Vec<(Vec<u8>, Vec<u8>)>;

fn numbered(texts: &[Vec<u8>]) -> Model {
    let names = (0..).map(|number: u32| number.to_string().into_bytes());
    names.zip(texts.iter().cloned()).collect()
}

fn check_hits(index: &Index, model: &Model, pattern: &[u8]) {
    let (mut expected, word_starts) = (Vec::new(), index.info().word_starts);
    for (name, text) in model {
        let offsets = hits(text, pattern, word_starts).into_iter();
        expected.extend(offsets.map(|offset| (name.clone(), offset)));
    }
    let collect = |hits: sufdex::Results<sufdex::Hit>| -> Vec<_> {
        let hits = hits.map(Result::unwrap);
        hits.map(|hit| (hit.document.name().to_vec(), hit.offset))
            .collect()
    };
    assert_eq!(index.count(pattern).unwrap().value, expected.len() as u64);
    assert_eq!(index.contains(pattern).unwrap().value, !expected.is_empty());
    assert!(collect(index.locate_sorted(pattern).unwrap()) == expected);

    let mut names: Vec<_> = expected.iter().map(|hit| hit.0.clone()).collect();
    names.dedup();
    let documents = index.documents_containing(pattern).unwrap();
    assert!(
        documents
            .map(|found| found.unwrap().name().to_vec())
            .eq(names)
    );

    let mut unordered = collect(index.locate(pattern).unwrap());
    unordered.sort();
    expected.sort();
    assert!(unordered == expected);
}

fn check_lines(index: &Index, model: &Model, pattern: &[u8]) {
    let (mut expected, word_starts) = (Vec::new(), index.info().word_starts);
    for (name, text) in model {
        let mut offset = 0;
        for (line, number) in text.split(|&byte| byte == b'\n').zip(1..) {
            if let Some(first) = hits(line, pattern, word_starts).first() {
                expected.push((name.clone(), number, offset, offset + first, line.to_vec()));
            }
            offset += line.len() as u64 + 1;
        }
    }
    let lines = index.lines_containing(pattern).unwrap().map(Result::unwrap);
    let found = lines.map(|line| {
        let name = line.document.name().to_vec();
        (
            name,
            line.number,
            line.offset,
            line.hit_offset.unwrap(),
            line.text,
        )
    });
    assert!(found.eq(expected));
}

fn check(index: &Index, model: &Model, patterns: &[Vec<u8>]) {
    index.verify().unwrap();
    let listed = index.documents().map(Result::unwrap);
    let listed = listed.map(|found| (found.name().to_vec(), found.read(..).unwrap().value));
    assert!(listed.eq(model.iter().cloned()));
    let info = index.info();
    assert_eq!(info.documents, model.len() as u64);
    assert_eq!(
        info.text_bytes,
        model.iter().map(|entry| entry.1.len() as u64).sum::<u64>()
    );

    for pattern in patterns {
        check_hits(index, model, pattern);
        if !pattern.contains(&b'\n') {
            check_lines(index, model, pattern);
        }
    }
}

fn random_options(rng: &mut Rng) -> Options {
    let word_starts = rng.u32(..4) == 0;
    let options = with_random_kind(rng, Options::new(), word_starts)
        .page_size(1024 << [0, 0, 0, 1, 2, 7][rng.usize(..6)])
        .pool_bytes([0, 4096, 1 << 20, 1 << 20][rng.usize(..4)])
        .mmap(rng.bool());
    match rng.bool() {
        true => options.pin_bytes([0, 5000, u64::MAX][rng.usize(..3)]),
        false => options,
    }
}

#[test]
fn awkward_documents_of_all_sizes() {
    for seed in 0..150 {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let size = [1, 30, 2000, 10_000, 150_000][seed as usize % 5];
        let texts = random_documents(rng, size);
        let options = random_options(rng);
        let options = if size > 10_000 {
            options.pool_bytes(8 << 20)
        } else {
            options
        };
        let (_folder, index) = index_of(&texts, &options);
        check(
            &index,
            &numbered(&texts),
            &patterns_for(&index, rng, &texts, 20),
        );
    }
}

#[test]
fn loads_that_replace_documents_and_span_segments() {
    for seed in 0..25 {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let folder = tempfile::tempdir().unwrap();
        let options = random_options(rng).segment_bytes(rng.u64(2000..20_000));
        // Merges would change the order of the documents.
        let options = options.background(false);
        let mut index = options.create(folder.path()).unwrap();
        let (mut model, mut all_texts) = (Model::new(), Vec::new());
        for _ in 0..4 {
            let texts = random_documents(rng, 8000);
            let names = 1 + texts.len() * [1, 5, 100][rng.usize(..3)];
            let name = |rng: &mut Rng| format!("n{}", rng.usize(..names)).into_bytes();
            let load: Model = texts.iter().map(|text| (name(rng), text.clone())).collect();

            let without_replacing = (model.len() + load.len()) as u64;
            for document in &load {
                model.retain(|old| old.0 != document.0);
                model.push(document.clone());
            }
            let report = index.bulk_load(load).unwrap();
            assert_eq!(report.replaced, without_replacing - model.len() as u64);
            if rng.bool() {
                drop(index);
                index = options.open(folder.path()).unwrap();
            }
            all_texts.extend(texts);
            check(&index, &model, &patterns_for(&index, rng, &all_texts, 12));
        }
    }
}

#[test]
fn documents_in_the_log_give_the_same_answers() {
    for seed in 0..40 {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let mut texts = random_documents(rng, 5000);
        texts.truncate(100);
        let options = random_options(rng)
            .eager_fresh_index(rng.bool())
            .durable(false);
        let (folder, index) = index_of(&texts[..texts.len() / 2], &options);
        let model = numbered(&texts);
        for (name, text) in &model[texts.len() / 2..] {
            index.add(name, text).unwrap();
        }
        assert!(index.info().fresh_documents > 0);
        let patterns = patterns_for(&index, rng, &texts, 12);
        check(&index, &model, &patterns);
        check(
            &options.open_read_only(folder.path()).unwrap(),
            &model,
            &patterns,
        );
    }
}

#[test]
fn a_frequent_pattern_is_subtracted_from_a_little_removed_text() {
    let texts = [vec![b'a'; 1_000_000], vec![b'a'; 140_000]];
    let (_folder, index) = index_of(&texts, &Options::new());
    index.bulk_load([("1", "b")]).unwrap();
    let answer = index.count("aaa").unwrap();
    assert_eq!(answer.value, 999_998);
    // Listing the hits would read some 700 pages.
    assert!(answer.io.pages_read() < 50, "{:?}", answer.io);
}

#[test]
fn a_tree_that_branches_at_every_bit_is_deep_and_still_right() {
    let mut rng = Rng::with_seed(1);
    let stem: Vec<u8> = (0..257).map(|_| rng.u8(..)).collect();
    let mut texts = vec![stem.clone(); 600];
    for bit in 0..8 * stem.len() {
        let mut text = stem[..=bit / 8].to_vec();
        text[bit / 8] ^= 1 << (bit % 8);
        texts.push(text);
    }
    let (_folder, index) = index_of(&texts, &Options::new().page_size(1024));
    assert!(index.info().page_depth > 8);
    let mut patterns = random_patterns(&mut rng, &texts, 20);
    patterns.extend([100, 255, 256, 257].map(|len| stem[..len].to_vec()));
    check(&index, &numbered(&texts), &patterns);
}

#[test]
fn long_patterns_in_runs_and_in_copies() {
    let mut rng = Rng::with_seed(2);
    let header = support::prose(&mut rng, 700);
    let mut texts = vec![vec![0; 300_000], vec![0; 999], b"ab".repeat(20_000)];
    for _ in 0..200 {
        let mut text = support::prose(&mut rng, 3000);
        text.extend(&header[..[300, 600, header.len()][rng.usize(..3)]]);
        texts.push(text);
    }
    // Together these two hold the header, each with whole windows of it.
    texts.extend([header[..256].to_vec(), header[255..].to_vec()]);
    let (_folder, index) = index_of(&texts, &Options::new());
    let patterns = [
        vec![0; 1000],
        b"ab".repeat(200),
        header.clone(),
        header[..511].to_vec(),
    ];
    check(&index, &numbered(&texts), &patterns);

    assert_eq!(index.count(vec![0; 200_000]).unwrap().value, 100_001);
    index.clear_pool();
    // The copies are told apart by intersecting buckets, not by reading each one's text.
    assert!(index.count(&header).unwrap().io.pages_read() <= 12);
}

#[test]
fn documents_are_found_by_any_name_and_read_by_range() {
    let folder = tempfile::tempdir().unwrap();
    let index = Options::new()
        .page_size(1024)
        .create(folder.path())
        .unwrap();
    let text: Vec<u8> = (0..5000_u32).map(|i| (i % 251) as u8).collect();
    let long_name = vec![b'n'; Index::MAX_NAME_BYTES];
    // The last two have the same CRC-32.
    let names: [&[u8]; 5] = [b"", b"\xff\0\n", &long_name, b"plumless", b"buckeroo"];
    index
        .bulk_load(names.iter().zip(0..).map(|(name, i)| (name, &text[i..])))
        .unwrap();
    index.verify().unwrap();

    for (name, i) in names.iter().zip(0..) {
        let document = index.document(name).unwrap().value.unwrap();
        assert_eq!((document.name(), document.len()), (*name, 5000 - i as u64));
        assert_eq!(
            document.read(990..=3000).unwrap().value,
            text[i..][990..=3000]
        );
        assert_eq!(
            document.read(4900..u64::MAX).unwrap().value,
            text[i..][4900..]
        );
        assert_eq!(document.read(6000..).unwrap().value, b"");
    }
    assert!(index.document("other").unwrap().value.is_none());
}

/// Such a node has the widest code: a long skip, and the sizes of two large sides.
#[test]
fn thousands_of_suffixes_that_part_evenly_after_a_long_prefix() {
    let prefix: Vec<u8> = (b'A'..).take(40).collect();
    let texts: Vec<_> = (0..12_000)
        .map(|number| {
            [
                prefix.clone(),
                format!("{}{number}", number % 2).into_bytes(),
            ]
            .concat()
        })
        .collect();
    let (_folder, index) = index_of(&texts, &Options::new().page_size(128 << 10));
    let patterns = [0, 1, 4567, 11_998].map(|number| texts[number].clone());
    check(&index, &numbered(&texts), &patterns);
}
