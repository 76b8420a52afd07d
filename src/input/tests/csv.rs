//! CSV and TSV.

use super::*;

fn csv() -> InputOptions {
    InputOptions::new().format(Format::Csv)
}

fn quoted(cell: &str, rng: &mut Rng) -> String {
    match cell.contains(['"', ',', ';', '\t', '|', '\n', '\r']) || rng.bool() {
        true => format!("\"{}\"", cell.replace('"', "\"\"")),
        false => cell.to_owned(),
    }
}

#[test]
fn cells_come_back_however_a_spreadsheet_saved_them() {
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let separator = [",", ";", "\t", "|"][rng.usize(..4)];
        let mut lines = Vec::new();
        if rng.bool() {
            lines.push(format!("Sales of text{}", separator.repeat(rng.usize(..3))));
        }
        let header = ["id", ["text", "Text", "TEXT"][rng.usize(..3)], "note"];
        lines.push(header.map(|it| quoted(it, rng)).join(separator));
        let mut wanted = Vec::new();
        for id in 0..rng.usize(1..8) {
            let [text, note] = [(); 2].map(|()| random_text(rng, "ab \"\",;\t|\né𝄞"));
            lines.push(
                [&id.to_string(), &text, &note]
                    .map(|it| quoted(it, rng))
                    .join(separator),
            );
            if rng.u32(..4) == 0 {
                lines.push(separator.repeat(2 * rng.usize(..2)));
            }
            wanted.push((id.to_string(), text.into_bytes()));
        }
        let (file, bytes) = save(rng, "a.csv", &lines, &["\n", "\r\n", "\r"]);
        let loaded = load(&file, &bytes, &InputOptions::new().id_field("id"));
        assert_eq!(loaded.skipped, [""; 0], "seed {seed}");
        assert!(loaded.documents == wanted, "seed {seed}");
    }
}

#[test]
fn rows_are_named_by_their_lines_and_keep_other_cells() {
    let file = b"n,text,code\n1,\"say \"\"hi\"\"\nagain\",007\n\n2,,\n";
    let loaded = load("a", file, &csv().keep(["*"]));
    assert_eq!(
        loaded.metadata,
        [r#"{"n":"1","code":"007"}"#, r#"{"n":"2","code":""}"#]
    );
    expect(loaded, &[("a:2", b"say \"hi\"\nagain"), ("a:5", b"")], &[]);
    let joined = load(
        "a",
        b"body,title\nb,t\n",
        &csv().text_fields(["title", "body"]),
    );
    expect(joined, &[("a:2", b"t\nb")], &[]);
}

#[test]
fn a_quote_between_tabs_may_be_text() {
    let loaded = load("a", b"id\ttext\n1\t\"So\", he said\n2\t\"a\tb\"\n", &csv());
    expect(
        loaded,
        &[("a:2", b"\"So\", he said"), ("a:3", b"a\tb")],
        &[],
    );
}

#[test]
fn a_bad_row_is_refused_with_its_line_and_the_rest_is_read() {
    let file = b"id,text\n1,a,b\n2\n3,\"c\"d\n4,e\n5,\"f\n";
    let refused = [
        "a:2: the header has 2 cells, and this row 3",
        "a:3: the header has 2 cells, and this row 1",
        "a:4: cell 2 goes on after its closing quote",
        "a:6: a quote opens a cell here, and none closes it",
    ];
    expect(load("a", file, &csv()), &[("a:5", b"e")], &refused);
}

#[test]
fn an_ambiguous_header_says_why() {
    let cases: [(&[u8], _); 4] = [
        (b"Some prose.\n", "if this is no table, name another format"),
        (b"Text,TEXT\na,b\n", "could both be the field \"text\""),
        (b"a,text,b;text;c\n", "whether ',' or ';' separates"),
        (
            b"id,body\n1,text\n",
            "a: the table has no column \"text\", only \"id\", \"body\"",
        ),
    ];
    for (file, cause) in cases {
        let loaded = load("a", file, &csv());
        assert!(
            loaded.documents.is_empty() && loaded.skipped[0].contains(cause),
            "{:?}",
            loaded.skipped
        );
    }
}

#[test]
fn auto_splits_only_when_a_field_is_named() {
    let file = b"id,text\n1,a\n";
    let whole = load("a.csv", file, &InputOptions::new());
    assert_eq!(whole.kinds(), [WarningKind::RecordsAsFiles]);
    expect(whole, &[("a.csv", file)], &[]);
    for options in [
        InputOptions::new().format(Format::Records),
        InputOptions::new().text_field("text"),
    ] {
        expect(load("a.csv", file, &options), &[("a.csv:2", b"a")], &[]);
    }
}
