//! Fields and cursors as the index changes.

use sufdex::{Error, FieldType, Filter, Index, Options, Sort};

use super::names;

fn add(index: &Index, name: &str, metadata: &str) -> sufdex::Result<()> {
    let mut batch = index.batch()?;
    batch.add_with_metadata(name, "text", metadata)?;
    batch.commit().map(drop)
}

fn names_where(index: &Index, condition: &str) -> sufdex::Result<Vec<String>> {
    Ok(names(
        index
            .snapshot()
            .filter(&Filter::new().condition(condition))?
            .value
            .documents(),
    ))
}

#[test]
fn a_type_is_remembered_from_the_first_value_in_the_log() {
    let folder = tempfile::tempdir().unwrap();
    let index = Options::new()
        .fields(["size"])
        .create(folder.path())
        .unwrap();
    add(&index, "a", r#"{"size": 10}"#).unwrap();
    let reader = Index::open_read_only(folder.path()).unwrap();
    assert_eq!(reader.info().fields[0].kind, Some(FieldType::Integer));
    assert!(matches!(
        add(&index, "b", r#"{"size": "big"}"#),
        Err(Error::Input { .. })
    ));
    index.flush().unwrap();
    add(&index, "c", r#"{"size": 9.5}"#).unwrap();
    reader.refresh().unwrap();
    assert_eq!(names_where(&reader, "size > 9").unwrap(), ["a", "c"]);
}

#[test]
fn of_two_batches_that_find_different_types_the_later_fails() {
    let folder = tempfile::tempdir().unwrap();
    let index = Options::new()
        .fields(["size"])
        .create(folder.path())
        .unwrap();
    let mut batch = index.batch().unwrap();
    batch
        .add_with_metadata("b", "text", r#"{"size": "big"}"#)
        .unwrap();
    add(&index, "a", r#"{"size": 10}"#).unwrap();
    assert!(
        batch
            .commit()
            .unwrap_err()
            .to_string()
            .contains("has the type integer")
    );
    assert_eq!(names(index.documents()), ["a"]);
}

#[test]
fn compacting_fills_a_field_that_was_named_later() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path()).unwrap();
    add(&index, "a", r#"{"sent": "2024-03-01 00:30+01:00"}"#).unwrap();
    add(&index, "b", r#"{"sent": "never"}"#).unwrap();
    index.flush().unwrap();
    drop(index);
    let index = Options::new().fields(["sent"]).open(folder.path()).unwrap();
    assert_eq!(index.info().fields[0].unfilled_documents, 2);
    assert!(names_where(&index, "sent = null").unwrap().is_empty());
    index.compact().unwrap();
    let index = Index::open_read_only(folder.path()).unwrap();
    index.verify().unwrap();
    let field = &index.info().fields[0];
    assert_eq!((field.unfilled_documents, field.wrong_values), (0, 1));
    assert_eq!(names_where(&index, "sent < 2024-03-01").unwrap(), ["a"]);
}

#[test]
fn attaching_takes_over_types_and_refuses_others() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, first, second] = ["whole", "first", "second"].map(|it| {
        Options::new()
            .fields(["x"])
            .create(folder.path().join(it))
            .unwrap()
    });
    add(&first, "a", r#"{"x": 1}"#).unwrap();
    add(&second, "b", r#"{"x": "one"}"#).unwrap();
    first.flush().unwrap();
    whole.attach([first.path()]).unwrap();
    assert!(
        whole
            .attach([second.path()])
            .unwrap_err()
            .to_string()
            .contains("x:integer")
    );
    assert_eq!(names_where(&whole, "x = 1.0").unwrap(), ["a"]);
}

#[test]
fn a_bad_condition_says_what_is_wrong() {
    let folder = tempfile::tempdir().unwrap();
    let index = Options::new()
        .fields(["size:integer", "sent:time", "folder:string"])
        .create(folder.path())
        .unwrap();
    for (condition, cause) in [
        ("foldr = a", "only size, sent, folder"),
        ("folder", "NAME OP VALUE"),
        ("size => 1", "NAME OP VALUE"),
        ("folder =", "no value"),
        ("size < null", "only = and !="),
        ("size = big", "a number"),
        ("sent > 2024", "a time such as"),
        ("folder = a AND size > 1", "join two"),
    ] {
        let error = names_where(&index, condition).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(index.remove_where(&Filter::new()).is_err());
}

#[test]
fn a_cursor_outlasts_flushes_merges_and_its_document() {
    let folder = tempfile::tempdir().unwrap();
    let index = Options::new()
        .fields(["turn"])
        .background(false)
        .create(folder.path())
        .unwrap();
    for (name, turn) in [("a", 3), ("b", 1), ("c", 1), ("d", 1), ("e", 0)] {
        add(&index, name, &format!(r#"{{"turn": {turn}}}"#)).unwrap();
    }
    let [by_turn, backwards] = [Sort::new().by("turn"), Sort::new().reverse(true)].map(|sort| {
        let mut documents = index.snapshot().documents_sorted(&sort).unwrap();
        assert_eq!(documents.nth(2).unwrap().unwrap().name(), b"c");
        sort.after(documents.cursor().unwrap().unwrap())
    });
    let rest = |sort| index.snapshot().documents_sorted(sort).map(names);
    add(&index, "f", r#"{"turn": 2}"#).unwrap();
    index.compact().unwrap();
    assert_eq!(rest(&by_turn).unwrap(), ["d", "f", "a"]);
    assert_eq!(rest(&backwards).unwrap(), ["b", "a"]);
    assert_eq!(
        index
            .remove_where(&Filter::new().names(["c", "z"]))
            .unwrap()
            .removed,
        1
    );
    assert_eq!(rest(&by_turn).unwrap(), ["b", "d", "f", "a"]);
    assert!(
        rest(&backwards)
            .unwrap_err()
            .to_string()
            .contains("is gone")
    );
}
