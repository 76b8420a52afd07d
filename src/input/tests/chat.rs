//! Texts that are made of several fields, or of a list's members.

use super::*;

const CHAT: &[u8] = br#"{"messages": [{"role": "user", "content": "Hi"}, {"content": null}, {"content": "Yes?"}], "title": "T"}
{"title": "U", "messages": [{"content": [{"type": "image"}, {"type": "text", "text": "Look"}]}]}
"#;

#[test]
fn a_path_goes_through_lists() {
    for path in ["messages.content", "messages[].content"] {
        let loaded = load("a.jsonl", CHAT, &InputOptions::new().text_field(path));
        expect(
            loaded,
            &[("a.jsonl:1", b"Hi\nYes?"), ("a.jsonl:2", b"Look")],
            &[],
        );
    }
}

#[test]
fn fields_are_joined_in_the_order_of_the_options() {
    let options = InputOptions::new().text_fields(["title", "messages.content"]);
    let wanted: [(_, &[u8]); 2] = [("a.jsonl:1", b"T\nHi\nYes?"), ("a.jsonl:2", b"U\nLook")];
    expect(load("a.jsonl", CHAT, &options), &wanted, &[]);
    assert_eq!(InputOptions::decode(&options.encode()), Some(options));
}

#[test]
fn a_misspelt_field_is_not_passed_over() {
    let loaded = load(
        "a.jsonl",
        CHAT,
        &InputOptions::new().text_field("messages.contents"),
    );
    assert!(!loaded.skipped.is_empty() || loaded.kinds() == [WarningKind::MissingField]);
    let loaded = load(
        "a.jsonl",
        CHAT,
        &InputOptions::new().text_fields(["title", "bdy"]),
    );
    assert!(!loaded.skipped.is_empty() || loaded.kinds() == [WarningKind::MissingField]);
}
