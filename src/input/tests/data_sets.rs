//! The folders that Spark and Hugging Face write.

use super::*;

const ROW: &[u8] = b"{\"text\": \"a\"}\n";

fn load_folder(files: &[(&str, &[u8])], options: &InputOptions) -> Loaded {
    load_among(files, "d", options, Options::new())
}

#[test]
fn files_that_are_no_data_are_counted_and_left_out() {
    let files: [(_, &[u8]); 6] = [
        ("d/README.md", b"# Data"),
        ("d/_SUCCESS", b""),
        ("d/_metadata", b"PAR1"),
        ("d/_temporary/0/part-0.jsonl", ROW),
        ("d/dataset_info.json", b"{}"),
        ("d/part-0.jsonl", ROW),
    ];
    for options in [
        InputOptions::new().format(Format::JsonLines),
        InputOptions::new().text_field("text"),
    ] {
        let report = expect(
            load_folder(&files, &options),
            &[("d/part-0.jsonl:1", b"a")],
            &[],
        );
        assert_eq!(report.side_files, 5);
    }
    assert_eq!(load_folder(&files, &InputOptions::new()).documents.len(), 6);
}

#[test]
fn a_folders_name_may_be_a_field() {
    let files: [(_, &[u8]); 3] = [
        ("d/lang=__HIVE_DEFAULT_PARTITION__/a.jsonl", ROW),
        ("d/lang=en%2Fus/year=2020/a.jsonl", ROW),
        ("d/lang=fr/a.jsonl", b"{\"text\": \"a\", \"lang\": \"own\"}"),
    ];
    let loaded = load_folder(&files, &InputOptions::new().keep(["lang", "year"]));
    assert_eq!(loaded.kinds(), []);
    let wanted = [
        r#"{"lang":null}"#,
        r#"{"lang":"en/us","year":2020}"#,
        r#"{"lang":"own"}"#,
    ];
    assert_eq!(loaded.metadata, wanted);
}

#[test]
fn a_table_with_a_log_gets_a_warning() {
    for log in ["d/_delta_log/0.json", "d/metadata/v1.metadata.json"] {
        let loaded = load_folder(
            &[(log, b"{}"), ("d/a.jsonl", ROW)],
            &InputOptions::new().format(Format::Records),
        );
        assert_eq!(loaded.kinds(), [WarningKind::TableLog]);
        expect(loaded, &[("d/a.jsonl:1", b"a")], &[]);
    }
}
