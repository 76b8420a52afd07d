//! Files and folders as documents.
//!
//! ```
//! use sufdex::input::{InputOptions, Inputs};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let index = sufdex::Index::create(folder.path())?;
//! let inputs = Inputs::find(["src"], &InputOptions::new().exclude(index.path()))?;
//! let mut batch = index.batch()?;
//! inputs.load(&mut batch)?;
//! batch.commit()?;
//! assert!(index.document("src/lib.rs")?.value.is_some());
//! # Ok(())
//! # }
//! ```

mod jsonl;
mod walk;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::{Batch, Error, Result};

/// The name of the document that is read from `-`, as grep prints it.
const STANDARD_INPUT: &str = "(standard input)";

/// How a file becomes documents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A file that is named directly and ends in `.jsonl` or `.ndjson`, in any letter case, is
    /// [`Self::JsonLines`]. All others are [`Self::Files`].
    #[default]
    Auto,
    /// The whole file is one document, named by its path as `grep -r` would print it.
    Files,
    /// Each line that is not blank is a JSON object, whose text field is one document. That is
    /// named `path:line`, or by the id field.
    JsonLines,
}

/// Which files become documents, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct InputOptions {
    all: bool,
    excluded: Vec<PathBuf>,
    format: Format,
    text_field: Option<String>,
    id_field: Option<String>,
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

    /// How each file becomes documents.
    pub fn format(mut self, format: Format) -> Self {
        self.format = format;
        self
    }

    /// The field of a JSON record that holds its text, by default `text`.
    pub fn text_field(mut self, field: impl Into<String>) -> Self {
        self.text_field = Some(field.into());
        self
    }

    /// The field of a JSON record, a string or a number, that names its document.
    pub fn id_field(mut self, field: impl Into<String>) -> Self {
        self.id_field = Some(field.into());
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

/// A list of files to load.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    options: InputOptions,
    /// No format here is `Auto`.
    files: Vec<(PathBuf, Format)>,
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

    /// Adds the documents to a batch, and stops at the first that cannot be read.
    pub fn load(&self, batch: &mut Batch) -> Result<()> {
        self.for_each(|name, text| batch.add_reader(name, text))
    }

    /// Calls `visit` with the name and the text of each document, until there is an error.
    pub fn for_each(
        &self,
        mut visit: impl FnMut(&[u8], &mut dyn Read) -> Result<()>,
    ) -> Result<()> {
        for (path, format) in &self.files {
            let (name, mut source): (_, Box<dyn BufRead>) = if is_standard_input(path) {
                (STANDARD_INPUT.as_bytes(), Box::new(io::stdin().lock()))
            } else {
                let file = File::open(path).map_err(|error| unreadable(path, &error))?;
                (name_of(path), Box::new(BufReader::new(file)))
            };
            match format {
                Format::JsonLines => jsonl::read(name, &mut source, &self.options, &mut visit)?,
                _ => visit(name, &mut source)?,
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
    Error::unreadable(name_of(path), error)
}
