//! The files that a watch leaves as they were, because they cannot be loaded as they are now.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::Error;
use crate::input::source::stamp_of;
use crate::label::Stamp;

#[derive(Default)]
pub struct BadFiles {
    /// The stamp that each had before the reading that failed.
    stamps: HashMap<PathBuf, Option<Stamp>>,
    /// The errors that have been reported.
    told: HashSet<String>,
}

pub fn current_stamp(path: &Path) -> Option<Stamp> {
    stamp_of(&fs::metadata(path).ok()?)
}

impl BadFiles {
    pub fn add(&mut self, path: PathBuf, stamp: Option<Stamp>) {
        self.stamps.insert(path, stamp);
    }

    pub fn has(&self, path: &Path) -> bool {
        self.stamps.contains_key(path)
    }

    /// Whether this error has yet to be reported.
    pub fn is_news(&mut self, error: &Error) -> bool {
        self.told.insert(error.to_string())
    }

    #[cfg(feature = "watch")]
    pub fn len(&self) -> usize {
        self.stamps.len()
    }

    /// Lets the files that have changed be tried again.
    #[cfg(feature = "watch")]
    pub fn forget_changed(&mut self) {
        let before = self.len();
        self.stamps
            .retain(|path, stamp| current_stamp(path) == *stamp);
        if self.len() < before {
            self.told.clear();
        }
    }
}
