//! Waiting until files differ from the index.
//!
//! The system's events only say where to look. What has changed is always found by looking.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::bad_files::BadFiles;
use super::plan::Look;
use super::roots::{Role, Roots};
use super::watched::Watched;
use super::{Mirror, MirrorReport};
use crate::input::WarningKind;
use crate::input::paths::name_of;
use crate::input::walk::Scope;
use crate::input::warning::Warnings;
use crate::locks::lock;
use crate::sys::{self, WATCHES_EACH_FOLDER};
use crate::{Error, Index, Result, cancel};

/// A burst has ended when no event has come for so long. One that goes on is cut after a while.
const QUIET: Duration = Duration::from_millis(50);
const LONGEST_BURST: Duration = Duration::from_millis(500);
/// After an error, and where the system sends no events.
const RETRY: Duration = Duration::from_secs(2);
/// Some changes send no event, such as those from another machine.
const FULL_LOOK: Duration = Duration::from_secs(300);
/// With more paths than this, everything is looked at.
const MOST_HINTS: usize = 10_000;

#[derive(Clone, Default)]
struct Hints {
    paths: BTreeSet<PathBuf>,
    is_everything: bool,
}

impl Hints {
    fn add(&mut self, path: PathBuf) {
        self.paths.insert(path);
        if self.is_everything || self.paths.len() > MOST_HINTS {
            *self = Self::everything();
        }
    }

    fn everything() -> Self {
        Self {
            paths: BTreeSet::new(),
            is_everything: true,
        }
    }

    fn is_empty(&self) -> bool {
        self.paths.is_empty() && !self.is_everything
    }

    /// Has the hinted paths, all within them, and the folders above them.
    fn scope(&self) -> Option<Scope> {
        let paths = self.paths.clone();
        let has = move |path: &Path| {
            let next = paths
                .range::<Path, _>((Bound::Included(path), Bound::Unbounded))
                .next();
            next.is_some_and(|it| it.starts_with(path))
                || path.ancestors().any(|it| paths.contains(it))
        };
        (!self.is_everything).then(|| Arc::new(has) as _)
    }
}

/// What the system's thread has heard.
#[derive(Default)]
struct Inbox {
    hints: Hints,
    /// What has been removed or renamed, which ends its watch.
    gone: Hints,
    last_event: Option<Instant>,
}

type Shared = Arc<(Mutex<Inbox>, Condvar)>;

fn receive((inbox, arrival): &(Mutex<Inbox>, Condvar), event: notify::Result<Event>) {
    let mut inbox = lock(inbox);
    match event {
        Ok(Event {
            kind: EventKind::Access(kind),
            ..
        }) if kind != AccessKind::Close(AccessMode::Write) => return,
        Ok(event) if !event.need_rescan() => {
            let is_gone = matches!(
                event.kind,
                EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_))
            );
            for mut path in event.paths {
                if is_gone {
                    inbox.gone.add(path.clone());
                }
                let is_rule = |name| {
                    [".gitignore", ".ignore", ".rgignore", ".git"]
                        .iter()
                        .any(|it| name == *it)
                };
                if path.file_name().is_some_and(is_rule) {
                    path.pop();
                }
                inbox.hints.add(path);
            }
        }
        // Events have been lost.
        _ => {
            inbox.hints = Hints::everything();
            inbox.gone = Hints::everything();
        }
    }
    inbox.last_event = Some(Instant::now());
    arrival.notify_all();
}

/// Keeps an index in step with files as they change. Get one from [`Mirror::watch`].
///
/// Waiting needs only a read-only handle, so other writers can have the index meanwhile.
///
/// ```no_run
/// # use sufdex::{Index, input::Mirror};
/// # fn main() -> sufdex::Result<()> {
/// let reader = Index::open_read_only("notes.index")?;
/// let mut watch = Mirror::remembered().watch();
/// loop {
///     watch.wait(&reader)?;
///     let writer = Index::open("notes.index")?;
///     println!("{:?}", watch.run(&writer)?);
///     writer.close()?;
/// }
/// # }
/// ```
pub struct Watch<'a> {
    mirror: Mirror<'a>,
    shared: Shared,
    /// The reason, if the system gives none.
    watcher: std::result::Result<RecommendedWatcher, String>,
    watched: Watched,
    bad_files: BadFiles,
    /// When to try those again, though they have not changed.
    next_retry_of_bad: Instant,
    /// Where the files may differ from the index.
    pending: Hints,
    /// When to look, though no event has come.
    next_look: Instant,
    next_full_look: Instant,
    /// Whether some folder sends no events.
    is_polling: bool,
}

impl<'a> Mirror<'a> {
    /// Starts to listen for changes. Needs the Cargo feature `watch`.
    pub fn watch(self) -> Watch<'a> {
        let shared = Shared::default();
        let inbox = Arc::clone(&shared);
        let config = notify::Config::default().with_follow_symlinks(false);
        Watch {
            mirror: self,
            watcher: RecommendedWatcher::new(move |event| receive(&inbox, event), config)
                .map_err(explained),
            shared,
            watched: Watched::default(),
            bad_files: BadFiles::default(),
            next_retry_of_bad: Instant::now(),
            pending: Hints::everything(),
            next_look: Instant::now(),
            next_full_look: Instant::now(),
            is_polling: false,
        }
    }
}

fn explained(error: notify::Error) -> String {
    match &error.kind {
        notify::ErrorKind::MaxFilesWatch => "the system's limit on watches is reached; raise it with \
            `sysctl fs.inotify.max_user_watches=1048576`, or ignore large folders"
            .into(),
        notify::ErrorKind::Io(cause) if sys::is_out_of_descriptors(cause) => {
            "the system's limit on watchers is reached; raise it with `sysctl fs.inotify.max_user_instances=1024`".into()
        }
        _ => format!("it cannot be watched: {error}"),
    }
}

impl Watch<'_> {
    /// Returns once [`Self::run`] has something to do, which at first may be at once. It refreshes
    /// a read-only `index`. A [`Canceller`](crate::Canceller) stops it.
    ///
    /// # Errors
    ///
    /// Those of [`Mirror::run`], but for bad input within a file. After an error here or in [`Self::run`], no change is lost: the next
    /// call looks again, at the next event or after two seconds.
    pub fn wait(&mut self, index: &Index) -> Result<()> {
        loop {
            self.await_burst()?;
            self.next_look = Instant::now() + RETRY;
            index.refresh()?;
            if self.looking(index, |mirror, mut look| {
                let plan = mirror.plan(index, &mut look)?;
                Ok(plan.has_work() || plan.checked.has_news)
            })? {
                return Ok(());
            }
            self.settle();
        }
    }

    /// Brings the index in step, as [`Mirror::run`] does, but looks only where something has
    /// happened since the last time. The report's `unchanged` counts only there.
    ///
    /// A file that is malformed or unreadable holds up no other. It is reported to
    /// [`Mirror::on_skip`], keeps the documents that it had, and is tried again when it changes.
    pub fn run(&mut self, index: &Index) -> Result<MirrorReport> {
        self.take_hints();
        self.next_look = Instant::now() + RETRY;
        let bad_before = self.bad_files.len();
        let mut report = loop {
            let known = self.bad_files.len();
            match self.looking(index, |mirror, look| mirror.run_within(index, look)) {
                Err(Error::Input { .. }) if self.bad_files.len() > known => {}
                report => break report?,
            }
        };
        report.input.bad += (self.bad_files.len() - bad_before) as u64;
        self.settle();
        Ok(report)
    }

    fn take_hints(&mut self) {
        let mut inbox = lock(&self.shared.0);
        let new = std::mem::take(&mut inbox.hints);
        let gone = std::mem::take(&mut inbox.gone);
        drop(inbox);
        if gone.is_everything {
            self.watched = Watched::default();
        }
        gone.paths.iter().for_each(|it| self.watched.forget(it));
        self.pending.is_everything |= new.is_everything;
        new.paths
            .into_iter()
            .for_each(|path| self.pending.add(path));

        if self.pending.is_everything && Instant::now() >= self.next_retry_of_bad {
            self.bad_files = BadFiles::default();
            self.next_retry_of_bad = Instant::now() + FULL_LOOK;
        }
        self.bad_files.forget_changed();
    }

    /// The pending hints have been dealt with.
    fn settle(&mut self) {
        if std::mem::take(&mut self.pending).is_everything {
            self.next_full_look = Instant::now() + if self.is_polling { RETRY } else { FULL_LOOK };
        }
        self.next_look = self.next_full_look;
    }

    fn await_burst(&mut self) -> Result<()> {
        let (inbox, arrival) = &*self.shared;
        let (mut inbox, mut burst_start) = (lock(inbox), None);
        loop {
            cancel::check()?;
            let now = Instant::now();
            let until = match inbox.last_event.filter(|_| !inbox.hints.is_empty()) {
                Some(last) => (last + QUIET).min(*burst_start.get_or_insert(now) + LONGEST_BURST),
                None => self.next_look,
            };
            if now >= until {
                break;
            }
            let woken = arrival.wait_timeout(inbox, (until - now).min(2 * QUIET));
            inbox = woken.unwrap_or_else(|poisoned| poisoned.into_inner()).0;
        }
        drop(inbox);
        self.pending.is_everything |= Instant::now() >= self.next_full_look;
        self.take_hints();
        Ok(())
    }

    /// Lets `work` look where the hints say, and watches each folder before it is listed, so that no
    /// file can slip in between.
    fn looking<T>(
        &mut self,
        index: &Index,
        work: impl FnOnce(&mut Mirror, Look) -> Result<T>,
    ) -> Result<T> {
        let roots = Roots::resolve(&self.mirror.request, &index.snapshot().state)?;
        let (mut warnings, watcher) = (Warnings::default(), &mut self.watcher);
        let mut watch = |path: &Path, mode| {
            let watched = match watcher {
                Ok(watcher) => match self.watched.ensure(path, || watcher.watch(path, mode)) {
                    Err(error) if matches!(error.kind, notify::ErrorKind::MaxFilesWatch) => {
                        Err(explained(error))
                    }
                    // What has vanished needs no watch, and what cannot be read is the walk's to report.
                    _ => Ok(()),
                },
                Err(reason) => Err(reason.clone()),
            };
            if let Err(reason) = watched {
                warnings.add(WarningKind::NotWatched, name_of(path), || reason);
            }
        };
        let synced = roots.all.iter().filter(|it| it.role == Role::Synced);
        // These come first, since the folder above one input may be another input.
        for root in synced.clone().filter(|_| !WATCHES_EACH_FOLDER) {
            watch(&root.resolved, RecursiveMode::Recursive);
        }
        for root in synced {
            // A link that was turned elsewhere shows under its own path.
            self.pending.is_everything |=
                root.path != root.resolved && self.pending.paths.contains(&root.path);
            if self.pending.is_everything {
                // The folder above hears of the input's own removal and return.
                for above in [&root.path, &root.resolved]
                    .into_iter()
                    .filter_map(|it| it.parent())
                {
                    watch(above, RecursiveMode::NonRecursive);
                }
            }
        }
        let on_folder = &mut |path: &Path| watch(path, RecursiveMode::NonRecursive);
        let look = Look {
            scope: self.pending.scope(),
            on_folder: WATCHES_EACH_FOLDER.then_some(on_folder),
            bad_files: Some(&mut self.bad_files),
        };
        let result = work(&mut self.mirror, look);
        if !warnings.is_empty() && !std::mem::replace(&mut self.is_polling, true) {
            self.next_full_look = Instant::now() + RETRY;
            warnings.tell(&mut self.mirror.on_warning);
        }
        result
    }
}

impl fmt::Debug for Watch<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Watch").field(&self.mirror).finish()
    }
}
