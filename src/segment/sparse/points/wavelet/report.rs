//! Leading points back up to the top level, where their place is their `x`.

use std::ops::Range;

use super::digits::DigitRange;
use super::page::LevelPage;
use super::{Step, WaveletTree, malformed};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::segment::sparse::points::{Rectangle, Report};

const POINTS_AT_ONCE: usize = 1024;

#[derive(Clone)]
pub struct Ascent {
    tree: WaveletTree,
    within: Rectangle,
    /// Those that have not been followed down.
    paths: Vec<Vec<DigitRange>>,
    /// The steps of the current path, and its points that are still to come.
    steps: Vec<Step>,
    points: Range<u64>,
}

impl Ascent {
    pub fn new(tree: &WaveletTree, within: &Rectangle) -> Self {
        Self {
            tree: tree.clone(),
            within: within.clone(),
            paths: tree.digits.paths(&within.y),
            steps: Vec::new(),
            points: 0..0,
        }
    }
}

impl Report for Ascent {
    fn step(&mut self, file: &PagedFile, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
        if self.points.is_empty() {
            let Some(path) = self.paths.pop() else {
                return Ok(false);
            };
            (self.steps, self.points) = self.tree.descend(file, &self.within, path, cx)?;
        }
        let start = out.len();
        out.extend(self.points.by_ref().take(POINTS_AT_ONCE));
        for step in self.steps.iter_mut().rev() {
            step.find_places(&self.tree, file, &mut out[start..], cx)?;
        }
        Ok(true)
    }

    fn boxed_clone(&self) -> Box<dyn Report> {
        Box::new(self.clone())
    }
}

impl Step {
    /// Replaces the numbers that this step gave to some points, which increase, with their places
    /// on its level. Later calls must have later points.
    fn find_places(
        &mut self,
        tree: &WaveletTree,
        file: &PagedFile,
        mut points: &mut [u64],
        cx: &mut Context,
    ) -> Result<()> {
        while let Some(&first) = points.first() {
            let (page, numbers) = self.seek(tree, file, first, cx)?;
            let (here, later) = points.split_at_mut(points.partition_point(|&it| it < numbers.end));
            let mut numbered = (numbers.start..).zip(page.points_with(self.digits.clone()));
            for point in here {
                let found = numbered.find(|(number, _)| number == point);
                (_, (*point, _)) = found.ok_or_else(|| malformed(file, page.number))?;
            }
            self.pages.start = page.number + u64::from(!later.is_empty());
            points = later;
        }
        Ok(())
    }

    /// The page of a point, and the numbers of the points that it has. The search gallops, so it
    /// reads each page once where points are dense, and few pages where they are rare.
    fn seek(
        &self,
        tree: &WaveletTree,
        file: &PagedFile,
        point: u64,
        cx: &mut Context,
    ) -> Result<(LevelPage, Range<u64>)> {
        let (mut pages, mut stride) = (self.pages.clone(), 0);
        while !pages.is_empty() {
            let number = (pages.start + stride).min(pages.start.midpoint(pages.end - 1));
            let page = tree.read(file, number, "trace points", cx)?;
            let Range { start, end } = page.places();
            let numbers = page.number_at(&self.digits, start)..page.number_at(&self.digits, end);
            if point < numbers.start {
                pages.end = number;
            } else if point >= numbers.end {
                let passed = number - self.pages.start;
                (pages.start, stride) = (number + 1, passed);
            } else {
                return Ok((page, numbers));
            }
        }
        Err(malformed(file, self.pages.start))
    }
}
