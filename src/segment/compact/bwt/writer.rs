//! Writing the transform, a stretch at a time.

use std::collections::VecDeque;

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
    /// Whole stretches, which are encoded side by side while the next one fills.
    waiting: VecDeque<Encoding>,
    most_waiting: usize,
    _reservation: Reservation,
    /// They follow the tree in the file.
    pages: PageSpool,
    directory: DirectoryWriter<'a>,
}

/// A stretch, and its pages so far.
struct Encoding {
    stretch: Rows,
    done: u32,
    /// What the next page will say of those before it.
    next: PageHeader,
    counters: [u32; 256],
    pages: Vec<(PageHeader, Vec<u8>)>,
}

impl Encoding {
    /// Encodes at least so many more rows, or all.
    fn advance(&mut self, rows: usize, geometry: Geometry) {
        let end = self.stretch.symbols.len().min(self.done as usize + rows);
        while (self.done as usize) < end {
            let header = &mut self.next;
            let payload = encode_page(
                &self.stretch,
                self.done,
                header,
                &mut self.counters,
                geometry,
            );
            self.pages.push((*header, payload));
            self.done += header.rows;
            header.first_row += u64::from(header.rows);
            header.first_anchor += u64::from(header.anchors);
        }
    }
}

impl<'a> BwtWriter<'a> {
    pub fn new(corpus: &'a Corpus, page_size: PageSize, workspace: &Workspace) -> Self {
        // For a stretch, with its notes and the pairs of the directory.
        let stretch_bytes = 4 * corpus.positions().min(MOST_ROWS);
        let affordable = workspace.budget.total() / 8 / stretch_bytes;
        let stretches = affordable.clamp(1, rayon::current_num_threads());
        Self {
            waiting: VecDeque::new(),
            most_waiting: stretches - 1,
            _reservation: workspace.budget.reserve(stretches * stretch_bytes),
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
        // Encoding keeps pace with the rows, so that it overlaps the steps of the sort that take one thread.
        self.advance_all(rows.symbols.len() / self.most_waiting.max(1));
        Ok(())
    }

    fn advance_all(&mut self, rows: usize) {
        (self.waiting.par_iter_mut()).for_each(|it| it.advance(rows, self.geometry));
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
        self.waiting.push_back(Encoding {
            stretch,
            done: 0,
            next: header,
            counters: [0; 256],
            pages: Vec::new(),
        });
        self.store_all_but(self.most_waiting)
    }

    /// The next stretch gets the memory of one that is stored.
    fn store_all_but(&mut self, kept: usize) -> Result<()> {
        let count = self.waiting.len().saturating_sub(kept);
        for mut oldest in self.waiting.drain(..count) {
            oldest.advance(MOST_ROWS, self.geometry);
            for (header, payload) in oldest.pages {
                self.directory
                    .add_page(header.first_row, header.first_anchor)?;
                self.pages.push(&payload)?;
            }
            self.directory.add_stretch(&oldest.counters)?;
            self.stretch = oldest.stretch;
            self.stretch.clear();
        }
        Ok(())
    }

    /// Writes the pages, and then their directory.
    pub fn finish(mut self, pages: &mut PageWriter) -> Result<[Section; 2]> {
        if !self.stretch.symbols.is_empty() {
            self.end_stretch()?;
        }
        self.advance_all(MOST_ROWS);
        self.store_all_but(0)?;
        let section = SectionStart::new(SectionKind::Bwt, pages);
        self.pages.write_to(pages)?;
        let mut bwt = section.finish(Vec::new(), pages);
        let directory = self.directory.finish(&mut bwt, pages)?;
        Ok([bwt, directory])
    }
}
