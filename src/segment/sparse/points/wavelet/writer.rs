//! Writing the tree from the top down, a level at a time.

use super::digits::{Digits, first_places};
use super::page;
use super::partition::Partition;
use crate::Result;
use crate::pager::PageWriter;
use crate::segment::column;
use crate::segment::compression::{self, Compressor};
use crate::segment::section::{Section, SectionKind, SectionStart};
use crate::segment::sparse::points::{NO_POINT, Plane, PointWriter, Stretch};
use crate::storage::{Spool, Workspace};

pub struct WaveletWriter<'a> {
    plane: Plane,
    digits: Digits,
    workspace: &'a Workspace,
    /// For each rank, whether it has a point, and then its digits.
    rows: Spool,
    /// For each level, how many points have each digit.
    totals: Vec<Vec<u64>>,
}

impl<'a> WaveletWriter<'a> {
    pub fn new(plane: Plane, workspace: &'a Workspace) -> Self {
        let digits = Digits::of(plane);
        Self {
            plane,
            digits,
            workspace,
            rows: workspace.spool(),
            totals: vec![vec![0; digits.fan_out()]; digits.levels()],
        }
    }
}

impl PointWriter for WaveletWriter<'_> {
    fn add(&mut self, stretch: Stretch) -> Result<()> {
        let mut rows = Vec::with_capacity(stretch.ys.len() * (1 + self.digits.levels()));
        for &y in stretch.ys {
            rows.push(u8::from(y != NO_POINT));
            for (level, totals) in self.totals.iter_mut().enumerate() {
                let digit = self.digits.digit(y, level);
                totals[usize::from(digit)] += u64::from(y != NO_POINT);
                rows.push(digit);
            }
        }
        self.rows.push(&rows)
    }

    fn finish(self: Box<Self>, pages: &mut PageWriter) -> Result<Vec<Section>> {
        let section = SectionStart::new(SectionKind::WaveletPoints, pages);
        let (levels, ranks) = (self.digits.levels(), self.plane.ranks);
        let mut directory = self.workspace.spool();
        let mut source = Source::Ranks(self.rows, 1 + levels);
        for (level, totals) in self.totals.iter().enumerate() {
            let mut writer = LevelWriter::new(level as u64 * ranks, totals, pages, &mut directory)?;
            let mut below = Partition::new((levels - level - 1).max(1), self.workspace);
            source.for_each(|row| {
                if let Some([digit, rest @ ..]) = row.filter(|row| row.len() > 1) {
                    below.push(*digit, rest)?;
                }
                writer.push(row.map(|row| row[0]))
            })?;
            writer.finish()?;
            source = Source::Level(Box::new(below));
        }
        let mut sections = vec![section.finish(Vec::new(), pages)];
        if ranks > 0 {
            let (kind, largest) = (SectionKind::WaveletDirectory, levels as u64 * ranks);
            sections.push(column::write(kind, &directory, largest, pages)?);
        }
        Ok(sections)
    }
}

/// The digits that a level and those below it need, in its order.
enum Source {
    /// Rows of this length, as they were added.
    Ranks(Spool, usize),
    Level(Box<Partition>),
}

impl Source {
    /// A hole is `None`.
    fn for_each(self, mut visit: impl FnMut(Option<&[u8]>) -> Result<()>) -> Result<()> {
        match self {
            Self::Level(rows) => rows.for_each(|row| visit(Some(row))),
            Self::Ranks(rows, len) => {
                let mut reader = rows.reader();
                while let [has_point, row @ ..] = reader.take(len)? {
                    visit((*has_point == 1).then_some(row))?;
                }
                Ok(())
            }
        }
    }
}

struct LevelWriter<'a> {
    pages: &'a mut PageWriter,
    directory: &'a mut Spool,
    /// The directory's key for the level's first place.
    first_key: u64,
    compressor: Compressor,
    most_len: usize,
    unwritten: Vec<Option<u8>>,
    /// The place of the first of those, and the counters there.
    start: u64,
    counters: Vec<u64>,
}

impl<'a> LevelWriter<'a> {
    fn new(
        first_key: u64,
        totals: &[u64],
        pages: &'a mut PageWriter,
        directory: &'a mut Spool,
    ) -> Result<Self> {
        Ok(Self {
            compressor: Compressor::new(pages.page_size())?,
            most_len: compression::most_len(pages.page_size()),
            pages,
            directory,
            first_key,
            unwritten: Vec::new(),
            start: 0,
            counters: first_places(totals),
        })
    }

    #[inline]
    fn push(&mut self, digit: Option<u8>) -> Result<()> {
        if self.unwritten.len() == self.most_len {
            self.write_page()?;
        }
        self.unwritten.push(digit);
        Ok(())
    }

    fn write_page(&mut self) -> Result<()> {
        let (lens, room) = (
            1..self.unwritten.len() + 1,
            self.pages.page_size().payload(),
        );
        let filled = self.compressor.fill(lens, room, |compressor, len| {
            page::encode(
                self.start,
                &self.counters,
                &self.unwritten[..len],
                compressor,
            )
        })?;
        let (len, payload) = filled.expect("the counters leave room for a digit");
        self.pages.append(&payload)?;
        self.directory.push_u64(self.first_key + self.start)?;
        self.start += len as u64;
        for digit in self.unwritten.drain(..len).flatten() {
            self.counters[usize::from(digit)] += 1;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        while !self.unwritten.is_empty() {
            self.write_page()?;
        }
        Ok(())
    }
}
