//! The inputs that an index remembers, and those of them that one run looks at.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{self, Path, PathBuf};

use bytes::Bytes;

use super::stored::for_each_run;
use crate::encoding::{FieldReader, FieldWriter};
use crate::input::InputOptions;
use crate::input::paths::{is_gone, is_standard_input, joined, name_of};
use crate::label::{Origin, OriginKind};
use crate::storage::is_url;
use crate::store::{State, files};
use crate::sys::FileId;
use crate::sys::as_path;
use crate::{Error, Result};

/// What the caller asks for.
#[derive(Default)]
pub struct Request<'a> {
    /// `None` for all that are remembered.
    pub given: Option<(InputOptions, Vec<PathBuf>)>,
    pub forgets: bool,
    pub change: Option<Box<dyn Fn(InputOptions) -> InputOptions + Send + 'a>>,
    pub skips_bad: Option<bool>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    /// This run leaves it alone.
    #[default]
    Idle,
    Synced,
    /// Its documents are removed, and it is forgotten.
    Dropped,
}

/// A file or folder that the index is kept in step with.
#[derive(Default)]
pub struct Root {
    /// As it was first spelt. Names start with this.
    pub name: PathBuf,
    /// Absolute, with its links as they are.
    pub path: PathBuf,
    /// Where that led at the last run, or leads in this one.
    pub resolved: PathBuf,
    pub inode: u64,
    pub options: InputOptions,
    pub skips_bad: bool,
    // The rest is not stored.
    pub role: Role,
    pub is_new: bool,
    /// Where it led before, if that was somewhere else.
    former: Option<PathBuf>,
    /// It is an empty folder, and not the one that was there before.
    pub looks_unmounted: bool,
}

pub struct Roots {
    pub all: Vec<Root>,
    /// By their resolved paths, present and former.
    by_path: foldhash::HashMap<Vec<u8>, usize>,
}

/// A path, and then each folder above it.
fn upwards(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let folders = memchr::memrchr_iter(b'/', path).map(|slash| &path[..slash.max(1)]);
    std::iter::once(path).chain(folders)
}

fn unreadable(name: &Path, error: std::io::Error) -> Error {
    unreadable_with_hint(name, error, "")
}

fn unreadable_with_hint(name: &Path, error: std::io::Error, hint: &str) -> Error {
    let cause = format!("cannot read: {error}; nothing was removed{hint}");
    Error::input(name_of(name), cause).because_of(error)
}

impl Roots {
    pub fn resolve(request: &Request, state: &State) -> Result<Self> {
        let mut all;
        if let Some((options, paths)) = &request.given {
            all = Self::stored(state)?;
            take_given(&mut all, paths, options, request.forgets)?;
        } else {
            all = Self::remembered(state)?;
            all.iter_mut().for_each(|root| root.role = Role::Synced);
        }
        if all.is_empty() {
            let path = state.store.path().display();
            return Err(Error::invalid(format!(
                "{path}: the index remembers no inputs; name a file or folder"
            )));
        }
        for root in all.iter_mut().filter(|it| it.role == Role::Synced) {
            root.skips_bad = request.skips_bad.unwrap_or(root.skips_bad);
            if let Some(change) = &request.change {
                root.options =
                    change(root.options.clone()).settled_for(std::slice::from_ref(&root.name));
            }
        }
        let mut roots = Self::indexed(all);
        roots.look_at_each()?;
        Ok(Self::indexed(roots.all))
    }

    /// Those that are stored, or else those that the index was loaded from.
    pub fn remembered(state: &State) -> Result<Vec<Root>> {
        let mut all = Self::stored(state)?;
        if all.is_empty() {
            all = from_origins(state)?;
        }
        super::moved::follow(&mut all, state)?;
        Ok(all)
    }

    fn indexed(all: Vec<Root>) -> Self {
        let numbered = || all.iter().enumerate();
        let former = numbered().filter_map(|(number, it)| Some((it.former.as_ref()?, number)));
        let paths = former.chain(numbered().map(|(number, it)| (&it.resolved, number)));
        let by_path = paths
            .map(|(path, number)| (name_of(path).to_vec(), number))
            .collect();
        Self { all, by_path }
    }

    /// The innermost root that has this resolved path.
    pub fn owner_of(&self, path: &[u8]) -> Option<usize> {
        upwards(path).find_map(|folder| self.by_path.get(folder).copied())
    }

    /// A root within a folder that is synced is a part of that, and may vanish as any part may.
    fn look_at_each(&mut self) -> Result<()> {
        let is_inner = |root: &Root| {
            let mut outer = upwards(name_of(&root.resolved))
                .skip(1)
                .filter_map(|it| self.by_path.get(it));
            outer.any(|&it| self.all[it].role == Role::Synced)
        };
        let inner = Vec::from_iter(self.all.iter().map(is_inner));
        for (root, is_inner) in self.all.iter_mut().zip(inner) {
            if is_inner && root.role == Role::Idle {
                root.role = Role::Synced;
            }
            if root.role == Role::Synced {
                match root.look() {
                    Err(error) if is_inner && is_gone(&error) => root.role = Role::Dropped,
                    Err(error) if is_gone(&error) && !root.is_new => {
                        let hint = "; use --forget if it is gone for good";
                        return Err(unreadable_with_hint(&root.name, error, hint));
                    }
                    looked => looked.map_err(|error| unreadable(&root.name, error))?,
                }
            }
        }
        Ok(())
    }

    fn stored(state: &State) -> Result<Vec<Root>> {
        let (fields, mut all) = (&mut FieldReader::new(&state.inputs), Vec::new());
        while !fields.is_empty() {
            let manifest = state.store.path().join(files::MANIFEST);
            let malformed = || Error::damaged(&manifest, None, "its list of inputs is malformed");
            all.push(Root::decode(fields).ok_or_else(malformed)?);
        }
        Ok(all)
    }

    /// What the index is to remember after this run.
    pub fn encode(&self) -> Bytes {
        let mut bytes = Vec::new();
        for root in self.all.iter().filter(|it| it.role != Role::Dropped) {
            for path in [&root.name, &root.path, &root.resolved] {
                bytes.put_blob(name_of(path));
            }
            bytes.put_u64(root.inode);
            bytes.push(root.skips_bad.into());
            bytes.put_blob(&root.options.encode());
        }
        bytes.into()
    }
}

impl Root {
    fn decode(fields: &mut FieldReader) -> Option<Self> {
        let mut path = || Some(as_path(fields.blob()?).to_owned());
        Some(Self {
            name: path()?,
            path: path()?,
            resolved: path()?,
            inode: fields.u64()?,
            skips_bad: fields.array()? != [0],
            options: InputOptions::decode(fields.blob()?)?,
            ..Self::default()
        })
    }

    pub fn has_moved(&self) -> bool {
        self.former.is_some()
    }

    fn look(&mut self) -> std::io::Result<()> {
        let resolved = fs::canonicalize(&self.path)?;
        let metadata = fs::metadata(&resolved)?;
        if metadata.is_dir() {
            let is_empty = fs::read_dir(&resolved)?.next().is_none();
            let inode = FileId::of(&metadata).inode;
            self.looks_unmounted = is_empty && self.inode != 0 && self.inode != inode;
            self.inode = inode;
        } else if metadata.is_file() {
            fs::File::open(&resolved)?;
        } else {
            return Err(std::io::Error::other(
                "it is a stream, which cannot be read again",
            ));
        }
        if resolved != self.resolved {
            self.former = Some(std::mem::replace(&mut self.resolved, resolved));
        }
        Ok(())
    }
}

/// Finds each path among the roots in any spelling, or adds it.
fn take_given(
    all: &mut Vec<Root>,
    paths: &[PathBuf],
    options: &InputOptions,
    forgets: bool,
) -> Result<()> {
    let numbered = |key: fn(&Root) -> &PathBuf| -> HashMap<PathBuf, usize> {
        all.iter().map(key).cloned().zip(0..).collect()
    };
    let (by_name, by_path) = (numbered(|it| &it.name), numbered(|it| &it.path));
    let (mut by_resolved, remembered) = (numbered(|it| &it.resolved), all.len());
    for given in paths {
        if is_standard_input(given) && options.dash_is_stdin {
            return Err(Error::input(
                b"-",
                "standard input cannot be read again, so it cannot be synced",
            ));
        }
        if options.fetches(given) {
            return Err(Error::invalid(
                "only local files can be synced; build loads a URL again",
            ));
        }
        let name = given.components().as_path();
        let absolute = path::absolute(name).map_err(|error| unreadable(name, error))?;
        let resolved = match fs::canonicalize(name) {
            Err(_) if forgets => absolute.clone(),
            resolved => resolved.map_err(|error| unreadable(name, error))?,
        };
        let same = by_resolved.get(&resolved).or(by_path.get(&absolute));
        let number = match (same, by_name.get(name)) {
            (Some(&same), _) => same,
            // It has been moved, and its names stay.
            (None, Some(&moved)) if forgets || !all[moved].path.exists() => moved,
            (None, Some(&other)) => {
                let other = all[other].path.display();
                let cause = format!(
                    "this spelling already stands for {other}; give another, or forget that input first"
                );
                return Err(Error::input(name_of(name), cause));
            }
            (None, None) if forgets => {
                return Err(Error::input(
                    name_of(name),
                    "this is not an input that the index remembers",
                ));
            }
            (None, None) => {
                // A part of a remembered folder has the names that it has there.
                let outer = resolved
                    .ancestors()
                    .find_map(|it| by_resolved.get(it).filter(|&&it| it < remembered));
                let within = outer.and_then(|&it| {
                    Some((
                        &all[it].name,
                        resolved.strip_prefix(&all[it].resolved).ok()?,
                    ))
                });
                all.push(Root {
                    name: within.map_or(name.to_owned(), |(outer, rest)| {
                        joined(outer, name_of(rest))
                    }),
                    resolved: resolved.clone(),
                    is_new: true,
                    ..Root::default()
                });
                by_resolved.insert(resolved.clone(), all.len() - 1);
                all.len() - 1
            }
        };
        let root = &mut all[number];
        if fs::canonicalize(&root.path).ok() != Some(resolved) {
            root.path = absolute;
        }
        (root.options, root.skips_bad) = (options.clone(), false);
        root.options.dash_is_stdin = false;
        root.role = if forgets { Role::Dropped } else { Role::Synced };
    }
    Ok(())
}

/// The resolved path of the input that a file was loaded by.
pub fn input_of(origin: &Origin) -> Option<&[u8]> {
    let within = &origin.name[origin.input_len..];
    (origin.path.strip_suffix(within)).filter(|_| origin.input_len > 0)
}

/// The inputs of the loads that made the index.
fn from_origins(state: &State) -> Result<Vec<Root>> {
    let mut roots = BTreeMap::new();
    for_each_run(state, &state.fresh.documents(), |_, origin| {
        if origin.kind == OriginKind::File
            && !is_url(as_path(&origin.path))
            && let Some(path) = input_of(origin).filter(|&it| !roots.contains_key(it))
            && let Some(options) = InputOptions::decode(&origin.options)
        {
            let root = Root {
                name: as_path(&origin.name[..origin.input_len]).to_owned(),
                path: as_path(path).to_owned(),
                resolved: as_path(path).to_owned(),
                options,
                is_new: true,
                ..Root::default()
            };
            roots.insert(path.to_vec(), root);
        }
        Ok(())
    })?;
    Ok(roots.into_values().collect())
}
