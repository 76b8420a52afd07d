//! Finding an input that has been moved together with the index.

use std::fs;
use std::path::{Path, PathBuf};

use super::roots::Root;
use super::stored::for_each_run;
use crate::Result;
use crate::input::paths::{is_gone, joined, name_of};
use crate::label::OriginKind;
use crate::store::State;
use crate::sys::{FileId, as_path};

/// So many of an input's files vouch for its new place.
const SAMPLES: usize = 64;

/// An input may lie so many folders below one that has the index.
const MOST_LEVELS: usize = 3;

/// Points each root that is gone at the place near the index that has its files, if there is one.
pub fn follow(roots: &mut [Root], state: &State) -> Result<()> {
    let is_missing = |root: &&mut Root| fs::metadata(&root.path).is_err_and(|it| is_gone(&it));
    for root in roots.iter_mut().filter(is_missing) {
        let (Ok(index), files) = (fs::canonicalize(state.store.path()), sample(root, state)?)
        else {
            continue;
        };
        let names = Vec::from_iter(root.resolved.iter().skip(1));
        let endings = (0..=MOST_LEVELS.min(names.len()))
            .map(|len| PathBuf::from_iter(&names[names.len() - len..]));
        let near = |folder| endings.clone().map(move |it| joined(folder, name_of(&it)));
        if let Some(place) = index
            .ancestors()
            .skip(1)
            .flat_map(near)
            .find(|it| has_files(it, root, &files))
        {
            root.path = place;
        }
    }
    Ok(())
}

/// Some files of a root: their paths within it, and their sizes.
fn sample(root: &Root, state: &State) -> Result<Vec<(Vec<u8>, u64)>> {
    let mut files = Vec::new();
    for_each_run(state, &state.fresh.documents(), |_, origin| {
        if files.len() < SAMPLES
            && origin.kind == OriginKind::File
            && let Ok(within) = as_path(&origin.path).strip_prefix(&root.resolved)
        {
            files.push((name_of(within).to_vec(), origin.stamp.bytes));
        }
        Ok(())
    })?;
    Ok(files)
}

/// Names alone could mislead, and so could an inode, which is used again.
fn has_files(place: &Path, root: &Root, files: &[(Vec<u8>, u64)]) -> bool {
    let size_of = |within| {
        Some(
            fs::metadata(joined(place, within))
                .ok()
                .filter(|it| it.is_file())?
                .len(),
        )
    };
    let is_same_folder = fs::metadata(place).is_ok_and(|it| FileId::of(&it).inode == root.inode);
    let unchanged = files
        .iter()
        .filter(|it| size_of(&it.0) == Some(it.1))
        .count();
    2 * unchanged > files.len() || is_same_folder && files.iter().any(|it| size_of(&it.0).is_some())
}
