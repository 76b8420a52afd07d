//! Publishing to a store in memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use fastrand::Rng;
use object_store::memory::InMemory;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path as Key;
use object_store::{MultipartId, PutPayload, PutResult};

use super::*;
use crate::remote::Place;
use crate::remote::client::Client;
use crate::storage::simulated::SimulatedDisk;
use crate::store::Mode;
use crate::testing::{memory_index, open_on, random_documents, with_random_layout};
use crate::{Canceller, Error, Index, Options};

fn bucket() -> Bucket {
    let (client, url) = (
        Client::of(InMemory::new()),
        Url::parse("s3://bucket/index".as_ref()),
    );
    Bucket::with(Place::with(client.clone(), url.unwrap()), client).unwrap()
}

fn reader(bucket: &Bucket) -> Index {
    Index::open_in(
        bucket.place.clone().into_folder(),
        &Options::new(),
        Mode::ReadOnly,
    )
    .unwrap()
}

fn options() -> Options {
    Options::new().page_size(1024).background(false)
}

fn contents(index: &Index) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let documents = index.documents().map(Result::unwrap);
    documents
        .map(|it| (it.name().to_vec(), it.read(..).unwrap().value))
        .collect()
}

fn index_of(documents: &[(&str, &str)]) -> Index {
    let index = memory_index(&options());
    index.bulk_load(documents.iter().copied()).unwrap();
    index
}

fn large_index() -> Index {
    let rng = &mut Rng::with_seed(1);
    index_of(&[(
        "a",
        &String::from_iter((0..20_000).map(|_| rng.lowercase())),
    )])
}

#[test]
fn each_state_of_a_history_is_published_whole_and_old_readers_keep_theirs() {
    for seed in 0..6 {
        let (rng, bucket) = (&mut Rng::with_seed(seed), bucket());
        let local = memory_index(&with_random_layout(rng, options().fresh_limit(5000)));
        let publisher = Publisher::to(bucket.clone());
        publisher.publish(&local.snapshot()).unwrap();
        let follower = reader(&bucket);
        for _ in 0..12 {
            let (old, before) = (reader(&bucket), contents(&local));
            for text in random_documents(rng, 3000).into_iter().take(4) {
                local.add([rng.u8(..20)], text).unwrap();
                local.remove([rng.u8(..60)]).unwrap();
            }
            if rng.u8(..3) == 0 {
                local.finish_merges().unwrap();
            }
            publisher.publish(&local.snapshot()).unwrap();
            assert!(contents(&old) == before);
            follower.refresh().unwrap();
            assert!(contents(&follower) == contents(&local), "seed {seed}");
            assert_eq!(publisher.publish(&local.snapshot()).unwrap().uploaded, 0);
            assert!(!follower.refresh().unwrap());
        }
        follower.verify().unwrap();
    }
}

#[test]
fn an_interrupted_upload_goes_on_where_it_was() {
    let (bucket, local, canceller) = (bucket(), large_index(), Canceller::new());
    Publisher::to(bucket.clone())
        .publish(&index_of(&[("old", "text")]).snapshot())
        .unwrap();
    let sent = Mutex::new(0);
    let stopping = Publisher::to(bucket.clone()).on_progress(|progress| {
        *sent.lock().unwrap() = progress.done;
        if progress.done > 30_000 {
            canceller.cancel();
        }
    });
    let stopped = canceller.run(|| stopping.publish(&local.snapshot()));
    assert!(matches!(stopped, Err(Error::Cancelled)), "{stopped:?}");
    assert_eq!(reader(&bucket).count("text").unwrap().value, 1);

    let report = Publisher::to(bucket.clone())
        .publish(&local.snapshot())
        .unwrap();
    let whole = local.snapshot().state.segments[0].segment.disk_bytes();
    assert_eq!(report.uploaded_bytes, whole - *sent.lock().unwrap());
    assert!(
        bucket
            .list()
            .unwrap()
            .keys()
            .all(|it| !it.ends_with(".upload"))
    );
    reader(&bucket).verify().unwrap();
}

#[test]
fn of_two_publishers_the_later_to_switch_fails() {
    let (bucket, quick) = (bucket(), index_of(&[("quick", "text")]));
    for text in ["first", "second"] {
        quick.add("logged", text).unwrap();
        let overtaken = Publisher::to(bucket.clone()).on_progress(|_| {
            Publisher::to(bucket.clone())
                .publish(&quick.snapshot())
                .unwrap();
        });
        let failed = overtaken.publish(&index_of(&[("slow", text)]).snapshot());
        assert!(matches!(failed, Err(Error::Conflict { .. })), "{failed:?}");
        assert!(contents(&reader(&bucket)) == contents(&quick));
    }
}

#[test]
fn replaced_files_go_after_the_grace_period_and_no_others() {
    let (bucket, [a, b]) = (bucket(), ["a", "b"].map(|it| index_of(&[(it, it)])));
    bucket.put("notes.txt", b"kept".into()).unwrap();
    let publish = |index: &Index, seconds| {
        let publisher = Publisher::to(bucket.clone()).grace(Duration::from_secs(seconds));
        let report = publisher.publish(&index.snapshot()).unwrap();
        assert!(contents(&reader(&bucket)) == contents(index));
        (report.uploaded, report.deleted)
    };
    assert_eq!(
        [publish(&a, 100), publish(&b, 100), publish(&a, 100)],
        [(1, 0), (1, 0), (0, 0)]
    );
    let names = || Vec::from_iter(bucket.list().unwrap().into_keys());
    let before = names();
    assert_eq!([publish(&a, 0), publish(&b, 0)], [(0, 1), (1, 1)]);
    // A name that a slow publisher may still be deleting is not used again.
    let mut in_both = Vec::from_iter(names().into_iter().filter(|it| before.contains(it)));
    in_both.sort();
    assert_eq!(in_both, ["notes.txt", "sufdex.manifest"]);
}

#[test]
fn shards_are_attached_in_one_commit_and_later_names_win() {
    let (bucket, first) = (bucket(), index_of(&[("a", "old"), ("b", "old")]));
    first.add("c", "old").unwrap();
    first.add("d", "old").unwrap();
    let publisher = Publisher::to(bucket.clone());
    publisher.publish(&first.snapshot()).unwrap();
    assert!(
        publisher
            .upload_shard(&first.snapshot(), "logged", b"")
            .is_err()
    );
    for (name, documents) in [
        ("1", [("a", "one"), ("e", "one")]),
        ("2", [("c", "two"), ("e", "two")]),
    ] {
        publisher
            .upload_shard(&index_of(&documents).snapshot(), name, name.as_bytes())
            .unwrap();
    }
    assert!(contents(&reader(&bucket)) == contents(&first));
    assert_eq!(
        publisher.shards().unwrap(),
        [("1".into(), b"1".into()), ("2".into(), b"2".into())]
    );
    assert!(publisher.attach_shards(&["1", "3"], &options()).is_err());

    let report = publisher.attach_shards(&["1", "2"], &options()).unwrap();
    assert_eq!((report.documents, report.replaced), (4, 3));
    let expected = [
        ("a", "one"),
        ("b", "old"),
        ("c", "two"),
        ("d", "old"),
        ("e", "two"),
    ];
    assert!(contents(&reader(&bucket)) == contents(&index_of(&expected)));
    reader(&bucket).verify().unwrap();
    assert_eq!(publisher.shards().unwrap(), []);
}

/// Refuses parts once it has taken so many.
struct Tiring {
    store: Arc<dyn MultipartStore>,
    parts_left: AtomicIsize,
}

#[async_trait::async_trait]
impl MultipartStore for Tiring {
    async fn create_multipart(&self, key: &Key) -> object_store::Result<MultipartId> {
        self.store.create_multipart(key).await
    }

    async fn put_part(
        &self,
        key: &Key,
        upload: &MultipartId,
        number: usize,
        bytes: PutPayload,
    ) -> object_store::Result<PartId> {
        if self.parts_left.fetch_sub(1, Relaxed) <= 0 {
            let (store, source) = ("test", "tired".into());
            return Err(object_store::Error::Generic { store, source });
        }
        self.store.put_part(key, upload, number, bytes).await
    }

    async fn complete_multipart(
        &self,
        key: &Key,
        upload: &MultipartId,
        parts: Vec<PartId>,
    ) -> object_store::Result<PutResult> {
        self.store.complete_multipart(key, upload, parts).await
    }

    async fn abort_multipart(&self, key: &Key, upload: &MultipartId) -> object_store::Result<()> {
        self.store.abort_multipart(key, upload).await
    }
}

#[test]
fn a_resumed_upload_that_fails_keeps_its_parts() {
    let (bucket, local) = (bucket(), large_index());
    for parts in [8, 0, 4] {
        let mut tiring = bucket.clone();
        tiring.parts = Arc::new(Tiring {
            store: Arc::clone(&bucket.parts),
            parts_left: parts.into(),
        });
        assert!(Publisher::to(tiring).publish(&local.snapshot()).is_err());
    }
    let report = Publisher::to(bucket.clone()).publish(&local.snapshot());
    let whole = local.snapshot().state.segments[0].segment.disk_bytes();
    assert_eq!(report.unwrap().uploaded_bytes, whole - 12 * 2048);
    reader(&bucket).verify().unwrap();
}

#[test]
fn the_journal_changes_at_most_once_a_second() {
    let (bucket, local, seen) = (bucket(), large_index(), Mutex::new(Vec::new()));
    let look = |_| {
        let mut names = bucket.list().unwrap().into_keys();
        let name = names.find(|it| it.ends_with(".upload"));
        let journal = name.map(|it| bucket.get(&it).unwrap().unwrap().0);
        seen.lock().unwrap().extend(journal);
    };
    let start = Instant::now();
    let publisher = Publisher::to(bucket.clone()).on_progress(look);
    publisher.publish(&local.snapshot()).unwrap();
    let mut seen = seen.lock().unwrap();
    assert!(seen.len() > 5);
    seen.dedup();
    assert!(seen.len() as u64 <= 1 + start.elapsed().as_secs());
}

#[test]
fn a_copy_is_published_exactly_if_it_has_all_the_commits_that_are_there() {
    let options = options().fresh_limit(50);
    for seed in 0..20 {
        let (rng, bucket) = (&mut Rng::with_seed(seed), bucket());
        let disk = SimulatedDisk::default();
        let first = open_on(&disk, &options, Mode::Create).unwrap();
        // Each commit adds a document, so the names tell which commits a copy has.
        let mut copies = vec![(disk, first)];
        let mut published = BTreeMap::new();
        for step in 0..50_u8 {
            let (disk, index) = &copies[rng.usize(..copies.len())];
            match rng.u8(..8) {
                0 => {
                    let copy = disk.after_kill();
                    let index = open_on(&copy, &options, Mode::Open).unwrap();
                    copies.push((copy, index));
                }
                1 => index.compact().unwrap(),
                2 => drop(index.bulk_load([([step], "loaded")]).unwrap()),
                3 | 4 => drop(index.add([step], "logged").unwrap()),
                _ => {
                    let own = contents(index);
                    let has_all = published.keys().all(|it| own.contains_key(it));
                    let is_forced = rng.u8(..4) == 0;
                    let publisher = Publisher::to(bucket.clone()).force(is_forced);
                    match publisher.publish(&index.snapshot()) {
                        Ok(_) if has_all || is_forced => published = own,
                        Err(Error::Diverged { .. }) if !has_all && !is_forced => {}
                        other => panic!("seed {seed}, step {step}: {other:?}"),
                    }
                    assert!(contents(&reader(&bucket)) == published);
                }
            }
        }
    }
}

#[test]
fn commits_that_were_made_in_the_bucket_are_kept_from_any_other_index() {
    let (bucket, first) = (bucket(), index_of(&[("a", "text")]));
    let publisher = Publisher::to(bucket.clone());
    publisher.publish(&first.snapshot()).unwrap();
    let shard = index_of(&[("b", "text")]).snapshot();
    publisher.upload_shard(&shard, "1", b"").unwrap();
    publisher.attach_shards(&["1"], &options()).unwrap();
    first.add("c", "text").unwrap();
    // That stays so when those commits are published again.
    publisher.publish(&reader(&bucket).snapshot()).unwrap();
    for index in [first, index_of(&[("nightly", "text")])] {
        let refused = publisher.publish(&index.snapshot());
        assert!(
            matches!(refused, Err(Error::Diverged { .. })),
            "{refused:?}"
        );
    }
    assert_eq!(reader(&bucket).count("text").unwrap().value, 2);
}
