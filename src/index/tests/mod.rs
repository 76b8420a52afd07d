//! Tests that need the simulated disk.

mod bulk;
mod concurrency;
mod copying;
mod crashes;
mod damage;
mod forge;
mod fuzz;
mod model;
mod stale;

use std::collections::BTreeMap;
use std::path::Path;

use crate::storage::Storage;
use crate::storage::simulated::SimulatedDisk;
use crate::testing::FOLDER;
use crate::{Index, Result, Snapshot, Sort};

type Contents = BTreeMap<Vec<u8>, Vec<u8>>;

/// Names with their new texts, or with `None` to remove them.
type Changes = Vec<(Vec<u8>, Option<Vec<u8>>)>;

/// What an index must be created with for [`contents_of`] to check fields too.
const FIELDS: [&str; 2] = ["len", "ends"];

/// What [`commit`] keeps with a text, so that every model has metadata too.
fn metadata_for(text: &[u8]) -> Vec<u8> {
    let has_any = text.len() >= 20
        && text.len().is_multiple_of(2)
        && (text.starts_with(b"version") || text[0].is_multiple_of(2));
    match text {
        [first, .., last] if has_any && text.len().is_multiple_of(4) => format!(
            r#"{{"len": {}, "ends": ["{first}", "{last}"]}}"#,
            text.len()
        )
        .into(),
        _ if has_any => text[..text.len() / 5].into(),
        _ => Vec::new(),
    }
}

fn contents(index: &Index) -> Contents {
    contents_of(&index.snapshot())
}

fn contents_of(index: &Snapshot) -> Contents {
    let mut contents = Contents::new();
    for document in index.documents().map(Result::unwrap) {
        let text = document.read(..).unwrap().value;
        assert!(document.metadata().unwrap().value == metadata_for(&text));
        assert_eq!(contents.insert(document.name().to_vec(), text), None);
    }
    if !index.info().fields.is_empty() {
        let sorted = index.documents_sorted(&Sort::new().by("len")).unwrap();
        let lens = Vec::from_iter(sorted.map(|it| it.unwrap().len() as usize));
        let mut expected = Vec::from_iter(
            contents
                .values()
                .filter(|it| it.len().is_multiple_of(4) && !metadata_for(it).is_empty())
                .map(Vec::len),
        );
        expected.sort_unstable();
        assert!(lens.len() == contents.len() && lens.starts_with(&expected));
    }
    contents
}

fn apply(changes: &Changes, model: &mut Contents) {
    for (name, text) in changes {
        match text {
            Some(text) => model.insert(name.clone(), text.clone()),
            None => model.remove(name),
        };
    }
}

fn commit(changes: &Changes, mut batch: crate::Batch) -> Result<crate::CommitReport> {
    for (name, text) in changes {
        match text {
            Some(text) if text.len() % 2 == 0 => {
                batch.add_with_metadata(name, text, metadata_for(text))?
            }
            Some(text) => batch.add_reader(name, &text[..])?,
            None => batch.remove(name)?,
        }
    }
    batch.commit()
}

fn file_count(disk: &SimulatedDisk) -> usize {
    disk.list(Path::new(FOLDER)).unwrap().len()
}
