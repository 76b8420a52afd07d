//! JSON records.

use serde_json::{Value, json};

use super::*;

#[test]
fn json_lines_come_back_however_they_were_saved() {
    let escape = |c: char| match c.is_ascii() {
        true => c.to_string(),
        false => c
            .encode_utf16(&mut [0; 2])
            .iter()
            .map(|u| format!("\\u{u:04X}"))
            .collect(),
    };
    for seed in 0..80 {
        let rng = &mut Rng::with_seed(seed);
        let (mut lines, mut wanted) = (Vec::new(), Documents::new());
        for id in 0..8 {
            let text = random_text(rng, "a \"\\/\n\r\t\0\x08\x0c{é亜𝄞");
            let other = serde_json::json!([{"text": 1, "": {}}, [], -1.5e-7, null, true, "]\""]);
            let record = match rng.bool() {
                true => serde_json::json!({"id": id, "meta": other, "text": text}),
                false => serde_json::json!({"text": text, "id": id.to_string(), "z": other}),
            };
            lines.push(match rng.bool() {
                true => format!("{record:#}").replace('\n', " "),
                false => record.to_string().chars().map(escape).collect(),
            });
            lines.extend(rng.bool().then(|| " ".repeat(id % 2)));
            wanted.push((id.to_string(), text.into_bytes()));
        }
        let (file, bytes) = save(rng, "a.jsonl", &lines, &["\n", "\r\n", "\r"]);
        let loaded = load(&file, &bytes, &InputOptions::new().id_field("id"));
        assert!(
            loaded.documents == wanted,
            "seed {seed}: {:?}",
            loaded.skipped
        );
    }
}

#[test]
fn a_record_with_a_changed_byte_is_judged_as_serde_json_judges_it() {
    let record = br#"{"a": [1, -2.5e3, {"b": null}, []], "text": "x\u00e9\n", "c": {"d": true}}"#;
    let mut lines = Vec::new();
    for at in 0..record.len() {
        lines.push([&record[..at], &record[at + 1..]].concat());
        for byte in *br#"{}[],:"\ x1"# {
            lines.push([&record[..at], &[byte], &record[at + 1..]].concat());
        }
    }
    let wanted = (1..).zip(&lines).filter_map(|(number, line)| {
        let record: serde_json::Value = serde_json::from_slice(line).ok()?;
        Some((format!("a.jsonl:{number}"), record["text"].as_str()?.into()))
    });
    let wanted: Documents = wanted.collect();
    let loaded = load("a.jsonl", &lines.join(&b'\n'), &InputOptions::new());
    assert_eq!(loaded.documents, wanted);
    assert_eq!(loaded.skipped.len(), lines.len() - wanted.len());
}

#[test]
fn json_that_other_programs_write_is_taken_and_faults_are_named() {
    let content = b"{\"text\": \"a\\ud83d b\", \"score\": NaN}\n\
        \xef\xbb\xbf{\"text\": \"caf\xe9\t\0\"}\n\
        {\"body\": \"x\", \"url\": 1}\n\
        {\"text\": null}\n\
        {\"text\": \"a\", \"text\": \"b\"}\n\
        [{\"text\": \"a\"}]\n\
        {\"text\": \"a\"}{\"text\": \"b\"}\n\
        {\"text\": \"cut";
    let report = expect(
        load("a.jsonl", content, &InputOptions::new()),
        &[
            ("a.jsonl:1", b"a\xed\xa0\xbd b"),
            ("a.jsonl:2", b"caf\xe9\t\0"),
            ("a.jsonl:4", b""),
        ],
        &[
            r#"a.jsonl:3: the record has no field "text", only "body", "url""#,
            r#"a.jsonl:5: the record has the field "text" twice"#,
            "a.jsonl:6: this is a JSON array",
            "a.jsonl:7: not valid JSON: expected the end of the line at column 14",
            "a.jsonl:8: not valid JSON: expected a closing quote",
        ],
    );
    assert_eq!((report.not_utf8, report.bad, report.null_texts), (2, 5, 1));

    let (long, deep) = ("n".repeat(70_000), "[".repeat(200_000));
    let content =
        format!("{{\"id\":\"{long}\",\"text\":\"\"}}\n{{\"a\":{deep}\n{{\"id\":7,\"text\":\"\"}}");
    expect(
        load(
            "a.jsonl",
            content.as_bytes(),
            &InputOptions::new().id_field("id"),
        ),
        &[("7", b"")],
        &[
            "a.jsonl:1: the name is longer",
            "a.jsonl:2: the record is nested",
        ],
    );
}

#[test]
fn naming_a_field_makes_any_file_json_lines() {
    let loaded = load(
        "c4.json",
        br#"{"url": "u", "text": "t"}"#,
        &InputOptions::new().id_field("url"),
    );
    expect(loaded, &[("u", b"t")], &[]);
}

#[test]
fn records_under_json_come_back_in_any_arrangement() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let record = |id| {
            let about = json!({"url": id, "tags": [random_text(rng, "a\"\\\n\u{1}é"), 1.5, {}]});
            json!({"about": about, "doc": {"lang": null, "body": random_text(rng, "a \"\n{é𝄞")}})
        };
        let records = Vec::from_iter((0..5).map(record));
        let text = match seed % 5 {
            0 => json!(records).to_string(),
            1 => format!("{:#}", json!(records)),
            2 => records.iter().map(|it| format!("{it:#}\n")).collect(),
            3 => records.iter().map(Value::to_string).collect(),
            _ => records.iter().map(|it| format!("{it}\n")).collect(),
        };
        let (file, bytes) = save(
            rng,
            "a.json",
            &Vec::from_iter(text.lines().map(String::from)),
            &["\n", "\r\n"],
        );
        let options = InputOptions::new()
            .format(Format::Records)
            .text_field("doc.body");
        let all = load(&file, &bytes, &options.clone().keep(["*"]));
        let some = load(
            &file,
            &bytes,
            &options
                .id_field("about.url")
                .keep(["doc.lang", "about", "typo"]),
        );
        assert_eq!(
            (all.documents.len(), some.documents.len()),
            (5, 5),
            "seed {seed}"
        );
        for (at, record) in records.iter().enumerate() {
            let text = record["doc"]["body"].as_str().unwrap().as_bytes();
            assert!(
                all.documents[at].1 == text && some.documents[at] == (at.to_string(), text.into())
            );
            let kept =
                |loaded: &Loaded| serde_json::from_str::<Value>(&loaded.metadata[at]).unwrap();
            assert!(kept(&all) == json!({"about": record["about"], "doc": {"lang": null}}));
            assert!(kept(&some) == json!({"doc.lang": null, "about": record["about"]}));
        }
        let [warning] = &some.warnings[..] else {
            panic!("{:?}", some.warnings)
        };
        assert_eq!(
            (warning.kind, &*warning.detail),
            (WarningKind::MissingField, "typo")
        );
    }
}

#[test]
fn other_json_stays_one_file_and_records_without_the_field_are_a_warning() {
    for (content, warnings) in [
        (&br#"{"name": "no text field"}"#[..], 0),
        (br#"{"text": {"color": "red"}}"#, 0),
        (b"[1, 2]", 0),
        (b"// a comment\n{}", 0),
        (b"", 0),
        (br#"[{"content": "a"}]"#, 1),
        (b"{\"content\": \"a\"}\n{\"content\": \"b\"}", 1),
    ] {
        let loaded = load("a.json", content, &InputOptions::new());
        assert_eq!(loaded.warnings.len(), warnings);
        assert!(loaded.warnings.iter().all(|it| {
            it.to_string()
                .contains(r#"only "content"; use --text-field"#)
        }));
        expect(loaded, &[("a.json", content)], &[]);
    }
}

#[test]
fn a_key_with_a_dot_wins_wherever_it_stands() {
    let content = br#"{"a": {"b": "nested"}, "a.b": "flat"}
        {"a.b": "flat", "a": {"b": 1}}
        {"a": {"b": 1}, "a.b": "flat"}
        {"a": {"b": "nested"}}"#;
    let loaded = load("a", content, &InputOptions::new().text_field("a.b"));
    expect(
        loaded,
        &[
            ("a:1", b"flat"),
            ("a:2", b"flat"),
            ("a:3", b"flat"),
            ("a:4", b"nested"),
        ],
        &[],
    );
}

#[test]
fn kept_fields_are_valid_json_and_lose_no_digit() {
    let content =
        b"{\"text\": \"\", \"n\": [123456789012345678901234567890, NaN], \"s\": \"\\ud800\xff\t\"}";
    let loaded = load("a.jsonl", content, &InputOptions::new().keep(["*"]));
    let wanted = r#"{"n":[123456789012345678901234567890,null],"s":"????\t"}"#;
    assert_eq!(loaded.metadata, [wanted.replace('?', "\u{fffd}")]);
    let huge = format!(
        r#"{{"s": "{}", "text": ""}}"#,
        "x".repeat(Index::MAX_METADATA_BYTES)
    );
    let loaded = load("a.jsonl", huge.as_bytes(), &InputOptions::new().keep(["s"]));
    expect(
        loaded,
        &[],
        &["a.jsonl:1: the kept fields are longer than the limit"],
    );
}

#[test]
fn a_bad_record_among_several_lines_is_named_and_costs_no_other() {
    let array = b"[{\"text\": \"a\"}, 7,\n{\"x\": 1}, {\"text\": \"b\"},\n{\"text\" \"c\"}, {\"text\": \"d\"}]";
    expect(
        load("a.json", array, &InputOptions::new()),
        &[("a.json:1", b"a"), ("a.json:4", b"b")],
        &[
            "a.json:1: element 2: it is not an object",
            "a.json:2: element 3: the record has no field",
            "a.json:3: the array cannot be read from element 5 on",
        ],
    );
    expect(
        load("a.json", b"[{\"text\": \"a\"}", &InputOptions::new()),
        &[("a.json:1", b"a")],
        &["a.json:1: not valid JSON"],
    );
    let stream =
        b"{\n \"text\": \"a\"\n}\n{\n \"text\": oops,\n \"x\": {\n }\n}\n{\n \"text\": \"b\"\n}";
    expect(
        load("a.json", stream, &InputOptions::new()),
        &[("a.json:1", b"a"), ("a.json:9", b"b")],
        &["a.json:5: not valid"],
    );
    let lines = b"{\"text\": \"a\"}\n{\"cut\":\n{\"text\": \"b\"}";
    expect(
        load("a.json", lines, &InputOptions::new()),
        &[("a.json:1", b"a"), ("a.json:3", b"b")],
        &["a.json:2: not valid"],
    );
}

#[test]
fn a_long_key_is_kept_whole() {
    let key = "k".repeat(100_000);
    let fields = format!(r#""{key}1":1,"in":{{"{key}2":2}}"#);
    let record = format!(r#"{{"text": "a", {fields}}}"#);
    let loaded = load(
        "a.jsonl",
        record.as_bytes(),
        &InputOptions::new().keep(["*"]),
    );
    assert!(loaded.metadata == [format!("{{{fields}}}")]);
}
