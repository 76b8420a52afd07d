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
use crate::{Index, Result, Snapshot};

type Contents = BTreeMap<Vec<u8>, Vec<u8>>;

/// Names with their new texts, or with `None` to remove them.
type Changes = Vec<(Vec<u8>, Option<Vec<u8>>)>;

/// What [`commit`] keeps with a text, so that every model has metadata too.
fn metadata_for(text: &[u8]) -> &[u8] {
    match text.len() {
        20.. if text.len().is_multiple_of(2)
            && (text.starts_with(b"version") || text[0].is_multiple_of(2)) =>
        {
            &text[..text.len() / 5]
        }
        _ => &[],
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
