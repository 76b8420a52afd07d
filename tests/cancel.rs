//! Calls that are stopped half-way.

mod support;

use fastrand::Rng;
use sufdex::{Canceller, Error, Options, Phase, SearchOptions};

use support::{index_of, prose};

#[test]
fn a_load_stops_in_any_phase_and_leaves_the_index_as_it_was() {
    let text = prose(&mut Rng::with_seed(1), 300_000);
    let (folder, index) = index_of(&["banana"], &Options::new().background(false));
    let files = || std::fs::read_dir(folder.path()).unwrap().count();
    let before = files();
    for phase in [
        Phase::Reading,
        Phase::Storing,
        Phase::Sorting,
        Phase::Writing,
    ] {
        let canceller = Canceller::new();
        let loaded = canceller.run(|| {
            let mut batch = index.bulk_batch()?.on_progress(|progress| {
                if progress.phase == phase {
                    canceller.cancel();
                }
            });
            batch.add("prose", &text)?;
            batch.commit()
        });
        assert!(matches!(loaded, Err(Error::Cancelled)), "{phase:?}");
        assert_eq!((index.info().documents, files()), (1, before));
    }
    index.bulk_load([("prose", &text)]).unwrap();
    index.verify().unwrap();
}

#[test]
fn queries_stop_on_their_helper_threads_too_and_only_under_their_canceller() {
    let text = prose(&mut Rng::with_seed(2), 100_000);
    let texts: Vec<_> = text.chunks(5000).collect();
    let options = Options::new().background(false).segment_bytes(1000);
    let (_folder, index) = index_of(&texts, &options.pool_bytes(0));
    let scan = SearchOptions::new().regex(true).build([r"\w{30}"]).unwrap();
    let ask = || {
        [
            index.count(&text[..20]).err(),
            index.count_many([&text[..20]]).find_map(Result::err),
            index.search(&scan).unwrap().find_map(Result::err),
            index.overlap(&text[..99], 9).unwrap().find_map(Result::err),
            index.verify().err(),
        ]
    };
    let canceller = Canceller::new();
    assert!(canceller.run(ask).iter().all(Option::is_none));
    canceller.cancel();
    for error in canceller.run(ask) {
        assert!(matches!(error, Some(Error::Cancelled)), "{error:?}");
    }
    assert!(ask().iter().all(Option::is_none));
}
