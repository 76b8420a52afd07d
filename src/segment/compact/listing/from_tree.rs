//! Listing hits by the positions that the tree has for the pattern's tail.
//!
//! If only some of those have the head before them, the transform says which have its last byte.
//! It cannot be asked for more: past one step, a single row may land on another of its bucket. So
//! any doubt that is left is settled in the text.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::pager::{Meter, read_ahead};
use crate::segment::compact::bwt::BwtReader;
use crate::segment::compact::parts::Compact;
use crate::segment::compact::search::{Tail, len};
use crate::segment::matches::Listing;
use crate::segment::pat::PatTree;
use crate::segment::text::{Text, TextReader};

#[derive(Clone, Copy, PartialEq)]
enum Filter {
    None,
    Byte,
    ByteAndText,
}

#[derive(Clone)]
pub struct FromTree {
    compact: Arc<Compact>,
    pattern: Arc<[u8]>,
    /// What is left of it.
    tail: Tail,
    filter: Filter,
    has_begun: bool,
    /// The pages for the ranks before this one have been read ahead.
    read_ahead_to: u64,
}

const RANKS_READ_AHEAD: u64 = 32 << 10;

impl FromTree {
    pub fn new(compact: Arc<Compact>, pattern: &[u8], tail: Tail, hits: u64) -> Self {
        Self {
            compact,
            pattern: pattern.into(),
            filter: match hits {
                _ if hits == len(&tail.ranks) => Filter::None,
                _ if hits == tail.after_right_byte => Filter::Byte,
                _ => Filter::ByteAndText,
            },
            tail,
            has_begun: false,
            read_ahead_to: 0,
        }
    }

    pub fn text_checks(&self) -> u64 {
        match self.filter {
            Filter::ByteAndText => self.tail.after_right_byte,
            Filter::None | Filter::Byte => 0,
        }
    }

    /// Appends where hits may start, as far as one leaf and the transform say.
    fn take_candidates(
        &mut self,
        text: &Text,
        starts: &mut Vec<u64>,
        meter: &mut Meter,
    ) -> Result<()> {
        let (file, tail, mut positions) = (&text.file, &mut self.tail, Vec::new());
        (self.compact.tree).take_positions(file, &mut tail.ranks, &mut positions, meter)?;
        if self.filter != Filter::None {
            let (rows, mut kept) = (
                tail.first_row..tail.first_row + positions.len() as u64,
                Vec::new(),
            );
            let index = |row| (row - rows.start) as usize;
            let mut reader = BwtReader::new(&self.compact.bwt, file);
            reader.find_byte(
                rows.clone(),
                self.pattern[tail.offset - 1],
                meter,
                |found| {
                    kept.extend(&positions[index(found.start)..index(found.end)]);
                },
            )?;
            kept.sort_unstable();
            (positions, tail.first_row) = (kept, rows.end);
        }
        starts.extend(
            positions
                .iter()
                .filter_map(|at| at.checked_sub(tail.offset as u64)),
        );
        Ok(())
    }

    /// Rehearses the next steps side by side, each with a piece of the ranks.
    fn read_ahead(&mut self, text: &Text, meter: &mut Meter) -> Result<()> {
        let Range { start, end } = self.tail.ranks;
        self.read_ahead_to = end.min(start + RANKS_READ_AHEAD);
        let pieces = PatTree::pieces_of(start..self.read_ahead_to);
        read_ahead(text.file.remote(), pieces, meter, |ranks, meter| {
            let mut piece = self.clone();
            piece.tail.first_row += ranks.start - start;
            piece.tail.ranks = ranks.clone();
            let mut starts = Vec::new();
            while !piece.tail.ranks.is_empty() {
                piece.take_candidates(text, &mut starts, meter)?;
            }
            starts.retain(|_| self.filter == Filter::ByteAndText);
            text.prefetch_each(starts, self.pattern.len(), meter)
        })
    }

    fn describe(&self) -> String {
        let start = format!("list {} from the tree", len(&self.tail.ranks));
        match self.filter {
            Filter::None => start,
            Filter::Byte => format!("{start}, and pick the hits by one byte of the bwt"),
            Filter::ByteAndText => {
                format!(
                    "{start}, pick {} by the bwt, and check those in the text",
                    self.text_checks()
                )
            }
        }
    }
}

impl Listing for FromTree {
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        if !std::mem::replace(&mut self.has_begun, true) {
            meter.note(text.file.path(), || self.describe());
        }
        if self.tail.ranks.is_empty() {
            return Ok(false);
        }
        if self.tail.ranks.start >= self.read_ahead_to {
            self.read_ahead(text, meter)?;
        }
        let (mut starts, mut reader) = (Vec::new(), TextReader::default());
        self.take_candidates(text, &mut starts, meter)?;
        for start in starts {
            if self.filter != Filter::ByteAndText
                || reader.has_at(text, start, &self.pattern, meter)?
            {
                out.push(start);
            }
        }
        Ok(true)
    }
}
