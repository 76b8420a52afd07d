//! What the unit tests share: awkward documents, and a brute-force scan to compare with.

use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;

use crate::memory::Budget;
use crate::storage::simulated::SimulatedDisk;
use crate::storage::{Folder, Workspace};
use crate::store::Mode;
use crate::{FreshIndex, Index, Layout, Options, Points, Result};

pub const FOLDER: &str = "/index";

pub fn open_on(disk: &SimulatedDisk, options: &Options, mode: Mode) -> Result<Index> {
    let folder = Folder::new(Arc::new(disk.clone()), Path::new(FOLDER));
    Index::open_in(folder, options, mode)
}

pub fn workspace(memory_bytes: usize) -> Workspace {
    let folder = Folder::new(Arc::new(SimulatedDisk::default()), Path::new(FOLDER));
    Workspace::new(folder, Budget::new(Some(memory_bytes)))
}

pub fn memory_index(options: &Options) -> Index {
    open_on(&SimulatedDisk::default(), options, Mode::Create).unwrap()
}

include!("../tests/support/corpus.rs");
