//! Filtering, grouping and sorting by fields, cursors and samples.

mod against_a_scan;
mod costs;
mod keeping;

use sufdex::{Document, Results};

fn names(documents: impl Iterator<Item = sufdex::Result<Document>>) -> Vec<String> {
    documents
        .map(|it| String::from_utf8(it.unwrap().name().to_vec()).unwrap())
        .collect()
}

/// All results, asked for in parts. Each cursor goes through its text form.
fn in_parts<T>(
    mut part_len: impl FnMut() -> usize,
    ask: impl Fn(Option<sufdex::Cursor>) -> Results<T>,
) -> Vec<T> {
    let mut all = Vec::new();
    let mut results = ask(None);
    loop {
        all.extend(results.by_ref().take(part_len()).map(Result::unwrap));
        let Some(cursor) = results.cursor().unwrap() else {
            return all;
        };
        results = ask(Some(cursor.to_string().parse().unwrap()));
    }
}
