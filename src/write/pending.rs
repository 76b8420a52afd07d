//! The changes of a batch that is still small enough for the log.

use std::collections::HashMap;

use bytes::Bytes;

use super::CommitReport;
use crate::label::Label;
use crate::store::log::Operation;

#[derive(Default)]
pub struct Pending {
    operations: Vec<Operation>,
    weight: u64,
}

impl Pending {
    /// What the changes count against the fresh limit.
    pub fn weight(&self) -> u64 {
        self.weight
    }

    /// Adds a document, or without a text, removes one.
    pub fn push(&mut self, label: Label, text: Option<Vec<u8>>) {
        let operation = Operation {
            label,
            text: text.map(|text| text.into_boxed_slice().into()),
            target: None,
        };
        self.weight += operation.weight();
        self.operations.push(operation);
    }

    /// The last operation on each name, in order. Documents that it overrides count in `report`.
    pub fn into_operations(self, report: &mut CommitReport) -> Vec<Operation> {
        let mut last_adds: HashMap<Bytes, bool> = HashMap::new();
        let mut kept = Vec::new();
        for operation in self.operations.into_iter().rev() {
            let adds = operation.text.is_some();
            match last_adds.get(&operation.label.name) {
                Some(true) => report.replaced += u64::from(adds),
                Some(false) => report.removed += u64::from(adds),
                None => {
                    last_adds.insert(operation.label.name.clone(), adds);
                    kept.push(operation);
                }
            }
        }
        kept.reverse();
        kept
    }
}
