use super::*;

/// The values that a field takes from each of these in turn, and its type at the end.
fn read(spelling: &str, values: &[&str]) -> (Vec<String>, Option<FieldType>) {
    let mut fields = Fields::default().with(&[spelling.to_owned()]).unwrap();
    let mut all = Vec::new();
    for value in values {
        let label = Label {
            metadata: format!(r#"{{"x": {value}}}"#),
            ..Label::named("name".to_owned())
        };
        all.push(match fields.check(&label) {
            Ok(()) => {
                let keys = Record::of(&label).keys(&fields[0]);
                Vec::from_iter(
                    keys.iter()
                        .map(|it| fields[0].value_of(it).unwrap().to_string()),
                )
                .join("|")
            }
            Err(_) => "wrong".to_owned(),
        });
    }
    (all, fields[0].kind)
}

#[test]
fn the_first_value_settles_the_type_unless_that_is_named() {
    use FieldType::*;
    let check = |spelling, values: &[&str], expected: &[&str], kind| {
        assert_eq!(
            read(spelling, values),
            (expected.iter().map(|it| it.to_string()).collect(), kind)
        );
    };
    check("x", &["null", "{}", "[1]"], &["", "wrong", "wrong"], None);
    check(
        "x",
        &["1", "\"1\"", "2.0", "9223372036854775808"],
        &["1", "wrong", "2", "wrong"],
        Some(Integer),
    );
    check(
        "x",
        &["1", "0.5", "9007199254740993", "1e999"],
        &["1", "0.5", "9007199254740993", "wrong"],
        Some(Float),
    );
    check("x:integer", &["0.5", "-3"], &["wrong", "-3"], Some(Integer));
    check(
        "x",
        &["true", "\"2024-01-31\"", "1"],
        &["true", "2024-01-31", "wrong"],
        Some(String),
    );
    check(
        "x",
        &[r#"["b", "a", "b"]"#, "[]", "\"c\""],
        &["a|b", "", "c"],
        Some(Labels),
    );
    check(
        "x:time",
        &["1.5", "1706693400000"],
        &["1970-01-01T00:00:01.500Z", "wrong"],
        Some(Time),
    );
    check(
        "x",
        &[&format!("\"{}\"", "a".repeat(1001))],
        &["wrong"],
        None,
    );
}

#[test]
fn a_moment_may_be_written_in_the_usual_ways() {
    for spelling in [
        "2024-01-31T09:30:00Z",
        "2024-01-31 09:30",
        "2024-01-31 09:30:00,000",
        "2024/01/31 09:30:00 UTC",
        "2024-01-31T10:30:00+01:00",
        "2024-01-31 04:00:00.000-0530",
        "2024-01-31 11:30:00+02",
        "Wed, 31 Jan 2024 01:30:00 -0800",
        "31/Jan/2024:09:30:00 +0000",
    ] {
        assert_eq!(
            read("x", &[&format!("{spelling:?}")]).0,
            ["2024-01-31T09:30:00Z"],
            "{spelling}"
        );
    }
    assert_eq!(read("x", &["\"1815-06-18\""]).0, ["1815-06-18T00:00:00Z"]);
    for other in [
        "2024",
        "1-2-3",
        "2024-02-30",
        "2024-01-31 noon",
        "2024-01-31 09:30 +25",
        "01/02/2024",
    ] {
        assert_eq!(time::parse(other), None, "{other}");
    }
}

#[test]
fn keys_of_integers_and_floats_are_in_the_order_of_their_values() {
    let rng = &mut fastrand::Rng::with_seed(1);
    // Each with four times its value.
    let mut numbers = vec![(0, value::of_float(-0.0))];
    for _ in 0..3000 {
        let integer = (rng
            .choice([i64::MAX, i64::MIN, 1 << 53, 0])
            .unwrap()
            .saturating_add(rng.i64(-2000..2000)))
            >> (rng.u32(..2) * rng.u32(..64));
        numbers.push((4 * i128::from(integer), value::of_integer(integer)));
        let float = integer as f64 + 0.25;
        numbers.push(((4.0 * float) as i128, value::of_float(float)));
    }
    numbers.sort();
    for pair in numbers.windows(2) {
        assert_eq!(pair[0].0.cmp(&pair[1].0), pair[0].1.cmp(&pair[1].1));
    }
}

#[test]
fn a_nested_member_is_found_unless_a_key_has_the_dot() {
    let fields = Fields::default().with(&["a.b:integer".to_owned()]).unwrap();
    for (metadata, expected) in [
        (r#"{"a": {"b": 1}}"#, Some(1)),
        (r#"{"a": {"b": 1}, "a.b": 2}"#, Some(2)),
        (r#"{"a": 1}"#, None),
        ("no JSON", None),
    ] {
        let label = Label {
            metadata,
            ..Label::named("name")
        };
        assert_eq!(
            Record::of(&label).keys(&fields[0]).pop(),
            expected.map(value::of_integer)
        );
    }
}
