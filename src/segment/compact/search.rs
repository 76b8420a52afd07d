//! Counting a pattern that is within the depth cap.

use std::ops::Range;

use super::bwt::BwtReader;
use super::parts::Compact;
use crate::Result;
use crate::pager::Meter;
use crate::segment::text::{Text, TextReader};

/// A remote step takes as long as fetching many pages side by side. This many are still cheap.
const PAGES_PER_ROUND_TRIP: u64 = 8;

/// What a count has learnt of the hits.
pub enum Found {
    /// Their positions.
    Checked(Vec<u64>),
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
            Self::Checked(positions) => positions.len() as u64,
            Self::Rows { rows, .. }
            | Self::Before {
                rows: Some(rows), ..
            } => len(rows),
            Self::Before { tail, rows: None } => len(&tail.ranks),
        }
    }
}

#[inline]
pub fn search(compact: &Compact, text: &Text, pattern: &[u8], meter: &mut Meter) -> Result<Found> {
    let anchor = compact.anchors.first_in(pattern);
    match anchor.filter(|_| compact.tree.suffixes() > 0) {
        Some(offset) => from_anchor(compact, text, pattern, offset, meter),
        None => in_transform_alone(compact, text, pattern, meter),
    }
}

fn in_transform_alone(
    compact: &Compact,
    text: &Text,
    pattern: &[u8],
    meter: &mut Meter,
) -> Result<Found> {
    let file = &text.file;
    meter.note(file.path(), || {
        "count in the bwt, since the pattern has no anchor".to_owned()
    });
    let (mut rows, mut matched) = compact.bwt.directory.rows_of_end(file, pattern, meter)?;
    let (mut reader, mut rows_of_end) = (BwtReader::new(&compact.bwt, file), None);
    while matched < pattern.len() && !rows.is_empty() {
        if matched == compact.reach.longest_walked() {
            rows_of_end = Some(rows.clone());
        }
        matched += 1;
        rows = reader.step(&rows, pattern[pattern.len() - matched], meter)?;
    }
    Ok(Found::Rows { rows, rows_of_end })
}

fn from_anchor(
    compact: &Compact,
    text: &Text,
    pattern: &[u8],
    offset: usize,
    meter: &mut Meter,
) -> Result<Found> {
    let (file, mut reader) = (&text.file, TextReader::default());
    let (head, rest) = pattern.split_at(offset);
    let (ranks, sample) = compact.tree.candidates(file, rest, meter)?;
    let is_there = reader.has_at(text, sample, rest, meter)?;
    // Each further suffix is a page of text, and each byte of the head a page of the transform.
    let pages_per_step = file.remote().map_or(1, |_| PAGES_PER_ROUND_TRIP);
    let (candidates, is_few) = (
        len(&ranks),
        len(&ranks) <= (offset as u64).saturating_sub(1) * pages_per_step + 2,
    );
    meter.note(file.path(), || {
        let start = format!("count in the tree from the anchor at byte {offset}");
        match (is_there && offset > 0, is_few) {
            (false, _) => start,
            (true, true) => format!("{start}, and then check its {candidates} in the text"),
            (true, false) => format!("{start}, and then take its {candidates} left in the bwt"),
        }
    });
    if !is_there {
        return Ok(Found::Checked(Vec::new()));
    }
    let mut tail = Tail {
        offset,
        ranks,
        first_row: 0,
        after_right_byte: 0,
    };
    if offset == 0 {
        return Ok(Found::Before { tail, rows: None });
    }
    if is_few {
        let mut positions = vec![sample];
        tail.ranks.start += 1;
        while !tail.ranks.is_empty() {
            (compact.tree).take_positions(file, &mut tail.ranks, &mut positions, meter)?;
        }
        let mut hits = Vec::new();
        let starts = positions
            .iter()
            .filter_map(|at| at.checked_sub(offset as u64));
        text.expect_each(starts.clone(), pattern.len(), meter)?;
        for start in starts {
            hits.extend(reader.has_at(text, start, pattern, meter)?.then_some(start));
        }
        return Ok(Found::Checked(hits));
    }

    let mut reader = BwtReader::new(&compact.bwt, file);
    tail.first_row = reader.row_of_anchor(tail.ranks.start, meter)?;
    let mut rows = tail.first_row..tail.first_row + candidates;
    for (step, &byte) in head.iter().rev().enumerate() {
        rows = reader.step(&rows, byte, meter)?;
        if step == 0 {
            tail.after_right_byte = len(&rows);
        }
        if rows.is_empty() {
            break;
        }
    }
    let rows = Some(rows).filter(|rows| len(rows) < candidates);
    Ok(Found::Before { tail, rows })
}
