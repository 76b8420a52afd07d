//! Calls that are stopped half-way.

use crate::support;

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

#[test]
fn lazy_results_stay_under_the_canceller_of_their_query() {
    let (_folder, index) = index_of(&["ana\n".repeat(50)], &Options::new());
    index.add("fresh", "ana\nana").unwrap();
    let search = SearchOptions::new().build(["ana"]).unwrap();
    type Lazy<'a> = Box<dyn Iterator<Item = sufdex::Result<()>> + 'a>;
    fn lazy<'a, T>(results: impl Iterator<Item = sufdex::Result<T>> + 'a) -> Lazy<'a> {
        Box::new(results.map(|result| result.map(drop)))
    }
    let ask = || {
        [
            lazy(index.locate("ana").unwrap()),
            lazy(index.snapshot().locate_sorted("ana").unwrap()),
            lazy(index.documents()),
            lazy(index.search(&search).unwrap()),
            lazy(index.overlap("ana, ana, ana", 3).unwrap()),
        ]
    };
    let is_cancelled = |results: &mut Lazy| matches!(results.next(), Some(Err(Error::Cancelled)));

    let (of_query, of_reader) = (Canceller::new(), Canceller::new());
    let (mut begun, mut counts) = of_query.run(|| (ask(), lazy(index.count_many(["a"]))));
    let mut read_under_another = Canceller::new().run(ask);
    assert!(begun.iter_mut().all(|it| it.next().unwrap().is_ok()));
    of_query.cancel();
    assert!(begun.iter_mut().all(is_cancelled) && is_cancelled(&mut counts));
    assert!(begun.iter_mut().all(|it| it.next().is_none()));

    of_reader.cancel();
    assert!(of_reader.run(|| read_under_another.iter_mut().all(is_cancelled)));
}

#[test]
fn a_nested_canceller_does_not_hide_the_outer_one() {
    let (_folder, index) = index_of(&["banana"], &Options::new().pool_bytes(0));
    let outer = Canceller::new();
    let mut hits = outer.run(|| Canceller::new().run(|| index.locate("a").unwrap()));
    outer.cancel();
    let counted = outer.run(|| Canceller::new().run(|| index.count("ana")));
    assert!(matches!(counted, Err(Error::Cancelled)), "{counted:?}");
    assert!(matches!(hits.next(), Some(Err(Error::Cancelled))));
}
