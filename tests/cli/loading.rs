//! Loads under hard limits, with bad input, and cut short.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::time::Duration;

use crate::Sandbox;

impl Sandbox {
    pub fn files_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
        let mut names: Vec<_> = entries.flatten().map(name).collect();
        names.sort();
        names
    }

    /// Runs with a budget of 16 MiB, under a hard limit of twice that and of 24 open files.
    #[cfg(target_os = "linux")]
    pub fn run_in_little_memory(&self, line: &str) {
        let script = format!("ulimit -d 32768 && ulimit -n 24 && exec \"$0\" {line} --memory 16M");
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_sufdex")]);
        let output = command.current_dir(self.path("")).output().unwrap();
        assert!(output.status.success(), "{line}: {output:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn one_huge_record_is_loaded_and_verified_in_less_memory_than_its_size() {
    let record = format!(
        "{{\"text\": \"{}needle\", \"id\": \"a\"}}",
        "ab".repeat(17 << 20)
    );
    let sandbox = Sandbox::with_files(&[("a.jsonl", record.as_bytes()), ("temp/.keep", b"")]);
    sandbox.run_in_little_memory("build index a.jsonl --id-field id --temp temp");
    sandbox.run_in_little_memory("verify index");
    assert_eq!(
        sandbox.run("count index aba bneedle").text(),
        format!("{}\n1\n", (17 << 20) - 1)
    );
    assert_eq!(sandbox.run("info index").json()[0]["segments"], 1);
    assert_eq!(sandbox.files_in("temp"), [".keep"]);
    assert_eq!(sandbox.files_in("index").len(), 3);
}

#[test]
#[cfg(target_os = "linux")]
fn names_that_outweigh_the_memory_are_loaded_replaced_and_merged() {
    let reads: String = (0..400_000)
        .map(|n| format!(">{}\nAC\n", n % 399_999))
        .collect();
    let file = format!("{}.fa", "a-long-name-".repeat(8));
    let sandbox = Sandbox::with_files(&[(&file, reads.as_bytes())]);
    sandbox.run_in_little_memory(&format!("build index {file}"));
    sandbox.write(&file, b">7\nGT\n");
    sandbox.run_in_little_memory(&format!("add index {file}"));
    sandbox.run_in_little_memory("compact index");
    assert_eq!(sandbox.run("count index AC GT").text(), "399999\n1\n");
    assert_eq!(
        sandbox.run(&format!("cat index {file}:0:799999")).text(),
        "AC"
    );
    assert_eq!(sandbox.run("info index").json()[0]["segments"], 1);
}

#[test]
#[cfg(target_os = "linux")]
fn points_and_prefixes_that_outweigh_the_memory_are_built() {
    let mut noise = vec![0; 6 << 20];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    noise.extend(b"needle");
    let sandbox = Sandbox::with_files(&[("noise", &noise)]);
    sandbox.run_in_little_memory("build index noise --raw --block 3");
    sandbox.run_in_little_memory("verify index");
    let pairs = noise.windows(2).filter(|pair| pair == b"ee").count();
    assert_eq!(
        sandbox.run("count index ee needle").text(),
        format!("{pairs}\n1\n")
    );
}

#[test]
fn bad_input_changes_nothing_unless_it_is_skipped_and_listed() {
    let long = format!("{{\"text\": \"{}", "lost ".repeat(100_000));
    let sandbox = Sandbox::with_files(&[
        ("old", b"old"),
        (
            "a.jsonl",
            format!("{{\"text\": \"new\"}}\n{long}\n{{\"text\": \"new\"}}").as_bytes(),
        ),
        ("cut.gz", b"\x1f\x8b\x08\0\0"),
        ("legacy", b"caf\xe9"),
    ]);
    sandbox.run("build index old").ok();
    let files = sandbox.files_in("index");
    sandbox
        .run("build index legacy a.jsonl")
        .fails_with("a.jsonl:2: not valid JSON");
    sandbox
        .run("add index legacy cut.gz")
        .fails_with("cut.gz: cannot read: the gzip data is truncated");
    sandbox
        .run("add index legacy --encoding klingon")
        .fails_with("unknown encoding");
    sandbox
        .run("add index legacy --memory 1M")
        .fails_with("at least 16M");
    sandbox
        .run("add index legacy --temp nowhere")
        .fails_with("nowhere: cannot create a temporary");
    assert_eq!(sandbox.files_in("index"), files);

    let notes = sandbox
        .run("build index a.jsonl missing cut.gz legacy --skip-bad")
        .ok()
        .stderr;
    for note in [
        "Skipped missing: cannot read",
        "Skipped a.jsonl:2: ",
        "Skipped cut.gz: ",
        "Loaded 3 documents",
        "Skipped 3 bad inputs",
        "Stored 1 document not valid UTF-8",
    ] {
        assert!(notes.contains(note), "{notes}");
    }
    assert_eq!(
        sandbox.run("list index").text(),
        "old\na.jsonl:1\na.jsonl:3\nlegacy\n"
    );
    assert_eq!(sandbox.run("count index lost new").text(), "0\n2\n");
    sandbox.run("verify index").ok();
}

#[test]
fn a_signal_leaves_no_trace_of_a_load_that_waits_for_input() {
    let sandbox = Sandbox::with_files(&[("old", b"old")]);
    sandbox.run("build existing old").ok();
    for index in ["existing", "new"] {
        let before = sandbox.files_in(index);
        let mut child = sandbox.command(&["build", index, "-"]).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        input.write_all(&vec![b'x'; 2 << 20]).unwrap();
        while sandbox.files_in(index).len() < before.len().max(2) + 1 {
            std::thread::sleep(Duration::from_millis(5));
        }
        let kill = format!("kill {}", child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(child.wait().unwrap().signal(), Some(15));
        assert_eq!(sandbox.files_in(index), before);
    }
    assert!(!sandbox.path("new").exists());
    assert_eq!(sandbox.run("list existing").text(), "old\n");
}

#[test]
fn each_line_from_a_pipe_is_committed_before_the_next_is_written() {
    let sandbox = Sandbox::with_files(&[]);
    for (format, line) in [("lines", "B\n"), ("jsonl", "{\"text\":\"\"}\r\n")] {
        let args = ["add", format, "-", "--each", "--format", format];
        let mut child = sandbox.command(&args).spawn().unwrap();
        let mut names = BufReader::new(child.stdout.take().unwrap()).lines();
        for number in 1..=3 {
            child
                .stdin
                .as_ref()
                .unwrap()
                .write_all(line.as_bytes())
                .unwrap();
            assert_eq!(
                names.next().unwrap().unwrap(),
                format!("(standard input):{number}")
            );
        }
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn attach_joins_shards_without_merging_them() {
    let sandbox = Sandbox::with_files(&[]);
    for name in ["a", "b", "c", "d", "e"] {
        sandbox.write(name, b"banana");
        sandbox.run(&format!("build {name}.index {name}")).ok();
    }
    sandbox
        .run("attach whole a.index missing")
        .fails_with("missing: no such index");
    assert!(!sandbox.path("whole").exists());
    let notes = sandbox.run("attach whole a.index b.index c.index d.index e.index a.index");
    let notes = notes.ok().stderr;
    assert!(
        notes.contains("in 5 segments") && notes.contains("Replaced 1 document"),
        "{notes}"
    );
    assert_eq!(sandbox.run("count whole ana").text(), "10\n");
    assert_eq!(sandbox.run("count a.index ana").text(), "2\n");
}

#[test]
fn more_segments_than_open_files_are_built_searched_and_merged() {
    let sandbox = Sandbox::with_files(&[]);
    for number in 0..264 {
        sandbox.write(
            format!("in/{number}"),
            format!("<{number}> banana\n").as_bytes(),
        );
    }
    let run = |line: &str| {
        let script = format!("ulimit -n 128 && exec \"$0\" {line}");
        let mut command = std::process::Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_sufdex")]);
        let output = command.current_dir(sandbox.path("")).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    run("build index in --segment-size 1");
    assert!(run("info index").contains("\"segments\":264"));
    assert_eq!(run("count index ana '<263>'"), "528\n1\n");
    assert_eq!(run("search index banana").lines().count(), 264);
    run("verify index");
    run("compact index --segment-size 1M");
    assert_eq!(run("count index ana"), "528\n");
}
