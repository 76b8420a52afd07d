//! Choosing the documents of a search by their paths, as grep and ripgrep choose files.

mod places;

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use ignore::overrides::{Override, OverrideBuilder};
use ignore::types::{Types, TypesBuilder};

use crate::label::{Origin, OriginKind};
use crate::locks::lock;
use crate::sys::as_path;
use crate::{Error, Result, SearchOptions, Snapshot};
use places::Places;

/// Limits a search to some files and folders; see [`SearchOptions::paths`]. A record, such as a
/// line of a JSON Lines file, is matched both by its file's path and by its own name.
///
/// ```
/// # use sufdex::{SearchOptions, input::PathFilter};
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let index = sufdex::Index::create(folder.path())?;
/// index.bulk_load([("src/a.rs", "todo"), ("src/b.md", "todo"), ("tests/c.rs", "todo")])?;
/// let paths = PathFilter::new().within("./src").file_type("rust");
/// let search = SearchOptions::new().paths(&paths)?.build(["todo"])?;
/// assert_eq!(index.search(&search)?.count(), 1);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct PathFilter {
    places: Vec<PathBuf>,
    included: Vec<String>,
    excluded: Vec<String>,
    excluded_folders: Vec<String>,
    globs: Vec<String>,
    types: Vec<String>,
    excluded_types: Vec<String>,
}

impl PathFilter {
    /// A filter that keeps every document.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps only this file or folder, however its path is spelt. Call it again to keep several.
    pub fn within(mut self, path: impl Into<PathBuf>) -> Self {
        self.places.push(path.into());
        self
    }

    /// Keeps only documents whose path, or a folder in it, matches this glob. Call it again to keep
    /// several.
    ///
    /// `*.rs` matches one name, in or below the file or folder that was loaded. `/src/*.rs` matches
    /// from the start of the path, or from the folder that was loaded. `src/*.rs` may start at any
    /// slash.
    pub fn include(mut self, glob: impl Into<String>) -> Self {
        self.included.push(glob.into());
        self
    }

    /// Leaves out the documents that [`Self::include`] would keep for this glob.
    pub fn exclude(mut self, glob: impl Into<String>) -> Self {
        self.excluded.push(glob.into());
        self
    }

    /// As [`Self::exclude`], for a glob that matches only folders.
    pub fn exclude_folder(mut self, glob: impl Into<String>) -> Self {
        self.excluded_folders.push(glob.into());
        self
    }

    /// A glob as ripgrep's `-g` takes it: in the syntax of `.gitignore`, with `!` to leave out, and
    /// the last that matches wins.
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.globs.push(glob.into());
        self
    }

    /// Keeps only files of this ripgrep type, such as `rust` or `py`. Call it again to keep
    /// several.
    pub fn file_type(mut self, name: impl Into<String>) -> Self {
        self.types.push(name.into());
        self
    }

    /// Leaves out the files of this type.
    pub fn exclude_type(mut self, name: impl Into<String>) -> Self {
        self.excluded_types.push(name.into());
        self
    }

    /// Those paths of [`Self::within`] from which `index` has no document at all. To a search, such
    /// a path looks like one that has no match.
    pub fn unknown_paths(&self, index: &Snapshot) -> Result<Vec<&Path>> {
        if self.places.is_empty() {
            return Ok(Vec::new());
        }
        let places = Places::new(&self.places);
        let unknown = Arc::new(Mutex::new(BTreeSet::from_iter(0..self.places.len())));
        let left = Arc::clone(&unknown);
        // It takes documents only once all paths are known, and the first ends the search.
        let strike_off = move |name: &[u8], origin: Option<&Origin>| {
            let mut left = lock(&left);
            if !left.is_empty() {
                for number in places.having(&Place::of(name, origin)) {
                    left.remove(&number);
                }
            }
            left.is_empty()
        };
        let mut options = SearchOptions::new();
        options.origin_filter = Some(Arc::new(strike_off));
        let nothing = options.build([""; 0])?;
        index
            .search_documents_without_match(&nothing)?
            .next()
            .transpose()?;
        let unknown = lock(&unknown);
        Ok(unknown
            .iter()
            .map(|&number| &*self.places[number])
            .collect())
    }
}

impl SearchOptions {
    /// Keeps only the documents that pass `filter`. An invalid glob or an unknown type is an error.
    pub fn paths(mut self, filter: &PathFilter) -> Result<Self> {
        let compiled = (*filter != PathFilter::new())
            .then(|| Compiled::new(filter))
            .transpose()?;
        self.origin_filter = compiled.map(|it| {
            Arc::new(move |name: &[u8], origin: Option<&Origin>| it.takes(&Place::of(name, origin)))
                as _
        });
        Ok(self)
    }
}

/// Without any `.`, and with each `..` taken as undoing the name before it.
fn tidied(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => drop(tidy.pop()),
            _ => tidy.push(part),
        }
    }
    tidy
}

/// Where a document came from, in the forms that conditions look at.
pub struct Place<'a> {
    /// Its file, and then its own name if that differs.
    paths: Vec<Spelling>,
    resolved: Option<&'a Path>,
}

struct Spelling {
    whole: PathBuf,
    /// From the input's own name on.
    from_input: PathBuf,
    within_input: PathBuf,
}

impl Spelling {
    fn of(name: &[u8], input_len: usize) -> Self {
        let (input, within) = name.split_at(input_len);
        let names = |path: &[u8]| -> PathBuf {
            let parts = as_path(path).components();
            parts
                .filter(|it| matches!(it, Component::Normal(_)))
                .collect()
        };
        let own_name = as_path(input).file_name().unwrap_or_default();
        Self {
            whole: tidied(as_path(name)),
            from_input: Path::new(own_name).iter().chain(&names(within)).collect(),
            within_input: names(within),
        }
    }
}

impl<'a> Place<'a> {
    fn of(name: &[u8], origin: Option<&'a Origin>) -> Self {
        let (file, input_len) = match origin {
            Some(origin) if origin.kind != OriginKind::Unrecorded => {
                (&origin.name[..], origin.input_len)
            }
            // A record of the first release is named after its file, up to a colon.
            Some(_) => {
                let last = name.iter().rposition(|&it| it == b'/').unwrap_or(0);
                let colon = name[last..].iter().position(|&it| it == b':');
                (colon.map_or(name, |colon| &name[..last + colon]), 0)
            }
            None => (name, 0),
        };
        let own_input_len = if name.starts_with(file) { input_len } else { 0 };
        let own_input_len = if own_input_len == file.len() {
            name.len()
        } else {
            own_input_len
        };
        let own = (name != file).then(|| Spelling::of(name, own_input_len));
        Self {
            paths: [Spelling::of(file, input_len)]
                .into_iter()
                .chain(own)
                .collect(),
            resolved: (origin.filter(|it| it.kind == OriginKind::File)).map(|it| as_path(&it.path)),
        }
    }
}

/// Globs, by the form of a path that they are tried on.
struct Globs {
    names: GlobSet,
    anchored: GlobSet,
    anywhere: GlobSet,
}

impl Globs {
    /// A glob is followed by each of `endings`.
    fn new(globs: &[String], endings: &[&str]) -> Result<Self> {
        let [mut names, mut anchored, mut anywhere] = [(); 3].map(|()| GlobSetBuilder::new());
        for glob in globs {
            let trimmed = glob.trim_start_matches("./").trim_end_matches('/');
            let (set, start) = match trimmed.strip_prefix('/') {
                Some(rest) => (&mut anchored, rest.to_owned()),
                None if trimmed.contains('/') => (&mut anywhere, format!("**/{trimmed}")),
                None => (&mut names, format!("**/{trimmed}")),
            };
            for ending in endings {
                let whole = format!("{start}{ending}");
                let built = GlobBuilder::new(&whole).literal_separator(true).build();
                set.add(built.map_err(|it| invalid_glob(glob, it.kind()))?);
            }
        }
        let built = |set: GlobSetBuilder| set.build().map_err(|it| Error::invalid(it.to_string()));
        Ok(Self {
            names: built(names)?,
            anchored: built(anchored)?,
            anywhere: built(anywhere)?,
        })
    }

    fn is_empty(&self) -> bool {
        self.names.is_empty() && self.anchored.is_empty() && self.anywhere.is_empty()
    }

    fn match_any(&self, spellings: &[Spelling]) -> bool {
        spellings.iter().any(|path| {
            self.names.is_match(&path.from_input)
                || self.anywhere.is_match(&path.whole)
                || self
                    .anchored
                    .is_match(path.whole.strip_prefix("/").unwrap_or(&path.whole))
                || !path.within_input.as_os_str().is_empty()
                    && self.anchored.is_match(&path.within_input)
        })
    }
}

fn invalid_glob(glob: &str, cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("invalid glob '{glob}': {cause}"))
}

struct Compiled {
    places: Places,
    included: Globs,
    excluded: Globs,
    excluded_folders: Globs,
    globs: Override,
    types: Types,
}

impl Compiled {
    fn new(filter: &PathFilter) -> Result<Self> {
        let mut globs = OverrideBuilder::new("");
        for glob in &filter.globs {
            globs.add(glob).map_err(|error| match error {
                ignore::Error::Glob { err, .. } => invalid_glob(glob, err),
                other => invalid_glob(glob, other),
            })?;
        }
        let mut types = TypesBuilder::new();
        if filter.types.len() + filter.excluded_types.len() > 0 {
            types.add_defaults();
        }
        filter
            .types
            .iter()
            .fold(&mut types, |all, it| all.select(it));
        filter
            .excluded_types
            .iter()
            .fold(&mut types, |all, it| all.negate(it));
        let invalid = |error: ignore::Error| Error::invalid(error.to_string()).because_of(error);
        Ok(Self {
            places: Places::new(&filter.places),
            included: Globs::new(&filter.included, &["", "/**"])?,
            excluded: Globs::new(&filter.excluded, &["", "/**"])?,
            excluded_folders: Globs::new(&filter.excluded_folders, &["/**"])?,
            globs: globs.build().map_err(invalid)?,
            types: types.build().map_err(invalid)?,
        })
    }

    fn takes(&self, place: &Place) -> bool {
        (self.places.is_empty() || self.places.having(place).next().is_some())
            && (self.included.is_empty() || self.included.match_any(&place.paths))
            && !self.excluded.match_any(&place.paths)
            && !self.excluded_folders.match_any(&place.paths[..1])
            && self.suits_ripgrep(&place.paths[0])
    }

    /// ripgrep sees a relative path from the current folder, and never judges what it was given.
    fn suits_ripgrep(&self, file: &Spelling) -> bool {
        let is_rooted = file.whole.has_root() || file.whole.starts_with("..");
        let within = file.within_input.iter().count();
        let path = match (is_rooted, within) {
            (true, 1..) => &file.within_input,
            (true, 0) => &file.from_input,
            (false, _) => &file.whole,
        };
        let mut folders = path.ancestors().take(within).skip(1);
        let verdict = self.globs.matched(path, false);
        !folders.any(|folder| self.globs.matched(folder, true).is_ignore())
            && !verdict.is_ignore()
            && (verdict.is_whitelist() || !self.types.matched(path, false).is_ignore())
    }
}
