//! Rows of the transform in memory, as they are written and checked.

use std::ops::Range;

use crate::sort::Branch;

/// What comes before a suffix: a byte, or [`START`].
pub type Symbol = u16;

/// The symbol of a suffix that starts its document.
pub const START: Symbol = 256;
pub const SYMBOLS: usize = 257;

/// The most rows of a stretch, and so of a page.
pub const MOST_ROWS: usize = 1 << 20;

#[derive(Clone, Copy)]
pub struct Row {
    pub position: u64,
    /// Where its suffix leaves the one before.
    pub branch: Branch,
    pub symbol: Symbol,
    pub is_anchor: bool,
    pub is_filler: bool,
}

/// Consecutive rows, counted from the first of them.
#[derive(Default, PartialEq)]
pub struct Rows {
    pub symbols: Vec<Symbol>,
    /// No two of them touch.
    pub anchors: Vec<Range<u32>>,
    /// Each one's row and position.
    pub fillers: Vec<(u32, u64)>,
}

impl Rows {
    #[inline]
    pub fn push(&mut self, row: Row) {
        let number = self.symbols.len() as u32;
        self.symbols.push(row.symbol);
        if row.is_anchor {
            match self.anchors.last_mut().filter(|last| last.end == number) {
                Some(last) => last.end += 1,
                None => self.anchors.push(number..number + 1),
            }
        } else if row.is_filler {
            self.fillers.push((number, row.position));
        }
    }

    pub fn clear(&mut self) {
        self.symbols.clear();
        self.anchors.clear();
        self.fillers.clear();
    }

    /// The ranges of anchors, cut to `rows`.
    pub fn anchors_in(&self, rows: Range<u32>) -> impl ExactSizeIterator<Item = Range<u32>> {
        let first = self.anchors.partition_point(|it| it.end <= rows.start);
        let end = self.anchors.partition_point(|it| it.start < rows.end);
        let cut = move |it: &Range<u32>| it.start.max(rows.start)..it.end.min(rows.end);
        self.anchors[first..end].iter().map(cut)
    }

    pub fn fillers_in(&self, rows: Range<u32>) -> &[(u32, u64)] {
        let [first, end] =
            [rows.start, rows.end].map(|row| self.fillers.partition_point(|it| it.0 < row));
        &self.fillers[first..end]
    }
}
