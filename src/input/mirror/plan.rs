//! Finding what differs between the files and the index.

use std::io::{self, Read};
use std::iter::Peekable;
use std::path::Path;
use std::sync::Arc;

use super::bad_files::BadFiles;
use super::checked::{Checked, Entry, Held};
use super::roots::{Role, Root, Roots, input_of};
use super::stored::{DocumentRun, Piece, Stored};
use super::task::{OnDisk, Reason, Task};
use super::{Change, MirrorReport};
use crate::input::InputOptions;
use crate::input::current_file::Earlier;
use crate::input::load::Load;
use crate::input::loader::Loader;
use crate::input::paths::{is_gone, joined, name_of, path_of_key, sort_key};
use crate::input::source::{Counted, open_settled};
use crate::input::walk::{Found, Scope, Walk};
use crate::input::warning::{WarningKind, Warnings};
use crate::label::{Extent, Origin, OriginKind, Stamp};
use crate::sort::RecordSorter;
use crate::storage::{Counting, Spool};
use crate::store::State;
use crate::sys::as_path;
use crate::{Error, Result, cancel};

/// How a run looks at the files.
#[derive(Default)]
pub struct Look<'a> {
    /// The resolved paths to look at, with the folders above them, if not all.
    pub scope: Option<Scope>,
    /// Hears of each folder before that is listed, and of each link that is followed to a file.
    pub on_folder: Option<&'a mut dyn FnMut(&Path)>,
    /// With this, bad input holds up no other file.
    pub bad_files: Option<&'a mut BadFiles>,
}

pub struct SyncPlan {
    pub roots: Roots,
    pub stored: Stored,
    pub checked: Checked,
    /// In the order of their paths.
    tasks: Spool,
    pub has_sure_tasks: bool,
    pub bytes_to_read: u64,
    /// Whether documents that are named by ids are removed. Others with those ids may then come back.
    pub frees_ids: bool,
    /// Whether it looked at all that the index remembers.
    pub is_complete: bool,
    goes_past_unreadable: bool,
    pub report: MirrorReport,
    pub warnings: Warnings,
}

/// What the index has of one file, under the name and with the options that it has now.
#[derive(Default)]
struct Holding {
    runs: Vec<DocumentRun>,
    live: u64,
    /// That of the reading that came furthest.
    latest: Option<Arc<Origin>>,
    lineage: Option<u64>,
    /// Some documents have other names or options, or are from before the file was rewritten.
    has_stale: bool,
}

type Pieces<'a> = Peekable<&'a mut (dyn Iterator<Item = Result<Piece>> + Send)>;

impl SyncPlan {
    pub fn make(state: Arc<State>, roots: Roots, look: &mut Look, mut load: Load) -> Result<Self> {
        // A change to one file of records with ids can bear on others. A link hides where a change is.
        let needs_all = |it: &Root| {
            it.options.id_field.is_some()
                || it.options.follows_links
                || it.is_new
                || it.role == Role::Dropped
                || it.has_moved()
        };
        look.scope.take_if(|_| roots.all.iter().any(needs_all));
        let (stored, files) = (Stored::of(state), list(&roots, look, &mut load)?);
        let pieces = stored.pieces(&roots, |path| {
            look.scope.as_ref().is_none_or(|has| has(path))
        })?;
        let store = &stored.state.store;
        let mut plan = Self {
            checked: Checked::read(store),
            tasks: store.workspace.spool(),
            has_sure_tasks: false,
            bytes_to_read: 0,
            frees_ids: false,
            goes_past_unreadable: look.bad_files.is_some(),
            is_complete: look.scope.is_none() && roots.all.iter().all(|it| it.role != Role::Idle),
            report: MirrorReport::default(),
            warnings: Warnings::default(),
            roots,
            stored,
        };
        files.with_sorted(|files| {
            pieces.with_sorted(|pieces| plan.compare(files, &mut pieces.peekable(), &mut load))
        })?;
        (plan.report.input, plan.warnings) = (load.report, load.warnings);
        Ok(plan)
    }

    pub fn has_work(&self) -> bool {
        self.has_sure_tasks
            || self.stored.drops_any()
            || self.roots.encode() != self.stored.state.inputs
    }

    pub fn for_each_task(&self, mut visit: impl FnMut(Task) -> Result<()>) -> Result<()> {
        let mut tasks = self.tasks.reader();
        while !tasks.is_done() {
            visit(Task::read(&mut tasks)?)?;
        }
        Ok(())
    }

    /// Counts the tasks as if each came out as expected.
    pub fn count_as_planned(&mut self, on_change: &mut dyn FnMut(Change, &Path)) -> Result<()> {
        let mut report = self.report;
        self.for_each_task(|task| {
            let is_named_by_path = self.roots.all[task.root].options.id_field.is_none();
            task.count(
                task.reason == Reason::HasGaps && is_named_by_path,
                &mut report,
                on_change,
            );
            Ok(())
        })?;
        self.report = report;
        Ok(())
    }

    fn compare(
        &mut self,
        files: &mut dyn Iterator<Item = Result<OnDisk>>,
        pieces: &mut Pieces,
        load: &mut Load,
    ) -> Result<()> {
        for file in files {
            cancel::check()?;
            let file = file?;
            self.drop_those_before(Some(&file.key), pieces)?;
            let Some(stamp) = file.stamp else {
                // What cannot be read keeps its documents, and so does all within it.
                let is_within = |key: &[u8]| {
                    key.strip_prefix(&file.key[..])
                        .is_some_and(|it| matches!(it, [] | [0, ..]))
                };
                while next_if(pieces, |it| is_within(&it.key))?.is_some() {}
                continue;
            };
            let task = file.task(&self.roots);
            let holding = self.gather(&task, pieces, &mut load.warnings)?;
            load.may_skip = self.roots.all[file.root].skips_bad || self.goes_past_unreadable;
            self.judge(task, stamp, holding, load)?;
        }
        self.drop_those_before(None, pieces)
    }

    /// Drops the files that sort before `key`, or all that are left. The walk has not found them.
    fn drop_those_before(&mut self, key: Option<&[u8]>, pieces: &mut Pieces) -> Result<()> {
        let mut last_key = Vec::new();
        while let Some(piece) = next_if(pieces, |it| key.is_none_or(|key| *it.key < *key))? {
            let origin = &piece.origin;
            let number = self
                .roots
                .owner_of(&origin.path)
                .expect("a root has each piece");
            let root = &self.roots.all[number];
            if root.looks_unmounted {
                let cause = "an empty folder has taken this one's place, as when a disk is not mounted; nothing was removed";
                return Err(Error::input(name_of(&root.name), cause));
            }
            // It was named on its own, though the folder's walk passes it over.
            let is_from_within =
                input_of(origin).is_some_and(|it| it.len() > name_of(&root.resolved).len());
            if is_from_within
                && root.role == Role::Synced
                && !root.has_moved()
                && as_path(&origin.path).is_file()
            {
                continue;
            }
            self.frees_ids |= root.options.id_field.is_some();
            self.stored.drop_run(&piece.run);
            if piece.key != last_key {
                self.push(Task::removal(number, &origin.name))?;
                last_key = piece.key;
            }
        }
        Ok(())
    }

    fn gather(&self, task: &Task, pieces: &mut Pieces, warnings: &mut Warnings) -> Result<Holding> {
        let (options, key) = (&self.roots.all[task.root].options, sort_key(&task.path));
        let (encoded, is_direct) = (options.encode(), task.within.is_empty());
        let (mut holding, mut dropped) = (Holding::default(), None);
        while let Some(Piece { run, origin, .. }) = next_if(pieces, |it| it.key == key)? {
            let was_direct = origin.input_len == origin.name.len();
            let mut is_read_alike = (was_direct, &origin.options) == (is_direct, &encoded);
            if !is_read_alike && let Some(earlier) = InputOptions::decode(&origin.options) {
                let name = as_path(&task.name);
                is_read_alike =
                    earlier.of_one_file(name, was_direct) == options.of_one_file(name, is_direct);
                dropped = dropped.or(options.left_out_of(&earlier).filter(|_| !is_read_alike));
            }
            holding.has_stale |= origin.kind != OriginKind::File
                || origin.name != task.name
                || !is_read_alike
                || *holding.lineage.get_or_insert(origin.lineage) != origin.lineage;
            holding.live += run.live;
            holding.runs.push(run);
            let progress = |it: &Origin| Some((it.extent.get()?.bytes, it.stamp.changed));
            if progress(&origin) > holding.latest.as_deref().and_then(progress) {
                holding.latest = Some(origin);
            }
        }
        if let Some(option) = dropped {
            warnings.add(WarningKind::DroppedOption, &task.name, || option.to_owned());
        }
        Ok(holding)
    }

    fn judge(
        &mut self,
        mut task: Task,
        stamp: Stamp,
        holding: Holding,
        load: &mut Load,
    ) -> Result<()> {
        let options = &self.roots.all[task.root].options;
        let has_ids = options.id_field.is_some();
        let was_read = has_ids
            && self
                .checked
                .has(Entry::of_reading(&task.path, stamp, options))?;
        let latest = holding.latest.as_ref().filter(|_| !holding.has_stale);
        let known = latest.and_then(|it| Some((it, it.extent.get()?)));
        let known = known.filter(|(_, extent)| holding.live <= extent.documents);
        let has_gaps = known.is_some_and(|(_, extent)| holding.live < extent.documents);
        let is_untouched = known.is_some_and(|(origin, _)| origin.stamp == stamp);
        if is_untouched && !has_gaps {
            self.report.unchanged += 1;
            return Ok(());
        }

        task.held = Held {
            hash: known.map_or(0, |it| it.1.hash),
            live: holding.live,
        };
        task.earlier = known.map(|(origin, extent)| Earlier {
            lineage: origin.lineage,
            bytes: extent.bytes,
            hash: extent.hash,
            documents: extent.documents,
            has_gaps,
        });
        let is_checked = (known.is_some() || holding.runs.is_empty())
            && self
                .checked
                .has(Entry::new(&task.path, stamp, options, task.held))?;
        task.reason = if is_checked && has_ids && (has_gaps || known.is_none()) {
            Reason::MayRegainIds
        } else if is_checked {
            self.report.unchanged += 1;
            return Ok(());
        } else if holding.runs.is_empty() && was_read {
            Reason::HasLostIds
        } else if holding.runs.is_empty() {
            Reason::Is(Change::Added)
        } else if is_untouched {
            Reason::HasGaps
        } else {
            let content = compare_content(
                &task,
                known.map(|it| it.1),
                load.setting.workspace.counting(),
            );
            cancel::check()?;
            match content {
                // It has vanished since the walk, which its reading will find too.
                Err(error) if is_gone(&error) => self.drop_all(&mut task, &holding, has_ids),
                Err(error) => return load.refuse(Error::unreadable(&task.name, error)),
                Ok(Content::Other) => self.drop_all(&mut task, &holding, has_ids),
                Ok(Content::Same(_)) if has_gaps => Reason::HasGaps,
                Ok(Content::Same(stamp)) => {
                    self.report.unchanged += 1;
                    return self
                        .checked
                        .add(Entry::new(&task.path, stamp, options, task.held));
                }
                Ok(Content::Longer) => {
                    let open = known.and_then(|it| it.1.open_document.as_ref());
                    if let (Some(name), Some(earlier)) = (open, &mut task.earlier) {
                        self.stored.drop_document(name, &task.path)?;
                        earlier.documents = earlier.documents.saturating_sub(1);
                    }
                    Reason::Is(Change::Changed)
                }
            }
        };
        self.bytes_to_read += if task.reason == Reason::MayRegainIds {
            0
        } else {
            stamp.bytes
        };
        self.push(task)
    }

    fn drop_all(&mut self, task: &mut Task, holding: &Holding, has_ids: bool) -> Reason {
        holding
            .runs
            .iter()
            .for_each(|run| self.stored.drop_run(run));
        self.frees_ids |= has_ids;
        task.earlier = None;
        task.held = Held::default();
        Reason::Is(Change::Changed)
    }

    fn push(&mut self, task: Task) -> Result<()> {
        self.has_sure_tasks |= task.reason != Reason::MayRegainIds;
        task.write(&mut self.tasks)
    }
}

fn next_if(pieces: &mut Pieces, is_wanted: impl Fn(&Piece) -> bool) -> Result<Option<Piece>> {
    (pieces.next_if(|it| it.as_ref().map_or(true, &is_wanted))).transpose()
}

fn list(roots: &Roots, look: &mut Look, load: &mut Load) -> Result<RecordSorter<OnDisk>> {
    let mut files = RecordSorter::new(load.setting.workspace);
    for (number, root) in roots
        .all
        .iter()
        .enumerate()
        .filter(|it| it.1.role == Role::Synced)
    {
        Loader::new(&root.options, load.setting)?;
        if look.scope.as_ref().is_some_and(|has| !has(&root.resolved)) {
            continue;
        }
        load.may_skip = root.skips_bad || look.bad_files.is_some();
        let visit = &mut |within: &[u8], found| {
            let path = joined(&root.resolved, within);
            if let Some(on_folder) = &mut look.on_folder
                && (matches!(found, Found::Folder)
                    || root.options.follows_links && path.is_symlink())
            {
                on_folder(&path);
            }
            let stamp = match found {
                Found::File(_) if look.bad_files.as_ref().is_some_and(|it| it.has(&path)) => None,
                Found::File(stamp) => Some(stamp),
                Found::Unreadable => None,
                Found::Folder | Found::Stream => return Ok(()),
            };
            // A root within this one lists its own files.
            if roots.all.len() > 1 && roots.owner_of(name_of(&path)) != Some(number) {
                return Ok(());
            }
            files.push(OnDisk {
                key: sort_key(name_of(&path)),
                root: number,
                stamp,
            })
        };
        Walk {
            name: &root.name,
            path: &root.resolved,
            options: &root.options,
            scope: look.scope.clone(),
            load,
            visit,
        }
        .run()?;
    }
    Ok(files)
}

enum Content {
    /// With the stamp that it had when it was read.
    Same(Stamp),
    Longer,
    Other,
}

/// Compares a file with what it held before, if that is known. It must be readable in any case.
fn compare_content(
    task: &Task,
    before: Option<&Extent>,
    counting: &Counting,
) -> io::Result<Content> {
    let (file, stamp) = open_settled(as_path(&task.path))?;
    let Some((before, stamp)) = before.zip(stamp) else {
        return Ok(Content::Other);
    };
    let settled_documents = before
        .documents
        .saturating_sub(before.open_document.is_some().into());
    if stamp.bytes < before.bytes || stamp.bytes > before.bytes && settled_documents == 0 {
        return Ok(Content::Other);
    }
    let mut start = Counted::new(file.take(before.bytes), &Default::default(), counting);
    let mut buffer = vec![0; 64 << 10];
    while start.read(&mut buffer)? > 0 {
        cancel::check()?;
    }
    let hash = start.tally.borrow().hasher.digest128();
    Ok(match (hash == before.hash, stamp.bytes == before.bytes) {
        (true, true) => Content::Same(stamp),
        (true, false) => Content::Longer,
        (false, _) => Content::Other,
    })
}

impl OnDisk {
    fn task(&self, roots: &Roots) -> Task {
        let (root, path) = (&roots.all[self.root], path_of_key(&self.key));
        let within = &path[name_of(&root.resolved).len()..];
        let within = within.strip_prefix(b"/").unwrap_or(within).to_vec();
        Task {
            name: name_of(&joined(&root.name, &within)).to_vec(),
            within,
            path,
            ..Task::removal(self.root, &[])
        }
    }
}
