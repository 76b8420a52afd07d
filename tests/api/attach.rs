//! Indexes that were built apart, taken into one.

use crate::support;

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use sufdex::{Index, Options};

use support::{occurrences, random_documents, random_patterns, with_random_layout};

#[test]
fn attached_shards_answer_as_one_load_would_after_they_are_deleted() {
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let folder = tempfile::tempdir().unwrap();
        let paths = ["whole", "a", "b"].map(|name| folder.path().join(name));
        let mut model = BTreeMap::new();
        let indexes = paths.each_ref().map(|path| {
            let options = with_random_layout(rng, Options::new()).page_size(1024 << rng.u32(..4));
            let index = options.background(false).create(path).unwrap();
            let texts = random_documents(rng, 5000).into_iter().take(40);
            let mut own: BTreeMap<_, _> = texts.map(|text| ([rng.u8(..30)], text)).collect();
            index.bulk_load(&own).unwrap();
            let (removed, logged) = ([rng.u8(..30)], [rng.u8(..30)]);
            index.remove(removed).unwrap();
            own.remove(&removed);
            index.add(logged, "only in the log").unwrap();
            own.insert(logged, b"only in the log".to_vec());
            model.extend(own);
            index
        });
        let sizes = indexes.each_ref().map(|index| index.info().documents);
        let report = indexes[0].attach(&paths[1..]).unwrap();
        assert_eq!(report.documents, sizes[1] + sizes[2]);
        assert_eq!(
            report.replaced,
            sizes.iter().sum::<u64>() - model.len() as u64
        );
        indexes[1].verify().unwrap();
        drop(indexes);
        paths[1..]
            .iter()
            .for_each(|path| fs::remove_dir_all(path).unwrap());

        let index = Options::new().background(false).open(&paths[0]).unwrap();
        let texts: Vec<_> = model.values().cloned().collect();
        for _ in ["attached", "compacted"] {
            index.verify().unwrap();
            assert_eq!(index.info().documents, model.len() as u64);
            for pattern in random_patterns(rng, &texts, 30) {
                let hits: usize = texts.iter().map(|t| occurrences(t, &pattern).len()).sum();
                assert_eq!(index.count(&pattern).unwrap().value, hits as u64);
            }
            index.compact().unwrap();
        }
    }
}

#[test]
fn attaching_writes_no_page_and_keeps_its_place_in_a_batch() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, shard] = ["whole", "shard"].map(|name| folder.path().join(name));
    let names = ["removed before", "removed after", "added after"];
    let other = Index::create(&shard).unwrap();
    other.bulk_load(names.map(|name| (name, "shard"))).unwrap();

    let index = Options::new().background(false).create(&whole).unwrap();
    let mut batch = index.batch().unwrap();
    batch.remove(names[0]).unwrap();
    batch.attach(&shard).unwrap();
    batch.remove(names[1]).unwrap();
    assert_eq!(index.write_totals().segment_pages, 0);
    batch.add(names[2], "batch").unwrap();
    batch.commit().unwrap();
    let text = |name| Some(index.document(name).unwrap().value?.read(..).unwrap().value);
    assert_eq!(
        names.map(text),
        [Some(b"shard".into()), None, Some(b"batch".into())]
    );

    let itself = index.attach([whole.join("../whole")]).unwrap_err();
    assert!(
        itself.to_string().contains("attached to itself"),
        "{itself}"
    );
}

#[test]
fn damage_is_found_by_attaching_or_else_by_whoever_reads_the_trusted_shard() {
    let folder = tempfile::tempdir().unwrap();
    let text = support::prose(&mut Rng::with_seed(1), 100_000);
    let (shard, _) = support::index_of(&[text], &Options::new());
    let segment = shard.path().join("sufdex.000001.segment");
    let mut bytes = fs::read(&segment).unwrap();
    bytes[4096 + 9] ^= 1;
    fs::write(&segment, bytes).unwrap();

    let index = Index::create(folder.path()).unwrap();
    let refused = index.attach([shard.path()]);
    assert!(matches!(refused, Err(sufdex::Error::Damaged { .. })));
    let mut batch = index.batch().unwrap();
    batch.attach_trusted(shard.path()).unwrap();
    batch.commit().unwrap();
    assert!(matches!(index.verify(), Err(sufdex::Error::Damaged { .. })));
}
