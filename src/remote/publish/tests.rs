//! Publishing to a store in memory.

use std::collections::BTreeMap;
use std::sync::Mutex;

use fastrand::Rng;
use object_store::memory::InMemory;

use super::*;
use crate::remote::Place;
use crate::remote::client::Client;
use crate::store::Mode;
use crate::testing::{memory_index, random_documents, with_random_layout};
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
    let whole = local.snapshot().state.parts[0].segment.disk_bytes();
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
