//! Tests that need the simulated disk.

mod damage;
mod faults;

use std::collections::BTreeMap;

use crate::Index;

type Contents = BTreeMap<Vec<u8>, Vec<u8>>;

fn contents(index: &Index) -> Contents {
    let documents = index.documents().map(Result::unwrap);
    let pairs =
        documents.map(|document| (document.name().to_vec(), document.read(..).unwrap().value));
    pairs.collect()
}
