//! Counting a pattern that is within the depth cap.

use std::ops::Range;

use super::bwt::BwtReader;
use super::sections::Compact;
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::segment::hits::{Lookup, Matches};

/// What a count has learnt of the hits.
pub enum Found {
    /// The text has confirmed each of them.
    Checked(Matches),
    /// Their rows, which the transform gave.
    Rows {
        rows: Range<u64>,
        /// If the pattern is too long to walk from, the rows of as much of its end as is not.
        rows_of_end: Option<Range<u64>>,
    },
    /// They are some or all of the `tail`'s, and if not all, they have these `rows`.
    Before {
        tail: Tail,
        rows: Option<Range<u64>>,
    },
}

/// The hits of the pattern from its first anchor on.
#[derive(Clone)]
pub struct Tail {
    /// Where in the pattern it starts.
    pub offset: usize,
    /// In the tree.
    pub ranks: Range<u64>,
    /// These two are known if `offset` is not 0: the first of their rows, and how many of them
    /// come after the pattern's byte.
    pub first_row: u64,
    pub after_right_byte: u64,
}

pub fn len(range: &Range<u64>) -> u64 {
    range.end - range.start
}

impl Found {
    #[inline]
    pub fn count(&self) -> u64 {
        match self {
            Self::Checked(matches) => matches.known_count().unwrap_or(0),
            Self::Rows { rows, .. }
            | Self::Before {
                rows: Some(rows), ..
            } => len(rows),
            Self::Before { tail, rows: None } => len(&tail.ranks),
        }
    }
}

#[inline]
pub fn search(compact: &Compact, lookup: &mut Lookup, cx: &mut Context) -> Result<Found> {
    match compact.anchors.first_in(lookup.pattern) {
        Some(offset) if compact.tree.suffixes() > 0 => from_anchor(compact, lookup, offset, cx),
        _ => in_transform_alone(compact, &lookup.segment.file, lookup.pattern, cx),
    }
}

fn in_transform_alone(
    compact: &Compact,
    file: &PagedFile,
    pattern: &[u8],
    cx: &mut Context,
) -> Result<Found> {
    cx.note(file.path(), || {
        "count in the bwt, since the pattern has no anchor".to_owned()
    });
    let (mut rows, mut matched) = compact.bwt.directory.rows_of_end(file, pattern, cx)?;
    let (mut reader, mut rows_of_end) = (BwtReader::new(&compact.bwt, file), None);
    while matched < pattern.len() && !rows.is_empty() {
        if matched == compact.reach.longest_walked() {
            rows_of_end = Some(rows.clone());
        }
        matched += 1;
        rows = reader.step(&rows, pattern[pattern.len() - matched], cx)?;
    }
    Ok(Found::Rows { rows, rows_of_end })
}

fn from_anchor(
    compact: &Compact,
    lookup: &mut Lookup,
    offset: usize,
    cx: &mut Context,
) -> Result<Found> {
    let file = &lookup.segment.file;
    let pattern = lookup.pattern;
    let found = compact.tree.descend(file, &pattern[offset..], cx)?.suffixes;
    let candidates = found.count;
    if !found.pages.is_empty() {
        cx.note(file.path(), || {
            format!(
                "count in the {} pages of the leaf for the anchor at byte {offset}",
                found.pages.len()
            )
        });
        return lookup
            .confirm(&found.pages, offset, candidates, cx)
            .map(Found::Checked);
    }
    let ranks = found.rank..found.rank + candidates;
    let is_there = lookup.has_tail_in(found.sample, offset, cx)?;
    // Each further hit is a page of text, and each byte before the tail a page of the transform.
    let is_few =
        candidates <= (offset as u64).saturating_sub(1) * cx.costs.pages_per_round_trip + 2;
    let mut tail = Tail {
        offset,
        ranks,
        first_row: 0,
        after_right_byte: 0,
    };
    cx.note(file.path(), || {
        let start = format!("count in the tree from the anchor at byte {offset}");
        match (is_there && offset > 0, is_few) {
            (false, _) => start,
            (true, true) => format!("{start}, and then check its {candidates} in the text"),
            (true, false) => format!("{start}, and then take its {candidates} left in the bwt"),
        }
    });
    if !is_there {
        return Ok(Found::Checked(Matches::none()));
    }
    if offset == 0 {
        return Ok(Found::Before { tail, rows: None });
    }
    if is_few {
        // The sample is the place of the first.
        let mut places = vec![found.sample];
        let rest = tail.ranks.start + u64::from(!lookup.segment.names_pages() || candidates == 1)
            ..tail.ranks.end;
        compact.tree.places(file, rest, &mut places, cx)?;
        if lookup.segment.names_pages() {
            places.sort_unstable();
            places.dedup();
        }
        return lookup
            .confirm(&places, offset, candidates, cx)
            .map(Found::Checked);
    }
    let rows = tail.step_left(compact, file, pattern, cx)?;
    let rows = Some(rows).filter(|rows| len(rows) < candidates);
    Ok(Found::Before { tail, rows })
}

impl Tail {
    /// The rows of the whole pattern.
    fn step_left(
        &mut self,
        compact: &Compact,
        file: &PagedFile,
        pattern: &[u8],
        cx: &mut Context,
    ) -> Result<Range<u64>> {
        let mut reader = BwtReader::new(&compact.bwt, file);
        self.first_row = reader.row_of_anchor(self.ranks.start, cx)?;
        let mut rows = self.first_row..self.first_row + len(&self.ranks);
        for (step, &byte) in pattern[..self.offset].iter().rev().enumerate() {
            rows = reader.step(&rows, byte, cx)?;
            if step == 0 {
                self.after_right_byte = len(&rows);
            }
            if rows.is_empty() {
                break;
            }
        }
        Ok(rows)
    }
}
