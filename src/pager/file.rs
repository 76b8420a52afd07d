//! Reading pages: from among the pinned ones, from the pool, or from storage.

use std::borrow::Cow;
use std::cell::RefCell;
use std::num::NonZeroU64;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use smallvec::SmallVec;

use super::arena::Arena;
use super::format::{checksum, unseal};
use super::pool::PageKey;
use super::{Context, Page, PageKind, PageSize, PageSource, PageVisit, Pool, RemoteFile, Wanted};
use crate::storage::File;
use crate::{Error, Result, cancel, memory};

/// The most that one system call fetches when many pages are wanted.
const BULK_READ_BYTES: usize = 256 << 10;

/// A query that reads nothing from storage looks for a cancellation this often.
const HITS_PER_CHECK: u64 = 1 << 12;

thread_local! {
    /// A page as it was read, and as it was expanded.
    static BUFFERS: RefCell<[Vec<u8>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) };
}

/// Appends to the vector what a payload stands for, or returns `None` if it is malformed.
pub type Expand = Arc<dyn Fn(&[u8], PageSize, &mut Vec<u8>) -> Option<()> + Send + Sync>;

#[derive(Clone)]
struct PinnedRun {
    first: u64,
    pages: Arc<[Page]>,
}

/// Where a file's bytes are.
#[derive(Clone)]
pub enum Backing {
    Local(Arc<File>),
    Remote(Arc<RemoteFile>),
}

impl Backing {
    pub fn path(&self) -> &Path {
        match self {
            Self::Local(file) => file.path(),
            Self::Remote(file) => &file.path,
        }
    }

    /// A remote file is taken to be as long as it should be, until a read says otherwise.
    pub fn len(&self) -> Result<u64> {
        match self {
            Self::Local(file) => file.len(),
            Self::Remote(file) => Ok(file.page_size.times(file.pages)),
        }
    }

    /// Adds pages to a set that is to be fetched, if they are remote.
    pub fn want(&self, pages: &[Range<u64>], wanted: &mut Wanted) {
        if let Self::Remote(file) = self {
            pages.iter().for_each(|it| wanted.add(file, it.clone()));
        }
    }
}

impl From<File> for Backing {
    fn from(file: File) -> Self {
        Self::Local(Arc::new(file))
    }
}

/// A file of pages that never changes. Clones share their pages in the pool.
#[derive(Clone)]
pub struct PagedFile {
    pub backing: Backing,
    first_key: PageKey,
    page_size: PageSize,
    pages: u64,
    pool: Arc<Pool>,
    arena: Arc<Arena>,

    pinned: Vec<PinnedRun>,
    /// The pages that are expanded as they are read.
    compressed: SmallVec<[(Range<u64>, Expand); 2]>,
}

impl PagedFile {
    pub fn new(backing: Backing, page_size: PageSize, pool: Arc<Pool>) -> Result<Self> {
        let pages = backing.len()? / page_size.times(1);
        Ok(Self {
            pages,
            backing,
            first_key: pool.reserve_keys(pages),
            page_size,
            arena: pool.arena(page_size),

            pool,
            pinned: Vec::new(),
            compressed: SmallVec::new(),
        })
    }

    /// These pages, which are never pinned, will be read and kept in the form that `expand` makes.
    pub fn add_compressed(&mut self, pages: Range<u64>, expand: Expand) {
        self.compressed.push((pages, expand));
    }

    pub fn path(&self) -> &Path {
        self.backing.path()
    }

    /// Says that these pages are about to be read. Remote ones are then fetched together.
    pub fn prefetch(&self, pages: Range<u64>, cx: &mut Context) -> Result<()> {
        match &self.backing {
            Backing::Local(_) => Ok(()),
            Backing::Remote(file) => file.prefetch(pages, cx),
        }
    }

    /// Says that these pages are about to be read, so that a disk fetches several runs side by side.
    pub fn read_ahead(&self, pages: &Range<u64>) {
        let count = pages.end.min(self.pages).saturating_sub(pages.start);
        if let Backing::Local(file) = &self.backing
            && let Some(len) = NonZeroU64::new(self.page_size.times(count))
        {
            file.read_ahead(self.page_size.times(pages.start), len);
        }
    }

    pub fn pool(&self) -> &Pool {
        &self.pool
    }

    pub fn page_size(&self) -> PageSize {
        self.page_size
    }

    pub fn pages(&self) -> u64 {
        self.pages
    }

    pub fn pinned_bytes(&self) -> u64 {
        let pages: usize = self.pinned.iter().map(|run| run.pages.len()).sum();
        self.page_size.times(pages as u64)
    }

    #[cold]
    pub fn damaged(&self, page: u64, cause: impl Into<String>) -> Error {
        Error::damaged(self.path(), Some(page), cause)
    }

    /// Keeps these pages in memory, outside the pool, in place of those pinned before.
    pub fn pin(&mut self, ranges: &[Range<u64>]) -> Result<()> {
        if self.pinned.is_empty() {
            ranges.iter().for_each(|it| self.read_ahead(it));
        }
        let runs = ranges.iter().map(|range| self.pinned_run(range.clone()));
        self.pinned = runs.collect::<Result<_>>()?;
        Ok(())
    }

    fn pinned_run(&self, range: Range<u64>) -> Result<PinnedRun> {
        let mut known = self.pinned.iter();
        if let Some(run) =
            known.find(|run| range == (run.first..run.first + run.pages.len() as u64))
        {
            return Ok(run.clone());
        }
        let mut pages = Vec::new();
        self.read_run(range.clone(), |number, payload| {
            pages.push(Page::new(&self.arena, self.first_key + number, payload)?);
            Ok(())
        })?;
        Ok(PinnedRun {
            first: range.start,
            pages: pages.into(),
        })
    }

    /// Requests a page on behalf of a query.
    #[inline(always)]
    pub fn read(
        &self,
        number: u64,
        kind: PageKind,
        cx: &mut Context,
        reason: impl FnOnce() -> String,
    ) -> Result<Cow<'_, Page>> {
        self.read_part(number, 0..0, kind, cx, reason)
    }

    /// As [`Self::read`], for a caller who expects to look at the bytes `wanted`: they are
    /// prefetched, so that their cache misses overlap with the pool's own.
    #[inline(always)]
    pub fn read_part(
        &self,
        number: u64,
        wanted: Range<usize>,
        kind: PageKind,
        cx: &mut Context,
        reason: impl FnOnce() -> String,
    ) -> Result<Cow<'_, Page>> {
        if number >= self.pages {
            return Err(self.past_the_end(number));
        }
        let (page, source, round) = if let Some(page) = self.pinned_page(number) {
            (Cow::Borrowed(page), PageSource::Pinned, None)
        } else if let Some(page) = self.pooled_page(number, wanted, cx) {
            if (cx.counts.pool_hits + 1).is_multiple_of(HITS_PER_CHECK) {
                cx.check_cancelled()?;
            }
            (Cow::Owned(page), PageSource::Pool, None)
        } else {
            let (page, source, round) = self.fetch(number, cx)?;
            (Cow::Owned(page), source, round)
        };

        cx.record(kind, source);
        if cx.wants_visits() || self.pool.tracer.is_some() {
            let visit = PageVisit {
                file: self.path().to_owned(),
                page: number,
                kind,
                source,
                round,
                reason: reason(),
            };
            cx.write_down(visit, self.pool.tracer.as_ref());
        }
        Ok(page)
    }

    /// Starts to load into the processor's cache what a request for this byte of a plain page will
    /// touch, if the pool has the page.
    #[inline]
    pub fn warm_cache(&self, number: u64, offset: usize) {
        let key = self.first_key.wrapping_add(number);
        let home = self.arena.home_address(key);
        self.pool.prefetch(key);
        memory::prefetch_address(home);
        memory::prefetch_address(home + Page::HEADER_BYTES + offset);
    }

    #[inline]
    fn pinned_page(&self, number: u64) -> Option<&Page> {
        let mut runs = self.pinned.iter();
        runs.find_map(|run| run.pages.get(number.wrapping_sub(run.first) as usize))
    }

    #[inline(always)]
    fn pooled_page(&self, number: u64, wanted: Range<usize>, cx: &Context) -> Option<Page> {
        let prefetch = |frame: usize| {
            memory::prefetch_address(frame);
            for offset in wanted.clone().step_by(memory::CACHE_LINE_BYTES) {
                memory::prefetch_address(frame + Page::HEADER_BYTES + offset);
            }
        };
        let key = self.first_key + number;
        let home = self
            .expander(number)
            .is_none()
            .then(|| self.arena.home_address(key));
        home.into_iter().for_each(prefetch);
        self.pool_for(cx).get(key, |page| {
            if Some(page.address()) != home {
                prefetch(page.address());
            }
        })
    }

    #[inline]
    fn pool_for<'a>(&'a self, cx: &'a Context) -> &'a Pool {
        cx.scan_pool(self.page_size).unwrap_or(&self.pool)
    }

    #[inline]
    fn expander(&self, number: u64) -> Option<&Expand> {
        let mut runs = self.compressed.iter();
        runs.find_map(|(pages, expand)| pages.contains(&number).then_some(expand))
    }

    /// A page that the pool lacked, and if it is remote, the round in which it arrived.
    #[inline(never)]
    fn fetch(&self, number: u64, cx: &mut Context) -> Result<(Page, PageSource, Option<u64>)> {
        cx.check_cancelled()?;
        let key = self.first_key + number;
        let file = match &self.backing {
            Backing::Local(file) => file,
            // A remote file joins equal requests itself, and its waits are too long to share a lock.
            Backing::Remote(file) => {
                let arrived = file.page(number, cx)?;
                let page =
                    BUFFERS.with_borrow_mut(|[_, it]| self.keep(number, &arrived.bytes, it, cx))?;
                return Ok((page, PageSource::Storage, Some(arrived.round)));
            }
        };
        let loading = self.pool_for(cx).begin_loading(key);
        if let Some(page) = self.pool_for(cx).get(key, |_| ()) {
            return Ok((page, PageSource::Pool, None));
        }
        let page = BUFFERS.with_borrow_mut(|[stored, expanded]| {
            stored.resize(self.page_size.bytes(), 0);
            file.read_at(self.page_size.times(number), stored)?;
            self.keep(number, stored, expanded, cx)
        })?;
        drop(loading);
        cx.record_round_trip(1);
        Ok((page, PageSource::Storage, None))
    }

    /// Checks and unpacks a page as it was `stored`, and puts it in the pool.
    fn keep(
        &self,
        number: u64,
        stored: &[u8],
        expanded: &mut Vec<u8>,
        cx: &Context,
    ) -> Result<Page> {
        let key = self.first_key + number;
        let payload = self.checked(number, stored)?;
        let page = if let Some(expand) = self.expander(number) {
            expanded.clear();
            expand(payload, self.page_size, expanded)
                .ok_or_else(|| self.damaged(number, "it cannot be decompressed"))?;
            Page::on_heap(expanded)?
        } else if cx.scan_pool(self.page_size).is_some() {
            // In the arena, a scan would touch the memory of the whole buffer pool.
            Page::on_heap(payload)?
        } else {
            Page::new(&self.arena, key, payload)?
        };
        // After a dry run, the query itself is still to count this read.
        if cx.missing.is_none() {
            self.pool_for(cx).insert(key, &page);
        }
        Ok(page)
    }

    /// Reads and checks a run of pages straight from storage, uncounted and past the pool.
    pub fn read_run(
        &self,
        range: Range<u64>,
        mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let pages_per_read = BULK_READ_BYTES / self.page_size.bytes();
        let mut buffer = Vec::new();
        for first in range.clone().step_by(pages_per_read) {
            let pages = (range.end - first).min(pages_per_read as u64);
            buffer.resize(self.page_size.times(pages) as usize, 0);
            self.read_raw(first, &mut buffer)?;
            for (number, page) in (first..).zip(buffer.chunks(self.page_size.bytes())) {
                visit(number, self.checked(number, page)?)?;
            }
        }
        Ok(())
    }

    /// These pages as they are stored, once they are checked.
    #[cfg(feature = "remote")]
    pub fn stored_bytes(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = memory::zeroed(self.page_size.times(range.end - range.start) as usize)?;
        self.read_raw(range.start, &mut bytes)?;
        let mut pages = range.zip(bytes.chunks(self.page_size.bytes()));
        pages.try_for_each(|(number, page)| self.checked(number, page).map(drop))?;
        Ok(bytes)
    }

    /// Checks and visits every page but page 0, and returns their [`super::PageWriter::digest`].
    pub fn digest(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<u32> {
        let mut digest = crc32fast::Hasher::new();
        self.read_run(1..self.pages, |number, payload| {
            digest.update(&checksum(number, payload));
            visit(payload)
        })?;
        Ok(digest.finalize())
    }

    fn read_raw(&self, first: u64, buffer: &mut [u8]) -> Result<()> {
        if first + (buffer.len() / self.page_size.bytes()) as u64 > self.pages {
            return Err(self.past_the_end(first.max(self.pages)));
        }
        cancel::check()?;
        match &self.backing {
            Backing::Local(file) => file.read_at(self.page_size.times(first), buffer),
            Backing::Remote(file) => {
                for (number, page) in (first..).zip(buffer.chunks_mut(self.page_size.bytes())) {
                    page.copy_from_slice(&file.page(number, &mut Context::default())?.bytes);
                }
                Ok(())
            }
        }
    }

    fn past_the_end(&self, number: u64) -> Error {
        self.damaged(number, "the page lies past the end of the file")
    }

    fn checked<'a>(&self, number: u64, page: &'a [u8]) -> Result<&'a [u8]> {
        unseal(number, page).ok_or_else(|| self.damaged(number, "the checksum does not match"))
    }
}
