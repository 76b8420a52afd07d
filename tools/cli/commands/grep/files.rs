//! From documents to the files that ripgrep would search, as it would spell them.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use ignore::IncrementalIgnore;
use sufdex::Index;
use sufdex::input::{Mirror, MirroredInput};

use super::walking::{Walking, default_walker};
use crate::failure::Result;
use crate::sys;

pub struct File {
    /// As it is printed, and opened.
    pub path: PathBuf,
    /// Whether the user named it, and not a folder that has it.
    pub is_named: bool,
}

/// A file or folder to search.
struct Place {
    /// Empty for this folder, unless that was named.
    spelling: PathBuf,
    resolved: PathBuf,
    /// For a folder.
    rules: Option<Mutex<IncrementalIgnore>>,
}

pub struct Files {
    /// With their links resolved, and those with the longest names first.
    inputs: Vec<MirroredInput>,
    /// Files come first.
    places: Vec<Place>,
    follows_links: bool,
}

/// The path that the walker takes for a place.
pub fn walked(spelling: &Path) -> &Path {
    if spelling.as_os_str().is_empty() {
        Path::new("./")
    } else {
        spelling
    }
}

fn joined(base: &Path, rest: &Path) -> PathBuf {
    if rest.as_os_str().is_empty() {
        base.to_owned()
    } else {
        base.join(rest)
    }
}

impl Files {
    /// `faults` gets a line for each path that cannot be searched.
    pub fn new(
        index: &Index,
        paths: &[PathBuf],
        walking: &Walking,
        faults: &mut Vec<String>,
    ) -> Result<Self> {
        let mut inputs = Mirror::inputs_of(index)?;
        for input in &mut inputs {
            input.path = input
                .path
                .canonicalize()
                .unwrap_or_else(|_| input.path.clone());
        }
        inputs.sort_by_key(|it| std::cmp::Reverse(it.name.as_os_str().len()));
        let mut files = Self {
            inputs,
            places: Vec::new(),
            follows_links: walking.follow,
        };
        for spelling in paths {
            let path = walked(spelling);
            let resolved = path.canonicalize().map_err(|it| it.to_string());
            match resolved.and_then(|it| files.check(&it, walking).map(|()| it)) {
                Err(cause) => faults.push(format!("{}: {cause}", path.display())),
                Ok(resolved) => {
                    let rules = walking.walker(path)?.build_matchers().pop();
                    let rules = rules.filter(|_| resolved.is_dir()).map(Mutex::new);
                    if rules.is_none() && !files.has_file(index, &resolved)? {
                        faults.push(format!(
                            "{}: the index lacks this file; use --fresh",
                            path.display()
                        ));
                    }
                    files.places.push(Place {
                        spelling: spelling.clone(),
                        resolved,
                        rules,
                    });
                }
            }
        }
        files.places.sort_by_key(|it| it.rules.is_some());
        Ok(files)
    }

    fn has_file(&self, index: &Index, file: &Path) -> Result<bool> {
        for input in &self.inputs {
            if let Ok(rest) = file.strip_prefix(&input.path)
                && index
                    .document(joined(&input.name, rest).as_os_str().as_encoded_bytes())?
                    .value
                    .is_some()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Says why the index cannot answer for a place, where it would seem that nothing matches.
    fn check(&self, place: &Path, walking: &Walking) -> std::result::Result<(), String> {
        let overlaps = |input: &&MirroredInput| {
            place.starts_with(&input.path) || input.path.starts_with(place)
        };
        let leaves_out = |input: &MirroredInput| {
            let mut rules = default_walker(&input.path).build_matchers().into_iter();
            let rest = place
                .strip_prefix(&input.path)
                .ok()
                .filter(|it| !input.includes_ignored && it.iter().count() > 0);
            rest.is_some_and(|rest| {
                rules.any(|mut it| it.matched(rest, place.is_dir()).is_ignore())
            })
        };
        let inputs = Vec::from_iter(self.inputs.iter().filter(overlaps));
        let folders = || {
            inputs
                .iter()
                .filter(|it| it.path.is_dir() && place.is_dir())
        };
        Err(if inputs.is_empty() {
            "the index has no files from there; add them with sufdex sync"
        } else if inputs.iter().any(|it| !it.has_whole_files) {
            "the index has the records of these files, and not their lines; use sufdex search"
        } else if inputs.iter().all(|it| leaves_out(it)) {
            "this is hidden or ignored, so the index lacks it; use sufdex sync --all"
        } else if walking.needs_all() && folders().any(|it| !it.includes_ignored) {
            "the index lacks the hidden and ignored files that the flags ask for; use sufdex sync --all"
        } else if walking.follow && folders().any(|it| !it.follows_links) {
            "the index lacks what links lead to; use sufdex sync --follow"
        } else {
            return Ok(());
        }
        .into())
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// The file of the document of this name, if that is to be searched. It may be gone.
    pub fn find(&self, name: &[u8]) -> Option<File> {
        let name = sys::as_path(name);
        let (input, rest) = self
            .inputs
            .iter()
            .find_map(|it| Some((it, name.strip_prefix(&it.name).ok()?)))?;
        let path = joined(&input.path, rest);
        if input.follows_links && !self.follows_links && path.canonicalize().ok()? != path {
            return None;
        }
        self.places.iter().find_map(|place| {
            let rest = path.strip_prefix(&place.resolved).ok()?;
            let is_taken = place.rules.as_ref().is_none_or(|rules| {
                let mut rules = rules.lock().unwrap_or_else(PoisonError::into_inner);
                !rules.matched(rest, false).is_ignore()
            });
            is_taken.then(|| File {
                path: joined(&place.spelling, rest),
                is_named: place.rules.is_none(),
            })
        })
    }
}
