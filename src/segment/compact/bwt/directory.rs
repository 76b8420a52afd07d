//! What a search must know before it can read a page of the transform.
//!
//! These are five sorted tables. They share one column, each raised above the one before, so that
//! they have one root to pin and a small segment spends one page on them all.

use std::ops::Range;

use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::{Context, PageWriter, PagedFile};
use crate::segment::column::{Column, ColumnWriter};
use crate::segment::header::Header;
use crate::segment::section::{Section, SectionKind};
use crate::sort::{Branch, Corpus, Suffixes};
use crate::storage::{Spool, Workspace};
use crate::{Error, Result};

const PAIRS: u64 = 1 << 16;

/// The pairs are left out unless the text has so many bytes for each.
const TEXT_BYTES_PER_PAIR: u64 = 3000;

#[derive(Clone, Copy)]
enum Table {
    /// The first row of each page.
    PageRows,
    /// The anchors before each page.
    PageAnchors,
    /// For each byte, and each stretch and one more: the row to which that byte leads first in it.
    Bases,
    /// The first row of each pair of bytes that the text has, and then the number of rows.
    PairRows,
    /// Those pairs.
    Pairs,
}

#[derive(Clone, Copy)]
struct Sizes {
    rows: u64,
    pages: u64,
    stretches: u64,
    pairs: u64,
}

impl Sizes {
    /// What is added to the values of a table.
    #[inline]
    fn raise(self, table: Table) -> u64 {
        table as u64 * (self.rows + 1)
    }

    #[inline]
    fn first_index(self, table: Table) -> u64 {
        let lens = [
            self.pages,
            self.pages,
            256 * (self.stretches + 1),
            self.pairs + 1,
        ];
        lens[..table as usize].iter().sum()
    }
}

pub struct Directory {
    column: Column,
    sizes: Sizes,
}

impl Directory {
    pub fn from_header(header: &Header, bwt: &Section) -> Option<Self> {
        let mut fields = FieldReader::new(&bwt.parameters);
        let sizes = Sizes {
            rows: header.indexed_bytes(),
            pages: bwt.page_count(),
            stretches: fields.u64().filter(|&count| count <= bwt.page_count())?,
            pairs: fields.u64().filter(|&count| count <= PAIRS)?,
        };
        let column = Column::from_header(header, SectionKind::BwtDirectory)?;
        (column.len() == sizes.first_index(Table::Pairs) + sizes.pairs)
            .then_some(Self { column, sizes })
    }

    pub fn levels_from_root(&self) -> impl Iterator<Item = Range<u64>> {
        self.column.levels_from_root()
    }

    #[inline]
    fn get<const N: usize>(
        &self,
        file: &PagedFile,
        table: Table,
        index: u64,
        cx: &mut Context,
    ) -> Result<[u64; N]> {
        let keys: [u64; N] = self
            .column
            .get(file, self.sizes.first_index(table) + index, cx)?;
        let values = keys.map(|key| key.wrapping_sub(self.sizes.raise(table)));
        match values.iter().all(|&row| row <= self.sizes.rows) {
            true => Ok(values),
            false => Err(inconsistent(file)),
        }
    }

    /// The index in a table of its last value that is at most `value`, and whether it is equal.
    #[inline]
    fn floor(
        &self,
        file: &PagedFile,
        table: Table,
        value: u64,
        cx: &mut Context,
    ) -> Result<(u64, bool)> {
        let target = self.sizes.raise(table) + value;
        let (index, key) = self.column.floor(file, target, cx)?;
        Ok((
            index.wrapping_sub(self.sizes.first_index(table)),
            key == target,
        ))
    }

    /// Among the transform's pages.
    #[inline]
    pub fn page_of_row(&self, file: &PagedFile, row: u64, cx: &mut Context) -> Result<u64> {
        Ok(self.floor(file, Table::PageRows, row, cx)?.0)
    }

    #[inline]
    pub fn page_of_anchor(&self, file: &PagedFile, rank: u64, cx: &mut Context) -> Result<u64> {
        Ok(self.floor(file, Table::PageAnchors, rank, cx)?.0)
    }

    /// The row to which `byte` leads at its first occurrence from the start of a stretch on.
    #[inline]
    pub fn base(&self, file: &PagedFile, byte: u8, stretch: u64, cx: &mut Context) -> Result<u64> {
        let index =
            u64::from(byte) * (self.sizes.stretches + 1) + stretch.min(self.sizes.stretches);
        self.get(file, Table::Bases, index, cx).map(|[row]| row)
    }

    /// The rows that start with the last byte or two of `pattern`, and how many bytes that is.
    pub fn rows_of_end(
        &self,
        file: &PagedFile,
        pattern: &[u8],
        cx: &mut Context,
    ) -> Result<(Range<u64>, usize)> {
        let end_of = |byte, cx: &mut Context| self.base(file, byte, self.sizes.stretches, cx);
        let (start, end, len) = match *pattern {
            [.., first, second] if self.sizes.pairs > 0 => {
                let pair = u16::from_be_bytes([first, second]).into();
                let (index, is_there) = self.floor(file, Table::Pairs, pair, cx)?;
                if !is_there || index >= self.sizes.pairs {
                    return Ok((0..0, 2));
                }
                // Before the next pair may come documents that end with its first byte.
                let [start, next] = self.get(file, Table::PairRows, index, cx)?;
                (start, next.min(end_of(first, cx)?), 2)
            }
            [.., 0] => (0, end_of(0, cx)?, 1),
            [.., byte] => (end_of(byte - 1, cx)?, end_of(byte, cx)?, 1),
            [] => (0, self.sizes.rows, 0),
        };
        Ok((start..end.max(start), len))
    }

    /// Checks that it is what `right` would write.
    pub fn verify(&self, file: &PagedFile, mut right: DirectoryWriter) -> Result<()> {
        self.column.verify(file)?;
        if self.sizes.pairs == 0 {
            right.pairs.clear();
        }
        let sizes = right.sizes();
        let cx = &mut Context::default();
        let mut stored = self.column.keys(file, cx);
        right.for_each_key(|key| match stored.next().transpose()? == Some(key) {
            true => Ok(()),
            false => Err(inconsistent(file)),
        })?;
        let is_whole = (sizes.stretches, sizes.pairs) == (self.sizes.stretches, self.sizes.pairs);
        is_whole.then_some(()).ok_or_else(|| inconsistent(file))
    }
}

fn inconsistent(file: &PagedFile) -> Error {
    Error::damaged(
        file.path(),
        None,
        "the transform's directory does not fit it",
    )
}

pub struct DirectoryWriter<'a> {
    corpus: &'a Corpus,
    /// The first row of each page, and the anchors before it.
    pages: [Spool; 2],
    /// For each stretch, how often it has each byte.
    stretches: Spool,
    /// The first row of each byte that the text has.
    byte_rows: [Option<u64>; 256],
    pairs: Vec<(u16, u64)>,
}

impl<'a> DirectoryWriter<'a> {
    pub fn new(corpus: &'a Corpus, workspace: &Workspace) -> Self {
        Self {
            corpus,
            pages: [workspace.spool(), workspace.spool()],
            stretches: workspace.spool(),
            byte_rows: [None; 256],
            pairs: Vec::new(),
        }
    }

    /// Takes the next suffixes, of which the first has this row.
    pub fn add_suffixes(&mut self, first_row: u64, suffixes: &Suffixes) {
        for number in Branch::find_all(&suffixes.branches, |it| it < Branch::new(2, 0)) {
            self.add_new_start(first_row + number as u64, suffixes.positions[number]);
        }
    }

    /// For each row whose suffix leaves the one before within two bytes.
    fn add_new_start(&mut self, row: u64, position: u64) {
        let start = self.corpus.suffix(position as usize, 2);
        self.byte_rows[usize::from(start[0])].get_or_insert(row);
        if let &[first, second] = start {
            self.pairs.push((u16::from_be_bytes([first, second]), row));
        }
    }

    pub fn add_page(&mut self, first_row: u64, first_anchor: u64) -> Result<()> {
        self.pages[0].push_u64(first_row)?;
        self.pages[1].push_u64(first_anchor)
    }

    pub fn add_stretch(&mut self, counts: &[u32; 256]) -> Result<()> {
        self.stretches.push(bytemuck::bytes_of(counts))
    }

    fn sizes(&self) -> Sizes {
        Sizes {
            rows: self.corpus.suffixes(),
            pages: self.pages[0].len() / 8,
            stretches: self.stretches.len() / size_of::<[u32; 256]>() as u64,
            pairs: self.pairs.len() as u64,
        }
    }

    fn for_each_key(self, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let sizes = self.sizes();
        let mut add = |table, value: u64| visit(sizes.raise(table) + value);
        for (table, spool) in [Table::PageRows, Table::PageAnchors]
            .into_iter()
            .zip(&self.pages)
        {
            let mut values = spool.reader();
            (0..sizes.pages).try_for_each(|_| add(table, values.u64()?))?;
        }
        let stretches = self.stretches.into_bytes()?;
        for byte in 0..256 {
            let counts = stretches.as_chunks().0.iter().skip(byte).step_by(256);
            let counts = counts.map(|&count| u64::from(u32::from_ne_bytes(count)));
            // The byte's first rows are of documents that end with it, and nothing leads to those.
            let end = self.byte_rows[byte + 1..].iter().find_map(|&row| row);
            let mut row = end.unwrap_or(sizes.rows) - counts.clone().sum::<u64>();
            for count in [0].into_iter().chain(counts) {
                row += count;
                add(Table::Bases, row)?;
            }
        }
        let pair_rows = self.pairs.iter().map(|pair| pair.1).chain([sizes.rows]);
        pair_rows
            .into_iter()
            .try_for_each(|row| add(Table::PairRows, row))?;
        (self.pairs.iter()).try_for_each(|pair| add(Table::Pairs, pair.0.into()))
    }

    /// Writes the column, and gives `bwt` its parameters.
    pub fn finish(mut self, bwt: &mut Section, pages: &mut PageWriter) -> Result<Section> {
        if self.pairs.len() as u64 * TEXT_BYTES_PER_PAIR > self.corpus.suffixes() {
            self.pairs.clear();
        }
        let sizes = self.sizes();
        bwt.parameters.put_u64(sizes.stretches);
        bwt.parameters.put_u64(sizes.pairs);
        let largest = sizes.raise(Table::Pairs) + self.pairs.last().map_or(0, |it| it.0.into());
        let mut column = ColumnWriter::new(SectionKind::BwtDirectory, largest, pages);
        self.for_each_key(|key| column.push(key))?;
        column.finish()
    }
}
