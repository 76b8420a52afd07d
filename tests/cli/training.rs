//! Tokens, reports and repeats.

use serde_json::json;

use super::Sandbox;

fn npy(kind: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': {shape}, }}\n");
    [
        b"\x93NUMPY\x01\0",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        data,
    ]
    .concat()
}

#[test]
fn tokens_are_loaded_asked_for_and_printed_as_ids() {
    // The first two ids are the start of a gzip file.
    let ids = [35_615_u16, 8, 0, 1, 2, 1, 3, 0]
        .map(u16::to_le_bytes)
        .concat();
    let sandbox = Sandbox::with_files(&[
        ("a.bin", &ids),
        ("a.npy", &npy("<u2", "(8,)", &ids)),
        ("rows.npy", &npy("|i1", "(2, 2)", &[1, 2, 5, 6])),
        ("a.jsonl", br#"{"text": [1, 2], "url": "u"}"#),
    ]);
    sandbox
        .run("build index a.bin a.npy rows.npy a.jsonl --tokens u16 --separator 0")
        .ok();
    assert_eq!(sandbox.run("cat index a.bin:1").text(), "35615,8\n");
    assert_eq!(sandbox.run("count index 1,2 [2,1] 513").text(), "4\n2\n0\n");
    assert_eq!(
        sandbox.run("locate index 3 6").text(),
        "a.bin:2\t3\na.npy:2\t3\nrows.npy:2\t1\n"
    );
    let next = sandbox
        .run("next index 9,2 --back-off --json")
        .json()
        .remove(0);
    assert_eq!(
        [&next["tokens"], &next["ends"], &next["used"]],
        [&json!({"1": 2}), &json!(2), &json!(1)]
    );
    assert_eq!(
        sandbox.run("probabilities index 1,3 --json").json()[1]["count"],
        2
    );
    assert_eq!(
        sandbox.run("repeats index --min 3 --keep-first").text(),
        "a.npy:2\t0\t4\n"
    );
    let row = sandbox
        .run("overlap index a.jsonl --min 2 --report --around 1")
        .json()
        .remove(0);
    assert_eq!(
        (&row["share"], &row["spans"][0]["sources"][0]["after"]),
        (&json!(1.0), &json!([1]))
    );
    for line in ["count index hello", "count index 65536", "search index 1"] {
        sandbox.run(line).fails_with("this index holds tokens");
    }
}

#[test]
fn bad_tokens_are_refused_with_their_place() {
    let whole = npy("<i4", "(2,)", &[1, 0, 0, 0, 2, 0, 0, 0]);
    for (name, content, cause) in [
        (
            "a.bin",
            &b"\x01\0\x02"[..],
            "a.bin:1: the file is cut short within a number of u16, at offset 1",
        ),
        (
            "a.txt",
            b"This is a sentence, and no array.\n",
            "this is text, not token ids",
        ),
        ("a.npy", &npy("<f4", "(1,)", &[0; 4]), "dtype \"<f4\""),
        (
            "a.npy",
            &npy("<i4", "(2,)", &[1, 0, 0, 0, 0, 0, 1, 0]),
            "the id 65536 at offset 1",
        ),
        (
            "a.npy",
            &npy("|i1", "(1,)", &[255]),
            "the id -1 at offset 0",
        ),
        (
            "a.npy",
            &whole[..whole.len() - 1],
            "it has 1 of its 2 numbers",
        ),
        ("a.npy", &whole[..20], "cut short"),
        ("a.npy", &whole.repeat(2), "more bytes after the array"),
        (
            "a.jsonl",
            b"{\"text\": [1]}\n{\"text\": [1, 2.5]}",
            "a.jsonl:2: in the field \"text\", the value at offset 1",
        ),
        (
            "a.jsonl",
            br#"{"text": "ab"}"#,
            "is not a list of token ids",
        ),
    ] {
        let sandbox = Sandbox::with_files(&[(name, content)]);
        sandbox
            .run(&format!("build index {name} --tokens u16"))
            .fails_with(cause);
    }
}

#[test]
fn a_report_has_a_row_for_each_question_in_order() {
    let question = |number: u32| {
        format!(
            "{{\"text\": \"{}\"}}\n",
            ["nothing known", "a rare passage|stock phrase"][number as usize % 2]
        )
    };
    let sandbox = Sandbox::with_files(&[
        ("corpus.jsonl", b"{\"text\": \"<a rare passage> stock phrase\", \"url\": \"u\"}\n{\"text\": \"stock phrase\"}"),
        ("questions.jsonl", String::from_iter((0..100).map(question)).as_bytes()),
    ]);
    sandbox.run("build index corpus.jsonl --keep url").ok();
    let rows = sandbox
        .run("overlap index questions.jsonl --min 8 --report --max-count 1 --meta --around 1")
        .json();
    assert_eq!(rows.len(), 100);
    for (row, number) in rows.iter().zip(1..) {
        assert_eq!(row["name"], format!("questions.jsonl:{number}"));
        assert_eq!(row["covered"], [14, 0][number % 2]);
    }
    let source = json!({"name": "corpus.jsonl:1", "offset": 1, "meta": {"url": "u"}, "before": "<", "after": ">"});
    assert_eq!(rows[1]["spans"][0]["sources"], json!([source]));
    let lines = sandbox
        .run("overlap index questions.jsonl --min 8 --json")
        .json();
    assert!((lines[3]["share"].as_f64().unwrap() - 26.0 / 27.0).abs() < 1e-9);
}

#[test]
fn a_report_keeps_a_questions_fields_and_marks_one_that_is_too_short() {
    let questions = b"{\"text\": \"a rare passage\", \"set\": 1}\n{\"text\": \"rare\", \"set\": 2}";
    let sandbox = Sandbox::with_files(&[("a", b"a rare passage"), ("q.jsonl", questions)]);
    sandbox.run("build index a").ok();
    let run = sandbox.run("overlap index q.jsonl --min 8 --report --keep set");
    assert!(
        run.stderr
            .contains("q.jsonl:2 (1 text): it is shorter than --min 8")
    );
    let rows = run.json().into_iter();
    assert_eq!(
        Vec::from_iter(rows.map(|it| json!([it["meta"]["set"], it["too_short"]]))),
        [json!([1, false]), json!([2, true])]
    );
    let plain = sandbox.run("overlap index q.jsonl --keep set");
    plain.fails_with("needs --report or --json");
}

#[test]
fn repeats_can_keep_to_whole_characters() {
    let sandbox = Sandbox::with_files(&[("a", "éabcé".as_bytes()), ("b", "ĩabcè".as_bytes())]);
    sandbox.run("build index a b").ok();
    let first = |options: &str| {
        let repeats = sandbox
            .run(&format!("repeats index --min 3 {options}"))
            .json();
        json!([repeats[0]["start"], repeats[0]["end"]])
    };
    assert_eq!(first("--json"), json!([1, 6]));
    assert_eq!(first("--json --characters"), json!([2, 5]));
}
