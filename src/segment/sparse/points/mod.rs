//! The geometric Burrows-Wheeler transform: a point for each suffix that has a block before it.
//!
//! `x` is the suffix's rank. `y` is that block without its first byte, reversed, as one number
//! whose top symbol is the byte just before the suffix.

mod boxes;
mod kd_tree;
mod r_tree;
#[cfg(test)]
mod tests;
mod wavelet;

use std::ops::{Range, RangeInclusive};

use super::Shape;
use crate::Result;
use crate::pager::{Context, PageSize, PageWriter, PagedFile};
use crate::segment::layout::Points;
use crate::segment::section::Section;
use crate::sort::Corpus;
use crate::storage::Workspace;
use boxes::{BoxTree, BoxWriter};
use kd_tree::KD_TREE;
use r_tree::R_TREE;
use wavelet::{WaveletTree, WaveletWriter};

/// Stands for the `y` of a suffix that starts its document. A real one has 120 bits at most.
pub const NO_POINT: u128 = u128::MAX;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rectangle {
    pub x: RangeInclusive<u64>,
    pub y: RangeInclusive<u128>,
}

/// Counts and reports the points in a rectangle.
pub trait PointIndex: Send + Sync {
    fn count(&self, file: &PagedFile, within: &Rectangle, cx: &mut Context) -> Result<u64>;

    /// Reads nothing yet.
    fn report(&self, within: &Rectangle) -> Box<dyn Report>;

    /// The pages that are worth pinning, by level from the root.
    fn levels_above_leaves(&self) -> Vec<Range<u64>>;

    /// Checks the index in itself, and calls `visit` with each point.
    fn verify(
        &self,
        file: &PagedFile,
        workspace: &Workspace,
        visit: &mut dyn FnMut(u64, u128),
    ) -> Result<()>;
}

/// A cursor over the points in a rectangle.
pub trait Report: Send + Sync {
    /// Appends the `x` of some more points, perhaps none. Returns false if none were left.
    fn step(&mut self, file: &PagedFile, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool>;

    fn boxed_clone(&self) -> Box<dyn Report>;
}

impl Clone for Box<dyn Report> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

pub trait PointWriter: Send {
    /// Takes the next ranks, on the current rayon pool.
    fn add(&mut self, stretch: Stretch) -> Result<()>;

    fn finish(self: Box<Self>, pages: &mut PageWriter) -> Result<Vec<Section>>;
}

pub fn open(
    kind: Points,
    sections: &[Section],
    plane: Plane,
    file: &mut PagedFile,
) -> Option<Box<dyn PointIndex>> {
    Some(match kind {
        Points::KdTree => Box::new(BoxTree::open(&KD_TREE, sections, plane)?),
        Points::RTree => Box::new(BoxTree::open(&R_TREE, sections, plane)?),
        Points::Wavelet => Box::new(WaveletTree::open(sections, plane, file)?),
    })
}

pub fn writer(kind: Points, plane: Plane, workspace: &Workspace) -> Box<dyn PointWriter + '_> {
    match kind {
        Points::KdTree => Box::new(BoxWriter::new(&KD_TREE, plane, workspace)),
        Points::RTree => Box::new(BoxWriter::new(&R_TREE, plane, workspace)),
        Points::Wavelet => Box::new(WaveletWriter::new(plane, workspace)),
    }
}

/// Points of consecutive ranks: `ys[i]` is that of rank `first_x + i`.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    pub first_x: u64,
    pub ys: &'a [u128],
}

impl Stretch<'_> {
    /// The indices that have a point.
    fn points(self) -> Vec<u32> {
        let all = 0..self.ys.len() as u32;
        all.filter(|&point| self.y(point) != NO_POINT).collect()
    }

    #[inline]
    fn y(self, point: u32) -> u128 {
        self.ys[point as usize]
    }
}

/// The space that the points lie in, and the pages that they go to.
#[derive(Clone, Copy)]
pub struct Plane {
    pub ranks: u64,
    pub symbols: u32,
    pub symbol_bits: u32,
    pub page_size: PageSize,
}

impl Plane {
    pub fn y_bits(self) -> u32 {
        self.symbols * self.symbol_bits
    }
}

impl Shape {
    pub fn plane(&self) -> Plane {
        Plane {
            ranks: self.suffixes,
            symbols: self.block as u32 - 1,
            symbol_bits: self.alphabet.width,
            page_size: self.page_size,
        }
    }

    #[inline]
    fn reversed(&self, bytes: &[u8]) -> u128 {
        let codes = bytes.iter().rev().map(|&byte| self.alphabet.code(byte));
        codes.fold(0, |y, code| y << self.alphabet.width | u128::from(code))
    }

    /// The `y` of the suffix at `position`.
    #[inline]
    pub fn y_of(&self, corpus: &Corpus, position: usize) -> u128 {
        match position == 0 || corpus.is_end_mark(position - 1) {
            true => NO_POINT,
            false => self.reversed(corpus.text(position + 1 - self.block..position)),
        }
    }

    /// The points of these ranks, of which there is at least one, whose block ends with `head`.
    pub fn rectangle(&self, ranks: &Range<u64>, head: &[u8]) -> Rectangle {
        let free_bits = (self.block - 1 - head.len()) as u32 * self.alphabet.width;
        let least = self.reversed(head) << free_bits;
        Rectangle {
            x: ranks.start..=ranks.end - 1,
            y: least..=least + ((1 << free_bits) - 1),
        }
    }
}

impl Rectangle {
    pub fn meets(&self, other: &Self) -> bool {
        self.x.start() <= other.x.end()
            && other.x.start() <= self.x.end()
            && self.y.start() <= other.y.end()
            && other.y.start() <= self.y.end()
    }

    pub fn covers(&self, other: &Self) -> bool {
        self.joined(other) == *self
    }

    /// The least rectangle around both.
    pub fn joined(&self, other: &Self) -> Self {
        Self {
            x: *self.x.start().min(other.x.start())..=*self.x.end().max(other.x.end()),
            y: *self.y.start().min(other.y.start())..=*self.y.end().max(other.y.end()),
        }
    }
}
