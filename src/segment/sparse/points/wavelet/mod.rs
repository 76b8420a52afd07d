//! A paged multi-way wavelet tree. It stores no coordinates: `y` is cut into *digits*, and each
//! level lists one digit of every point.
//!
//! The top level is in the order of `x`. Each next one has the points of the one above, sorted
//! stably by their digit there, so the points of a node lie together. A query follows both ends of
//! its range down by counting digits, and a report leads each point back up to its `x`.

mod digits;
mod page;
mod partition;
mod report;
mod verify;
mod writer;

use std::ops::Range;
use std::sync::Arc;

pub use writer::WaveletWriter;

use super::{Plane, PointIndex, Rectangle, Report};
use crate::pager::{Context, PageKind, PagedFile};
use crate::segment::column::Column;
use crate::segment::section::{self, Section, SectionKind};
use crate::storage::Workspace;
use crate::{Error, Result};
use digits::{DigitRange, Digits};
use page::LevelPage;

#[derive(Clone)]
pub struct WaveletTree {
    ranks: u64,
    digits: Digits,
    pages: Range<u64>,
    /// For each page, its level times `ranks`, plus its start. `None` if there are no ranks.
    directory: Option<Arc<Column>>,
}

/// What a query did on one level.
#[derive(Clone)]
struct Step {
    digits: DigitRange,
    /// The pages that its range covers.
    pages: Range<u64>,
}

impl WaveletTree {
    /// Tells `file` which of its pages are compressed.
    pub fn open(sections: &[Section], plane: Plane, file: &mut PagedFile) -> Option<Self> {
        let pages = section::find(sections, SectionKind::WaveletPoints)?
            .pages
            .clone();
        let directory = match section::find(sections, SectionKind::WaveletDirectory) {
            Some(section) => Some(Arc::new(Column::from_section(section, plane.page_size)?)),
            None => None,
        };
        let page_count = directory.as_ref().map_or(0, |directory| directory.len());
        file.add_compressed(pages.clone(), std::sync::Arc::new(page::expand));
        (page_count == pages.end - pages.start && (page_count == 0) == (plane.ranks == 0))
            .then_some(Self {
                ranks: plane.ranks,
                digits: Digits::of(plane),
                pages,
                directory,
            })
    }

    fn read(
        &self,
        file: &PagedFile,
        number: u64,
        why: &str,
        cx: &mut Context,
    ) -> Result<LevelPage> {
        let reason = || format!("range query: {why} in the wavelet tree");
        let page = file.read(number, PageKind::Points, cx, reason)?;
        LevelPage::parse(number, page.into_owned(), self.digits.fan_out())
            .ok_or_else(|| malformed(file, number))
    }

    fn page_at(
        &self,
        file: &PagedFile,
        level: usize,
        at: u64,
        cx: &mut Context,
    ) -> Result<LevelPage> {
        let directory = self.directory.as_ref().ok_or_else(|| malformed(file, 0))?;
        let (index, _) = directory.floor(file, level as u64 * self.ranks + at, cx)?;
        let page = self.read(file, self.pages.start + index, "count digits", cx)?;
        match page.places().contains(&at) {
            true => Ok(page),
            false => Err(malformed(file, page.number)),
        }
    }

    /// Follows the points with these `x` down `path`. Returns the steps, and the numbers that the
    /// last gives to the points that are left.
    fn descend(
        &self,
        file: &PagedFile,
        within: &Rectangle,
        path: Vec<DigitRange>,
        cx: &mut Context,
    ) -> Result<(Vec<Step>, Range<u64>)> {
        let mut range = *within.x.start()..within.x.end().saturating_add(1).min(self.ranks);
        let mut steps = Vec::new();
        for (level, digits) in path.into_iter().enumerate() {
            if range.is_empty() {
                return Ok((steps, 0..0));
            }
            let first = self.page_at(file, level, range.start, cx)?;
            let last = match first.places().contains(&(range.end - 1)) {
                true => first.clone(),
                false => self.page_at(file, level, range.end - 1, cx)?,
            };
            let next = first.number_at(&digits, range.start)..last.number_at(&digits, range.end);
            if next.end < next.start || next.end - next.start > range.end - range.start {
                return Err(malformed(file, last.number));
            }
            let pages = first.number..last.number + 1;
            steps.push(Step { digits, pages });
            range = next;
        }
        Ok((steps, range))
    }
}

fn malformed(file: &PagedFile, page: u64) -> Error {
    file.damaged(page, "the page of the wavelet tree is malformed")
}

impl PointIndex for WaveletTree {
    fn count(&self, file: &PagedFile, within: &Rectangle, cx: &mut Context) -> Result<u64> {
        let mut count = 0;
        for path in self.digits.paths(&within.y) {
            let (_, points) = self.descend(file, within, path, cx)?;
            count += points.end - points.start;
        }
        Ok(count)
    }

    fn report(&self, within: &Rectangle) -> Box<dyn Report> {
        Box::new(report::Ascent::new(self, within))
    }

    fn levels_above_leaves(&self) -> Vec<Range<u64>> {
        let levels = self.directory.iter().flat_map(|it| it.levels_from_root());
        levels.collect()
    }

    fn verify(
        &self,
        file: &PagedFile,
        workspace: &Workspace,
        visit: &mut dyn FnMut(u64, u128),
    ) -> Result<()> {
        verify::verify(self, file, workspace, visit)
    }
}
