//! Rows of the transform in memory, as they are written and checked.

use std::ops::Range;

/// What comes before a suffix: a byte, or [`START`].
pub type Symbol = u16;

/// The symbol of a suffix that starts its document.
pub const START: Symbol = 256;
pub const SYMBOLS: usize = 257;

/// The most rows of a stretch, and so of a page.
pub const MOST_ROWS: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Hash)]
pub struct Row {
    pub symbol: Symbol,
    pub is_anchor: bool,
    /// Its position, if it is a filler.
    pub filler: Option<u64>,
}

/// How many rows, ranges of anchors and fillers have been passed.
#[derive(Default)]
pub struct RowCursor([usize; 3]);

impl RowCursor {
    #[inline]
    pub fn next(&mut self, rows: &Rows) -> Option<Row> {
        let [number, ranges, fillers] = &mut self.0;
        let symbol = *rows.symbols.get(*number)?;
        let range = rows
            .anchors
            .get(*ranges)
            .filter(|it| it.contains(&(*number as u32)));
        let filler = rows
            .fillers
            .get(*fillers)
            .filter(|it| it.0 as usize == *number);
        *number += 1;
        *ranges += usize::from(range.is_some_and(|it| it.end as usize == *number));
        *fillers += usize::from(filler.is_some());
        Some(Row {
            symbol,
            is_anchor: range.is_some(),
            filler: filler.map(|it| it.1),
        })
    }

    pub fn has_passed_all(&self, rows: &Rows) -> bool {
        self.0 == [rows.symbols.len(), rows.anchors.len(), rows.fillers.len()]
    }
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
    pub fn add_anchors(&mut self, rows: Range<u32>) {
        match self
            .anchors
            .last_mut()
            .filter(|last| last.end == rows.start)
        {
            Some(last) => last.end = rows.end,
            None => self.anchors.push(rows),
        }
    }

    /// Appends some `rows` of `other`.
    pub fn extend(&mut self, other: &Self, rows: Range<u32>) {
        let first = self.symbols.len() as u32;
        let moved = |row: u32| row - rows.start + first;
        self.symbols
            .extend_from_slice(&other.symbols[rows.start as usize..rows.end as usize]);
        other
            .anchors_in(rows.clone())
            .for_each(|it| self.add_anchors(moved(it.start)..moved(it.end)));
        self.fillers.extend(
            other
                .fillers_in(rows.clone())
                .iter()
                .map(|it| (moved(it.0), it.1)),
        );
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
