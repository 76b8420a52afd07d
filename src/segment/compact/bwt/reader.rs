//! Steps in the transform, across its pages.

use std::ops::Range;

use super::directory::Directory;
use super::format::Geometry;
use super::page::BwtPage;
use crate::pager::{Context, PageKind, PagedFile};
use crate::segment::header::{Header, position_bits};
use crate::segment::section::SectionKind;
use crate::{Error, Result};

/// The tables at the start of a page usually end within this.
const TABLE_BYTES: usize = 896;

pub struct Bwt {
    pub(super) pages: Range<u64>,
    rows: u64,
    geometry: Geometry,
    pub directory: Directory,
}

impl Bwt {
    pub(in crate::segment) fn from_header(header: &Header) -> Option<Self> {
        let section = header.section(SectionKind::Bwt)?;
        Some(Self {
            pages: section.pages.clone(),
            rows: header.indexed_bytes(),
            geometry: Geometry {
                page_size: header.page_size(),
                position_bits: position_bits(header.indexed_positions()),
            },
            directory: Directory::from_header(header, section)?,
        })
    }

    /// `index` counts from the transform's first page.
    #[inline]
    pub(super) fn read(
        &self,
        file: &PagedFile,
        index: u64,
        cx: &mut Context,
        reason: impl FnOnce() -> String,
    ) -> Result<BwtPage> {
        let number = self.pages.start.saturating_add(index);
        if number >= self.pages.end {
            return Err(file.damaged(0, "the transform's directory points outside it"));
        }
        let payload = file.read_part(number, 0..TABLE_BYTES, PageKind::Bwt, cx, reason)?;
        BwtPage::parse(payload.into_owned(), number, self.geometry)
            .ok_or_else(|| malformed(file, number))
    }
}

#[cold]
pub(super) fn malformed(file: &PagedFile, page: u64) -> Error {
    file.damaged(page, "this page of the transform is malformed")
}

/// Keeps the last page, so that steps which lie close together ask for it once.
pub struct BwtReader<'a> {
    bwt: &'a Bwt,
    file: &'a PagedFile,
    last_page: Option<BwtPage>,
}

/// The rows of a range that are not anchors.
#[derive(Default)]
pub struct Others {
    pub rows: u64,
    /// The positions of the fillers among them.
    pub fillers: Vec<u64>,
}

impl<'a> BwtReader<'a> {
    #[inline]
    pub fn new(bwt: &'a Bwt, file: &'a PagedFile) -> Self {
        Self {
            bwt,
            file,
            last_page: None,
        }
    }

    #[inline]
    fn page_at(
        &mut self,
        row: u64,
        cx: &mut Context,
        purpose: impl FnOnce() -> String,
    ) -> Result<&BwtPage> {
        let page = match self.last_page.take() {
            Some(page) if page.rows().contains(&row) => page,
            _ => {
                let index = self.bwt.directory.page_of_row(self.file, row, cx)?;
                let reason = || format!("{} at row {row}", purpose());
                let page = self.bwt.read(self.file, index, cx, reason)?;
                if !page.rows().contains(&row) {
                    return Err(self
                        .file
                        .damaged(page.number, format!("it does not hold row {row}")));
                }
                page
            }
        };
        Ok(self.last_page.insert(page))
    }

    /// The row of the anchor of this rank.
    #[inline]
    pub fn row_of_anchor(&mut self, rank: u64, cx: &mut Context) -> Result<u64> {
        let index = self.bwt.directory.page_of_anchor(self.file, rank, cx)?;
        let reason = || format!("find the row of anchor {rank}");
        let page = self
            .last_page
            .insert(self.bwt.read(self.file, index, cx, reason)?);
        (page.row_of_anchor(rank)).ok_or_else(|| malformed(self.file, page.number))
    }

    /// From all rows that start with some string, to those that start with `byte` and then that.
    /// There must be some, and the longer string must be within the depth cap.
    #[inline]
    pub fn step(&mut self, rows: &Range<u64>, byte: u8, cx: &mut Context) -> Result<Range<u64>> {
        let (directory, file, all) = (&self.bwt.directory, self.file, self.bwt.rows);
        let purpose = || format!("put \"{}\" in front", byte.escape_ascii());
        let ends = [rows.start, rows.end - 1];
        cx.prefetch(ends, |&row, cx| {
            Self::new(self.bwt, file)
                .page_at(row, cx, purpose)
                .map(drop)
        })?;
        let mut page = self.page_at(rows.start, cx, purpose)?;
        let (within, stretch) = (page.clip(rows), page.header.stretch);
        let base = directory.base(file, byte, stretch, cx)?;
        let [start, end] = if rows.end <= page.rows().end {
            page.ranks(byte, [within.start, within.end])
                .map(|rank| base + rank)
        } else {
            let [first] = page.ranks(byte, [within.start]);
            page = self.page_at(rows.end - 1, cx, purpose)?;
            let [last] = page.ranks(byte, [page.clip(rows).end]);
            [
                base + first,
                directory.base(file, byte, page.header.stretch, cx)? + last,
            ]
        };
        match start <= end && end <= all && end - start <= rows.end - rows.start {
            true => Ok(start..end),
            false => Err(malformed(file, page.number)),
        }
    }

    /// Calls `visit` with the parts of `rows` that have `byte`.
    pub fn find_byte(
        &mut self,
        mut rows: Range<u64>,
        byte: u8,
        cx: &mut Context,
        mut visit: impl FnMut(Range<u64>),
    ) -> Result<()> {
        let file = self.file;
        while !rows.is_empty() {
            let page = self.page_at(rows.start, cx, || "look at the byte before".to_owned())?;
            let whole = |row| page.header.first_row + u64::from(row);
            page.find_byte(byte, page.clip(&rows), |it| {
                visit(whole(it.start)..whole(it.end))
            })
            .ok_or_else(|| malformed(file, page.number))?;
            rows.start = page.rows().end;
        }
        Ok(())
    }

    /// Sorts `rows` into anchors, whose ranks go to `anchors`, and others. The rows to which the
    /// others lead, by whichever byte they have, go to `steps`.
    pub fn sort_out(
        &mut self,
        mut rows: Range<u64>,
        anchors: &mut Vec<Range<u64>>,
        steps: &mut Vec<Range<u64>>,
        cx: &mut Context,
    ) -> Result<Others> {
        let (directory, file, mut others) = (&self.bwt.directory, self.file, Others::default());
        while !rows.is_empty() {
            let page = self.page_at(rows.start, cx, || "walk to the left".to_owned())?;
            let within = page.clip(&rows);
            others
                .fillers
                .extend(page.fillers_in(within.clone()).map(|it| it.1));
            let mut from = within.start;
            for (range, rank) in page
                .anchors_in(within.clone())
                .chain([(within.end..within.end, 0)])
            {
                let split = match from.cmp(&range.start) {
                    std::cmp::Ordering::Less => page.split(from..range.start),
                    std::cmp::Ordering::Equal => Some(Vec::new()),
                    std::cmp::Ordering::Greater => None,
                };
                for (byte, ranks) in split.ok_or_else(|| malformed(file, page.number))? {
                    let base = directory.base(file, byte, page.header.stretch, cx)?;
                    steps.push(base + ranks.start..base + ranks.end);
                }
                others.rows += u64::from(range.start - from);
                anchors.extend((!range.is_empty()).then(|| rank..rank + range.len() as u64));
                from = range.end;
            }
            rows.start = page.rows().end;
        }
        Ok(others)
    }
}
