//! Pages, manifests and logs, behind valid checksums.

use std::path::Path;

use fastrand::Rng;

use super::{for_seeds, mutate};
use crate::index::tests::{forge, metadata_for};
use crate::label::{Label, Origin, OriginKind};
use crate::storage::Storage;
use crate::storage::simulated::SimulatedDisk;
use crate::store::Mode;
use crate::testing::{
    FOLDER, occurrences, open_on, random_documents, random_patterns, with_random_layout,
};
use crate::{Error, Index, Layout, Options, Result, SearchOptions, Symbols, TokenWidth};

const PAGE: usize = 1024;
const CASES_PER_SEED: usize = 60;

fn options() -> Options {
    let options = Options::new().background(false).threads(1);
    options.pool_bytes(1 << 20).memory_bytes(16 << 20)
}

/// An index of any kind, with two segments, removed documents and a log, and patterns for it.
fn sample(rng: &mut Rng) -> (SimulatedDisk, Vec<Vec<u8>>) {
    // The kinds take turns, so that a few seeds have them all.
    let (disk, kind) = (SimulatedDisk::default(), rng.get_seed() % 8);
    let size = [300, 2000, 2000, 12_000][rng.usize(..4)];
    let mut texts = random_documents(rng, size);
    texts.truncate(400);
    let options = with_random_layout(rng, options().page_size(PAGE));
    let options = match kind {
        3 => options
            .layout(Layout::compact_with(rng.u32(4..16)))
            .leaf_pages(0),
        5 => options
            .layout(Layout::tiny_with(rng.u32(4..16)))
            .leaf_pages(rng.u32(1..5)),
        6 if cfg!(feature = "fold") => {
            texts.push([&[b' '; 40_000][..], "É\u{301}".as_bytes()].concat());
            options
                .layout([Layout::Pat, Layout::tiny()][rng.usize(..2)])
                .fold(crate::Folding::ALL)
        }
        7 => options.fields(["len", "ends", "file_size"]),
        0 => options.layout(Layout::Pat).word_starts(true),
        4 => options.layout(Layout::Pat).tokens(TokenWidth::U16),
        1 | 2 if cfg!(feature = "input") => options.layout(Layout::Pat).trees(true),
        _ => options,
    };
    let index = open_on(&disk, &options, Mode::Create).unwrap();
    texts.extend([b"logged".to_vec(), b"second".to_vec(), b"replaced".to_vec()]);
    let last = texts.len() - 1;
    for (numbers, is_bulk) in [
        (0..last, true),
        (last - 1..last + 1, true),
        (last - 2..last, false),
    ] {
        let batch = if is_bulk {
            index.bulk_batch()
        } else {
            index.batch()
        };
        let mut batch = batch.unwrap();
        for number in numbers {
            add(&index, &mut batch, &number.to_string(), &texts[number]).unwrap();
        }
        batch.commit().unwrap();
    }
    if rng.bool() {
        // Enough for an index of removed documents, if there are many.
        let mut batch = index.bulk_batch().unwrap();
        (1..last.min(6)).for_each(|it| batch.remove(it.to_string()).unwrap());
        batch.commit().unwrap();
        index.finish_merges().unwrap();
        let mut batch = index.batch().unwrap();
        add(&index, &mut batch, "late", b"logged").unwrap();
        batch.commit().unwrap();
    }
    index.remove(last.to_string()).unwrap();
    drop(index);
    (disk, random_patterns(rng, &texts, 6))
}

fn whole_symbols<'a>(index: &Index, bytes: &'a [u8]) -> &'a [u8] {
    &bytes[..bytes.len() - bytes.len() % index.store.starts().symbol_bytes()]
}

/// For an index of trees, the bytes become brackets and numbers.
fn add(index: &Index, batch: &mut crate::Batch, name: &str, text: &[u8]) -> Result<()> {
    #[cfg(feature = "input")]
    if index.info().trees {
        let arrays = text.chunks(200).map(|it| Vec::from_iter(it.chunks(3)));
        let json = format!("{:#?}", Vec::from_iter(arrays))
            .replace(",\n", "\n,")
            .replace(' ', "");
        return batch.add_tree(name, json.replace(",]", "]").as_bytes());
    }
    let text = whole_symbols(index, text);
    let origin = Origin {
        kind: OriginKind::File,
        has_sequences: name.ends_with('3'),
        name: name.into(),
        path: name[..1].into(),
        ..Origin::default()
    };
    let metadata = match index.info().fields.len() {
        0 => text[..text.len().min(text.len() % 50)].to_vec(),
        _ => metadata_for(text),
    };
    let label = Label {
        name: name.as_bytes(),
        metadata: &metadata,
        origin: (!name.ends_with('1')).then(|| origin.into()),
    };
    batch.step(|batch| batch.append(text).and_then(|()| batch.end_document(&label)))
}

fn drain<T>(results: Result<crate::Results<T>>) -> Checked {
    Ok(results?.try_for_each(|result| result.map(drop))?)
}

pub type Checked<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Fails unless `pattern` is found just where a scan of `texts` finds it.
fn check_hits(index: &Index, texts: &[Vec<u8>], pattern: &[u8]) -> Checked {
    let (starts, pattern) = (index.store.starts(), whole_symbols(index, pattern));
    let folding = index.store.folding();
    if folding.of(pattern).is_empty() {
        return Ok(());
    }
    let ids = starts.tokens().map(|width| width.decode(pattern));
    let symbols = ids
        .as_deref()
        .map_or(Symbols::Bytes(pattern), Symbols::Tokens);
    let in_text = |text: &Vec<u8>| {
        let (folded, mut map) = (folding.of(text), crate::fold::OffsetMap::new(folding));
        let mut found = occurrences(&folded, &folding.of(pattern));
        found.retain(|&at| starts.admits_at(&folded, at as usize));
        found
            .iter_mut()
            .for_each(|at| *at = map.start_at(text, *at as usize) as u64);
        found
            .into_iter()
            .map(|at| at / starts.symbol_bytes() as u64)
    };
    let expected: Vec<u64> = texts.iter().flat_map(in_text).collect();
    let hits = index.locate_sorted(symbols)?.map(|hit| Ok(hit?.offset));
    let counts = [
        index.count(symbols)?.value,
        index
            .count_many([symbols])
            .map(|it| Ok(it?.value))
            .sum::<Result<_>>()?,
        index.next_symbols(symbols)?.value.total(),
    ];
    let hits = hits.collect::<Result<Vec<_>>>()?;
    let is_right = counts == [expected.len() as u64; 3] && hits == expected;
    Ok(is_right
        .then_some(())
        .ok_or_else(|| format!("{pattern:?}: {counts:?} and {hits:?}, not {expected:?}"))?)
}

fn read_texts(index: &Index) -> Checked<Vec<Vec<u8>>> {
    let text_of = |document: Result<crate::Document>| {
        let document = document?;
        index
            .document(document.name())?
            .value
            .ok_or("a name is not found")?;
        document.metadata()?;
        Ok(document.read(..)?.value)
    };
    index.documents().map(text_of).collect()
}

fn check_fields(index: &Index, texts: &[Vec<u8>]) -> Checked {
    let snapshot = index.snapshot();
    let sort = crate::Sort::new().by("len").reverse(true);
    let chosen = snapshot.filter(
        &crate::Filter::new()
            .condition("len > 8")
            .condition("ends != 0"),
    );
    let checked = drain(snapshot.documents_sorted(&sort)).and(drain(
        snapshot.search(&SearchOptions::new().sort(sort).build(["a"])?),
    ));
    let groups = [
        snapshot.count_by("a", "ends", &Default::default()),
        snapshot.count_by("a", "len", &Default::default()),
    ];
    groups.into_iter().try_for_each(|it| it.map(drop))?;
    let found = chosen?.value.documents().collect::<Result<Vec<_>>>()?;
    checked.and(
        (found.len() <= texts.len())
            .then_some(())
            .ok_or("a filter has added documents".into()),
    )
}

/// Asks every kind of query, each whatever became of the others, and gives the first fault.
fn check_answers(index: &Index, patterns: &[Vec<u8>]) -> Checked {
    let (texts, mut checked) = match read_texts(index) {
        Ok(texts) => (texts, Ok(())),
        Err(error) => (Vec::new(), Err(error)),
    };
    #[cfg(feature = "input")]
    if index.info().trees {
        return checked.and(super::tree_answers::check(index, &texts));
    }
    for pattern in patterns {
        checked = checked.and(check_hits(index, &texts, pattern));
    }
    // A manifest that names other types is sound, but these queries would not suit it.
    let fields = index.info().fields;
    let has = |name: &str, kind| {
        fields
            .iter()
            .any(|it| it.name == name && it.kind == Some(kind))
    };
    if has("len", crate::FieldType::Integer) && has("ends", crate::FieldType::Labels) {
        checked = checked.and(check_fields(index, &texts));
    }
    if index.info().tokens.is_some() {
        return checked.and(drain(index.repeats(&crate::RepeatOptions::new(4))));
    }
    for pattern in patterns
        .iter()
        .filter(|&it| !index.store.folding().of(it).is_empty())
    {
        checked = checked.and(index.contains(pattern).map(drop).map_err(Into::into));
        if !pattern.contains(&b'\n') {
            checked = checked.and(drain(index.lines_containing(pattern)));
        }
    }
    let scan = SearchOptions::new().regex(true).context(1, 1).not("^e");
    let joined = SearchOptions::new().regex(true).build(["(?-u)ab.?b.*ba"]);
    checked
        .and(drain(index.search(&joined?)))
        .and(drain(index.search(
            &SearchOptions::new().multiline(true).build(["e\nt"])?,
        )))
        .and(drain(index.locate_with(
            "ACGTAC",
            &crate::LocateOptions::new().errors(1),
        )))
        .and(drain(
            index.overlap(&patterns[0][..patterns[0].len().min(40)], 4),
        ))
        .and(drain(index.search(&scan.build([r"(?-u)\w{3}|^$"])?)))
}

fn write_to(disk: &SimulatedDisk) -> Result<()> {
    let index = open_on(disk, &options(), Mode::Open)?;
    for (name, batch) in [("1", index.batch()), ("2", index.bulk_batch())] {
        let mut batch = batch?;
        batch.remove("0")?;
        add(&index, &mut batch, name, b"new")?;
        batch.commit()?;
    }
    index.compact()?;
    index.verify()
}

/// Copies an index that shows a fault to the real disk, to be kept in `tests/formats/forged`.
struct SavedOnPanic(SimulatedDisk);

impl Drop for SavedOnPanic {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return;
        }
        let (folder, saved) = (Path::new(FOLDER), tempfile::tempdir().unwrap().keep());
        for name in self.0.list(folder).unwrap() {
            let save = |bytes: &mut Vec<u8>| std::fs::write(saved.join(&name), bytes).unwrap();
            self.0.edit(&folder.join(&name), save);
        }
        println!("saved in {}", saved.display());
    }
}

fn fuzz(seeds: u64, damage: impl Fn(&SimulatedDisk, &mut Rng)) {
    // The cases with trees that passed `verify`, so that their answers had to be right, and the rest.
    let mut tree_outcomes = [0_u64; 2];
    for_seeds(0..seeds, |rng, outcomes| {
        let (original, patterns) = sample(rng);
        let sound = open_on(&original, &options(), Mode::ReadOnly).unwrap();
        check_answers(&sound, &patterns).unwrap();
        let has_trees = sound.info().trees;
        for case in 0..CASES_PER_SEED {
            let disk = original.after_kill();
            damage(&disk, rng);
            let _input = SavedOnPanic(disk.after_kill());
            let verified = open_on(&disk, &options(), Mode::ReadOnly).and_then(|index| {
                let checked = check_answers(&index, &patterns);
                index
                    .verify()
                    .map(|()| checked.unwrap_or_else(|fault| panic!("case {case}: {fault}")))
            });
            let written = (case % 6 == 0).then(|| write_to(&disk));
            outcomes[usize::from(verified.is_err())] += 1;
            tree_outcomes[usize::from(verified.is_err())] += u64::from(has_trees);
            for error in [verified.err(), written.and_then(Result::err)]
                .iter()
                .flatten()
            {
                let is_fitting = matches!(error, Error::Damaged { .. } | Error::NewerFormat { .. });
                assert!(is_fitting, "case {case}: {error}");
            }
        }
    });
    #[cfg(feature = "input")]
    super::assert_fair_share(tree_outcomes[0], tree_outcomes.iter().sum());
}

#[test]
fn pages() {
    fuzz(40, |disk, rng| {
        forge::segment(disk, |bytes| {
            let page = rng.usize(..bytes.len() / PAGE) * usize::from(rng.u32(..6) > 0);
            for _ in 0..[1, 1, 2, 5][rng.usize(..4)] {
                // Headers and nodes, at the start of pages, are the most delicate.
                let within = [16, 60, 400, PAGE][rng.usize(..4)];
                mutate::in_place(bytes, page * PAGE + rng.usize(..within), rng);
            }
        });
    });
}

#[test]
fn manifests() {
    fuzz(12, |disk, rng| {
        forge::manifest(disk, |bytes| mutate::anywhere(bytes, &[], rng));
    });
}

#[test]
fn logs() {
    fuzz(12, |disk, rng| {
        forge::log(disk, |records| {
            let [at, other] = [(); 2].map(|()| rng.usize(..records.len()));
            match rng.u32(..10) {
                0 => records.swap(at, other),
                1 => records.insert(at, records[other].clone()),
                _ => mutate::anywhere(&mut records[at], &[], rng),
            }
        });
    });
}
