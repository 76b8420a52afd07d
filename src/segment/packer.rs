//! Packing the nodes of a tree into pages.

use std::collections::VecDeque;

use crate::Result;
use crate::pager::PageSize;

/// More open pages fill better; fewer keep a pattern's hits closer together.
const OPEN_PAGES: usize = 5;

pub struct Packer {
    page_size: PageSize,
    written: u64,
    unwritten: VecDeque<Vec<u8>>,
}

impl Packer {
    pub fn new(page_size: PageSize) -> Self {
        Self {
            page_size,
            written: 0,
            unwritten: VecDeque::new(),
        }
    }

    pub fn page_count(&self) -> u64 {
        self.written + self.unwritten.len() as u64
    }

    /// The free bytes of the page that placing `len` bytes would close, if any.
    pub fn gap_lost_by_placing(&self, len: usize) -> usize {
        let closes = self.gaps().count() == OPEN_PAGES && self.gaps().all(|gap| gap < len);
        self.gaps().next().filter(|_| closes).unwrap_or(0)
    }

    /// The free bytes of each open page, oldest first.
    fn gaps(&self) -> impl Iterator<Item = usize> {
        let open = self.unwritten.range(self.first_open()..);
        open.map(|page| self.page_size.payload() - page.len())
    }

    /// Lets `store` append `len` bytes to the fullest open page that has room, or to a new page.
    /// Returns their offset from the start of the first page.
    pub fn place(&mut self, len: usize, store: impl FnOnce(&mut Vec<u8>)) -> u64 {
        let gaps = self.gaps().zip(self.first_open()..);
        let best = gaps.filter(|&(gap, _)| gap >= len).min();
        let index = best.map_or(self.unwritten.len(), |(_, index)| index);
        if best.is_none() {
            self.unwritten
                .push_back(Vec::with_capacity(self.page_size.payload()));
        }
        let page = &mut self.unwritten[index];
        let offset = self.page_size.times(self.written + index as u64) + page.len() as u64;
        store(page);
        offset
    }

    fn first_open(&self) -> usize {
        self.unwritten.len().saturating_sub(OPEN_PAGES)
    }

    /// Hands the pages that are no longer open to `write`.
    pub fn write_closed(&mut self, write: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.write_first(self.first_open(), write)
    }

    pub fn write_all(&mut self, write: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.write_first(self.unwritten.len(), write)
    }

    fn write_first(
        &mut self,
        count: usize,
        mut write: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.written += count as u64;
        self.unwritten
            .drain(..count)
            .try_for_each(|page| write(&page))
    }
}
