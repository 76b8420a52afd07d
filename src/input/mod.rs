//! Files and folders as documents.
//!
//! ```
//! use sufdex::input::{InputOptions, Inputs};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let index = sufdex::Index::create(folder.path())?;
//! let inputs = Inputs::find(["src"], &InputOptions::new().exclude(index.path()))?;
//! let mut loader = index.loader()?;
//! inputs.load(&mut loader)?;
//! loader.commit()?;
//! assert!(index.document("src/lib.rs")?.value.is_some());
//! # Ok(())
//! # }
//! ```

mod walk;

use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::{Error, Loader, Result};

/// The name of the document that is read from `-`, as grep prints it.
const STANDARD_INPUT: &str = "(standard input)";

/// Which files of a folder become documents.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct InputOptions {
    all: bool,
    excluded: Vec<PathBuf>,
}

impl InputOptions {
    /// The defaults: folders are walked as ripgrep walks them, without hidden files and those that
    /// `.gitignore`, `.ignore` or `.rgignore` name.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes hidden and ignored files too.
    pub fn all(mut self, all: bool) -> Self {
        self.all = all;
        self
    }

    /// Leaves out this folder, by whatever path it is met. Meant for the index's own.
    pub fn exclude(mut self, folder: impl Into<PathBuf>) -> Self {
        self.excluded.push(folder.into());
        self
    }
}

/// What was met and left out. A folder counts once, whatever it holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// Hidden or ignored files and folders.
    pub ignored: u64,
    /// Symbolic links, which are not followed inside folders.
    pub links: u64,
    /// Pipes, sockets and devices inside folders.
    pub special: u64,
    /// Excluded folders, and files in them that were named directly.
    pub excluded: u64,
}

/// A list of files to load. Each becomes one document of its bytes as they are, named by its path
/// as `grep -r` would print it.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    files: Vec<PathBuf>,
    bytes: u64,
    skipped: Skipped,
}

impl Inputs {
    /// Lists the files at `paths`, each of which is a file, a folder, or `-` for standard input.
    /// The files of a folder come in the order of their names.
    pub fn find<P: AsRef<Path>>(
        paths: impl IntoIterator<Item = P>,
        options: &InputOptions,
    ) -> Result<Self> {
        let mut finder = walk::Finder::new(options);
        for path in paths {
            finder.add(path.as_ref())?;
        }
        Ok(finder.finish())
    }

    /// The size of the files when they were listed. Pipes count as empty.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// What was left out.
    pub fn skipped(&self) -> Skipped {
        self.skipped
    }

    /// Adds the files to a bulk load, and stops at the first that cannot be read.
    pub fn load(&self, loader: &mut Loader) -> Result<()> {
        for path in &self.files {
            if is_standard_input(path) {
                loader.add_reader(STANDARD_INPUT, io::stdin().lock())?;
            } else {
                let file = File::open(path).map_err(|error| unreadable(path, &error))?;
                loader.add_reader(name_of(path), file)?;
            }
        }
        Ok(())
    }
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn name_of(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::input(name_of(path), format!("cannot read: {error}"))
}
