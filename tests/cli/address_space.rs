//! Commands under `ulimit -v`.

use std::process::Command;

use crate::{Run, Sandbox};

impl Sandbox {
    fn run_within(&self, mebibytes: u64, line: &str) -> Run {
        let script = format!("ulimit -v {} && exec \"$0\" {line}", mebibytes << 10);
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_sufdex")]);
        let output = command.current_dir(self.path("")).output().unwrap();
        let status = output.status.code();
        Run {
            status: status.unwrap_or_else(|| panic!("{line} in {mebibytes}M: {output:?}")),
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The least limit under which the program gets as far as its own code.
    fn least_mebibytes(&self) -> u64 {
        let starts = |limit: &u64| {
            let script = format!("ulimit -v {} && \"$0\" --version", limit << 10);
            let mut command = Command::new("sh");
            command.args(["-c", &script, env!("CARGO_BIN_EXE_sufdex")]);
            command.output().unwrap().status.success()
        };
        (4..1000).find(starts).unwrap()
    }
}

/// A folder `texts` of so many files of 1 MiB, each with one needle. They have few words, so that
/// an index of word starts is soon built.
fn with_texts(files: usize) -> Sandbox {
    let sandbox = Sandbox::with_files(&[]);
    let line = |number| format!("{number:x<255}\n");
    let text: String = (0..4096).map(line).chain(["needle".into()]).collect();
    for number in 0..files {
        sandbox.write(format!("texts/{number}"), text.as_bytes());
    }
    sandbox
}

#[test]
fn more_text_than_the_limit_is_loaded_merged_and_verified() {
    let sandbox = with_texts(64);
    let limit = sandbox.least_mebibytes() + 44;
    for line in [
        "build index texts --word-starts --threads 8 --memory 1G",
        "remove index texts/0",
        "compact index",
        "verify index",
    ] {
        sandbox.run_within(limit, line).ok();
    }
    let count = sandbox.run_within(limit, "count index needle");
    assert_eq!(count.text(), "63\n");
    let scan = sandbox.run_within(
        limit - 20,
        "search index -l -E [m-o]..dl --threads 2 --pool 1G",
    );
    assert_eq!(scan.text().lines().count(), 63);
}

#[test]
fn the_heaps_of_many_threads_leave_room_for_the_work() {
    let sandbox = with_texts(24);
    let limit = sandbox.least_mebibytes() + 290;
    sandbox
        .run_within(limit, "build index texts --word-starts --threads 8")
        .ok();
    let search = "search index -c -E [m-o]..dl --threads 32 --pool 64M";
    assert_eq!(sandbox.run_within(limit, search).text().lines().count(), 24);
}

#[test]
fn a_segment_that_cannot_be_mapped_is_refused() {
    let sandbox = with_texts(24);
    let limit = sandbox.least_mebibytes() + 26;
    let build = "build index texts --word-starts --segment-size 1G";
    sandbox.run_within(limit, build).fails_with("ulimit -v");
    assert!(!sandbox.path("index").exists());
    sandbox.run(build).ok();
    let verify = sandbox.run_within(limit, "verify index");
    verify.fails_with("ulimit -v");
}

#[test]
fn no_limit_ends_in_an_abort() {
    let sandbox = with_texts(1);
    sandbox.run("build whole texts --word-starts").ok();
    let least = sandbox.least_mebibytes();
    for limit in (least..least + 8).chain((least + 8..least + 40).step_by(4)) {
        let build = format!("build {limit} texts --word-starts");
        let add = format!("add {limit}.log texts");
        for line in [&build, &add, "verify whole", "count whole needle"] {
            let Run { status, stderr, .. } = sandbox.run_within(limit, line);
            assert!(matches!(status, 0 | 2), "{line} in {limit}M: {stderr}");
        }
    }
}

/// A Parquet file whose column `text` has values of these sizes, each with one needle.
#[cfg(feature = "parquet")]
fn parquet_of(sizes: impl Iterator<Item = usize>, has_dictionary: bool) -> Vec<u8> {
    use arrow_array::{ArrayRef, RecordBatch, StringArray};
    use parquet::{arrow::ArrowWriter, basic::Compression, file::properties::WriterProperties};

    let texts = sizes.map(|size| format!("needle {}", "x".repeat(size)));
    let column: ArrayRef = std::sync::Arc::new(StringArray::from_iter_values(texts));
    let table = RecordBatch::try_from_iter([("text", column)]).unwrap();
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(Default::default()))
        .set_dictionary_enabled(has_dictionary)
        .set_write_batch_size(1);
    let mut writer =
        ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties.build())).unwrap();
    writer.write(&table).unwrap();
    writer.into_inner().unwrap()
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_needs_room_for_one_page_and_names_a_row_that_has_none() {
    use std::iter::repeat_n;

    let late = repeat_n(1, 50_000).chain(repeat_n(1 << 20, 80));
    let sandbox = Sandbox::with_files(&[
        ("late", &parquet_of(late, false)),
        ("repeated", &parquet_of(repeat_n(200_000, 400), true)),
        ("huge", &parquet_of([2 << 20, 80 << 20].into_iter(), false)),
    ]);
    let limit = sandbox.least_mebibytes() + 60;
    let build = |file| {
        let line = format!("build {file}.index {file} --word-starts --threads 1 -q");
        sandbox.run_within(limit, &line)
    };
    for (file, rows) in [("late", "50080\n"), ("repeated", "400\n")] {
        build(file).ok();
        assert_eq!(
            sandbox.run(&format!("count {file}.index needle")).text(),
            rows
        );
    }
    build("huge").fails_with("huge:2: cannot read");
}
