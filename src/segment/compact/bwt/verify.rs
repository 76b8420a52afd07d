//! Checking the transform against the rows that it should have.
//!
//! Within a bucket, rows that are no anchors may come in any order. So those are compared by a sum of
//! hashes with a random key.

use std::hash::{BuildHasher, RandomState};
use std::num::Wrapping;

use super::directory::DirectoryWriter;
use super::reader::{Bwt, malformed};
use super::rows::{MOST_ROWS, Row, RowCursor, Rows};
use crate::pager::{Context, PagedFile};
use crate::sort::{Branch, Corpus, Suffixes};
use crate::storage::Workspace;
use crate::{Error, Result};

pub struct BwtCheck<'a> {
    bwt: &'a Bwt,
    file: &'a PagedFile,
    /// The pages that have been read.
    pages: u64,
    /// What the last of them has.
    stored: Rows,
    cursor: RowCursor,
    /// Zero if the current bucket has had the right rows.
    balance: Wrapping<u64>,
    hasher: RandomState,
    rows: u64,
    anchors: u64,
    stretch: u64,
    counters: [u32; 256],
    directory: DirectoryWriter<'a>,
}

impl<'a> BwtCheck<'a> {
    /// For the rows of one page.
    pub fn memory_bytes(corpus: &Corpus) -> usize {
        4 * corpus.positions().min(MOST_ROWS)
    }

    pub fn new(
        bwt: &'a Bwt,
        file: &'a PagedFile,
        corpus: &'a Corpus,
        workspace: &Workspace,
    ) -> Self {
        Self {
            bwt,
            file,
            pages: 0,
            stored: Rows::default(),
            cursor: RowCursor::default(),
            balance: Wrapping(0),
            hasher: RandomState::new(),
            rows: 0,
            anchors: 0,
            stretch: 0,
            counters: [0; 256],
            directory: DirectoryWriter::new(corpus, workspace),
        }
    }

    /// Takes the next suffixes, and the rows that are right for them.
    pub fn push(&mut self, suffixes: &Suffixes, rows: &Rows) -> Result<()> {
        self.directory.add_suffixes(self.rows, suffixes);
        let mut cursor = RowCursor::default();
        for (right, &branch) in std::iter::from_fn(|| cursor.next(rows)).zip(&suffixes.branches) {
            let stored = self.next_stored()?;
            if branch != Branch::TIE && self.balance.0 != 0 || right.is_anchor && stored != right {
                return Err(self.wrong_rows());
            } else if stored != right {
                self.balance += self.hasher.hash_one(stored);
                self.balance -= self.hasher.hash_one(right);
            }
            if let Some(counter) = self.counters.get_mut(usize::from(stored.symbol)) {
                *counter = counter.wrapping_add(1);
            }
            self.rows += 1;
            self.anchors += u64::from(right.is_anchor);
        }
        Ok(())
    }

    #[inline]
    fn next_stored(&mut self) -> Result<Row> {
        loop {
            if let Some(row) = self.cursor.next(&self.stored) {
                return Ok(row);
            }
            self.end_page()?;
            self.read_page()?;
        }
    }

    #[cold]
    fn wrong_rows(&self) -> Error {
        self.file.damaged(
            self.bwt.pages.start + self.pages - 1,
            "its rows are not those of the text",
        )
    }

    fn end_page(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.cursor).has_passed_all(&self.stored) {
            return Err(self.wrong_rows());
        }
        Ok(())
    }

    fn read_page(&mut self) -> Result<()> {
        let page = (self.bwt).read(self.file, self.pages, &mut Context::default(), String::new)?;
        if self.pages > 0 && page.header.stretch != self.stretch {
            self.directory.add_stretch(&self.counters)?;
            (self.stretch, self.counters) = (self.stretch + 1, [0; 256]);
        }
        let header = page.header;
        let follows = (header.first_row, header.first_anchor, header.stretch)
            == (self.rows, self.anchors, self.stretch)
            && (0..=255)
                .zip(self.counters)
                .all(|(byte, right)| page.counter(byte) == u64::from(right));
        let stored = page.decode().filter(|_| follows);
        self.stored = stored.ok_or_else(|| malformed(self.file, page.number))?;
        self.pages += 1;
        self.directory.add_page(self.rows, self.anchors)
    }

    /// Returns the number of anchors.
    pub fn finish(mut self) -> Result<u64> {
        self.end_page()?;
        if self.balance.0 != 0 {
            return Err(self.wrong_rows());
        }
        if self.bwt.pages.start + self.pages != self.bwt.pages.end {
            return Err(Error::damaged(
                self.file.path(),
                None,
                "the transform has too many pages",
            ));
        }
        if self.pages > 0 {
            self.directory.add_stretch(&self.counters)?;
        }
        (self.bwt.directory).verify(self.file, self.directory)?;
        Ok(self.anchors)
    }
}
