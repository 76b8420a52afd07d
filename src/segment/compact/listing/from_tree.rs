//! Listing hits by the places that the tree has for the pattern's tail.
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
use crate::segment::pat::{PatTree, Run};

const RANKS_PREFETCHED: u64 = 32 << 10;

#[derive(Clone)]
pub struct FromTree {
    compact: Arc<Compact>,
    /// What is left of it.
    tail: Tail,
    /// The byte before the tail, unless all its hits have that.
    byte: Option<u8>,
    hits: u64,
    /// The pages for the ranks before this one have been prefetched. It is 0 before the first step.
    prefetched_to: u64,
}

impl FromTree {
    /// The pattern has so many `hits`.
    pub fn new(compact: &Arc<Compact>, pattern: &[u8], tail: &Tail, hits: u64) -> Self {
        Self {
            compact: Arc::clone(compact),
            tail: tail.clone(),
            byte: (hits < len(&tail.ranks)).then(|| pattern[tail.offset - 1]),
            hits,
            prefetched_to: 0,
        }
    }

    /// Whether some that have the right byte before the tail are no hits.
    fn has_false_positives(&self) -> bool {
        self.byte.is_some() && self.hits < self.tail.after_right_byte
    }

    pub fn into_matches(self, segment: &Segment, pattern: &[u8]) -> Matches {
        let Tail {
            offset,
            after_right_byte,
            ..
        } = self.tail;
        let leaves = self.compact.tree.pages_to_walk(len(&self.tail.ranks));
        if segment.names_pages() {
            Matches::counted(self.hits, leaves, self).unconfirmed(segment, pattern, offset)
        } else if self.has_false_positives() {
            Matches::counted(self.hits, leaves + after_right_byte as f64, self)
                .unconfirmed(segment, pattern, 0)
        } else {
            Matches::counted(self.hits, leaves, self)
        }
    }

    /// Appends where hits may start, or the pages of their tails, as far as one partition and the
    /// transform say.
    fn take_leaf(&mut self, file: &PagedFile, out: &mut Vec<u64>, cx: &mut Context) -> Result<()> {
        let tail = &mut self.tail;
        let first_rank = tail.ranks.start;
        let mut run = Run::default();
        self.compact
            .tree
            .take_run(file, &mut tail.ranks, &mut run, cx)?;
        if let Some(byte) = self.byte {
            let rows = tail.first_row..tail.first_row + (tail.ranks.start - first_rank);
            let rank = |row| first_rank + (row - rows.start);
            let mut kept = Vec::new();
            let keep =
                |found: Range<u64>| kept.extend(run.places_of(rank(found.start)..rank(found.end)));
            BwtReader::new(&self.compact.bwt, file).find_byte(rows.clone(), byte, cx, keep)?;
            kept.sort_unstable();
            run.places = kept;
            tail.first_row = rows.end;
        }
        let shift = if self.compact.tree.leaf_pages() > 0 {
            0
        } else {
            tail.offset as u64
        };
        out.extend(run.places.iter().filter_map(|at| at.checked_sub(shift)));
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
        if self.has_false_positives() {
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
    fn step(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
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
