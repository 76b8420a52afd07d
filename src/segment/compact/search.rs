//! Counting a pattern that is within the depth cap.

use std::ops::Range;

use super::bwt::BwtReader;
use super::parts::Compact;
use crate::Result;
use crate::pager::{Meter, PagedFile};
use crate::segment::batch::{Candidate, Query};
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
    match first_anchor(compact, pattern) {
        Some(offset) => from_anchor(compact, text, pattern, offset, meter),
        None => in_transform_alone(compact, text, pattern, meter),
    }
}

#[inline]
fn first_anchor(compact: &Compact, pattern: &[u8]) -> Option<usize> {
    (compact.anchors.first_in(pattern)).filter(|_| compact.tree.suffixes() > 0)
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
    let (mut tail, sample) = Tail::guess(compact, file, pattern, offset, meter)?;
    let is_there = reader.has_at(text, sample, &pattern[offset..], meter)?;
    let (candidates, is_few) = (len(&tail.ranks), tail.is_few(file));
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
    if offset == 0 {
        return Ok(Found::Before { tail, rows: None });
    }
    if is_few {
        let (starts, mut hits) = (tail.starts(compact, file, sample, meter)?, Vec::new());
        text.prefetch_each(starts.iter().copied(), pattern.len(), meter)?;
        for start in starts {
            hits.extend(reader.has_at(text, start, pattern, meter)?.then_some(start));
        }
        return Ok(Found::Checked(hits));
    }
    let rows = tail.step_left(compact, file, pattern, meter)?;
    let rows = Some(rows).filter(|rows| len(rows) < candidates);
    Ok(Found::Before { tail, rows })
}

/// As [`search`] for one pattern of a batch, leaving its looks at the text for later. Returns false
/// if the pattern has no anchor.
pub fn find_candidates(
    compact: &Compact,
    file: &PagedFile,
    pattern: &[u8],
    query: Query,
    candidates: &mut Vec<Candidate>,
    meter: &mut Meter,
) -> Result<bool> {
    let Some(offset) = first_anchor(compact, pattern) else {
        return Ok(false);
    };
    let (mut tail, sample) = Tail::guess(compact, file, pattern, offset, meter)?;
    if offset > 0 && tail.is_few(file) {
        let starts = tail.starts(compact, file, sample, meter)?.into_iter();
        candidates.extend(starts.map(|position| Candidate {
            query,
            position,
            count: 1,
        }));
        return Ok(true);
    }
    let count = match offset {
        0 => len(&tail.ranks),
        _ => len(&tail.step_left(compact, file, pattern, meter)?),
    };
    candidates.extend((count > 0).then_some(Candidate {
        query: query.skipping(offset),
        position: sample,
        count,
    }));
    Ok(true)
}

impl Tail {
    /// With the position of one of its hits. The text has yet to confirm that it has any.
    #[inline]
    fn guess(
        compact: &Compact,
        file: &PagedFile,
        pattern: &[u8],
        offset: usize,
        meter: &mut Meter,
    ) -> Result<(Self, u64)> {
        let (ranks, sample) = compact.tree.candidates(file, &pattern[offset..], meter)?;
        let tail = Self {
            offset,
            ranks,
            first_row: 0,
            after_right_byte: 0,
        };
        Ok((tail, sample))
    }

    /// Each further hit is a page of text, and each byte before the tail a page of the transform.
    fn is_few(&self, file: &PagedFile) -> bool {
        let pages_per_step = file.remote().map_or(1, |_| PAGES_PER_ROUND_TRIP);
        len(&self.ranks) <= (self.offset as u64).saturating_sub(1) * pages_per_step + 2
    }

    /// Where the pattern would start, for each hit. `sample` is the first.
    fn starts(
        &self,
        compact: &Compact,
        file: &PagedFile,
        sample: u64,
        meter: &mut Meter,
    ) -> Result<Vec<u64>> {
        let (mut positions, mut ranks) = (vec![sample], self.ranks.start + 1..self.ranks.end);
        while !ranks.is_empty() {
            (compact.tree).take_positions(file, &mut ranks, &mut positions, meter)?;
        }
        let start = |at: u64| at.checked_sub(self.offset as u64);
        Ok(positions.into_iter().filter_map(start).collect())
    }

    /// The rows of the whole pattern.
    fn step_left(
        &mut self,
        compact: &Compact,
        file: &PagedFile,
        pattern: &[u8],
        meter: &mut Meter,
    ) -> Result<Range<u64>> {
        let mut reader = BwtReader::new(&compact.bwt, file);
        self.first_row = reader.row_of_anchor(self.ranks.start, meter)?;
        let mut rows = self.first_row..self.first_row + len(&self.ranks);
        for (step, &byte) in pattern[..self.offset].iter().rev().enumerate() {
            rows = reader.step(&rows, byte, meter)?;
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
