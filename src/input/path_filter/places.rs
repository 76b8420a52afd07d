//! The files and folders that a search is limited to, looked up by the folders above a document.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::{Place, tidied};

/// The number of each, under its spellings.
#[derive(Default)]
pub struct Places {
    as_spelt: HashMap<PathBuf, Vec<usize>>,
    /// Both with its links resolved and without.
    absolute: HashMap<PathBuf, Vec<usize>>,
}

impl Places {
    pub fn new(paths: &[PathBuf]) -> Self {
        let mut places = Self::default();
        for (number, path) in paths.iter().enumerate() {
            let absolute = tidied(&std::path::absolute(path).unwrap_or_else(|_| path.clone()));
            let resolved = path
                .canonicalize()
                .ok()
                .or_else(|| resolved_above(&absolute));
            for spelling in resolved.into_iter().chain([absolute]) {
                places.absolute.entry(spelling).or_default().push(number);
            }
            places
                .as_spelt
                .entry(tidied(path))
                .or_default()
                .push(number);
        }
        places
    }

    pub fn is_empty(&self) -> bool {
        self.as_spelt.is_empty()
    }

    /// The numbers of those that have the document, some of them more than once.
    pub fn having<'a>(&'a self, place: &'a Place) -> impl Iterator<Item = usize> + 'a {
        let spellings = place.paths.iter().map(|it| &*it.whole);
        let rooted = place
            .resolved
            .into_iter()
            .chain(spellings.clone().filter(|it| it.has_root()));
        let by_absolute = rooted
            .flat_map(Path::ancestors)
            .filter_map(|it| self.absolute.get(it));
        // The spelling alone serves where the index has been moved, or the files are not here at all.
        let by_spelling = spellings
            .filter(|it| !it.has_root())
            .flat_map(Path::ancestors)
            .filter_map(|folder| {
                let numbers = self.as_spelt.get(folder)?;
                let is_current_folder = folder.as_os_str().is_empty();
                let is_elsewhere = is_current_folder && place.resolved.is_some_and(Path::exists);
                (!is_elsewhere).then_some(numbers)
            });
        by_absolute.chain(by_spelling).flatten().copied()
    }
}

/// What has been deleted may still be in the index, so only the folders that are left are resolved.
fn resolved_above(absolute: &Path) -> Option<PathBuf> {
    absolute.ancestors().find_map(|start| {
        let rest = absolute.strip_prefix(start).ok()?;
        Some(start.canonicalize().ok()?.iter().chain(rest).collect())
    })
}
