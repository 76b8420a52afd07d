//! How often each query waits for the store.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use sufdex::{IoCounts, Layout, PageSource, QueryKind};

use super::*;

struct Trial {
    _folder: tempfile::TempDir,
    text: Vec<u8>,
    far: Counting,
    local: Index,
    remote: Index,
}

impl Trial {
    fn new(layout: Layout, segments: u64) -> Self {
        let text = support::prose(&mut Rng::with_seed(1), 3 << 20);
        let documents = Vec::from_iter(text.chunks(3 << 10));
        let options = Options::new()
            .layout(layout)
            .segment_bytes((3 << 20) / segments + 4000);
        let (folder, local) = support::index_of(&documents, &options.background(false));
        local.add("logged", "text").unwrap();
        assert_eq!(local.info().segments, segments);
        let far = Counting::of(folder.path());
        let remote = far.open(&Options::new());
        assert_eq!(far.take().0, 2, "opening");
        Self {
            _folder: folder,
            text,
            far,
            local,
            remote,
        }
    }

    /// The round trips of a cold query, which must have counted them rightly.
    #[track_caller]
    fn cold(&self, query: impl Fn(&Index) -> IoCounts) -> u64 {
        self.remote.clear_pool();
        let remote = query(&self.remote);
        assert_eq!(self.far.take(), (remote.round_trips(), remote.requests()));
        remote.round_trips()
    }

    /// A pattern with some hundreds of hits.
    fn common(&self) -> &[u8] {
        let patterns = self.text.chunks(7);
        patterns
            .filter(|it| !it.contains(&b'\n'))
            .find(|it| (700..1100).contains(&self.local.count(it).unwrap().value))
            .unwrap()
    }
}

fn drained<T>(results: sufdex::Result<sufdex::Results<T>>) -> IoCounts {
    let mut results = results.unwrap();
    results.by_ref().for_each(|it| drop(it.unwrap()));
    results.io()
}

#[test]
fn the_round_trips_of_a_query_grow_with_neither_segments_nor_hits() {
    for segments in [1, 16] {
        let trial = Trial::new(Layout::Pat, segments);
        let (rare, common) = (&trial.text[5000..5020], trial.common());
        let mut question = support::prose(&mut Rng::with_seed(2), 600);
        question.splice(300..300, trial.text[9000..9100].iter().copied());
        let scan = SearchOptions::new()
            .regex(true)
            .build([r"\w{8} \w{8} \w{8} \w{8}"])
            .unwrap();
        let found = [
            ("count", 4, trial.cold(|it| it.count(rare).unwrap().io)),
            (
                "contains",
                4,
                trial.cold(|it| it.contains(rare).unwrap().io),
            ),
            (
                "long",
                6,
                trial.cold(|it| it.count(&trial.text[3100..4100]).unwrap().io),
            ),
            (
                "next",
                6,
                trial.cold(|it| it.next_bytes(&common[..3]).unwrap().io),
            ),
            (
                "locate",
                9,
                trial.cold(|it| drained(it.locate_sorted(common))),
            ),
            (
                "lines",
                10,
                trial.cold(|it| drained(it.lines_containing(common))),
            ),
            (
                "overlap",
                24,
                trial.cold(|it| drained(it.overlap(&question, 50))),
            ),
            (
                "scan",
                12 * segments,
                trial.cold(|it| drained(it.search(&scan))),
            ),
        ];
        assert!(
            found.iter().all(|it| (1..=it.1).contains(&it.2)),
            "{segments}: {found:?}"
        );
    }
}

#[test]
fn other_layouts_take_few_too() {
    for (layout, most) in [(Layout::compact(), [10, 30]), (Layout::sparse(4), [8, 30])] {
        let trial = Trial::new(layout, 1);
        let counts = trial
            .text
            .chunks(20)
            .take(50)
            .map(|pattern| trial.cold(|it| it.count(pattern).unwrap().io));
        let found = [
            counts.sum::<u64>() / 50,
            trial.cold(|it| drained(it.lines_containing(trial.common()))),
        ];
        assert!(
            found[0] <= most[0] && found[1] <= most[1],
            "{layout}: {found:?}"
        );
    }
}

#[test]
fn a_tiny_count_reads_the_pages_of_a_leaf_in_one_round() {
    let [tiny, compact] = [Layout::tiny(), Layout::compact()].map(|layout| {
        let trial = Trial::new(layout, 1);
        let lines = trial.cold(|it| drained(it.lines_containing(trial.common())));
        assert!(lines <= 30, "{layout}: {lines}");
        [4, 20, 50].map(|len| {
            let patterns = trial.text.chunks(len).step_by(101).take(60);
            patterns
                .map(|pattern| trial.cold(|it| it.count(pattern).unwrap().io))
                .sum::<u64>()
        })
    });
    // A partition of a pruned tree has more suffixes, so a short pattern ends in a leaf a little more often.
    assert!(
        tiny.iter()
            .zip(compact)
            .all(|(&tiny, compact)| 100 * tiny <= 103 * compact),
        "{tiny:?} {compact:?}"
    );
}

#[test]
fn pages_are_counted_as_on_a_disk_and_explain_gives_their_rounds() {
    let trial = Trial::new(Layout::Pat, 16);
    let [remote, local] = [&trial.remote, &trial.local].map(|it| {
        it.explain(QueryKind::Count, &trial.text[5000..5020])
            .unwrap()
    });
    assert!(remote.io.pages_by_kind().eq(local.io.pages_by_kind()));
    assert_eq!(
        [local.io.requests(), local.io.round_trips()],
        [local.io.pages_read(); 2]
    );
    for explanation in [remote, local] {
        let visits = explanation.visits.iter();
        assert!(
            visits
                .clone()
                .all(|it| it.round.is_some() == (it.source == PageSource::Storage))
        );
        assert_eq!(
            visits.filter_map(|it| it.round).max(),
            Some(explanation.io.round_trips())
        );
    }
}

#[test]
fn the_queries_of_a_batch_wait_side_by_side() {
    /// The first eight reads of queries return only once all eight are under way.
    struct Meeting(Counting, std::sync::Barrier, AtomicU32);
    impl RangeReader for Meeting {
        fn read(&self, request: &ReadRequest) -> io::Result<ReadReply> {
            let is_query = rayon::current_thread_index().is_some();
            if is_query && self.2.fetch_add(1, Relaxed) < 8 {
                self.1.wait();
            }
            self.0.read(request)
        }
    }
    let trial = Trial::new(Layout::Pat, 1);
    let reader = Meeting(
        trial.far.clone(),
        std::sync::Barrier::new(8),
        AtomicU32::new(0),
    );
    let remote = Options::new()
        .pin_bytes(1 << 20)
        .open_with_reader("far", reader)
        .unwrap();
    let patterns = || trial.text.chunks(20).take(300);
    let counts =
        |index: &Index| Vec::from_iter(index.count_many(patterns()).map(|it| it.unwrap().value));
    assert_eq!(counts(&remote), counts(&trial.local));
}

#[cfg(feature = "fold")]
#[test]
fn inexact_queries_take_few_round_trips_and_give_the_local_answers() {
    let text = support::prose(&mut Rng::with_seed(1), 3 << 20);
    for options in [Options::new(), Options::new().fold(sufdex::Folding::ALL)] {
        let (folder, local) = support::index_of(&Vec::from_iter(text.chunks(3 << 10)), &options);
        let remote = Counting::of(folder.path()).open(&Options::new());
        let mut pattern = text[90_000..90_030].to_vec();
        pattern[7] = b'Q';
        let locate = |index: &Index| {
            let mut hits = index
                .locate_with(&pattern, &sufdex::LocateOptions::new().errors(2))
                .unwrap();
            (
                Vec::from_iter(
                    hits.by_ref()
                        .map(Result::unwrap)
                        .map(|it| (it.offset, it.end, it.errors)),
                ),
                hits.io(),
            )
        };
        let search = sufdex::SearchOptions::new()
            .errors(2)
            .multiline(true)
            .build([&pattern])
            .unwrap();
        let lines = |index: &Index| {
            Vec::from_iter(index.search(&search).unwrap().map(|it| it.unwrap().text))
        };
        let (hits, io) = locate(&remote);
        assert!(hits == locate(&local).0 && hits.len() == 1 && lines(&remote) == lines(&local));
        assert!(io.round_trips() <= 25 && io.pages_read() <= 150, "{io:?}");
    }
}

#[test]
fn the_first_few_by_a_field_take_few_round_trips_and_are_the_local_ones() {
    let (folder, local, text) = support::mailbox(&Options::new());
    let rare = &text[90_000..90_012];
    for pattern in [&b"e"[..], rare] {
        let remote = Counting::of(folder.path()).open(&Options::new());
        let ask = |index: &Index| {
            let chosen = index
                .snapshot()
                .filter(&sufdex::Filter::new().condition("folder != f3"))
                .unwrap();
            let sort = sufdex::Sort::new().by("time").reverse(true);
            let mut lines = chosen
                .value
                .search(
                    &sufdex::SearchOptions::new()
                        .sort(sort)
                        .build([pattern])
                        .unwrap(),
                )
                .unwrap();
            let first = Vec::from_iter(lines.by_ref().take(20).map(|it| it.unwrap().text));
            let groups = chosen
                .value
                .count_by(rare, "time", &Default::default())
                .unwrap();
            let mut hits = index
                .locate_with(pattern, &sufdex::LocateOptions::new().sample(50, 1))
                .unwrap();
            let sample = Vec::from_iter(hits.by_ref().map(|it| it.unwrap().offset));
            let io = [chosen.io, lines.io(), groups.io, hits.io()];
            ((first, groups.value, sample), io.map(|it| it.round_trips()))
        };
        let (answers, round_trips) = ask(&remote);
        assert!(answers == ask(&local).0 && !answers.0.is_empty());
        assert!(round_trips.iter().all(|&it| it <= 16), "{round_trips:?}");
    }
}
