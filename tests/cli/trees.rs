use serde_json::json;

use crate::Sandbox;

#[test]
fn trees_are_built_updated_and_searched() {
    let sandbox = Sandbox::with_files(&[
        (
            "in/a.xml",
            b"<year>\n <month n='1'>Jan</month>\n <month n='2'/>\n</year>",
        ),
        (
            "in/b.JSONL",
            b"{\"id\": 7, \"month\": \"Jan\"}\r\n\r\n{\"id\": \"x\"}",
        ),
        ("c.json", b"{\n\"month\": null}"),
        ("bad.xml", b"<month>\n<a></month>"),
        ("patterns", b"month(...)\n{\"id\": \"x\"}\nweek\n"),
        ("bad patterns", b"a\nb(\n"),
    ]);
    sandbox.run("build index in --trees").ok();
    sandbox.run("add index c.json").ok();
    sandbox
        .run("add index bad.xml")
        .fails_with("bad.xml:2: not valid XML at column 4");
    assert_eq!(
        sandbox.run("tree index month(...)").text(),
        "in/a.xml:2\nin/a.xml:3\nin/b.JSONL:1:1\nc.json:2\n"
    );
    assert_eq!(
        sandbox.run("tree index month(@n(_),_) --show").text(),
        "in/a.xml:2:month(@n(\"1\"), \"Jan\")\n"
    );
    assert_eq!(
        sandbox
            .run("tree index --count --patterns patterns --cold")
            .text(),
        "4\n1\n0\n"
    );
    let records = sandbox.run("tree index null --json --show").json();
    assert_eq!(
        records[0],
        json!({"type": "hit", "name": "c.json", "line": 2, "term": "null"})
    );
    assert_eq!(records[1]["count"], 1);
    assert_eq!(sandbox.run("tree index week").status, 1);
    sandbox
        .pipe(b"", &["tree", "index", "--patterns", "bad patterns"])
        .fails_with("bad patterns:2: ");

    sandbox
        .run("build named in/b.JSONL --trees --id-field id")
        .ok();
    sandbox.run("remove index in/a.xml").ok();
    sandbox.run("attach index named").ok();
    sandbox.run("compact index").ok();
    sandbox.run("verify index").ok();
    assert_eq!(sandbox.run("tree index -c month(_)").text(), "3\n");
    assert_eq!(
        sandbox.run("cat index 7").text(),
        "{}(id(7), month(\"Jan\"))\n"
    );

    sandbox.run("search index Jan").fails_with("holds trees");
    sandbox
        .run("compact index --layout sparse")
        .fails_with("only the pat layout");
    sandbox
        .run("add index c.json --format lines")
        .fails_with("trees come from XML");
    sandbox.run("build text c.json").ok();
    sandbox.run("tree text a").fails_with("holds text");
    sandbox
        .run("add text c.json --trees")
        .fails_with("holds text");
}

#[test]
fn each_value_of_a_json_stream_is_a_tree() {
    let pretty = "{\n  \"id\": 1\n}\n{\n  \"id\": 2\n}\n";
    let windows = format!("\u{feff}{}", pretty.replace('\n', " \r\n"));
    let sandbox = Sandbox::with_files(&[
        ("in/a.json", pretty.as_bytes()),
        ("in/b.json", windows.as_bytes()),
        ("in/c.json", b"\n{\n  \"id\": 2\n}\n\n"),
        ("in/d.json", b"[]{\"id\": 2} 3\n\"x\""),
        (
            "cut.json",
            b"{\n  \"id\": 1\n}\n{\n  \"id\" [\n  {\n  \"id\": 9\n  }\n{\n  \"id\": 3\n}",
        ),
        ("commas.json", b"{},\n{}"),
    ]);
    let names = |index| {
        sandbox
            .run(&format!("list {index}"))
            .text()
            .replace('\n', " ")
    };
    sandbox.run("build index in --trees").ok();
    assert_eq!(
        names("index").replace("in/", "").replace(".json", ""),
        "a:1 a:4 b:1 b:4 c d:1 d:1:3 d:1:13 d:2 "
    );
    assert_eq!(
        sandbox.run("tree index id(2)").text(),
        "in/a.json:4:5\nin/b.json:4:5\nin/c.json:3\nin/d.json:1:3:1\n"
    );
    sandbox
        .run("build named in/b.json --trees --id-field id")
        .ok();
    assert_eq!(sandbox.run("tree named id(_)").text(), "1:2\n2:5\n");

    sandbox
        .run("add index commas.json")
        .fails_with("commas.json:1: not valid JSON: expected the end or another value at column 3");
    for (index, option, kept) in [("x", "", "cut.json:1 "), ("y", " --id-field id", "1 3 ")] {
        let build = format!("build {index} cut.json --trees{option}");
        sandbox
            .run(&build)
            .fails_with("cut.json:5: not valid JSON: expected ':' at column 8");
        sandbox.run(&format!("{build} --skip-bad")).ok();
        assert_eq!(names(index), kept);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn json_whose_keys_must_be_sorted_is_built_in_less_memory_than_it_takes() {
    let rows =
        Vec::from_iter((0..400_000).map(|n| format!("{{\"y\": {n}, \"x\": \"{}\"}}", n % 3)));
    let json = format!("{{\"rows\": [{}], \"first\": true}}", rows.join(",\n"));
    let sandbox = Sandbox::with_files(&[("a.json", json.as_bytes())]);
    sandbox.run_in_little_memory("build index a.json --trees");
    assert_eq!(
        sandbox.run("tree index {}(x(_),y(312345))").text(),
        "a.json:312346\n"
    );
    assert_eq!(
        sandbox.run("tree index {}(first(true),rows(_))").text(),
        "a.json:1\n"
    );
}

#[cfg(feature = "matchers")]
#[test]
fn one_file_is_matched_without_an_index() {
    let sandbox = Sandbox::with_files(&[("a.xml", b"<r>\n<m n='1'>Jan</m>\n<m n='2'/></r>")]);
    for matcher in ["shift-and", "automaton", "heap"] {
        let run = |rest| sandbox.run(&format!("match a.xml --matcher {matcher} {rest}"));
        assert_eq!(run("m(_) -s").text(), "a.xml:3:m(@n(\"2\"))\n");
        assert_eq!(run("-c @n(_) r").text(), "2\n0\n");
        assert_eq!(run("r").status, 1);
        run("m(...)").fails_with("do not take `...`");
    }
    let records = sandbox
        .pipe(b"[[1]]", &["match", "-", "[](_)", "--json"])
        .json();
    assert_eq!((records.len(), &records[2]["count"]), (3, &json!(2)));
    sandbox
        .run("match missing.xml _")
        .fails_with("missing.xml: cannot read");
}
