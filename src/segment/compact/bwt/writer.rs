//! Writing the transform, a stretch at a time.

use rayon::prelude::*;

use super::directory::DirectoryWriter;
use super::encode::encode_page;
use super::format::{Geometry, PageHeader};
use super::rows::{MOST_ROWS, Rows};
use crate::Result;
use crate::memory::Reservation;
use crate::pager::{PageSize, PageWriter};
use crate::segment::header::position_bits;
use crate::segment::page_spool::PageSpool;
use crate::segment::section::{Section, SectionKind, SectionStart};
use crate::sort::{Corpus, Suffixes};
use crate::storage::Workspace;

/// A stretch ends early at so many fillers and ranges of anchors, which bounds its memory.
const MOST_NOTES: usize = 1 << 15;

/// It ends only at a multiple of this, so that it does not matter how the rows come.
const ROWS_PER_CUT: usize = 1 << 12;

pub struct BwtWriter<'a> {
    geometry: Geometry,
    stretch: Rows,
    /// What its first page will say of those before it.
    next: PageHeader,
    /// Whole stretches, each with the same. So many are encoded side by side.
    waiting: Vec<(Rows, PageHeader)>,
    most_waiting: usize,
    /// Those that have been encoded, for their memory.
    spare: Vec<Rows>,
    _reservation: Reservation,
    /// They follow the tree in the file.
    pages: PageSpool,
    directory: DirectoryWriter<'a>,
}

impl<'a> BwtWriter<'a> {
    pub fn new(corpus: &'a Corpus, page_size: PageSize, workspace: &Workspace) -> Self {
        // For a stretch, with its notes and the pairs of the directory.
        let stretch_bytes = 4 * corpus.positions().min(MOST_ROWS);
        let affordable = workspace.budget.total() / 8 / stretch_bytes;
        let most_waiting = affordable.clamp(1, rayon::current_num_threads());
        Self {
            waiting: Vec::new(),
            most_waiting,
            spare: Vec::new(),
            _reservation: workspace.budget.reserve(most_waiting * stretch_bytes),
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

    /// Takes the next suffixes, and their rows.
    pub fn push(&mut self, suffixes: &Suffixes, rows: &Rows) -> Result<()> {
        self.directory.add_suffixes(self.rows(), suffixes);
        let mut start = 0;
        while start < rows.symbols.len() {
            let end = rows
                .symbols
                .len()
                .min(start + ROWS_PER_CUT - self.stretch.symbols.len() % ROWS_PER_CUT);
            self.stretch.extend(rows, start as u32..end as u32);
            let len = self.stretch.symbols.len();
            let notes = self.stretch.anchors.len() + self.stretch.fillers.len();
            if len == MOST_ROWS || notes >= MOST_NOTES && len.is_multiple_of(ROWS_PER_CUT) {
                self.end_stretch()?;
            }
            start = end;
        }
        Ok(())
    }

    #[inline(never)]
    fn end_stretch(&mut self) -> Result<()> {
        let stretch = std::mem::take(&mut self.stretch);
        let header = self.next;
        self.next.first_row += stretch.symbols.len() as u64;
        self.next.first_anchor += stretch
            .anchors
            .iter()
            .map(|it| it.len() as u64)
            .sum::<u64>();
        self.next.stretch += 1;
        self.waiting.push((stretch, header));
        if self.waiting.len() == self.most_waiting {
            self.encode_waiting()?;
        }
        self.stretch = self.spare.pop().unwrap_or_default();
        Ok(())
    }

    fn encode_waiting(&mut self) -> Result<()> {
        let encode = |(stretch, first): &(Rows, PageHeader)| {
            let mut header = *first;
            let mut counters = [0; 256];
            let mut pages = Vec::new();
            let mut start = 0;
            while (start as usize) < stretch.symbols.len() {
                let payload =
                    encode_page(stretch, start, &mut header, &mut counters, self.geometry);
                pages.push((header, payload));
                start += header.rows;
                header.first_row += u64::from(header.rows);
                header.first_anchor += u64::from(header.anchors);
            }
            (pages, counters)
        };
        for (pages, counters) in Vec::from_par_iter(self.waiting.par_iter().map(encode)) {
            for (header, payload) in pages {
                self.directory
                    .add_page(header.first_row, header.first_anchor)?;
                self.pages.push(&payload)?;
            }
            self.directory.add_stretch(&counters)?;
        }
        for (mut stretch, _) in self.waiting.drain(..) {
            stretch.clear();
            self.spare.push(stretch);
        }
        Ok(())
    }

    /// Writes the pages, and then their directory.
    pub fn finish(mut self, pages: &mut PageWriter) -> Result<[Section; 2]> {
        if !self.stretch.symbols.is_empty() {
            self.end_stretch()?;
        }
        self.encode_waiting()?;
        let section = SectionStart::new(SectionKind::Bwt, pages);
        self.pages.write_to(pages)?;
        let mut bwt = section.finish(Vec::new(), pages);
        let directory = self.directory.finish(&mut bwt, pages)?;
        Ok([bwt, directory])
    }
}
