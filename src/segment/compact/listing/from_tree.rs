//! Listing hits by the positions that the tree has for the pattern's tail.
//!
//! If only some of those have the head before them, the transform says which have its last byte.
//! It cannot be asked for more: past one step, a single row may land on another of its bucket. So
//! any doubt that is left is settled in the text.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::segment::Segment;
use crate::segment::compact::bwt::BwtReader;
use crate::segment::compact::search::{Tail, len};
use crate::segment::compact::sections::Compact;
use crate::segment::hits::{Listing, Matches};
use crate::segment::pat::PatTree;

const RANKS_PREFETCHED: u64 = 32 << 10;

#[derive(Clone)]
pub struct FromTree {
    compact: Arc<Compact>,
    /// What is left of it.
    tail: Tail,
    /// The byte before the tail, unless all its hits have that.
    byte: Option<u8>,
    needs_text: bool,
    /// The pages for the ranks before this one have been prefetched. It is 0 before the first step.
    prefetched_to: u64,
}

impl FromTree {
    /// The pattern has so many `hits`.
    pub fn matches(compact: &Arc<Compact>, pattern: &[u8], tail: &Tail, hits: u64) -> Matches {
        let is_filtered = hits < len(&tail.ranks);
        let listing = Self {
            compact: Arc::clone(compact),
            tail: tail.clone(),
            byte: is_filtered.then(|| pattern[tail.offset - 1]),
            needs_text: is_filtered && hits < tail.after_right_byte,
            prefetched_to: 0,
        };
        let leaves = compact.tree.pages_to_walk(len(&tail.ranks));
        if listing.needs_text {
            return Matches::counted(hits, leaves + tail.after_right_byte as f64, listing)
                .to_confirm(pattern, 0);
        }
        Matches::counted(hits, leaves, listing)
    }

    /// Appends where hits may start, as far as one leaf and the transform say.
    fn take_leaf(
        &mut self,
        file: &PagedFile,
        out: &mut Vec<Range<u64>>,
        cx: &mut Context,
    ) -> Result<()> {
        let tail = &mut self.tail;
        let mut positions = Vec::new();
        self.compact
            .tree
            .take_positions(file, &mut tail.ranks, &mut positions, cx)?;
        if let Some(byte) = self.byte {
            let rows = tail.first_row..tail.first_row + positions.len() as u64;
            let index = |row| (row - rows.start) as usize;
            let mut kept = Vec::new();
            let keep =
                |found: Range<u64>| kept.extend(&positions[index(found.start)..index(found.end)]);
            BwtReader::new(&self.compact.bwt, file).find_byte(rows.clone(), byte, cx, keep)?;
            kept.sort_unstable();
            positions = kept;
            tail.first_row = rows.end;
        }
        let starts = positions
            .iter()
            .filter_map(|at| at.checked_sub(tail.offset as u64));
        out.extend(starts.map(|at| at..at + 1));
        Ok(())
    }

    fn prefetch(&mut self, file: &PagedFile, cx: &mut Context) -> Result<()> {
        let Range { start, end } = self.tail.ranks;
        self.prefetched_to = end.min(start + RANKS_PREFETCHED);
        cx.prefetch(
            PatTree::pieces_of(start..self.prefetched_to),
            |ranks, cx| {
                let mut piece = self.clone();
                piece.tail.first_row += ranks.start - start;
                piece.tail.ranks = ranks.clone();
                while !piece.tail.ranks.is_empty() {
                    piece.take_leaf(file, &mut Vec::new(), cx)?;
                }
                Ok(())
            },
        )
    }

    fn describe(&self) -> String {
        let start = format!("list {} from the tree", len(&self.tail.ranks));
        if self.needs_text {
            format!(
                "{start}, pick {} by the bwt, and check those in the text",
                self.tail.after_right_byte
            )
        } else if self.byte.is_some() {
            format!("{start}, and pick the hits by one byte of the bwt")
        } else {
            start
        }
    }
}

impl Listing for FromTree {
    fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<Range<u64>>,
        cx: &mut Context,
    ) -> Result<bool> {
        if self.tail.ranks.is_empty() {
            return Ok(false);
        }
        if self.prefetched_to == 0 {
            cx.note(segment.path(), || self.describe());
        }
        if self.tail.ranks.start >= self.prefetched_to {
            self.prefetch(&segment.file, cx)?;
        }
        self.take_leaf(&segment.file, out, cx).map(|()| true)
    }
}
