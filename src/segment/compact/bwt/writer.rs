//! Writing the transform, a stretch at a time.

use super::directory::DirectoryWriter;
use super::encode::encode_page;
use super::format::{Geometry, PageHeader};
use super::rows::{MOST_ROWS, Row, Rows};
use crate::Result;
use crate::pager::{PageSize, PageWriter};
use crate::segment::header::position_bits;
use crate::segment::page_spool::PageSpool;
use crate::segment::section::{Section, SectionKind, SectionStart};
use crate::sort::Corpus;
use crate::storage::Workspace;

/// A stretch ends early at so many fillers and ranges of anchors, which bounds its memory.
const MOST_NOTES: usize = 1 << 15;

pub struct BwtWriter<'a> {
    geometry: Geometry,
    stretch: Rows,
    /// What the next page will say of those before it.
    next: PageHeader,
    /// They follow the tree in the file.
    pages: PageSpool,
    directory: DirectoryWriter<'a>,
}

impl<'a> BwtWriter<'a> {
    /// For a stretch, with its notes and the pairs of the directory.
    pub fn memory_bytes(corpus: &Corpus) -> usize {
        4 * corpus.positions().min(MOST_ROWS)
    }

    pub fn new(corpus: &'a Corpus, page_size: PageSize, workspace: &Workspace) -> Self {
        Self {
            geometry: Geometry {
                page_size,
                position_bits: position_bits(corpus.positions() as u64),
            },
            stretch: Rows::default(),
            next: PageHeader::default(),
            pages: PageSpool::new(workspace),
            directory: DirectoryWriter::new(corpus, workspace),
        }
    }

    /// How many have been pushed.
    #[inline]
    pub fn rows(&self) -> u64 {
        self.next.first_row + self.stretch.symbols.len() as u64
    }

    #[inline(always)]
    pub fn push(&mut self, row: Row) -> Result<()> {
        if row.branch.byte() < 2 {
            self.directory.add_new_start(self.rows(), row.position);
        }
        self.stretch.push(row);
        let notes = self.stretch.anchors.len() + self.stretch.fillers.len();
        if self.stretch.symbols.len() == MOST_ROWS || notes == MOST_NOTES {
            self.end_stretch()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn end_stretch(&mut self) -> Result<()> {
        let (mut start, mut counters, next) = (0, [0; 256], &mut self.next);
        while (start as usize) < self.stretch.symbols.len() {
            self.directory.add_page(next.first_row, next.first_anchor)?;
            let payload = encode_page(&self.stretch, start, next, &mut counters, self.geometry);
            self.pages.push(&payload)?;
            start += next.rows;
            next.first_row += u64::from(next.rows);
            next.first_anchor += u64::from(next.anchors);
        }
        next.stretch += 1;
        self.stretch.clear();
        self.directory.add_stretch(&counters)
    }

    /// Writes the pages, and then their directory.
    pub fn finish(mut self, pages: &mut PageWriter) -> Result<[Section; 2]> {
        if !self.stretch.symbols.is_empty() {
            self.end_stretch()?;
        }
        let section = SectionStart::new(SectionKind::Bwt, pages);
        self.pages.write_to(pages)?;
        let mut bwt = section.finish(Vec::new(), pages);
        let directory = self.directory.finish(&mut bwt, pages)?;
        Ok([bwt, directory])
    }
}
