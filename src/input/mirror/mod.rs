//! Keeping an index in step with files.
//!
//! A run has two steps. The *plan* sorts the files on disk and the origins in the index by path, and
//! walks through both lists together, so neither has to fit in memory. Then one batch removes what
//! is stale and reads what is new.

mod apply;
mod bad_files;
mod checked;
mod moved;
mod plan;
mod roots;
mod stored;
mod task;
#[cfg(test)]
mod tests;
#[cfg(feature = "watch")]
mod watch;
#[cfg(feature = "watch")]
mod watched;

use std::fmt;
use std::path::{Path, PathBuf};

#[cfg(feature = "watch")]
pub use watch::Watch;

use super::load::{Load, Setting};
use super::warning::WarningListener;
use super::{InputOptions, InputReport, SkipListener, Warning};
use crate::named::named;
use crate::{CommitReport, Error, Index, Progress, Result};
use plan::{Look, SyncPlan};
use roots::{Request, Root, Roots};

/// What has become of a file since the index last saw it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The index did not have it.
    Added,
    /// Its content differs, or the way in which it is read.
    Changed,
    /// It is gone, or is now ignored.
    Removed,
}

named!(Change {
    Added = "added",
    Changed = "changed",
    Removed = "removed",
});

/// What a run of a [`Mirror`] did, or would do. The counts are of files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MirrorReport {
    /// Files that the index did not have.
    pub added: u64,
    /// Files that were read again, wholly or from where they had ended.
    pub changed: u64,
    /// Files that are gone or newly ignored.
    pub removed: u64,
    /// Files that were looked at, and needed nothing.
    pub unchanged: u64,
    /// What the commit did, in documents.
    pub commit: CommitReport,
    /// What was left out, or was not plain text.
    pub input: InputReport,
}

/// A file or folder that an index was loaded from. See [`Mirror::inputs_of`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MirroredInput {
    /// What the names of its documents start with.
    pub name: PathBuf,
    /// Where it is. This is absolute.
    pub path: PathBuf,
    /// Whether each file is one document that is named by its path, and is not split into records.
    pub has_whole_files: bool,
    /// As [`InputOptions::include_ignored`].
    pub includes_ignored: bool,
    /// As [`InputOptions::follow_links`].
    pub follows_links: bool,
}

type ChangeListener<'a> = Box<dyn FnMut(Change, &Path) + Send + 'a>;

/// Makes an index match files and folders, reading only what has changed. The command line calls
/// this `sync`.
///
/// The index remembers each input with its options, and with the spelling that it first had. So
/// names stay the same from whatever folder it is run. Documents from elsewhere are left alone.
///
/// ```
/// use sufdex::input::{InputOptions, Mirror};
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let (folder, notes) = (tempfile::tempdir()?, tempfile::tempdir()?);
/// # let (index, notes) = (sufdex::Index::create(folder.path())?, notes.path());
/// std::fs::write(notes.join("a"), "buy bananas")?;
/// assert_eq!(Mirror::new([notes], &InputOptions::new()).run(&index)?.added, 1);
///
/// std::fs::remove_file(notes.join("a"))?;
/// assert_eq!(Mirror::remembered().run(&index)?.removed, 1);
/// assert_eq!(index.count("bananas")?.value, 0);
/// # Ok(())
/// # }
/// ```
#[must_use = "nothing is read until `run` is called"]
pub struct Mirror<'a> {
    request: Request<'a>,
    on_skip: SkipListener<'a>,
    on_warning: Option<WarningListener<'a>>,
    on_change: ChangeListener<'a>,
    on_progress: Box<dyn Fn(Progress) + Send + Sync + 'a>,
}

impl<'a> Mirror<'a> {
    /// Mirrors these files and folders, read with these options, and makes the index remember them.
    /// Any other input that it remembers is left alone, unless that lies inside one of these.
    pub fn new<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>, options: &InputOptions) -> Self {
        let paths = Vec::from_iter(paths.into_iter().map(|it| it.as_ref().to_owned()));
        let mut mirror = Self::remembered();
        mirror.request.given = Some((options.clone().settled_for(&paths), paths));
        mirror
    }

    /// Mirrors all inputs that the index remembers from earlier runs. If it remembers none, this
    /// uses the files and folders that it was loaded from.
    pub fn remembered() -> Self {
        Self {
            request: Request::default(),
            on_skip: Box::new(|error| log::warn!("skipped {error}")),
            on_warning: None,
            on_change: Box::new(|_, _| ()),
            on_progress: Box::new(|_| ()),
        }
    }

    /// The inputs that [`Self::remembered`] would mirror, so that a document's name can be turned
    /// into its file's path. One that was moved together with the index has its new path.
    pub fn inputs_of(index: &Index) -> Result<Vec<MirroredInput>> {
        let describe = |root: Root| MirroredInput {
            has_whole_files: root
                .options
                .keeps_files_whole(&root.name, root.path.is_file()),
            includes_ignored: root.options.all,
            follows_links: root.options.follows_links,
            name: root.name,
            path: root.path,
        };
        let roots = Roots::remembered(&index.snapshot().state)?;
        Ok(roots.into_iter().map(describe).collect())
    }

    /// Makes a mirror whose [`run`](Self::run) removes the documents of these inputs and stops
    /// following them. The inputs need not exist any more.
    pub fn forgetting<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>) -> Self {
        let mut mirror = Self::new(paths, &InputOptions::new());
        mirror.request.forgets = true;
        mirror
    }

    /// Changes the options of each input. Files that would then be read in another way are read again.
    pub fn change_options(
        mut self,
        change: impl Fn(InputOptions) -> InputOptions + Send + 'a,
    ) -> Self {
        self.request.change = Some(Box::new(change));
        self
    }

    /// Skips unreadable files and malformed records instead of failing. An unreadable file keeps
    /// the documents that it had. The index remembers this setting. An input that is itself missing
    /// or unreadable is still an error.
    pub fn tolerate_bad(mut self, tolerate: bool) -> Self {
        self.request.skips_bad = Some(tolerate);
        self
    }

    /// Calls `listener` for each file or record that is skipped, instead of logging it. This does
    /// not turn skipping on: [`Self::tolerate_bad`] does.
    pub fn on_skip(mut self, listener: impl FnMut(&Error) + Send + 'a) -> Self {
        self.on_skip = Box::new(listener);
        self
    }

    /// Calls `listener` with each [`Warning`], instead of logging it.
    pub fn on_warning(mut self, listener: impl FnMut(&Warning) + Send + 'a) -> Self {
        self.on_warning = Some(Box::new(listener));
        self
    }

    /// Calls `listener` for each file that is added, changed or removed, before the commit.
    pub fn on_change(mut self, listener: impl FnMut(Change, &Path) + Send + 'a) -> Self {
        self.on_change = Box::new(listener);
        self
    }

    /// Calls `listener` as the work goes on. See [`Batch::on_progress`](crate::Batch::on_progress).
    pub fn on_progress(mut self, listener: impl Fn(Progress) + Send + Sync + 'a) -> Self {
        self.on_progress = Box::new(listener);
        self
    }

    /// Makes all changes as one commit, or none if nothing has changed.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if an input is missing or unreadable, or if a folder has been replaced by
    /// an empty one, as when its disk is not mounted. The index is then unchanged.
    pub fn run(&mut self, index: &Index) -> Result<MirrorReport> {
        self.run_within(index, Look::default())
    }

    /// Finds what [`Self::run`] would do, and changes nothing. The index may be read-only.
    pub fn dry_run(&mut self, index: &Index) -> Result<MirrorReport> {
        let mut plan = self.plan(index, &mut Look::default())?;
        plan.count_as_planned(&mut *self.on_change)?;
        plan.warnings.tell(&mut self.on_warning);
        Ok(plan.report)
    }

    fn run_within(&mut self, index: &Index, mut look: Look) -> Result<MirrorReport> {
        // A handle that cannot write says so before the long part.
        drop(index.batch()?);
        let plan = self.plan(index, &mut look)?;
        apply::apply(plan, self, index, look.bad_files)
    }

    fn plan(&mut self, index: &Index, look: &mut Look) -> Result<SyncPlan> {
        let state = std::sync::Arc::clone(&index.snapshot().state);
        let roots = Roots::resolve(&self.request, &state)?;

        let is_watching = look.bad_files.is_some();
        // A watch meets the same unreadable file at every look.
        let mut unreadable = Vec::new();
        let mut on_skip = |error: &Error| match error {
            Error::Input { place, cause, .. } if is_watching => {
                unreadable.push(Error::input(place.as_bytes(), cause));
            }
            _ => (self.on_skip)(error),
        };
        let snapshot = index.snapshot();
        let load = Load::new(Setting::of(&snapshot.state), Some(&mut on_skip));
        let plan = SyncPlan::make(state, roots, look, load)?;
        if let Some(bad_files) = &mut look.bad_files {
            unreadable.retain(|error| bad_files.is_news(error));
            unreadable.iter().for_each(&mut self.on_skip);
        }
        Ok(plan)
    }
}

impl fmt::Debug for Mirror<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths: Option<&Vec<PathBuf>> = self.request.given.as_ref().map(|it| &it.1);
        formatter
            .debug_struct("Mirror")
            .field("paths", &paths)
            .finish_non_exhaustive()
    }
}
