//! The text of a segment, in pages that know their document ends and line numbers.

mod compressed;
mod confirm;
mod cutter;
mod dictionary;
mod folded;
mod line_text;
mod lines;
mod long_lines;
mod origins;
mod owners;
mod page;
mod reader;
mod recipe;
mod writer;

use std::ops::{Deref, Range};
use std::sync::Arc;

pub use confirm::Candidate;
pub use folded::Fold;
pub use line_text::{LineText, copied};
pub use lines::{LineRun, TextLine};
pub use origins::Origins;
pub use owners::Owners;
pub use reader::TextReader;
pub use writer::write;

use super::column::Column;
use super::documents::Documents;
use super::header::Header;
use super::section::{Codec, SectionKind};
use crate::pager::{Context, PageKind, PagedFile};
use crate::scan::count_newlines;
use crate::sort::CorpusWriter;
use crate::starts::Starts;
use crate::storage::{Spool, Workspace};
use crate::{Folding, Result, memory};
use dictionary::Dictionary;
use folded::FoldedText;
use long_lines::LongLines;
use page::TextPage;

/// What a segment's header says of its text.
#[derive(Clone)]
pub struct TextSections {
    pub(super) starts: Starts,
    pub(super) positions: u64,
    pages: Range<u64>,
    pub(super) is_compressed: bool,
    pub(super) dictionary_bytes: u64,
    /// The first position of each page.
    pub(super) directory: Column,
    pub(super) long_lines: Option<LongLines>,
    pub(super) folded: Option<FoldedText>,
}

/// A segment's text, ready to be read.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    sections: &'a TextSections,
    file: &'a PagedFile,
    documents: Documents<'a>,
    /// If it is there, all positions and pages are those of the folded text.
    view: Option<&'a FoldedText>,
}

impl Deref for Text<'_> {
    type Target = TextSections;

    #[inline]
    fn deref(&self) -> &TextSections {
        self.sections
    }
}

impl TextSections {
    /// `file` is told which pages are compressed.
    pub fn from_header(header: &Header, file: &mut PagedFile) -> Option<Self> {
        let section = header.section(SectionKind::Text)?;
        let directory = Column::from_header(header, SectionKind::TextDirectory)?;
        let is_compressed = section.codec == Codec::Zstd;
        let dictionary = header.section(SectionKind::TextDictionary);
        let folded = match header.section(SectionKind::FoldedDirectory) {
            Some(_) => Some(FoldedText::from_header(header)?),
            None => None,
        };
        let folding = folded.as_ref().map(|it| it.folding);
        if is_compressed || folding.is_some() {
            let dictionary = match dictionary {
                Some(stored) => Some(Dictionary::new(stored.resident.clone())?),
                None => None,
            };
            let expand = move |payload: &[u8], page_size, plain: &mut Vec<u8>| {
                compressed::expand(payload, page_size, dictionary.as_ref(), plain)?;
                folding.map_or(Some(()), |it| folded::append_fold(it, plain))
            };
            file.add_compressed(section.pages.clone(), Arc::new(expand));
        }
        let long_lines = match header.section(SectionKind::LongLines) {
            Some(section) => Some(LongLines::from_section(section, header.positions)?),
            None => None,
        };
        let most_text = super::compression::most_len(header.page_size()) as u64;
        let fits = directory.len() == section.page_count()
            && header.positions.div_ceil(most_text) <= section.page_count();
        fits.then(|| Self {
            starts: header.starts,
            positions: header.positions,
            pages: section.pages.clone(),
            is_compressed,
            dictionary_bytes: dictionary.map_or(0, |it| it.used_bytes),
            directory,
            long_lines,
            folded,
        })
    }

    #[inline]
    pub fn folding(&self) -> Folding {
        self.folded.as_ref().map_or(Folding::NONE, |it| it.folding)
    }

    /// The columns that lead to its pages.
    pub fn directories(&self) -> impl Iterator<Item = &Column> {
        let folded = self
            .folded
            .iter()
            .flat_map(|it| [&it.directory].into_iter().chain(&it.pages));
        folded.chain([&self.directory])
    }

    /// Positions that hold all of the line at `position`, if those are known without reading it.
    #[inline]
    pub fn around_line(&self, position: u64) -> Option<Range<u64>> {
        let reach = self.long_lines.as_ref()?.reach_from(position)?;
        Some(position.saturating_sub(reach)..position + reach)
    }

    /// On average.
    pub fn positions_per_page(&self) -> u64 {
        self.positions.div_ceil(self.directory.len().max(1))
    }

    /// About how many pages have these positions, which ascend.
    pub fn pages_at(&self, positions: impl Iterator<Item = u64>) -> u64 {
        let (per_page, mut next_page) = (self.positions_per_page(), 0);
        let firsts = positions.filter(|&at| {
            let is_first = at >= next_page;
            next_page = if is_first { at + per_page } else { next_page };
            is_first
        });
        firsts.count() as u64
    }

    #[inline]
    pub fn in_file<'a>(&'a self, file: &'a PagedFile, documents: Documents<'a>) -> Text<'a> {
        Text {
            sections: self,
            file,
            documents,
            view: None,
        }
    }
}

impl Text<'_> {
    /// The fold of the text, if the segment folds.
    #[inline]
    pub fn indexed(self) -> Self {
        Self {
            view: self.sections.folded.as_ref(),
            ..self
        }
    }

    pub fn positions(&self) -> u64 {
        self.view.map_or(self.positions, |it| it.positions)
    }

    pub fn page_count(&self) -> u64 {
        self.starts_of_pages().0.len()
    }

    /// The directory, and how many bits its keys have below a position.
    #[inline]
    fn starts_of_pages(&self) -> (&Column, u32) {
        self.view
            .map_or((&self.directory, 0), |it| (&it.directory, 1))
    }

    /// The positions of a page, by its number among those of the text.
    #[inline]
    pub fn page_range(&self, page: u64, cx: &mut Context) -> Result<Range<u64>> {
        let (directory, shift) = self.starts_of_pages();
        let [start, end] = if page + 1 == directory.len() {
            [
                directory.get::<1>(self.file, page, cx)?[0] >> shift,
                self.positions(),
            ]
        } else {
            directory.get(self.file, page, cx)?.map(|it| it >> shift)
        };
        if start >= end || end > self.positions() {
            return Err(self
                .file
                .damaged(0, format!("page {page} of the text has impossible bounds")));
        }
        Ok(start..end)
    }

    /// The number of the page that has a position.
    pub fn page_of(&self, position: u64, cx: &mut Context) -> Result<u64> {
        let (directory, shift) = self.starts_of_pages();
        Ok(directory
            .floor(self.file, position << shift | u64::from(shift), cx)?
            .0)
    }

    /// The first position of each page.
    pub fn page_starts(&self, workspace: &Workspace) -> Result<Spool> {
        let mut starts = workspace.spool();
        let (directory, shift) = self.starts_of_pages();
        for start in directory.keys(self.file, &mut Context::default()) {
            starts.push_u64(start? >> shift)?;
        }
        Ok(starts)
    }

    /// Says that the text at these positions is about to be read. If it is remote, it is then
    /// fetched in one go.
    pub fn prefetch(&self, positions: Range<u64>, cx: &mut Context) -> Result<()> {
        if !cx.costs.prefetches || positions.is_empty() {
            return Ok(());
        }
        let mut stored_page = |position| {
            let page = self.page_of(position, cx)?;
            self.view
                .map_or(Ok(page), |it| it.stored_page(self.file, page, cx))
        };
        let first = stored_page(positions.start)?;
        let last = stored_page(positions.end - 1)?;
        self.file
            .prefetch(self.pages.start + first..self.pages.start + last + 1, cx)
    }

    /// Fetches side by side the remote pages that have `len` bytes from each of these positions.
    pub fn prefetch_each(
        &self,
        starts: impl IntoIterator<Item = u64>,
        len: usize,
        cx: &mut Context,
    ) -> Result<()> {
        cx.prefetch(starts, |&start, cx| {
            self.prefetch(start..start + len as u64, cx)
        })
    }

    #[inline(always)]
    fn page_at(&self, position: u64, purpose: &str, cx: &mut Context) -> Result<TextPage> {
        if let Some(folded) = self.view {
            return Ok(self.both_pages_at(folded, position, purpose, cx)?.1);
        }
        let (number, start) = self.directory.floor(self.file, position, cx)?;
        let reason = || format!("{purpose} at position {position}");
        let page = self.read_page(number, position.saturating_sub(start), reason, cx)?;
        if !page.holds(position) {
            return Err(self.file.damaged(
                self.pages.start + number,
                format!("it does not hold position {position}"),
            ));
        }
        Ok(page)
    }

    /// For a caller who is about to look at this `offset` of its text.
    #[inline(always)]
    fn read_page(
        &self,
        number: u64,
        offset: u64,
        reason: impl FnOnce() -> String,
        cx: &mut Context,
    ) -> Result<TextPage> {
        let number = self.pages.start + number;
        let offset = page::HEADER_BYTES + offset.min(u32::MAX.into()) as usize;
        let wanted = offset..offset + 2 * memory::CACHE_LINE_BYTES;
        let payload = self
            .file
            .read_part(number, wanted, PageKind::Text, cx, reason)?;
        TextPage::parse(payload.into_owned())
            .ok_or_else(|| self.file.damaged(number, "it is no page of text"))
    }

    /// Copies all the text to `corpus`, checking what each page says of itself against the
    /// directory and the pages before it. Calls `at_end` with the position of each end mark, and
    /// returns the number of positions.
    pub fn read_verifying(
        &self,
        corpus: &mut CorpusWriter,
        mut at_end: impl FnMut(u64) -> Result<()>,
    ) -> Result<u64> {
        let file = self.file;
        self.directory.verify(file)?;

        let (mut position, mut newlines) = (0, 0);
        let cx = &mut Context::default();
        for number in self.pages.clone() {
            let [listed] = self.directory.get(file, number - self.pages.start, cx)?;
            let payload = file.read(number, PageKind::Text, cx, String::new)?;
            let page = TextPage::parse(payload.into_owned())
                .filter(|page| {
                    (page.header.start, page.header.newlines_before) == (position, newlines)
                })
                .filter(|page| page.header.start == listed)
                .ok_or_else(|| file.damaged(number, "its start or line number is wrong"))?;

            let mut from = 0;
            for end in page.ends() {
                let Some((0, bytes)) = page.text().get(from..=end).and_then(<[u8]>::split_last)
                else {
                    return Err(file.damaged(number, "its list of document ends is wrong"));
                };
                corpus.extend(bytes)?;
                corpus.end_document()?;
                at_end(page.header.start + end as u64)?;
                (from, newlines) = (end + 1, 0);
            }
            corpus.extend(&page.text()[from..])?;
            newlines += count_newlines(&page.text()[from..]);
            position = page.end();
        }
        Ok(position)
    }
}
