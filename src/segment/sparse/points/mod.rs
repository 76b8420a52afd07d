//! The geometric Burrows-Wheeler transform: a point for each suffix that has a block before it.
//!
//! `x` is the suffix's rank. `y` is that block without its first byte, reversed, as one number
//! whose top symbol is the byte just before the suffix.

mod kd_tree;

use std::ops::{Range, RangeInclusive};

use super::Shape;
use crate::Result;
use crate::pager::{Meter, PageWriter, PagedFile};
use crate::segment::header::Header;
use crate::segment::section::Section;
use crate::sort::Corpus;
use crate::storage::Workspace;
use kd_tree::{KdTree, KdWriter};

/// Stands for the `y` of a suffix that starts its document. A real one has 120 bits at most.
pub const NO_POINT: u128 = u128::MAX;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rectangle {
    pub x: RangeInclusive<u64>,
    pub y: RangeInclusive<u128>,
}

/// Counts and reports the points in a rectangle.
pub trait PointIndex: Send + Sync {
    fn count(&self, file: &PagedFile, within: &Rectangle, meter: &mut Meter) -> Result<u64>;

    /// Reads nothing yet.
    fn report(&self, within: &Rectangle) -> Box<dyn Report>;

    /// The pages that are worth pinning, by level from the root.
    fn levels_above_leaves(&self) -> Vec<Range<u64>>;

    /// Checks the index in itself, and calls `visit` with each point.
    fn verify(&self, file: &PagedFile, visit: &mut dyn FnMut(u64, u128)) -> Result<()>;
}

/// A cursor over the points in a rectangle.
pub trait Report: Send + Sync {
    /// Appends the `x` of some more points, perhaps none. Returns false if none were left.
    fn step(&mut self, file: &PagedFile, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool>;

    fn boxed_clone(&self) -> Box<dyn Report>;
}

impl Clone for Box<dyn Report> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

pub trait PointWriter: Send {
    /// Takes the `y` of the next ranks, on the current rayon pool.
    fn add(&mut self, ys: &[u128]) -> Result<()>;

    fn finish(self: Box<Self>, pages: &mut PageWriter) -> Result<Section>;
}

pub fn from_header(header: &Header, shape: &Shape) -> Option<Box<dyn PointIndex>> {
    Some(Box::new(KdTree::from_header(header, shape.plane())?))
}

pub fn writer<'a>(shape: &Shape, workspace: &'a Workspace) -> Box<dyn PointWriter + 'a> {
    Box::new(KdWriter::new(shape.plane(), shape.page_size, workspace))
}

/// The space that the points lie in.
#[derive(Clone, Copy)]
pub struct Plane {
    pub ranks: u64,
    pub symbols: u32,
    pub symbol_bits: u32,
}

impl Plane {
    pub fn y_bits(self) -> u32 {
        self.symbols * self.symbol_bits
    }
}

impl Shape {
    fn plane(&self) -> Plane {
        Plane {
            ranks: self.suffixes,
            symbols: self.block as u32 - 1,
            symbol_bits: self.alphabet.width,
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
