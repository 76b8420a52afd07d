//! A column: a paged array of integers, read by index or, if it is sorted, searched by value.
//!
//! The bottom level holds every key, bit-packed. Each level above holds the first key of each
//! page of the level below, up to a level of one page.

mod writer;

use std::hint::select_unpredictable;
use std::ops::Range;

pub use writer::{ColumnWriter, write};

use super::header::Header;
use super::section::{Section, SectionKind};
use crate::Result;
use crate::encoding::{FieldReader, bits};
use crate::pager::{Context, PageKind, PageSize, PagedFile};

fn keys_per_page(page_size: PageSize, width: u32) -> u64 {
    page_size.payload() as u64 * 8 / u64::from(width)
}

#[derive(Clone)]
struct Level {
    pages: Range<u64>,
    keys: u64,
}

#[derive(Clone)]
pub struct Column {
    section: SectionKind,
    width: u32,
    per_page: u64,
    /// The bottom level first.
    levels: Vec<Level>,
}

impl Column {
    pub fn from_header(header: &Header, kind: SectionKind) -> Option<Self> {
        Self::from_section(header.section(kind)?, header.page_size())
    }

    pub fn from_section(section: &Section, page_size: PageSize) -> Option<Self> {
        let mut fields = FieldReader::new(&section.parameters);
        let mut keys = fields.u64().filter(|&keys| keys > 0)?;
        let width = fields.u32().filter(|w| (1..=bits::MAX_WIDTH).contains(w))?;
        let per_page = keys_per_page(page_size, width);

        let mut levels = Vec::new();
        let mut next_page = section.pages.start;
        loop {
            let page_count = keys.div_ceil(per_page);
            let pages = next_page..next_page.checked_add(page_count)?;
            next_page = pages.end;
            levels.push(Level { pages, keys });
            if page_count == 1 {
                break;
            }
            keys = page_count;
        }
        (next_page == section.pages.end).then_some(Self {
            section: section.kind,
            width,
            per_page,
            levels,
        })
    }

    pub fn len(&self) -> u64 {
        self.levels[0].keys
    }

    pub fn keys_per_page(&self) -> u64 {
        self.per_page
    }

    /// The pages of each level, from the root down.
    pub fn levels_from_root(&self) -> impl ExactSizeIterator<Item = Range<u64>> {
        self.levels.iter().rev().map(|level| level.pages.clone())
    }

    fn page_kind(&self) -> PageKind {
        match self.section {
            SectionKind::TextDirectory
            | SectionKind::FoldedDirectory
            | SectionKind::FoldedPages
            | SectionKind::WaveletDirectory
            | SectionKind::BwtDirectory => PageKind::Directory,
            SectionKind::MetadataDirectory => PageKind::Metadata,
            SectionKind::FieldPages => PageKind::Fields,
            _ => PageKind::Documents,
        }
    }

    #[inline]
    fn key_in(&self, page: &[u8], slot: u64) -> u64 {
        bits::read(page, slot as usize * self.width as usize, self.width)
    }

    /// The `N` keys from `index` on.
    pub fn get<const N: usize>(
        &self,
        file: &PagedFile,
        index: u64,
        cx: &mut Context,
    ) -> Result<[u64; N]> {
        let bottom = &self.levels[0];
        if index + N as u64 > bottom.keys {
            let cause = format!("{} has no entry {index}", self.section.name());
            return Err(file.damaged(bottom.pages.start, cause));
        }
        let mut keys = [0; N];
        let mut done = 0;
        while done < N {
            let next = index + done as u64;
            let reason = || format!("read entry {next} of {}", self.section.name());
            let number = bottom.pages.start + next / self.per_page;
            let page = file.read(number, self.page_kind(), cx, reason)?;
            for slot in (next % self.per_page..self.per_page).take(N - done) {
                keys[done] = self.key_in(&page, slot);
                done += 1;
            }
        }
        Ok(keys)
    }

    /// Calls `visit` with each of these indexes in turn, and its key.
    #[inline]
    pub fn for_each(
        &self,
        file: &PagedFile,
        mut indexes: Range<u64>,
        cx: &mut Context,
        mut visit: impl FnMut(u64, u64) -> Result<()>,
    ) -> Result<()> {
        const PAGES_PREFETCHED: u64 = 1024;
        let bottom = &self.levels[0];
        if indexes.end > bottom.keys {
            let cause = format!("{} has no entry {}", self.section.name(), indexes.end - 1);
            return Err(file.damaged(bottom.pages.start, cause));
        }
        let end_page = bottom.pages.start + indexes.end.div_ceil(self.per_page);
        let mut prefetched_to = 0;
        while !indexes.is_empty() {
            let number = bottom.pages.start + indexes.start / self.per_page;
            if number >= prefetched_to && number + 1 < end_page {
                prefetched_to = end_page.min(number + PAGES_PREFETCHED);
                file.prefetch(number..prefetched_to, cx)?;
            }
            let reason = || {
                format!(
                    "read from entry {} of {}",
                    indexes.start,
                    self.section.name()
                )
            };
            let page = file.read(number, self.page_kind(), cx, reason)?;
            let first = indexes.start - indexes.start % self.per_page;
            let end = indexes.end.min(first + self.per_page);
            for index in indexes.start..end {
                visit(index, self.key_in(&page, index - first))?;
            }
            indexes.start = end;
        }
        Ok(())
    }

    /// All keys in order.
    pub fn keys(&self, file: &PagedFile, cx: &mut Context) -> impl Iterator<Item = Result<u64>> {
        let mut page = None;
        (0..self.len()).map(move |index| {
            let (number, slot) = (
                self.levels[0].pages.start + index / self.per_page,
                index % self.per_page,
            );
            let current = match page.take().filter(|_| slot > 0) {
                Some(page) => page,
                None => file.read(number, self.page_kind(), cx, String::new)?,
            };
            Ok(self.key_in(page.insert(current), slot))
        })
    }

    /// The index and value of the last key that is at most `target`, or else of the first key.
    #[inline]
    pub fn floor(&self, file: &PagedFile, target: u64, cx: &mut Context) -> Result<(u64, u64)> {
        let (mut index, mut key) = (0, 0);
        for level in self.levels.iter().rev() {
            let reason = || format!("search {} for {target}", self.section.name());
            let page = file.read(level.pages.start + index, self.page_kind(), cx, reason)?;
            let first = index * self.per_page;
            let slot = self.floor_in(&page, self.per_page.min(level.keys - first), target);
            (index, key) = (first + slot, self.key_in(&page, slot));
        }
        Ok((index, key))
    }

    /// Tries interpolation first, which nearly always finds a text page, and then bisects.
    #[inline]
    fn floor_in(&self, page: &[u8], keys: u64, target: u64) -> u64 {
        let (lowest, highest) = (self.key_in(page, 0), self.key_in(page, keys - 1));
        if target >= highest {
            return keys - 1;
        }
        let share = target.saturating_sub(lowest) as f64 / highest.saturating_sub(lowest) as f64;
        let guess = ((share * (keys - 1) as f64) as u64).min(keys.saturating_sub(2));
        if (self.key_in(page, guess)..self.key_in(page, guess + 1)).contains(&target) {
            return guess;
        }
        let (mut first, mut len) = (0, keys);
        while len > 1 {
            let middle = first + len / 2;
            first = select_unpredictable(self.key_in(page, middle) <= target, middle, first);
            len -= len / 2;
        }
        first
    }

    /// Checks that the keys increase, and that the upper levels match them.
    pub fn verify(&self, file: &PagedFile) -> Result<()> {
        let may_repeat = matches!(
            self.section,
            SectionKind::BwtDirectory
                | SectionKind::MetadataDirectory
                | SectionKind::SourcesDirectory
        );
        let mut firsts_below: Option<Vec<u64>> = None;
        for level in &self.levels {
            let mut firsts = Vec::new();
            let mut previous = None;
            file.read_run(level.pages.clone(), |number, page| {
                let first = (number - level.pages.start) * self.per_page;
                firsts.push(self.key_in(page, 0));
                for index in first..level.keys.min(first + self.per_page) {
                    let key = self.key_in(page, index - first);
                    let expected = firsts_below.as_ref().map(|firsts| firsts[index as usize]);
                    let is_in_order = previous < Some(key) || may_repeat && previous == Some(key);
                    if !is_in_order || expected.is_some_and(|expected| expected != key) {
                        return Err(file.damaged(number, format!("entry {index} is out of order")));
                    }
                    previous = Some(key);
                }
                Ok(())
            })?;
            firsts_below = Some(firsts);
        }
        Ok(())
    }
}
