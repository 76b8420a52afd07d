//! One remote file of pages.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use super::{Arrived, Remote, Wanted};
use crate::pager::{Context, PageSize};
use crate::{Error, Result};

/// A reader that goes from page to page gets so many times more with each round trip, up to a limit.
const RUN_GROWTH: u64 = 4;
const LONGEST_RUN_BYTES: u64 = 4 << 20;

pub struct RemoteFile {
    pub(in crate::pager) remote: Arc<Remote>,
    pub(super) number: u64,
    pub(super) name: String,
    pub(in crate::pager) path: PathBuf,
    pub(in crate::pager) page_size: PageSize,
    pub(in crate::pager) pages: u64,
    /// Bytes that tell this file from any other, and where in page 0 they stand.
    pub(super) signature: (usize, Vec<u8>),
    /// The versions that have shown that signature, newest first. Each replica may have its own.
    pub(super) versions: Mutex<VecDeque<String>>,
}

impl RemoteFile {
    /// Reads nothing.
    pub fn new(
        remote: &Arc<Remote>,
        folder: &Path,
        name: String,
        (page_size, pages): (PageSize, u64),
        signature: (usize, Vec<u8>),
    ) -> Arc<Self> {
        Arc::new(Self {
            remote: Arc::clone(remote),
            number: remote.files.fetch_add(1, Relaxed),
            path: folder.join(&name),
            name,
            page_size,
            pages,
            signature,
            versions: Mutex::default(),
        })
    }

    /// A page of the file. If the one before it has been fetched, so are some that follow.
    pub(in crate::pager) fn page(self: &Arc<Self>, page: u64, cx: &mut Context) -> Result<Arrived> {
        let key = (self.number, page);
        loop {
            if let Some(arrived) = self.remote.arrived(key) {
                return Ok(arrived);
            }
            let before = self.remote.arrived((self.number, page.wrapping_sub(1)));
            let longest = LONGEST_RUN_BYTES / self.page_size.times(1);
            let run = before.map_or(1, |it| longest.min(RUN_GROWTH * it.run));
            if let Some(arrived) = self.fetch(page..page + run, cx)?.remove(&key) {
                return Ok(arrived);
            }
        }
    }

    /// Sees to it that these pages have arrived.
    pub(in crate::pager) fn prefetch(
        self: &Arc<Self>,
        pages: Range<u64>,
        cx: &mut Context,
    ) -> Result<()> {
        let is_missing = |&page: &u64| self.remote.arrived((self.number, page)).is_none();
        match (pages.start..pages.end.min(self.pages)).find(is_missing) {
            Some(first) => self.fetch(first..pages.end, cx).map(drop),
            None => Ok(()),
        }
    }

    /// A dry run only notes the pages, and is stopped.
    fn fetch(
        self: &Arc<Self>,
        pages: Range<u64>,
        cx: &mut Context,
    ) -> Result<foldhash::HashMap<super::Key, Arrived>> {
        if let Some(missing) = &mut cx.missing {
            missing.add(self, pages);
            return Err(Error::NotFetched);
        }
        let mut wanted = Wanted::default();
        wanted.add(self, pages);
        self.remote.fetch(wanted, cx)
    }
}
