use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;

use serde_json::json;

use crate::Sandbox;

fn fruit() -> Sandbox {
    let sandbox = Sandbox::with_files(&[("a", b"apple\r\nbanana\n-x"), ("b", b"mango and\0")]);
    sandbox.run("build index a b").ok();
    sandbox
}

#[test]
fn queries_print_their_answers_and_follow_greps_status() {
    let sandbox = fruit();
    assert_eq!(sandbox.run("count index an kiwi").text(), "4\n0\n");
    assert_eq!(
        sandbox
            .run("count index --hex 6400 --mmap --pool 0 --pin 0")
            .text(),
        "1\n"
    );
    assert_eq!(
        sandbox.run("locate index an").text(),
        "a\t8\na\t10\nb\t1\nb\t6\n"
    );
    assert_eq!(
        sandbox
            .run("locate index an --limit 3")
            .text()
            .lines()
            .count(),
        3
    );
    let lines = "a:1:apple\r\na:2:banana\nb:1:mango and\0\n";
    assert_eq!(sandbox.run("search index a").text(), lines);
    assert_eq!(sandbox.run("search index -F -e -x").text(), "a:3:-x\n");
    let colored = sandbox.run("search index ban --color always").text();
    assert!(
        colored.ends_with("\x1b[1;31mban\x1b[0mana\n"),
        "{colored:?}"
    );
    for verb in ["count", "locate", "search", "explain"] {
        assert_eq!(sandbox.run(&format!("{verb} index kiwi")).status, 1);
    }
}

#[test]
fn json_has_hits_and_then_a_summary_for_each_pattern() {
    let sandbox = fruit();
    let records = sandbox.run("locate index ban ban --json --cold").json();
    assert_eq!(records[0], json!({"type": "hit", "name": "a", "offset": 7}));
    for summary in [&records[1], &records[3]] {
        assert_eq!(
            (&summary["type"], &summary["count"]),
            (&json!("summary"), &json!(1))
        );
        assert_eq!(summary["pages_by_kind"], json!({"text": 1, "documents": 3}));
        assert_eq!(summary["pages_read"], 4);
    }
    assert_eq!(
        sandbox.run("count index ban ban --json").json()[1]["pages_read"],
        0
    );
    let line = json!({"type": "hit", "name": "a", "offset": 8, "line": 2, "text": "banana"});
    assert_eq!(sandbox.run("search index ana --json").json()[0], line);
    assert!(
        sandbox
            .run("count index ban --stats")
            .stderr
            .starts_with("1 hit, 1 page read (text 1)")
    );
}

#[test]
fn pattern_files_are_read_as_people_save_them() {
    let sandbox = fruit();
    let count = |file: &[u8]| sandbox.pipe(file, &["count", "index", "--patterns", "-"]);
    assert_eq!(count(b"\xef\xbb\xbfan\r\napple\r\no a").text(), "4\n1\n1\n");
    count(b"an\n\napple\n").fails_with("-:2: the pattern is empty");
    assert_eq!(count(b"\xff\xfea\0n\0\r\0\r\0").text(), "4\n");
}

#[test]
fn odd_bytes_reach_pipes_as_they_are_and_json_escaped() {
    let sandbox = Sandbox::with_files(&[]);
    let name = OsStr::from_bytes(b"in/\xff\n");
    sandbox.write(name, b"\x1b\xc2\x9b\xe9 needle");
    sandbox.run("build index in").ok();
    assert_eq!(sandbox.run("list index -0").ok().stdout, b"in/\xff\n\0");
    let cat = sandbox.pipe(b"", &["cat".as_ref(), "index".as_ref(), name]);
    assert_eq!(cat.ok().stdout, b"\x1b\xc2\x9b\xe9 needle");

    let json = sandbox.run("search index needle --json").text();
    assert!(
        json.contains(r#""name_hex":"696e2fff0a""#) && json.contains(r"\u001b\u009b"),
        "{json}"
    );
}

#[test]
fn documents_info_and_explain() {
    let sandbox = fruit();
    assert_eq!(
        sandbox.run("cat index a --offset 7 --length 3").text(),
        "ban"
    );
    let listed = sandbox.run("list index --json").json();
    assert_eq!(
        listed[1],
        json!({"type": "document", "name": "b", "bytes": 10})
    );
    let info = &sandbox.run("info index --json").json()[0];
    assert_eq!(
        (&info["documents"], &info["text_bytes"]),
        (&json!(2), &json!(26))
    );
    assert_eq!(info["sections"]["pat_tree"]["pages"], 1);
    assert!(
        sandbox
            .run("info index --table")
            .text()
            .contains("page depth  1")
    );

    let visits = sandbox.run("explain index ban --json").json();
    let kinds: Vec<_> = visits.iter().map(|visit| visit["kind"].as_str()).collect();
    assert_eq!(kinds, [Some("tree"), Some("directory"), Some("text"), None]);
    assert!(
        sandbox
            .run("explain index ban --query search")
            .text()
            .contains("scan the text")
    );
}

#[test]
fn each_error_is_one_line_with_its_cause_and_place() {
    let sandbox = fruit();
    sandbox
        .run("count nowhere a")
        .fails_with("nowhere: no such index");
    sandbox.run("count . a").fails_with("not a sufdex index");
    sandbox
        .pipe(b"", &["count", "index", ""])
        .fails_with("the pattern is empty");
    sandbox
        .run("count index --hex abc")
        .fails_with("odd number");
    sandbox.run("count index --hex zz").fails_with("'z'");
    sandbox.run("count index").fails_with("<PATTERN>");
    sandbox.run("count index a --pool lots").fails_with("512M");
    sandbox
        .run("cat index c\n\x1b")
        .fails_with(r"no document is named 'c\n\x1b'");

    sandbox.run("verify index").ok();
    let path = sandbox.path("index/sufdex.000001.segment");
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[5000] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    for line in ["verify index", "count index ban"] {
        sandbox
            .run(line)
            .fails_with("sufdex.000001.segment, page 1: damaged");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with_files(&[("a", &[b'a'; 200_000])]);
    sandbox.run("build index a").ok();
    let mut child = sandbox.command(&["locate", "index", "a"]).spawn().unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 10])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn queries_need_no_threads() {
    let lines = "one needle\n".repeat(30);
    let sandbox =
        Sandbox::with_files(&[("lines", lines.as_bytes()), ("many", &b"ee\n".repeat(40))]);
    sandbox
        .run("build index many lines --format lines --segment-size 12")
        .ok();
    for (line, lines) in [
        ("count index needle", 1),
        ("count index --patterns many", 40),
        ("locate index needle", 30),
        ("search index -E n.e", 30),
        ("next index need", 1),
        ("verify index", 0),
    ] {
        let mut command = sandbox.command(&line.split(' ').collect::<Vec<_>>());
        // No thread can have such a stack.
        let done = command
            .env("RUST_MIN_STACK", (1_u64 << 60).to_string())
            .output()
            .unwrap();
        assert!(done.status.success(), "{line}: {done:?}");
        assert_eq!(done.stdout, sandbox.run(line).stdout);
        assert_eq!(
            done.stdout.iter().filter(|&&it| it == b'\n').count(),
            lines,
            "{line}"
        );
    }
}

#[test]
fn patterns_may_be_fasta_or_fastq() {
    let sandbox = Sandbox::with_files(&[
        ("genome.fa", b">g\nACGTACGTTT\n"),
        ("primers.fa", b">one\nACG\nt\n>two\nTTT\n"),
        ("reads.fq", b"@one\nACGT\n+\nIIII\n@two\nTTT\n+\n@II\n"),
    ]);
    sandbox.run("build index genome.fa").ok();
    for file in ["primers.fa", "reads.fq"] {
        assert_eq!(
            sandbox
                .run(&format!("count index --patterns {file}"))
                .text(),
            "2\n1\n"
        );
    }
}

#[test]
fn text_fields_add_up_and_a_pipe_is_judged_by_its_content() {
    let sandbox = Sandbox::with_files(&[]);
    let record = br#"{"a": "x", "b": "y\nz", "text": "t"}"#;
    let line = "build index - --text-field a --text-field b";
    sandbox.pipe(record, &Vec::from_iter(line.split(' '))).ok();
    assert_eq!(
        sandbox.pipe(b"", &["count", "index", "x\ny\nz"]).text(),
        "1\n"
    );
    assert!(
        sandbox
            .pipe(record, &["build", "other", "-"])
            .ok()
            .stderr
            .contains("--format records")
    );
}
