//! What the unit tests share: awkward documents, and a brute-force scan to compare with.

pub mod fuzz;
pub mod mutate;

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

include!("../../tests/support/corpus.rs");

/// About `len` bytes of few letters in many spellings, with long stretches that fold to nothing.
#[cfg(feature = "fold")]
pub fn spelled_text(rng: &mut Rng, len: usize) -> Vec<u8> {
    const PIECES: [&str; 20] = [
        "a", "a", "b", "b", "s", "A", "B", " ", " ", "\n", "\r\n", ".", "_", "ß", "á", "a\u{301}",
        "Ａ", "\u{a0}", "が", "\0",
    ];
    let mut text = Vec::new();
    while text.len() < len {
        match rng.u32(..400) {
            0 => text.extend(
                [" ", "\u{301}", "\n"][rng.usize(..3)]
                    .repeat(rng.usize(..4 * len))
                    .bytes(),
            ),
            1..4 => text.push([0xc3, 0xa1, 0xff][rng.usize(..3)]),
            _ => text.extend(PIECES[rng.usize(..PIECES.len())].bytes()),
        }
    }
    text
}

/// For a test that should also run on an index that folds, where that is built in.
pub fn folding_if(is_wanted: bool, folding: crate::Folding) -> crate::Folding {
    if is_wanted && cfg!(feature = "fold") {
        folding
    } else {
        crate::Folding::NONE
    }
}

/// With the Pat layout in place of one that cannot fold.
pub fn folded(options: Options, folding: crate::Folding) -> Options {
    match options.layout {
        Some(Layout::Sparse { .. }) if folding.folds() => options.layout(Layout::Pat).fold(folding),
        _ => options.fold(folding),
    }
}
