//! Filtering, grouping, sorting and exporting.

use serde_json::json;

use crate::Sandbox;

const MAIL: &str = r#"{"id": "a", "text": "hello\nhello again", "folder": "in", "sent": "2024-01-02", "tags": ["x", "y"]}
{"id": "b", "text": "say hello", "folder": "out", "sent": "Wed, 3 Jan 2024 09:00:00 +0100", "tags": ["y"]}
{"id": "c", "text": "goodbye", "folder": "in", "sent": "2024-01-01T12:00:00Z"}
{"id": "d", "text": "hello"}
"#;

fn mail() -> Sandbox {
    let sandbox = Sandbox::with_files(&[("mail.jsonl", MAIL.as_bytes())]);
    let run = sandbox
        .run("build index mail.jsonl --id-field id --fields folder,sent,tags -q")
        .ok();
    assert_eq!(run.stderr, "");
    sandbox
}

#[test]
fn queries_are_filtered_grouped_and_sorted() {
    let sandbox = mail();
    for (line, expected) in [
        ("count index hello --where folder=in", "2\n"),
        ("count index hello --documents", "3\n"),
        ("count index hello --by tags", "x\t2\ny\t3\nnull\t1\n"),
        ("count index say --by sent", "2024-01-03T08:00:00Z\t1\n"),
        ("locate index hello --where sent>2024-01-02", "b\t4\n"),
        ("search index hello --sortr sent -l", "b\na\nd\n"),
        ("search index hello --sort sent -c --limit 1", "a:2\n"),
        (
            "search index hello --reverse --limit 2",
            "d:1:hello\nb:1:say hello\n",
        ),
        ("search index hello -A 1 --limit 1", "a:1:hello\n"),
        ("list index --sort sent --where tags!=x", "c\nb\nd\n"),
    ] {
        assert_eq!(sandbox.run(line).text(), expected, "{line}");
    }
    sandbox.write("q", b"say goodbye");
    assert_eq!(
        sandbox
            .run("overlap index q --min 4 --where folder=out --report")
            .json()[0]["covered"],
        4
    );
    assert_eq!(
        sandbox
            .run("locate index hello --sample 3 --seed 1")
            .text()
            .lines()
            .count(),
        3
    );
    assert_eq!(
        sandbox.run("info index --json").json()[0]["fields"][1]["type"],
        "time"
    );
    sandbox
        .run("list index --where foldr=in")
        .fails_with("only folder, sent, tags");
    sandbox.run("list index --sort tags").fails_with("no order");
}

#[test]
fn a_limit_gives_a_cursor() {
    let sandbox = mail();
    for (query, expected) in [
        ("search index hello", "baad"),
        ("search index hello -l", "bad"),
        ("search index hello -c", "bad"),
        ("list index", "bacd"),
    ] {
        let mut names = String::new();
        let mut after = String::new();
        loop {
            let stdout = sandbox
                .run(&format!("{query} --sortr sent --limit 1 --json{after}"))
                .stdout;
            let records = Vec::from_iter(
                serde_json::Deserializer::from_slice(&stdout)
                    .into_iter::<serde_json::Value>()
                    .map(Result::unwrap),
            );
            names.extend(records.iter().filter_map(|it| it["name"].as_str()));
            let Some(next) = records[records.len() - 1]["next"].as_str() else {
                break;
            };
            after = format!(" --after {next}");
        }
        assert_eq!(names, expected, "{query}");
    }
}

#[test]
fn a_wrong_value_is_bad_input_and_a_late_field_gets_a_warning() {
    let sandbox = mail();
    sandbox.write(
        "more.jsonl",
        b"{\"text\": \"\", \"sent\": \"2024-05-05\"}\n{\"text\": \"\", \"sent\": \"soon\"}",
    );
    sandbox
        .run("add index more.jsonl")
        .fails_with("more.jsonl:2: the field \"sent\" has \"soon\"");
    let run = sandbox
        .run("add index more.jsonl --skip-bad --fields file_size,foldr")
        .ok();
    assert!(
        run.stderr.contains("no record has the field \"foldr\""),
        "{}",
        run.stderr
    );
    let run = sandbox.run("list index --where file_size>0");
    assert!(
        run.stderr.contains("for the 4 documents from before"),
        "{}",
        run.stderr
    );
    sandbox.run("compact index --fields foldr:none").ok();
    assert_eq!(
        sandbox.run("list index --where file_size>100").text(),
        "a\nb\nc\nd\n"
    );
    sandbox
        .run("list index --sort foldr")
        .fails_with("no field");
}

#[test]
fn synced_files_have_their_sizes_and_times() {
    let sandbox = Sandbox::with_files(&[("notes/long", b"a long note"), ("notes/short", b"note")]);
    let file = std::fs::File::options()
        .write(true)
        .open(sandbox.path("notes/long"))
        .unwrap();
    file.set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(86_400))
        .unwrap();
    sandbox
        .run("sync index notes --fields file_size,file_modified")
        .ok();
    assert_eq!(
        sandbox
            .run("list index --where file_modified=1970-01-02")
            .text(),
        "notes/long\n"
    );
    sandbox.write("notes/short", b"the longest note now");
    sandbox.run("sync index").ok();
    sandbox.run("attach other index").ok();
    assert_eq!(
        sandbox.run("search other note -l --sortr file_size").text(),
        "notes/short\nnotes/long\n"
    );
}

#[test]
fn documents_are_removed_by_a_condition_or_by_piped_names() {
    let sandbox = mail();
    sandbox.run("remove index --where folder!=in").ok();
    sandbox.pipe(b"a\r\n", &["remove", "index"]).ok();
    assert_eq!(sandbox.run("list index").text(), "c\nd\n");
    sandbox
        .pipe(
            b"c\0d\0",
            &["remove", "index", "-", "-0", "--where", "folder = in"],
        )
        .ok();
    assert_eq!(sandbox.run("list index").text(), "d\n");
    sandbox.run("remove index").fails_with("NAME is required");
}

#[test]
fn an_export_leaves_out_overlaps_and_cuts_repeats() {
    let sandbox = mail();
    sandbox.write(
        "test.jsonl",
        b"{\"question\": \"Who said goodbye?\"}\n{\"question\": \"Why\"}",
    );
    let run = sandbox.run(
        "export index - --without-overlap test.jsonl --text-field question --min 7 --cut-repeats 5",
    );
    assert!(
        run.stderr.contains("longer than 1 text")
            && run.stderr.contains("1 document with nothing but"),
        "{}",
        run.stderr
    );
    let records = run.json();
    assert_eq!(
        records[0],
        json!({"name": "a", "text": "hello\n again", "folder": "in", "sent": "2024-01-02", "tags": ["x", "y"]})
    );
    assert_eq!((records.len(), &records[1]["text"]), (2, &json!("say ")));
    sandbox
        .run("export index out.csv")
        .fails_with("ends in .jsonl");
    sandbox
        .run("export index out.jsonl --where x=1")
        .fails_with("no field");
    assert_eq!(sandbox.files_in("."), ["index", "mail.jsonl", "test.jsonl"]);
}

#[test]
fn an_export_spares_its_inputs_and_tells_of_a_benchmark_that_is_misread() {
    let sandbox = mail();
    sandbox.write("test.jsonl", b"{\"text\": \"hello\"}");
    sandbox.write("test.csv", b"question,answer\nhello,no\n");
    sandbox.write("none.jsonl", b"");
    let export = |arguments: &str| sandbox.run(&format!("export index {arguments}"));
    export("./mail.jsonl").fails_with("the index has documents from it");
    export("test.jsonl --without-overlap test.jsonl").fails_with("compared with");
    export("out.jsonl --without-overlap none.jsonl").fails_with("there is no text");
    let warned = export("out.jsonl --without-overlap test.csv").stderr;
    assert!(warned.contains("use --text-field"), "{warned}");
    export("out.jsonl").ok();
}

#[test]
fn an_export_loads_again_in_each_format() {
    let sandbox = mail();
    sandbox.write("raw", b"\xff");
    sandbox.run("add index raw").ok();
    let files = ["out.jsonl", "out.jsonl.gz", "out.jsonl.zst", "out.parquet"];
    for file in &files[..3 + usize::from(cfg!(feature = "parquet"))] {
        sandbox.run(&format!("export index {file}")).ok();
        sandbox
            .run(&format!(
                "build {file}.index {file} --id-field name --keep text_hex --fields sent,tags"
            ))
            .ok();
        assert_eq!(
            sandbox
                .run(&format!(
                    "search {file}.index hello --where tags=y --sortr sent -l"
                ))
                .text(),
            "b\na\n"
        );
        assert!(
            sandbox
                .run(&format!("cat {file}.index raw --meta"))
                .text()
                .contains(r#""text_hex":"ff""#)
        );
    }
}
