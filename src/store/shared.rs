//! What all parts of an open index share: its folder, its pool and its settings.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use super::manifest::Manifest;
use super::settings::Settings;
use super::{Options, files};
use crate::fresh::TierOptions;
use crate::memory::{Budget, most_pool_bytes};
use crate::pager::{Backing, Context, Costs, DiskCache, Pool, Remote, RemoteFile};
use crate::segment::{Fingerprint, Segment};
use crate::starts::Starts;
use crate::storage::{Access, Folder, Workspace};
use crate::{Error, Folding, Result, Symbols};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Create,
    Open,
    ReadOnly,
}

pub struct Store {
    pub folder: Folder,
    pub pool: Arc<Pool>,
    pub remote: Option<Arc<Remote>>,
    pub options: Options,
    pub settings: Settings,
    pub workspace: Workspace,
}

impl Store {
    pub fn tier_options(&self) -> TierOptions {
        TierOptions {
            index: self.options.fresh_index,
            is_eager: self.options.eager_fresh_index,
            starts: self.settings.style.starts,
            folding: self.folding(),
        }
    }

    pub fn new(folder: Folder, options: &Options, settings: Settings, mode: Mode) -> Result<Self> {
        let temporary = match (&options.temp_folder, mode) {
            (Some(path), _) => folder.sibling(path),
            (None, Mode::ReadOnly) => folder.sibling(&std::env::temp_dir()),
            (None, _) => folder.clone(),
        };
        let mut pool = Pool::new(
            options.pool_bytes.min(most_pool_bytes()),
            settings.page_size,
        );
        pool.tracer = options.tracer.clone();
        if folder.reader().is_some() {
            pool.costs = &Costs::REMOTE;
        }
        let remote = folder.reader().map(|reader| {
            let cache = options.cache_folder.as_ref();
            let cache = cache.map(|folder| DiskCache::new(folder, options.cache_bytes));
            Result::Ok(Arc::new(Remote::new(
                Arc::clone(reader),
                cache.transpose()?,
                folder.counting.clone(),
            )))
        });
        Ok(Self {
            remote: remote.transpose()?,
            workspace: Workspace::new(temporary, Budget::new(options.memory_bytes)),
            folder,
            pool: Arc::new(pool),
            options: options.clone(),
            settings,
        })
    }

    /// How many threads build a segment: the `usual` number, unless the options or the budget say otherwise.
    pub fn threads(&self, usual: usize) -> usize {
        let wanted = Some(self.options.threads).filter(|&it| it > 0);
        wanted
            .unwrap_or(usual)
            .min(self.workspace.budget.most_threads())
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    #[inline]
    pub fn starts(&self) -> Starts {
        self.settings.style.starts
    }

    #[inline]
    pub fn folding(&self) -> Folding {
        self.settings.style.folding
    }

    #[inline]
    pub fn require_text(&self) -> Result<()> {
        match self.starts() {
            Starts::Anywhere | Starts::Words => Ok(()),
            other => other.expect(Starts::Anywhere, self.path()),
        }
    }

    #[inline]
    pub fn require_text_or_tokens(&self) -> Result<()> {
        self.starts()
            .tokens()
            .map_or_else(|| self.require_text(), |_| Ok(()))
    }

    /// A caller's text or pattern, as this index stores it.
    #[inline]
    pub fn stored<'a>(&self, symbols: Symbols<'a>) -> Result<Cow<'a, [u8]>> {
        self.require_text_or_tokens()?;
        symbols.stored(self.starts().tokens(), self.path())
    }

    #[cfg(feature = "input")]
    pub fn require_trees(&self) -> Result<()> {
        self.starts().expect(Starts::Nodes, self.path())
    }

    /// Fails if the folder now has an index that this handle cannot read.
    pub fn require_same_kind(&self, manifest: &Manifest) -> Result<()> {
        let fixed = |it: Settings| (it.style.starts, it.style.folding, it.page_size.bytes());
        if fixed(manifest.settings) == fixed(self.settings) {
            return Ok(());
        }
        Err(Error::WrongKind {
            path: self.path().to_owned(),
            cause: "an index of another kind has replaced this one, so open it again".into(),
        })
    }

    #[inline]
    pub fn context(&self) -> Context {
        Context::new(self.pool.costs)
    }

    /// For upkeep, which must leave the buffer pool to the queries.
    pub fn scan_context(&self) -> Context {
        self.context().for_scan()
    }

    /// Reads nothing yet.
    pub fn segment_file(&self, id: u64, fingerprint: Fingerprint) -> Result<Backing> {
        let name = files::segment_name(id);
        Ok(match &self.remote {
            Some(remote) => {
                let size = (fingerprint.page_size, fingerprint.pages);
                let signature = fingerprint.signature();
                Backing::Remote(RemoteFile::new(remote, self.path(), name, size, signature))
            }
            None if self.options.mmap => self.folder.open(&name, Access::Mmap)?.into(),
            None => self.folder.open(&name, Access::Reopening)?.into(),
        })
    }

    pub fn open_segment(&self, id: u64, fingerprint: Fingerprint) -> Result<Segment> {
        let file = self.segment_file(id, fingerprint)?;
        Segment::open(file, fingerprint, Arc::clone(&self.pool))
    }
}
