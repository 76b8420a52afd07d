//! Indexes that are read through a `RangeReader`, or from a web server.

use crate::support;

mod cache;
mod round_trips;
#[cfg(feature = "remote")]
mod web;

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use sufdex::{Index, Options, RangeReader, ReadReply, ReadRequest, SearchOptions};

/// Reads a folder, and notes how many requests each round trip has.
#[derive(Clone)]
struct Counting {
    folder: PathBuf,
    rounds: Arc<Mutex<Vec<usize>>>,
}

impl Counting {
    fn of(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            rounds: Arc::default(),
        }
    }

    fn open(&self, options: &Options) -> Index {
        options.open_with_reader("far", self.clone()).unwrap()
    }

    /// The round trips and the requests since the last call.
    fn take(&self) -> (u64, u64) {
        let rounds = std::mem::take(&mut *self.rounds.lock().unwrap());
        (rounds.len() as u64, rounds.iter().sum::<usize>() as u64)
    }

    fn reply(&self, request: &ReadRequest) -> io::Result<ReadReply> {
        let file = File::open(self.folder.join(&request.file))?;
        let about = file.metadata()?;
        let range = request.range.clone().unwrap_or(0..u64::MAX);
        let mut bytes = vec![0; range.end.min(about.len()).saturating_sub(range.start) as usize];
        file.read_exact_at(&mut bytes, range.start)?;
        Ok(ReadReply::new(bytes).with_version(format!("{:?}", about.modified()?)))
    }
}

impl RangeReader for Counting {
    fn read(&self, request: &ReadRequest) -> io::Result<ReadReply> {
        self.read_many(std::slice::from_ref(request)).remove(0)
    }

    fn read_many(&self, requests: &[ReadRequest]) -> Vec<io::Result<ReadReply>> {
        self.rounds.lock().unwrap().push(requests.len());
        requests.iter().map(|it| self.reply(it)).collect()
    }
}

/// Every kind of answer, as text.
fn answers(index: &Index, pattern: &[u8], text: &[u8]) -> String {
    let hits = index.locate_sorted(pattern).unwrap().map(Result::unwrap);
    let hits = Vec::from_iter(hits.map(|it| (it.document.name().to_vec(), it.offset)));
    let search = SearchOptions::new()
        .ignore_case(pattern.is_ascii())
        .context(1, 1)
        .build([pattern]);
    let lines = search
        .iter()
        .flat_map(|it| index.search(it).unwrap().map(Result::unwrap));
    let lines = Vec::from_iter(lines.map(|it| (it.number, it.text)));
    let spans = index
        .overlap(text, 1 + pattern.len() % 40)
        .unwrap()
        .map(Result::unwrap);
    let spans = Vec::from_iter(spans.map(|it| (it.start, it.end, it.count)));
    let (count, next) = (
        index.count(pattern).unwrap(),
        index.next_bytes(pattern).unwrap(),
    );
    format!("{:?}", (count.value, next.value, hits, lines, spans))
}

#[test]
fn every_answer_is_that_of_the_folder() {
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let texts = support::random_documents(rng, 12_000);
        let (folder, local, _) = support::scattered_index(rng, &texts);
        if rng.bool() {
            local.finish_merges().unwrap();
        }
        let options = Options::new().pool_bytes([0, 8 << 10, 1 << 20][rng.usize(..3)]);
        let options = rng
            .bool()
            .then_some(0)
            .into_iter()
            .fold(options, Options::pin_bytes);
        let remote = Counting::of(folder.path()).open(&options);
        for pattern in support::patterns_for(&local, rng, &texts, 8) {
            let text = support::random_patterns(rng, &texts, 3).concat();
            let text = &text[..text.len().min(400)];
            remote.clear_pool();
            assert!(
                answers(&remote, &pattern, text) == answers(&local, &pattern, text),
                "seed {seed}"
            );
        }
        remote.verify().unwrap();
    }
}

#[test]
fn an_index_of_the_first_release_opens_in_three_round_trips() {
    for kind in ["pat", "sparse-4-wavelet", "words"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/formats/v1")
            .join(kind);
        let (far, local) = (
            Counting::of(&folder),
            Index::open_read_only(&folder).unwrap(),
        );
        let remote = far.open(&Options::new());
        assert_eq!(far.take().0, 3);
        assert_eq!(
            answers(&remote, b"1f", b"a 1f 3"),
            answers(&local, b"1f", b"a 1f 3")
        );
    }
}

#[test]
fn a_segment_that_is_copied_over_is_never_mistaken_for_the_old_one() {
    let text = support::prose(&mut Rng::with_seed(1), 50_000);
    let other = Vec::from_iter(text.iter().map(|&it| if it == b'a' { b'`' } else { it }));
    let options = Options::new().compress_text(false);
    let ((folder, _), (same, _), (new, _)) = (
        support::index_of(&[&text], &options),
        support::index_of(&[&text], &options),
        support::index_of(&[&other], &options),
    );
    let remote = Counting::of(folder.path()).open(&Options::new());
    let copy_from = |from: &Path| {
        for name in ["sufdex.000001.segment", "sufdex.manifest"] {
            std::fs::copy(from.join(name), folder.path().join(name)).unwrap();
        }
        remote.clear_pool();
        remote.count(&text[100..120])
    };
    assert_eq!(copy_from(same.path()).unwrap().value, 1);
    let error = copy_from(new.path()).unwrap_err().to_string();
    assert!(error.contains("refresh or reopen"), "{error}");
    assert!(remote.refresh().unwrap());
    assert_eq!(remote.count(&other[100..120]).unwrap().value, 1);
}

#[test]
fn a_reader_behind_a_pointer_keeps_its_round_trips() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/v1/pat");
    let (far, options) = (Counting::of(&folder), Options::new());
    far.open(&options);
    let direct = far.take();

    let boxed: Box<dyn RangeReader> = Box::new(far.clone());
    options.open_with_reader("far", boxed).unwrap();
    assert_eq!(far.take(), direct);

    let shared: Arc<dyn RangeReader> = Arc::new(far.clone());
    options.open_with_reader("far", shared).unwrap();
    assert_eq!(far.take(), direct);
}

#[test]
fn a_name_filter_is_asked_once_about_each_document() {
    let rng = &mut Rng::with_seed(2);
    let texts = Vec::from_iter((0..200).map(|_| support::prose(rng, 3000)));
    let (folder, _local) = support::index_of(&texts, &Options::new());
    let remote = Counting::of(folder.path()).open(&Options::new());
    for pattern in [&texts[7][..3], &texts[7][..12], b"e"] {
        let asked = Arc::new(Mutex::new(Vec::new()));
        let names = Arc::clone(&asked);
        let options = SearchOptions::new().name_filter(move |name| {
            names.lock().unwrap().push(name.to_vec());
            name.ends_with(b"7")
        });
        remote.clear_pool();
        assert!(
            remote
                .search(&options.build([pattern]).unwrap())
                .unwrap()
                .count()
                > 0
        );
        let mut asked = asked.lock().unwrap();
        asked.sort();
        assert!(asked.is_sorted_by(|a, b| a < b));
    }
}
