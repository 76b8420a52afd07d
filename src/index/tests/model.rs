//! Random updates, flushes, merges and reopenings, against a map and a scan.

use fastrand::Rng;

use super::copying::{COPY, open_copy};
use super::{Changes, Contents, FIELDS, apply, commit, contents_of};
use crate::fold::OffsetMap;
use crate::storage::simulated::SimulatedDisk;
use crate::store::Mode;
use crate::store::history::Relation;
use crate::testing::{
    folded, folding_if, occurrences, open_on, random_documents, random_patterns, with_random_layout,
};
use crate::{Copier, MergePolicy, Options, Snapshot};

fn check(index: &Snapshot, model: &Contents, patterns: &[Vec<u8>]) {
    for tier in index.state.fresh.tiers() {
        tier.assert_invariants();
    }
    for name in (0..16).map(|name| vec![name]) {
        let found = index.document(&name).unwrap().value;
        assert!(found.map(|it| it.read(..).unwrap().value).as_ref() == model.get(&name));
    }
    assert!(contents_of(index) == *model);
    let info = index.info();
    assert_eq!(info.documents, model.len() as u64);
    assert_eq!(
        info.text_bytes,
        model.values().map(|text| text.len() as u64).sum::<u64>()
    );

    let folding = index.folding();
    for pattern in patterns.iter().filter(|&it| !folding.of(it).is_empty()) {
        let mut expected = Vec::new();
        for (name, text) in model {
            let mut map = OffsetMap::new(folding);
            let hits = occurrences(&folding.of(text), &folding.of(pattern)).into_iter();
            expected.extend(hits.map(|at| (name.clone(), map.start_at(text, at as usize) as u64)));
        }
        let hits = index.locate(pattern).unwrap().map(Result::unwrap);
        let mut found: Vec<_> = hits
            .map(|hit| (hit.document.name().to_vec(), hit.offset))
            .collect();
        found.sort();
        assert!(found == expected);
        assert_eq!(index.count(pattern).unwrap().value, expected.len() as u64);
        assert_eq!(index.contains(pattern).unwrap().value, !expected.is_empty());
    }
}

fn random_options(rng: &mut Rng) -> Options {
    let k = rng.u32(2..5);
    let policy = if rng.bool() {
        MergePolicy::Tiered { k }
    } else {
        MergePolicy::Leveled { k }
    };
    with_random_layout(rng, Options::new())
        .page_size(1024)
        .threads(1)
        .fresh_limit([1, 700, 2500, 8000][rng.usize(..4)])
        .segment_bytes([1000, 1 << 20][rng.usize(..2)])
        .merge_policy(policy)
        .durable(rng.bool())
        .background(rng.bool())
        .eager_fresh_index(rng.u32(..4) > 0)
}

fn random_changes(rng: &mut Rng, texts: &[Vec<u8>]) -> Changes {
    let changes = (0..[0, 1, 1, 1, 3, 8][rng.usize(..6)]).map(|_| {
        let text = rng.choice(texts).cloned().filter(|_| rng.u32(..3) > 0);
        (vec![rng.u8(..16)], text)
    });
    changes.collect()
}

#[test]
fn any_history_agrees_with_a_map_and_a_scan() {
    for seed in 0..40 {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let texts: Vec<_> = (0..3).flat_map(|_| random_documents(rng, 300)).collect();
        let folding = folding_if(seed % 4 == 3, crate::Folding::ALL);
        let fields = &FIELDS[..2 * usize::from(seed % 3 == 1)];
        let random_options =
            |rng: &mut Rng| folded(random_options(rng), folding).fields(fields.iter().copied());
        let mut disk = SimulatedDisk::default();
        let mut index = open_on(&disk, &random_options(rng), Mode::Create).unwrap();
        let mut reader = open_on(&disk, &random_options(rng), Mode::ReadOnly).unwrap();
        let (mut model, mut reader_model) = (Contents::new(), Contents::new());
        let (mut earlier, mut earlier_model) = (index.snapshot(), Contents::new());

        for _ in 0..80 {
            match rng.u32(..20) {
                0 => index.flush().unwrap(),
                1 => index.finish_merges().unwrap(),
                2 => {
                    index.compact().unwrap();
                    assert_eq!(
                        (index.info().removed_documents, index.info().log_bytes),
                        (0, 0)
                    );
                    let info = index.info();
                    assert!(info.segment_layouts.iter().all(|&it| it == info.layout));
                }
                3 => {
                    drop(index);
                    index = open_on(&disk, &random_options(rng), Mode::Open).unwrap();
                }
                4 => {
                    disk = disk.after_kill();
                    index = open_on(&disk, &random_options(rng), Mode::Open).unwrap();
                    reader = open_on(&disk, &random_options(rng), Mode::ReadOnly).unwrap();
                    reader_model = model.clone();
                }
                5..=7 => {
                    assert!(reader.refresh().unwrap() || reader_model == model);
                    reader_model = model.clone();
                }
                kind => {
                    let changes = random_changes(rng, &texts);
                    let batch = if kind == 8 {
                        index.bulk_batch()
                    } else {
                        index.batch()
                    };
                    let report = commit(&changes, batch.unwrap()).unwrap();
                    let before = model.len() as u64;
                    apply(&changes, &mut model);
                    let displaced = report.replaced + report.removed;
                    assert_eq!(before + report.documents - displaced, model.len() as u64);
                }
            }
            let histories = [&index.snapshot(), &reader.snapshot(), &earlier];
            let [own, read, old] = histories.map(|it| it.state.history.clone());
            assert_eq!(own.relation_to(&read), Relation::Includes);
            assert_eq!(own.relation_to(&old), Relation::Includes);
            assert!(reader_model == model || read.relation_to(&own) == Relation::Lacks);

            let patterns = random_patterns(rng, &texts, 3);
            check(&index.snapshot(), &model, &patterns);
            check(&reader.snapshot(), &reader_model, &patterns);
            check(&earlier, &earlier_model, &patterns);
            if rng.u32(..6) == 0 {
                (earlier, earlier_model) = (index.snapshot(), model.clone());
            }
        }
        index.verify().unwrap();

        Copier::new(COPY).copy(&index).unwrap();
        let copy = open_copy(&disk).unwrap();
        check(&copy.snapshot(), &model, &random_patterns(rng, &texts, 3));
        copy.verify().unwrap();
    }
}
