//! What queries are put to: an open index or a snapshot, until it is closed.

use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sufdex::{Index, Snapshot};

use crate::calls::lock;

const INDEX_CLOSED: &str = "the index is closed";
const SNAPSHOT_CLOSED: &str = "the snapshot is closed";
const SNAPSHOT_FORKED: &str = "a snapshot cannot be used after a fork; take one in this process";

pub enum Held {
    Index(Arc<Index>),
    Snapshot(Snapshot),
    /// With the reason.
    Nothing(&'static str),
}

impl Held {
    pub fn into_index(self) -> Option<Arc<Index>> {
        match self {
            Self::Index(index) => Some(index),
            _ => None,
        }
    }
}

/// Clones are one source. It is locked only under the GIL, so no fork finds it locked.
#[derive(Clone)]
pub struct Source(Arc<Mutex<Held>>);

impl Source {
    pub fn new(held: Held) -> Self {
        Self(Arc::new(Mutex::new(held)))
    }

    /// The state that a query sees now.
    pub fn snapshot(&self) -> PyResult<Snapshot> {
        match &*lock(&self.0) {
            Held::Index(index) => Ok(index.snapshot()),
            Held::Snapshot(snapshot) => Ok(snapshot.clone()),
            Held::Nothing(reason) => Err(PyValueError::new_err(*reason)),
        }
    }

    pub fn index(&self) -> PyResult<Arc<Index>> {
        match &*lock(&self.0) {
            Held::Index(index) => Ok(Arc::clone(index)),
            _ => Err(PyValueError::new_err(INDEX_CLOSED)),
        }
    }

    pub fn close(&self) -> Held {
        self.take(SNAPSHOT_CLOSED)
    }

    /// For a forked child. Any use, even a drop, could wait for its parent's threads or their locks.
    pub fn disown(&self) {
        std::mem::forget(self.take(SNAPSHOT_FORKED));
    }

    fn take(&self, reason_for_snapshot: &'static str) -> Held {
        let mut held = lock(&self.0);
        let reason = match *held {
            Held::Index(_) => INDEX_CLOSED,
            Held::Snapshot(_) => reason_for_snapshot,
            Held::Nothing(reason) => reason,
        };
        std::mem::replace(&mut held, Held::Nothing(reason))
    }
}
