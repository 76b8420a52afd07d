//! `search` with grep's options, `next`, `overlap` and batches.

use serde_json::json;

use crate::Sandbox;

fn notes() -> Sandbox {
    let sandbox = Sandbox::with_files(&[
        ("in/a.txt", b"one\nTwo cats\nthree\nfour\nfive\nconcat\n"),
        ("in/sub/b.rs", b"cat\ndog"),
    ]);
    sandbox.run("build index in/a.txt").ok();
    sandbox.run("add index in/sub").ok();
    sandbox
}

#[test]
fn a_crlf_is_one_line_ending_under_the_flag_for_it() {
    let sandbox = Sandbox::with_files(&[("a", b"abc\r\n\r\nxyz \r\n")]);
    sandbox.run("build index a").ok();
    assert_eq!(sandbox.run("search index -E (?Rm)^$").text(), "a:2:\r\n");
    let colored = sandbox
        .run(r"search index -E (?Rm)z\s*$ --color always")
        .text();
    assert!(
        colored.ends_with("xy\x1b[1;31mz \x1b[0m\r\n"),
        "{colored:?}"
    );
}

#[test]
fn greps_options_give_greps_output() {
    let sandbox = notes();
    let cases = [
        ("-w cat", "in/sub/b.rs:1:cat\n"),
        ("-rniE ^t[wh]", "in/a.txt:2:Two cats\nin/a.txt:3:three\n"),
        ("-e dog -e one", "in/a.txt:1:one\nin/sub/b.rs:2:dog\n"),
        ("-l t", "in/a.txt\nin/sub/b.rs\n"),
        ("-c cat", "in/a.txt:2\nin/sub/b.rs:1\n"),
        (
            "-m1 -A1 cat",
            "in/a.txt:2:Two cats\nin/a.txt-3-three\n--\nin/sub/b.rs:1:cat\nin/sub/b.rs-2-dog\n",
        ),
        (
            "-B1 -e Two -e con",
            "in/a.txt-1-one\nin/a.txt:2:Two cats\n--\nin/a.txt-5-five\nin/a.txt:6:concat\n",
        ),
        ("-C9 -A0 Two", "in/a.txt-1-one\nin/a.txt:2:Two cats\n"),
        ("-l cat --and g", "in/sub/b.rs\n"),
        ("-li cat --not DOG", "in/a.txt\n"),
        ("-l cat --include *.rs", "in/sub/b.rs\n"),
        ("-l cat --exclude sub", "in/a.txt\n"),
    ];
    for (arguments, output) in cases {
        assert_eq!(
            sandbox.run(&format!("search index {arguments}")).text(),
            output,
            "{arguments}"
        );
    }
    assert_eq!(sandbox.run("search index -E cat --not o").status, 1);
    sandbox
        .run("search index -E a[b")
        .fails_with("column 2, `a[HERE][b`");
    sandbox
        .run("search index a --include [")
        .fails_with("invalid glob '['");

    let colored = sandbox
        .run("search index -iE t. -m1 --include a.txt --color always")
        .text();
    assert!(
        colored.ends_with("\x1b[1;31mTw\x1b[0mo ca\x1b[1;31mts\x1b[0m\n"),
        "{colored:?}"
    );
    let context =
        json!({"type": "context", "name": "in/sub/b.rs", "offset": 0, "line": 1, "text": "cat"});
    assert_eq!(
        sandbox.run("search index dog -B1 --json").json()[0],
        context
    );
    let counted = json!({"type": "document", "name": "in/a.txt", "lines": 2});
    assert_eq!(sandbox.run("search index cat -c --json").json()[0], counted);

    let plan = sandbox.run("explain index -E .").text();
    assert!(
        plan.contains("no literal helps") && plan.contains("8 lines"),
        "{plan}"
    );
    sandbox
        .run("explain index -i a --query count")
        .fails_with("one plain pattern");
}

#[test]
fn next_prints_one_distribution_for_each_prefix() {
    let sandbox = notes();
    assert_eq!(sandbox.run("next index cat").text(), "2\t'\\n'\n1\t's'\n");
    let records = sandbox.run("next index cat g --json").json();
    assert_eq!(records[0]["bytes"], json!({"10": 2, "115": 1}));
    assert_eq!((records.len(), &records[1]["ends"]), (2, &json!(1)));
    assert_eq!(sandbox.run("next index kiwi").status, 1);
}

#[test]
fn overlap_reads_any_input_and_names_the_sources() {
    let sandbox = notes();
    sandbox.write(
        "q.jsonl",
        b"{\"text\": \"nothing\"}\n{\"text\": \"## Two cats!\"}\n",
    );
    let shown = sandbox.run("overlap index q.jsonl --min 5").text();
    assert_eq!(
        shown,
        "q.jsonl:2:3-11: 1 hit of \"Two cats\"\n\tin/a.txt\t4\n"
    );
    let args = ["overlap", "index", "-", "--min", "3", "--json"];
    let span = &sandbox.pipe(b"#cat#", &args).json()[0];
    assert_eq!([&span["start"], &span["end"], &span["count"]], [1, 4, 3]);
    assert_eq!(
        span["sources"][1],
        json!({"name": "in/sub/b.rs", "offset": 0})
    );
    assert_eq!(sandbox.run("overlap index q.jsonl").status, 1);
    sandbox
        .run("overlap index missing")
        .fails_with("missing: cannot read");

    sandbox.write("lines", "#twin#\n".repeat(12).as_bytes());
    sandbox.run("build index lines --format lines").ok();
    let sources = |flag| {
        sandbox
            .run(&format!("overlap index lines --min 6 -{flag}"))
            .text()
    };
    assert_eq!(sources("-stats").lines().count(), 12 * (1 + 10 + 1));
    assert_eq!(sources("-all-sources").lines().count(), 12 * (1 + 12));
}

#[test]
fn a_batch_on_many_threads_prints_what_one_thread_would() {
    let text: String = (0..3000).map(|n| format!("{n},")).collect();
    let patterns: String = (0..2000).map(|n| format!("{}\n", n * 7 % 1500)).collect();
    let sandbox =
        Sandbox::with_files(&[("text", text.as_bytes()), ("patterns", patterns.as_bytes())]);
    sandbox.run("build index text").ok();
    for query in [
        "count index",
        "locate index",
        "locate index --limit 2",
        "next index",
    ] {
        let run = |flags| {
            sandbox
                .run(&format!("{query} --patterns patterns {flags}"))
                .text()
        };
        assert!(run("--threads 3") == run("--cold"), "{query}");
    }
}

#[test]
fn context_comes_from_the_same_file_where_each_line_is_a_document() {
    let sandbox = Sandbox::with_files(&[
        ("a", b"one\ncat\nthree\ncat\nfive\nsix\nseven\ncat\n"),
        ("b", b"first\n"),
    ]);
    sandbox.run("build index a b --format lines").ok();
    let texts = |options: &str| {
        let lines = sandbox.run(&format!("search index {options}")).text();
        let last_word = |line: &str| line.rsplit([':', '-']).next().unwrap().to_owned();
        Vec::from_iter(lines.lines().map(last_word)).join(" ")
    };
    assert_eq!(texts("cat -C 1"), "one cat three cat five  seven cat");
    assert_eq!(texts("seven -A 5"), "seven cat");
    assert_eq!(texts("first -B 2"), "first");
}

#[test]
fn any_number_of_paths_picks_exactly_their_files() {
    let sandbox = Sandbox::with_files(&[]);
    let names = Vec::from_iter((0..2000).map(|it| format!("t/{}/{it}", it % 7)));
    names.iter().for_each(|it| sandbox.write(it, b"cat"));
    sandbox.run("build index t").ok();
    let mut wanted = Vec::from_iter(names.into_iter().step_by(2));
    let found = sandbox.run(&format!("search index cat -l {}", wanted.join(" ")));
    let mut found = Vec::from_iter(found.text().lines().map(String::from));
    found.sort();
    wanted.sort();
    assert_eq!(found, wanted);
}
