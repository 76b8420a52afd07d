//! Walking folders, and counting what the walk leaves out.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use ignore::WalkBuilder;

use super::{Format, InputOptions, Inputs, is_standard_input, name_of, unreadable};
use crate::index::check_length;
use crate::{Error, Result};

/// The excluded folders, by device and inode, so that any path to them is known.
#[derive(Clone)]
struct Excluded(Vec<(u64, u64)>);

impl Excluded {
    fn has(&self, folder: &Path) -> bool {
        identity(folder).is_some_and(|identity| self.0.contains(&identity))
    }
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.dev(), metadata.ino()))
}

pub struct Finder {
    excluded: Excluded,
    inputs: Inputs,
}

impl Finder {
    pub fn new(options: &InputOptions) -> Self {
        let excluded = options.excluded.iter().filter_map(|path| identity(path));
        Self {
            excluded: Excluded(excluded.collect()),
            inputs: Inputs {
                options: options.clone(),
                ..Inputs::default()
            },
        }
    }

    pub fn finish(self) -> Inputs {
        self.inputs
    }

    /// Adds a path that was named directly: links are followed, and pipes are read.
    pub fn add(&mut self, path: &Path) -> Result<()> {
        if is_standard_input(path) {
            if self
                .inputs
                .files
                .iter()
                .any(|(file, _)| is_standard_input(file))
            {
                return Err(Error::input(b"-", "standard input can be read only once"));
            }
            self.inputs
                .files
                .push((path.to_owned(), self.format_of(path, true)));
            return Ok(());
        }
        let metadata = fs::metadata(path).map_err(|error| unreadable(path, &error))?;
        let real_path = fs::canonicalize(path).unwrap_or_default();
        if real_path
            .ancestors()
            .take(2)
            .any(|at| self.excluded.has(at))
        {
            self.inputs.skipped.excluded += 1;
            Ok(())
        } else if metadata.is_dir() {
            // Without its trailing slashes, as grep prints it.
            self.add_folder(path.components().as_path())
        } else {
            self.add_file(path, &metadata, true)
        }
    }

    fn format_of(&self, path: &Path, is_named_directly: bool) -> Format {
        let has_extension = |wanted| {
            path.extension()
                .is_some_and(|is| is.eq_ignore_ascii_case(wanted))
        };
        match self.inputs.options.format {
            Format::Auto
                if is_named_directly && ["jsonl", "ndjson"].into_iter().any(has_extension) =>
            {
                Format::JsonLines
            }
            Format::Auto => Format::Files,
            chosen => chosen,
        }
    }

    fn add_file(
        &mut self,
        path: &Path,
        metadata: &Metadata,
        is_named_directly: bool,
    ) -> Result<()> {
        let format = self.format_of(path, is_named_directly);
        if format == Format::Files {
            check_length(name_of(path), metadata.len())?;
        }
        self.inputs.bytes += metadata.len();
        self.inputs.files.push((path.to_owned(), format));
        Ok(())
    }

    fn add_folder(&mut self, root: &Path) -> Result<()> {
        let mut builder = WalkBuilder::new(root);
        builder
            .standard_filters(!self.inputs.options.all)
            .sort_by_file_name(Ord::cmp);
        if !self.inputs.options.all {
            builder.add_custom_ignore_filename(".rgignore");
        }
        let excluded = self.excluded.clone();
        builder.filter_entry(move |entry| {
            !(entry.file_type().is_some_and(|kind| kind.is_dir()) && excluded.has(entry.path()))
        });

        // The walker does not say what it filters, so each folder's entries are counted apart.
        let (mut present, mut walked) = (0_u64, 0);
        for entry in builder.build() {
            let entry = entry.map_err(|error| Error::input(name_of(root), error.to_string()))?;
            let path = entry.path();
            walked += u64::from(entry.depth() > 0);
            let metadata = fs::symlink_metadata(path).map_err(|error| unreadable(path, &error))?;
            if entry.depth() == 0 || metadata.is_dir() {
                present += self.count_entries(path)?;
            } else if metadata.is_file() {
                self.add_file(path, &metadata, false)?;
            } else if metadata.is_symlink() {
                self.inputs.skipped.links += 1;
            } else {
                self.inputs.skipped.special += 1;
            }
        }
        self.inputs.skipped.ignored += present.saturating_sub(walked);
        Ok(())
    }

    /// Counts the entries of a folder. Excluded folders among them go to their own count.
    fn count_entries(&mut self, folder: &Path) -> Result<u64> {
        let mut count = 0;
        for entry in fs::read_dir(folder).map_err(|error| unreadable(folder, &error))? {
            let entry = entry.map_err(|error| unreadable(folder, &error))?;
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) && self.excluded.has(&entry.path())
            {
                self.inputs.skipped.excluded += 1;
            } else {
                count += 1;
            }
        }
        Ok(count)
    }
}
