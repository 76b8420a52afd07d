//! Checking the transform against the rows that it should have.

use super::directory::DirectoryWriter;
use super::reader::{Bwt, malformed};
use super::rows::{MOST_ROWS, Row, Rows};
use crate::pager::{Context, PagedFile};
use crate::sort::Corpus;
use crate::storage::Workspace;
use crate::{Error, Result};

pub struct BwtCheck<'a> {
    bwt: &'a Bwt,
    file: &'a PagedFile,
    /// The pages that have been read.
    pages: u64,
    /// What the last of them has, and as much of what it should have as has come.
    stored: Rows,
    right: Rows,
    rows: u64,
    anchors: u64,
    stretch: u64,
    counters: [u32; 256],
    directory: DirectoryWriter<'a>,
}

impl<'a> BwtCheck<'a> {
    /// For the rows of one page, twice.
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
            right: Rows::default(),
            rows: 0,
            anchors: 0,
            stretch: 0,
            counters: [0; 256],
            directory: DirectoryWriter::new(corpus, workspace),
        }
    }

    /// Takes the next of the right rows.
    #[inline]
    pub fn push(&mut self, row: Row) -> Result<()> {
        if self.right.symbols.len() == self.stored.symbols.len() {
            self.compare()?;
            self.read_page()?;
        }
        if row.branch.byte() < 2 {
            self.directory.add_new_start(self.rows, row.position);
        }
        if let Some(counter) = self.counters.get_mut(usize::from(row.symbol)) {
            *counter = counter.wrapping_add(1);
        }
        self.right.push(row);
        self.rows += 1;
        self.anchors += u64::from(row.is_anchor);
        Ok(())
    }

    fn compare(&mut self) -> Result<()> {
        if self.stored != self.right {
            let page = self.bwt.pages.start + self.pages - 1;
            return Err(self
                .file
                .damaged(page, "its rows are not those of the text"));
        }
        self.right.clear();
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
        self.compare()?;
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
