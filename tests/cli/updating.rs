use std::fs;
use std::io::{BufRead, BufReader, Write};

use crate::Sandbox;

fn info(sandbox: &Sandbox, field: &str) -> serde_json::Value {
    sandbox.run("info index").json()[0][field].clone()
}

#[test]
fn documents_are_added_replaced_and_removed_through_the_log() {
    let sandbox = Sandbox::with_files(&[("a", b"banana"), ("b", b"mango")]);
    sandbox.run("add index a b").ok();
    assert_eq!(
        (
            info(&sandbox, "segments"),
            info(&sandbox, "fresh_documents")
        ),
        (0.into(), 2.into())
    );
    assert_eq!(sandbox.run("count index an").text(), "3\n");

    sandbox.write("a", b"apple");
    assert!(
        sandbox
            .run("add index a")
            .ok()
            .stderr
            .contains("Replaced 1 document")
    );
    assert_eq!(
        sandbox.run("search index a").text(),
        "b:1:mango\na:1:apple\n"
    );
    assert!(
        sandbox
            .run("remove index b c")
            .ok()
            .stderr
            .contains("No document is named 'c'")
    );
    assert_eq!(sandbox.run("remove index b").status, 1);
    assert_eq!(sandbox.run("list index").text(), "a\n");
    sandbox.run("remove nowhere a").fails_with("no such index");
}

#[test]
fn settings_are_remembered_and_due_merges_finish_before_the_exit() {
    let sandbox = Sandbox::with_files(&[("large", &[b'x'; 2000])]);
    sandbox
        .run("add index large --fresh-limit 1K --merge-policy leveled:16")
        .ok();
    assert_eq!(
        (info(&sandbox, "segments"), info(&sandbox, "log_bytes")),
        (1.into(), 0.into())
    );
    for name in ["a", "b", "c", "d"] {
        sandbox.write(name, &[b'y'; 600]);
        sandbox.run(&format!("add index {name}")).ok();
        assert_eq!(
            (
                info(&sandbox, "segments"),
                info(&sandbox, "fresh_documents")
            ),
            (1.into(), 1.into())
        );
    }
    assert_eq!(info(&sandbox, "merge_policy"), "leveled:16");
    sandbox.run("remove index large --flush-age 0").ok();
    assert_eq!(
        (
            info(&sandbox, "log_bytes"),
            info(&sandbox, "removed_documents")
        ),
        (0.into(), 0.into())
    );
    sandbox
        .run("add index a --merge-policy tiered:1")
        .fails_with("from 2 to 64");
}

#[test]
fn after_compact_removed_text_is_in_no_file() {
    let sandbox = Sandbox::with_files(&[
        ("kept", &[b'k'; 900]),
        ("secret-1", b"secret"),
        ("secret-2", b"secret"),
    ]);
    let files_with_secrets = || {
        let files = fs::read_dir(sandbox.path("index")).unwrap();
        let contents = files.map(|file| fs::read(file.unwrap().path()).unwrap());
        contents
            .filter(|bytes| bytes.windows(6).any(|six| six == b"secret"))
            .count()
    };
    sandbox.run("build index kept secret-1").ok();
    sandbox.run("add index secret-2").ok();
    sandbox.run("remove index secret-1 secret-2").ok();
    assert_eq!(files_with_secrets(), 2);
    sandbox.run("compact index").ok();
    assert_eq!(files_with_secrets(), 0);
    assert_eq!(sandbox.run("count index k").text(), "900\n");
}

#[test]
fn a_printed_name_can_be_found_at_once_and_survives_a_kill() {
    let sandbox = Sandbox::with_files(&[("a", b"a")]);
    let args = "add index - --each --format jsonl --id-field id --fresh-limit 1K";
    let mut writer = sandbox
        .command(&args.split(' ').collect::<Vec<_>>())
        .spawn()
        .unwrap();
    let mut feed = writer.stdin.take().unwrap();
    let mut names = BufReader::new(writer.stdout.take().unwrap()).lines();
    for id in 1..=20 {
        writeln!(feed, r#"{{"id": {id}, "text": "needle"}}"#).unwrap();
        assert_eq!(names.next().unwrap().unwrap(), id.to_string());
        assert_eq!(sandbox.run("count index needle").text(), format!("{id}\n"));
    }
    sandbox.run("add index a").fails_with("another writer");
    writer.kill().unwrap();
    writer.wait().unwrap();

    sandbox.write("index/sufdex.999999.segment", b"left by a crash");
    sandbox.run("add index a").ok();
    assert!(!sandbox.path("index/sufdex.999999.segment").exists());
    assert_eq!(sandbox.run("count index needle").text(), "20\n");
    sandbox.run("verify index").ok();
}

#[test]
fn with_each_the_records_before_a_bad_one_stay() {
    let sandbox = Sandbox::with_files(&[("torn.jsonl", b"{\"text\": \"new\"}\n{\"text\": \n")]);
    let partly = sandbox.run("add index torn.jsonl --each --relaxed");
    assert_eq!(
        (partly.status, &partly.stdout[..]),
        (2, &b"torn.jsonl:1\n"[..])
    );
    assert_eq!(sandbox.run("count index new").text(), "1\n");
}

#[test]
fn twenty_writers_that_wait_all_commit_also_where_the_first_fails() {
    let sandbox = Sandbox::with_files(&[("bad.jsonl", b"{")]);
    let mut names = Vec::from_iter((0..20).map(|name| name.to_string()));
    names.iter().for_each(|name| sandbox.write(name, b"needle"));
    names.insert(0, "bad.jsonl".into());
    let start = |name: &String| {
        sandbox
            .command(&["add", "index", name, "--wait", "600"])
            .spawn()
    };
    for (name, writer) in names.iter().zip(Vec::from_iter(names.iter().map(start))) {
        let done = writer.unwrap().wait_with_output().unwrap();
        assert_eq!(done.status.success(), name != "bad.jsonl", "{done:?}");
    }
    assert_eq!(sandbox.run("count index needle").text(), "20\n");
    sandbox.run("add index 0 --wait=-1").fails_with("seconds");
}

#[test]
fn a_failure_after_the_commit_is_a_warning() {
    let sandbox = Sandbox::with_files(&[]);
    let args = ["add", "index", "-", "--each", "--format", "lines", "-q"];
    let mut writer = sandbox.command(&args).spawn().unwrap();
    writeln!(writer.stdin.as_ref().unwrap(), "needle").unwrap();
    let mut names = BufReader::new(writer.stdout.take().unwrap()).lines();
    names.next().unwrap().unwrap();
    // No manifest can be written now, so the log cannot be closed.
    fs::create_dir(sandbox.path("index/sufdex.manifest.new")).unwrap();

    let done = writer.wait_with_output().unwrap();
    let warning = b"sufdex: warning: the change is committed, but then closing the index failed";
    assert!(
        done.status.success() && done.stderr.starts_with(warning),
        "{done:?}"
    );
    assert_eq!(sandbox.run("count index needle").text(), "1\n");
}

#[test]
fn flushes_and_merges_are_told_of_when_asked_for() {
    let sandbox = Sandbox::with_files(&[("a", b"a")]);
    sandbox.run("add index a").ok();
    let mut compact = sandbox.command(&["compact", "index", "-q"]);
    let said = compact.env("SUFDEX_LOG", "info").output().unwrap().stderr;
    assert!(said.starts_with(b"sufdex: info: index: flushed 1 documents"));
}
