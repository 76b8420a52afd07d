//! What queries cost in pages, and what the index costs in space.

use crate::support;

use std::sync::LazyLock;

use fastrand::Rng;
use sufdex::{Index, IoCounts, Options, PageKind, PageSource, QueryKind};
use tempfile::TempDir;

static TEXT: LazyLock<Vec<u8>> = LazyLock::new(|| support::prose(&mut Rng::with_seed(1), 8 << 20));

/// One index for all tests, in the folder that cargo keeps for such files.
static FOLDER: LazyLock<std::path::PathBuf> = LazyLock::new(|| {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("page_reads");
    let _ = std::fs::remove_dir_all(&path);
    let named = TEXT.chunks(1 << 20).enumerate();
    let documents = named.map(|(i, text)| (i.to_string(), text));
    Index::create(&path).unwrap().bulk_load(documents).unwrap();
    path
});

fn open(options: Options) -> Index {
    options.open_read_only(&*FOLDER).unwrap()
}

fn patterns(seed: u64, len: usize) -> impl Iterator<Item = &'static [u8]> {
    let mut rng = Rng::with_seed(seed);
    (0..500).map(move |_| &TEXT[rng.usize(..TEXT.len() - len)..][..len])
}

fn cold(index: &Index, pattern: &[u8]) -> IoCounts {
    index.clear_pool();
    index.count(pattern).unwrap().io
}

#[test]
fn a_cold_count_reads_two_tree_pages_and_the_text() {
    let index = open(Options::new());
    let info = index.info();
    assert!(info.pinned_bytes * 1000 <= info.disk_bytes);
    for len in [1, 4, 20, 200] {
        let mut pages = 0;
        for pattern in patterns(2, len) {
            let io = cold(&index, pattern);
            assert!(io.pages_read_of(PageKind::Tree) <= 2);
            assert!((1..=2).contains(&io.pages_read_of(PageKind::Text)));
            pages += io.pages_read();
        }
        assert!(pages <= 500 * 31 / 10, "{pages} pages for {len} bytes");
    }
}

#[test]
fn pinning_stays_within_its_bound_and_saves_reads() {
    let pattern = &TEXT[5000..5040];
    let reads = [0, 10_000, 100_000, 1 << 20].map(|bytes| {
        let index = open(Options::new().pin_bytes(bytes));
        assert!(index.info().pinned_bytes <= bytes);
        cold(&index, pattern).pages_read()
    });
    assert!(reads.is_sorted_by(|a, b| a >= b), "{reads:?}");
    assert!(reads[0] >= 6 && reads[3] == 2, "{reads:?}");
}

#[test]
fn resident_tables_come_out_of_the_bound_first() {
    let pattern = &TEXT[5000..5040];
    let sections = open(Options::new()).info().sections;
    let resident =
        (sections.iter()).filter(|it| ["text_dictionary", "long_lines"].contains(&it.name));
    let resident: u64 = resident.map(|it| it.used_bytes).sum();
    let reads = [0, 20_000, 100_000, 1 << 20].map(|bytes| {
        let index = open(Options::new().pin_bytes(bytes));
        assert!(index.info().pinned_bytes <= bytes.max(resident));
        let info = index.info();
        assert_eq!(info.resident_bytes, resident);
        assert!(info.pinned_bytes + resident <= bytes.max(resident));
        cold(&index, pattern).pages_read()
    });
    assert!(reads.is_sorted_by(|a, b| a >= b), "{reads:?}");
    assert!(reads[0] >= 6 && reads[3] == 2, "{reads:?}");
}

#[test]
fn a_warm_count_reads_nothing_unless_there_is_no_pool() {
    let pattern = &TEXT[5000..5040];
    let index = open(Options::new());
    let (first, second) = (cold(&index, pattern), index.count(pattern).unwrap().io);
    assert_eq!((first.pages_read(), first.pool_hits()), (3, 0));
    assert_eq!((second.pages_read(), second.pool_hits()), (0, 3));

    let index = open(Options::new().pool_bytes(0).mmap(true));
    assert_eq!(cold(&index, pattern), first);
    assert_eq!(index.count(pattern).unwrap().io, first);
}

#[test]
fn locate_reads_hits_by_the_page_and_can_stop_early() {
    let index = open(Options::new());
    let mut hits = index.locate(" ").unwrap();
    hits.next().unwrap().unwrap();
    assert!(hits.io().pages_read() - hits.io().pages_read_of(PageKind::Documents) <= 3);

    let count = 1 + hits.by_ref().count() as u64;
    assert_eq!(count, index.count(" ").unwrap().value);
    assert!(1000 * hits.io().pages_read() <= count * 12 / 10);
}

#[test]
fn each_thread_gets_its_own_counts_and_the_totals_add_up() {
    let index = open(Options::new().pool_bytes(200_000));
    let alone = open(Options::new());
    let requests = |io: IoCounts| io.pages_read() + io.pool_hits() + io.pinned_hits();
    let run = |seed| {
        let mut sum = IoCounts::default();
        for pattern in patterns(seed, 12) {
            let (answer, expected) = (index.count(pattern).unwrap(), alone.count(pattern).unwrap());
            assert_eq!(answer.value, expected.value);
            assert_eq!(requests(answer.io), requests(expected.io));
            sum += answer.io;
        }
        let mut lines = index.lines_containing(&TEXT[..3]).unwrap();
        assert!(lines.next().is_some());
        sum += lines.io();
        sum
    };
    let mut sum = IoCounts::default();
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..6).map(|seed| scope.spawn(move || run(seed))).collect();
        for thread in threads {
            sum += thread.join().unwrap();
        }
    });
    assert_eq!(index.io_totals(), sum);
}

#[test]
fn explain_lists_each_request_of_the_query() {
    let index = open(Options::new());
    let pattern = &TEXT[5000..5040];
    let io = cold(&index, pattern);
    index.clear_pool();
    let explanation = index.explain(QueryKind::Count, pattern).unwrap();
    assert_eq!(explanation.io, io);
    assert_eq!(
        explanation.visits.len() as u64,
        io.pages_read() + io.pinned_hits()
    );

    let visits = explanation.visits.iter();
    let read = visits.filter(|visit| visit.source == PageSource::Storage);
    let kinds: Vec<_> = read.map(|visit| visit.kind).collect();
    assert_eq!(kinds, [PageKind::Tree, PageKind::Tree, PageKind::Text]);
}

#[test]
fn the_index_is_small_and_its_pages_are_full() {
    let info = open(Options::new()).info();
    let files = std::fs::read_dir(&*FOLDER).unwrap();
    let on_disk: u64 = files
        .map(|file| file.unwrap().metadata().unwrap().len())
        .sum();
    assert_eq!(info.disk_bytes, on_disk);
    assert!(info.disk_bytes * 10 <= info.text_bytes * 55);
    let tree = info
        .sections
        .iter()
        .find(|section| section.name == "pat_tree");
    assert!(tree.unwrap().fill() > 0.97);
}

#[test]
fn the_bytes_do_not_depend_on_the_number_of_threads() {
    let segment = |folder: &TempDir| std::fs::read(folder.path().join("sufdex.000001.segment"));
    let texts = [&TEXT[..1_500_000], &[0; 100_000]];
    let [one, three] = [1, 3].map(|n| support::index_of(&texts, &Options::new().threads(n)).0);
    assert!(segment(&one).unwrap() == segment(&three).unwrap());
}
