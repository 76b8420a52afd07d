//! Stored indexes with what version 1 does not have: tokens, a dictionary, metadata, sources, indexes
//! of removed documents, and the manifest of a published index.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use sufdex::input::{Format, InputOptions, Mirror, PathFilter};
use sufdex::{
    Index, Layout, Options, RangeReader, ReadReply, ReadRequest, SearchOptions, Symbols, TokenWidth,
};

use super::{VERSIONS, check, copy_of, folder, support, words};

const WIDTHS: [(&str, TokenWidth); 2] = [
    ("tokens-u16", TokenWidth::U16),
    ("tokens-u32", TokenWidth::U32),
];

/// Sources are stored with their whole paths.
const FOLLOWED: &str = "/tmp/sufdex-format-inputs";

fn versions() -> impl Iterator<Item = u32> {
    VERSIONS.into_iter().filter(|&version| version >= 2)
}

/// Calls `check` with the stored index, and with a copy that has been written again.
pub fn check_before_and_after_a_merge(path: &Path, check: impl Fn(&Index)) {
    let copy = copy_of(path, &std::env::temp_dir());
    let merged = Index::open(copy.path()).unwrap();
    merged.compact().unwrap();
    for index in [Index::open_read_only(path).unwrap(), merged] {
        index.verify().unwrap();
        check(&index);
    }
}

fn ids(number: u64, width: TokenWidth) -> Vec<u32> {
    let factor = if width == TokenWidth::U16 { 3 } else { 200_001 };
    let each = words(number, 2000).into_iter();
    each.map(|it| u32::from_str_radix(&it, 16).unwrap() * factor)
        .collect()
}

#[test]
fn stored_tokens_are_read_and_counted() {
    for (version, (kind, width)) in versions().flat_map(|it| WIDTHS.map(|kind| (it, kind))) {
        check_before_and_after_a_merge(&folder(version, kind), |index| {
            let texts = [0, 1].map(|number| ids(number, width));
            for (name, text) in ["loaded", "logged"].iter().zip(&texts) {
                let stored = index.document(name).unwrap().value.unwrap();
                assert_eq!(&stored.read_tokens(..).unwrap().value, text);
                for pattern in [&text[..1], &text[7..9], &text[100..400]] {
                    let all = texts.iter().flat_map(|it| it.windows(pattern.len()));
                    let count = index.count(Symbols::Tokens(pattern)).unwrap().value;
                    assert_eq!(count, all.filter(|&it| it == pattern).count() as u64);
                }
            }
        });
    }
}

/// Long enough for a dictionary and for marks of long lines, and so repetitive that it stays small.
fn large_text() -> Vec<u8> {
    let lines = Vec::from_iter(words(30, 600).chunks(6).map(|it| it.join(" ") + "\n"));
    let mut text = lines.concat().repeat(1100);
    text.insert_str(1_000_000, &format!("first{}last", "-".repeat(3000)));
    (text + &"first\n\nlast\n".repeat(40)).into_bytes()
}

#[test]
fn a_stored_dictionary_and_marks_of_long_lines_are_used() {
    for version in versions() {
        let (index, text) = (
            Index::open_read_only(folder(version, "large")).unwrap(),
            large_text(),
        );
        let sections = Vec::from_iter(index.info().sections.iter().map(|it| it.name));
        assert!(sections.contains(&"text_dictionary") && sections.contains(&"long_lines"));
        index.verify().unwrap();
        let stored = index.document("large").unwrap().value.unwrap();
        assert!(stored.read(..).unwrap().value == text);
        let search = SearchOptions::new()
            .regex(true)
            .build(["first.*last"])
            .unwrap();
        assert_eq!(
            index.search(&search).unwrap().map(Result::unwrap).count(),
            1
        );
    }
}

/// Each one's id and text. A sync has removed the first file's, and the last file has grown.
fn records(file: u64) -> impl Iterator<Item = (String, String)> {
    (10 * file..10 * file + 10).map(|it| (format!("record {it}"), words(it, 500).join(" ")))
}

fn write_records(file: u64, count: usize) {
    let line = |(id, text)| format!("{{\"id\":\"{id}\",\"text\":\"{text}\",\"file\":{file}}}\n");
    let lines = String::from_iter(records(file).take(count).map(line));
    fs::write(format!("{FOLLOWED}/{file}.jsonl"), lines).unwrap();
}

#[test]
fn stored_metadata_sources_and_removed_indexes_are_used() {
    for version in versions() {
        let path = folder(version, "followed");
        let info = Index::open_read_only(&path).unwrap().info();
        assert_eq!((info.removed_documents, info.sequences), (10, 1));
        check_before_and_after_a_merge(&path, |index| {
            assert_eq!(index.info().documents, 42);
            for (file, (id, text)) in
                (1..5).flat_map(|it| records(it).map(move |record| (it, record)))
            {
                let stored = index.document(id).unwrap().value.unwrap();
                assert_eq!(stored.read(..).unwrap().value, text.as_bytes());
                assert_eq!(
                    stored.metadata().unwrap().value,
                    format!("{{\"file\":{file}}}").as_bytes()
                );
            }
            let logged = index.document("logged").unwrap().value.unwrap();
            assert_eq!(logged.metadata().unwrap().value, b"\xff\0");
            for pattern in ["1", "a ", "2 3"] {
                let texts = (1..5).flat_map(records).map(|it| it.1);
                let hits =
                    texts.flat_map(|it| support::occurrences(it.as_bytes(), pattern.as_bytes()));
                assert_eq!(index.count(pattern).unwrap().value, hits.count() as u64);
            }
            let paths = PathFilter::new().include("2.jsonl");
            let search = SearchOptions::new()
                .paths(&paths)
                .unwrap()
                .build([" "])
                .unwrap();
            let found = index.search_documents(&search).unwrap();
            let names = found.map(|it| it.unwrap().name().to_vec());
            assert!(names.eq(records(2).map(|it| it.0.into_bytes())));
        });
    }
}

struct Bucket(PathBuf);

impl RangeReader for Bucket {
    fn read(&self, request: &ReadRequest) -> io::Result<ReadReply> {
        let bytes = fs::read(self.0.join(&request.file))?;
        let range = request.range.clone().unwrap_or(0..u64::MAX);
        let [start, end] = [range.start, range.end].map(|it| bytes.len().min(it as usize));
        Ok(ReadReply::new(bytes[start..end].to_vec()))
    }
}

/// Its files are those that `sufdex publish` left in a bucket, of the index `compact`.
#[test]
fn a_published_index_is_read() {
    for version in versions() {
        let bucket = Bucket(folder(version, "published"));
        check(
            &Options::new().open_with_reader("bucket", bucket).unwrap(),
            "compact",
        );
    }
}

/// All but the published one, which needs a server.
pub fn store(version: u32) {
    let options = Options::new().page_size(1024).background(false);
    for (kind, width) in WIDTHS {
        let index = options
            .clone()
            .tokens(width)
            .create(folder(version, kind))
            .unwrap();
        index
            .bulk_load([("loaded", Symbols::Tokens(&ids(0, width)))])
            .unwrap();
        index
            .add("logged", Symbols::Tokens(&ids(1, width)))
            .unwrap();
    }
    let large = options.clone().layout(Layout::compact_with(64));
    let index = large.create(folder(version, "large")).unwrap();
    index.bulk_load([("large", large_text())]).unwrap();

    fs::create_dir(FOLLOWED).unwrap();
    (0..5).for_each(|file| write_records(file, if file == 4 { 9 } else { 10 }));
    fs::write(format!("{FOLLOWED}/genome.fa"), ">chr\nacgt\nTTGG\n").unwrap();
    let index = options
        .layout(Layout::compact())
        .create(folder(version, "followed"))
        .unwrap();
    let inputs = InputOptions::new()
        .format(Format::Records)
        .id_field("id")
        .keep(["file"]);
    Mirror::new([FOLLOWED], &inputs).run(&index).unwrap();
    index.flush().unwrap();
    fs::remove_file(format!("{FOLLOWED}/0.jsonl")).unwrap();
    write_records(3, 10);
    write_records(4, 10);
    Mirror::remembered().run(&index).unwrap();
    index.finish_merges().unwrap();
    let mut batch = index.batch().unwrap();
    batch
        .add_with_metadata("logged", "TEXT", b"\xff\0")
        .unwrap();
    batch.commit().unwrap();
    fs::remove_dir_all(FOLLOWED).unwrap();
}
