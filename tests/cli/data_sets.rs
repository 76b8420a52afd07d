//! Data sets as they are shipped: warnings, metadata, strands and pattern files.

use std::os::unix::fs::symlink;

use serde_json::json;

use super::*;

const RECORDS: &[u8] = br#"{"text": "caf\u00e9 said yes", "id": 7, "about": {"url": "u1"}}
{"text": "un caf\u00e9", "id": 7, "about": {"url": "u2"}}
"#;

#[track_caller]
fn warnings(run: Run) -> Vec<String> {
    let lines = run.stderr.lines();
    assert!(run.status < 2, "{}", run.stderr);
    lines
        .filter_map(|it| Some(it.strip_prefix("sufdex: warning: ")?.to_owned()))
        .collect()
}

#[test]
fn a_folder_of_records_gets_one_warning_for_each_kind_until_the_format_is_named() {
    let sandbox = Sandbox::with_files(&[
        ("d/a.jsonl", RECORDS),
        ("d/b.json", RECORDS),
        ("d/c.fa", b">c\nAC\nGT\n"),
        ("d/README.fa", b"text"),
        ("d/package.json", b"{}"),
        ("d/x.zip", b"PK\x03\x04"),
        ("d/y.7z", b"7z\xbc\xaf\x27\x1c"),
    ]);
    for command in ["build index d -q", "overlap index d"] {
        let said = warnings(sandbox.run(command));
        assert_eq!(said.len(), 2, "{said:?}");
        assert!(
            said[0].starts_with("d/a.jsonl (first of 3 files): ")
                && said[0].contains("--format records")
        );
        assert!(said[1].starts_with("d/x.zip (first of 2 files): zip data"));
    }
    assert_eq!(warnings(sandbox.run("build index d --raw")), [""; 0]);
    fs::remove_file(sandbox.path("d/README.fa")).unwrap();
    assert_eq!(
        warnings(sandbox.run("build records d --format records")).len(),
        1
    );
    assert_eq!(sandbox.run("count records café CGT").text(), "4\n1\n");
    assert_eq!(
        sandbox
            .run("search records café -l --include *.jsonl")
            .text(),
        "d/a.jsonl:1\nd/a.jsonl:2\n"
    );

    let said = warnings(sandbox.run("build ids d/a.jsonl d/b.json --id-field id -q"));
    assert!(
        said[0].starts_with(r#"d/a.jsonl (first of 3 records): the id "7" repeats"#),
        "{said:?}"
    );
    assert_eq!(
        sandbox.run("search ids café -l --include b.*").text(),
        "7\n"
    );
}

#[test]
fn links_are_a_warning_until_they_are_followed_and_loops_end() {
    let sandbox = Sandbox::with_files(&[("blobs/1", b"needle"), ("snapshot/own", b"own")]);
    for (target, link) in [
        ("../blobs/1", "a"),
        ("../blobs", "b"),
        (".", "loop"),
        ("own", "twin"),
        ("self", "self"),
        ("gone", "broken"),
    ] {
        symlink(target, sandbox.path("snapshot").join(link)).unwrap();
    }
    let said = warnings(sandbox.run("build index snapshot -q"));
    assert!(
        said.len() == 1 && said[0].contains("(first of 2 links)") && said[0].ends_with("--follow"),
        "{said:?}"
    );
    let said = warnings(sandbox.run("build index snapshot -q --follow"));
    assert!(
        said.len() == 1 && said[0].starts_with("snapshot/broken (1 file): it was gone"),
        "{said:?}"
    );
    assert_eq!(
        sandbox.run("search index needle -l").text(),
        "snapshot/a\nsnapshot/b/1\n"
    );
}

#[test]
fn metadata_goes_through_the_log_merges_and_attach_and_is_read_only_on_request() {
    let sandbox = Sandbox::with_files(&[
        ("a.jsonl", RECORDS),
        ("q", b"said yes"),
        ("plain", b"no fields"),
    ]);
    sandbox
        .run("add shard a.jsonl --id-field about.url --keep id,about")
        .ok();
    sandbox.run("add shard plain").ok();
    let kept = json!({"id": 7, "about": {"url": "u1"}});
    for (step, index) in [
        ("verify shard", "shard"),
        ("attach a shard", "a"),
        ("compact shard", "shard"),
        ("attach b shard", "b"),
    ] {
        sandbox.run(step).ok();
        let first = |command: &str| {
            sandbox
                .run(&command.replace("INDEX", index))
                .json()
                .remove(0)
        };
        assert_eq!(first("cat INDEX u1 --meta"), kept);
        assert_eq!(first("locate INDEX yes --json --meta")["meta"], kept);
        assert_eq!(first("search INDEX yes --json --meta")["meta"], kept);
        assert_eq!(
            first("overlap INDEX q --min 8 --json --meta")["sources"][0]["meta"],
            kept
        );
        assert_eq!(
            first("locate INDEX fields --json --meta").get("meta"),
            Some(&Value::Null)
        );
        assert_eq!(sandbox.run(&format!("cat {index} plain --meta")).status, 1);
    }
    let reads = |flags: &str| {
        sandbox.run(&format!("locate b yes --json{flags}")).json()[1]["pages_by_kind"]
            .get("metadata")
            .cloned()
    };
    assert_eq!([reads(""), reads(" --meta")], [None, Some(json!(2))]);
}

#[test]
fn sequences_are_found_in_any_case_and_on_both_strands() {
    let sandbox = Sandbox::with_files(&[
        ("a.fa", b">a\nACGTacgtttgaACGT\n"),
        ("b.fa", b">b\nTCAAACGG\n"),
        ("q", b"xxgtttgaxx"),
        ("note", b"gttt"),
    ]);
    sandbox.run("build index a.fa").ok();
    sandbox.run("add index b.fa").ok();
    assert_eq!(
        sandbox.run("count index tcaaac ACGT --both-strands").text(),
        "2\n3\n"
    );
    assert_eq!(
        sandbox.run("locate index aac --both-strands").text(),
        "a.fa:a\t6\t-\na.fa:a\t11\t+\nb.fa:b\t3\t+\n"
    );
    assert_eq!(
        sandbox.run("search index -oh -E gt+ga").text(),
        "1:GTTTGA\n"
    );
    let span = sandbox
        .run("overlap index q --min 6 --both-strands --json")
        .json()
        .remove(0);
    assert_eq!(
        (
            &span["start"],
            &span["count"],
            &span["sources"][1]["strand"]
        ),
        (&json!(2), &json!(2), &json!("-"))
    );
    sandbox
        .run("count index EFG --both-strands")
        .fails_with("'E' is not a letter of DNA or RNA");

    // Case matters for just as long as the index has something else, wherever that is.
    for step in ["verify index", "compact index"] {
        sandbox.run("add index note").ok();
        sandbox.run(step).ok();
        assert_eq!(sandbox.run("locate index gttt").text(), "note\t0\n");
        sandbox.run("remove index note").ok();
        assert_eq!(sandbox.run("locate index gttt").text(), "a.fa:a\t6\n");
        sandbox.run("verify index").ok();
    }
}

#[test]
fn records_from_standard_input_are_numbered_on() {
    let sandbox = Sandbox::with_files(&[]);
    for command in ["add", "add", "build", "add"] {
        sandbox
            .pipe(b"a\nb\n", &[command, "index", "-", "--format", "lines"])
            .ok();
        if command == "build" {
            sandbox.run("compact index").ok();
        }
    }
    let mut names = Vec::from_iter(sandbox.run("list index").text().lines().map(String::from));
    names.sort();
    assert_eq!(
        names,
        Vec::from_iter((1..=8).map(|it| format!("(standard input):{it}")))
    );
}

#[test]
fn pattern_files_are_read_as_other_text_and_spans_can_keep_characters_whole() {
    let sandbox = Sandbox::with_files(&[
        ("a", "one two xx привет мир".as_bytes()),
        ("q", "zz привет мис".as_bytes()),
    ]);
    sandbox.run("build index a").ok();
    let utf16 = Vec::from_iter(
        "\u{feff}one\r\ntwo\r\n"
            .encode_utf16()
            .flat_map(u16::to_le_bytes),
    );
    for content in [
        &b"one\ntwo\n\n\r\n"[..],
        b"one\rtwo\r",
        &utf16,
        &zstd::encode_all(&b"one\ntwo"[..], 1).unwrap(),
    ] {
        assert_eq!(
            sandbox
                .pipe(content, &["count", "index", "--patterns", "-"])
                .text(),
            "1\n1\n"
        );
    }
    let span = sandbox
        .run("overlap index q --min 10 --json --characters")
        .json()
        .remove(0);
    assert_eq!((&span["start"], &span["end"]), (&json!(2), &json!(20)));
}
