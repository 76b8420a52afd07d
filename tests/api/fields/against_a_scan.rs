use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::json;
use sufdex::{
    Comparison, Filter, Index, Layout, LocateOptions, Options, SearchOptions, Snapshot, Sort,
};
use tempfile::TempDir;

use super::{in_parts, names};
use crate::support::{self, occurrences};

const FIELDS: [&str; 3] = ["number", "word", "labels"];

#[derive(Clone)]
struct Row {
    name: String,
    text: Vec<u8>,
    /// For each field. They are spelt so that their order is that of their values.
    values: [Vec<String>; 3],
}

fn random_value(rng: &mut Rng, field: usize, spread: u32) -> String {
    let number = 1000 + rng.u32(..spread);
    match field {
        0 => number.to_string(),
        _ => format!("{}w{number}", "x".repeat(number as usize % 7 / 6 * 900)),
    }
}

/// Rows in segments of random layouts and in the log, some removed or replaced. They are in the index's order.
fn scattered(rng: &mut Rng, spread: u32) -> (TempDir, Index, Vec<Row>) {
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options::new()
        .fields(FIELDS)
        .page_size(1024)
        .background(false)
        .durable(false);
    let folds = cfg!(feature = "fold") && rng.u32(..4) == 0;
    if folds {
        options = options.fold(sufdex::Folding::CASE);
    }
    let mut rows: Vec<Row> = Vec::new();
    let mut index = options.create(folder.path()).unwrap();
    for (part, most) in [1500, 300, 30, 30].into_iter().enumerate() {
        drop(index);
        let options = if folds {
            options.clone().layout(Layout::tiny())
        } else {
            support::with_random_layout(rng, options.clone())
        };
        index = options.open(folder.path()).unwrap();
        let mut batch = if part < 3 {
            index.bulk_batch()
        } else {
            index.batch()
        }
        .unwrap();
        for _ in 0..rng.usize(1..most) {
            let len = [0, 12, 12, 12, 40, 40, 150, 9000]
                [rng.usize(..7) + usize::from(rng.u32(..40) == 0)];
            let row = Row {
                name: rng.u32(..3000).to_string(),
                text: (0..len).map(|_| b"aabbcd \n"[rng.usize(..8)]).collect(),
                values: [0, 1, 2].map(|field| {
                    let count = if field == 2 {
                        rng.usize(..3)
                    } else {
                        usize::from(rng.u32(..6) > 0)
                    };
                    Vec::from_iter(BTreeSet::from_iter(
                        (0..count).map(|_| random_value(rng, field, spread)),
                    ))
                }),
            };
            let [number, word, labels] = &row.values;
            let metadata = json!({"number": number.first().map(|it| it.parse::<i64>().unwrap()), "word": word.first(), "labels": labels});
            batch
                .add_with_metadata(&row.name, &row.text, metadata.to_string())
                .unwrap();
            rows.retain(|it| it.name != row.name);
            rows.push(row);
        }
        batch.commit().unwrap();
    }
    for _ in 0..rng.usize(..5).min(rows.len()) {
        index
            .remove(rows.remove(rng.usize(..rows.len())).name)
            .unwrap();
    }
    index.verify().unwrap();
    (folder, index, rows)
}

/// A random filter, and the rows that it keeps.
fn narrowed(rng: &mut Rng, spread: u32, index: &Index, rows: &[Row]) -> (Snapshot, Vec<Row>) {
    let mut filter = Filter::new();
    let mut rows = rows.to_vec();
    for _ in 0..rng.usize(..3) {
        let field = rng.usize(..3);
        let value = random_value(rng, field, spread + 1);
        let sign = ["=", "!=", "<", "<=", ">", ">=", "= null", "!= null"][rng.usize(..8)];
        filter = match sign.parse::<Comparison>() {
            Ok(comparison) => filter.compare(FIELDS[field], comparison, &value[..]),
            Err(_) => filter.condition(format!("{} {sign}", FIELDS[field])),
        };
        rows.retain(|row| match (sign, &row.values[field]) {
            ("= null", values) => values.is_empty(),
            ("!= null", values) => !values.is_empty(),
            ("!=", labels) if field == 2 => !labels.contains(&value),
            (_, values) => values.iter().any(|it| match it.cmp(&value) {
                std::cmp::Ordering::Less => ["!=", "<", "<="].contains(&sign),
                std::cmp::Ordering::Equal => ["=", "<=", ">="].contains(&sign),
                std::cmp::Ordering::Greater => ["!=", ">", ">="].contains(&sign),
            }),
        });
    }
    if rng.u32(..6) == 0 {
        let chosen = Vec::from_iter((0..rng.usize(..600)).map(|_| rng.u32(..3000).to_string()));
        rows.retain(|it| chosen.contains(&it.name));
        filter = filter.names(chosen);
    }
    (index.snapshot().filter(&filter).unwrap().value, rows)
}

fn sorted(rng: &mut Rng, rows: &mut [Row]) -> Sort {
    let field = [None, Some(0), Some(1)][rng.usize(..3)];
    let reverse = rng.bool();
    rows.sort_by_key(|row| field.map(|it| row.values[it].clone()));
    if reverse {
        rows.reverse();
    }
    rows.sort_by_key(|row| field.map(|it| row.values[it].is_empty()));
    field
        .into_iter()
        .fold(Sort::new().reverse(reverse), |sort, it| sort.by(FIELDS[it]))
}

fn for_each_trial(check: impl Fn(&mut Rng, &Snapshot, Vec<Row>, &[u8])) {
    for seed in 0..12 {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let spread = [2, 20, 5000][seed as usize % 3];
        let (_folder, index, rows) = scattered(rng, spread);
        for _ in 0..8 {
            let (snapshot, rows) = narrowed(rng, spread, &index, &rows);
            let pattern = Vec::from_iter((0..rng.usize(2..7)).map(|_| b"aabbcd"[rng.usize(..6)]));
            check(rng, &snapshot, rows, &pattern);
        }
    }
}

#[test]
fn counts_and_groups_are_those_of_the_rows_that_a_filter_keeps() {
    for_each_trial(|_, snapshot, rows, pattern| {
        for one_per_document in [false, true] {
            let options = LocateOptions::new().one_per_document(one_per_document);
            let count_in = |row: &Row| {
                (occurrences(&row.text, pattern).len() as u64).min(if one_per_document {
                    1
                } else {
                    u64::MAX
                })
            };
            let total: u64 = rows.iter().map(count_in).sum();
            assert_eq!(snapshot.count_with(pattern, &options).unwrap().value, total);
            assert_eq!(
                snapshot
                    .count_many_with([pattern], &options)
                    .next()
                    .unwrap()
                    .unwrap()
                    .value,
                total
            );
            assert_eq!(
                snapshot.locate_with(pattern, &options).unwrap().count() as u64,
                total
            );
            for (number, field) in FIELDS.into_iter().enumerate() {
                let mut expected = BTreeMap::new();
                for row in rows.iter().filter(|it| count_in(it) > 0) {
                    let values = &row.values[number];
                    for value in values
                        .iter()
                        .cloned()
                        .map(Some)
                        .chain(values.is_empty().then_some(None))
                    {
                        *expected.entry((value.is_none(), value)).or_insert(0) += count_in(row);
                    }
                }
                let groups = snapshot.count_by(pattern, field, &options).unwrap().value;
                let groups = groups.into_iter().map(|(value, count)| {
                    ((value.is_none(), value.map(|it| it.to_string())), count)
                });
                assert!(groups.eq(expected));
            }
        }
    });
}

#[test]
fn documents_come_in_their_order_whole_and_in_parts() {
    for_each_trial(|rng, snapshot, mut rows, pattern| {
        let sort = sorted(rng, &mut rows);
        let from = |cursor: Option<_>| cursor.into_iter().fold(sort.clone(), Sort::after);
        let search = |cursor| {
            SearchOptions::new()
                .sort(from(cursor))
                .not("dd")
                .build([pattern])
                .unwrap()
        };
        let mut check = |ask: &dyn Fn(_) -> sufdex::Result<_>, keep: &dyn Fn(&Row) -> bool| {
            let found = in_parts(|| rng.usize(..3).pow(7), |cursor| ask(cursor).unwrap());
            assert!(
                names(found.into_iter().map(Ok))
                    .iter()
                    .eq(rows.iter().filter(|it| keep(it)).map(|it| &it.name))
            );
        };
        let has = |row: &Row, pattern: &[u8]| !occurrences(&row.text, pattern).is_empty();
        check(&|cursor| snapshot.documents_sorted(&from(cursor)), &|_| {
            true
        });
        check(
            &|cursor| snapshot.search_documents(&search(cursor)),
            &|it| has(it, pattern) && !has(it, b"dd"),
        );
        check(
            &|cursor| snapshot.search_documents_without_match(&search(cursor)),
            &|it| !has(it, pattern) && !has(it, b"dd"),
        );
    });
}

#[test]
fn sorted_lines_in_parts_are_those_of_a_plain_search() {
    for_each_trial(|rng, snapshot, mut rows, pattern| {
        let sort = sorted(rng, &mut rows);
        let options = SearchOptions::new()
            .context(rng.u64(..3), rng.u64(..3))
            .only_matches(rng.bool());
        let (options, pattern) = match rng.u32(..5) {
            0 => (options.max_lines(2), pattern.to_vec()),
            1 => (options.multiline(true), [pattern, b"\n"].concat()),
            2 => (options.regex(true), b"^[a-c]{3}$".to_vec()),
            _ => (options, pattern.to_vec()),
        };
        let outline = |it: sufdex::Line| {
            (
                it.document.name().to_vec(),
                it.number,
                it.hit_offset,
                it.text,
            )
        };
        let plain = snapshot
            .search(&options.build([&pattern]).unwrap())
            .unwrap();
        let mut expected = Vec::from_iter(plain.map(|it| outline(it.unwrap())));
        let turns = BTreeMap::from_iter(rows.iter().map(|it| it.name.as_bytes()).zip(0..));
        expected.sort_by_key(|it| turns[&it.0[..]]);
        let ask = |cursor: Option<_>| {
            let sort = cursor.into_iter().fold(sort.clone(), Sort::after);
            snapshot
                .search(&options.clone().sort(sort).build([&pattern]).unwrap())
                .unwrap()
        };
        let most = expected.len() / 8 + 2;
        assert!(
            in_parts(|| rng.usize(..most), ask)
                .into_iter()
                .map(outline)
                .eq(expected)
        );
    });
}

#[test]
fn hits_in_parts_and_samples_are_hits() {
    for_each_trial(|rng, snapshot, _, pattern| {
        let options = LocateOptions::new()
            .sorted(true)
            .both_strands(rng.u32(..4) == 0);
        let options = if pattern.len() > 4 && rng.bool() {
            options.errors(1)
        } else {
            options
        };
        let outline = |it: sufdex::Hit| {
            (
                it.document.name().to_vec(),
                it.offset,
                it.end,
                it.strand.map(|it| it.name()),
            )
        };
        let all = Vec::from_iter(
            snapshot
                .locate_with(pattern, &options)
                .unwrap()
                .map(|it| outline(it.unwrap())),
        );
        let ask = |cursor: Option<_>| {
            snapshot
                .locate_with(
                    pattern,
                    &cursor
                        .into_iter()
                        .fold(options.clone(), LocateOptions::after),
                )
                .unwrap()
        };
        assert!(
            in_parts(|| rng.usize(..all.len() / 8 + 2), ask)
                .into_iter()
                .map(outline)
                .eq(all.iter().cloned())
        );

        let len = rng.usize(..30);
        let sample = snapshot
            .locate_with(pattern, &options.sample(len as u64, rng.u64(..)))
            .unwrap();
        let sample = BTreeSet::from_iter(sample.map(|it| outline(it.unwrap())));
        assert_eq!(sample.len(), len.min(all.len()));
        assert!(sample.is_subset(&all.into_iter().collect()));
    });
}
