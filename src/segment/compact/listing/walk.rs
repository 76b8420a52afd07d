//! Listing hits by walking from their rows to the left, until each meets an anchor or a filler.
//!
//! All hits take each step together, in the order of their rows, so those that share a page share
//! its read. They move as ranges: all rows that start with some string. Only such a range is sure
//! to land right, since suffixes that agree up to the depth cap may change places in a step.
//!
//! So a filler's row cannot be taken out of its range. It is reported, and walks on. It is never
//! reported again, since the anchor or filler before it is one step further than any walk goes.

use std::ops::Range;
use std::sync::Arc;

use crate::pager::{Context, PagedFile};
use crate::segment::Segment;
use crate::segment::compact::bwt::BwtReader;
use crate::segment::compact::search::len;
use crate::segment::compact::sections::Compact;
use crate::segment::hits::Listing;
use crate::{Error, Result};

/// So many ranges of rows or ranks are prefetched, and then shared among the threads.
const RANGES_PER_ROUND: usize = 2048;
const RANGES_PER_TASK: usize = 12;

/// A task lists such a range of anchors itself. Wider ones wait, so that the positions of a step
/// take memory in proportion to its ranges.
const MOST_RANKS_LISTED_AT_ONCE: u64 = 32;

/// What a step makes of some rows.
#[derive(Default)]
struct SortedOut {
    /// The ranks of the anchors that are still to be listed.
    anchors: Vec<Range<u64>>,
    /// Of the other anchors, and of the fillers.
    positions: Vec<u64>,
    /// The rows to which the walk goes on.
    next: Vec<Range<u64>>,
}

#[derive(Clone)]
pub struct Walk {
    compact: Arc<Compact>,
    /// The rows that the walk has reached, in order.
    reached: Vec<Range<u64>>,
    steps: u64,
    /// The ranks of the anchors that the last step met. The next ones are last.
    anchors: Vec<Range<u64>>,
    /// The hits that have met nothing yet.
    missing: u64,
}

impl Walk {
    /// `rows` are all that start with a pattern which is short enough to walk from.
    pub fn new(compact: Arc<Compact>, rows: Range<u64>) -> Self {
        Self {
            compact,
            missing: 0,
            reached: vec![rows],
            steps: 0,
            anchors: Vec::new(),
        }
    }

    fn take_step(
        &mut self,
        file: &PagedFile,
        out: &mut Vec<Range<u64>>,
        cx: &mut Context,
    ) -> Result<()> {
        let mut next = Vec::new();
        let mut met = 0;
        for round in std::mem::take(&mut self.reached).chunks(RANGES_PER_ROUND) {
            self.prefetch_rows(file, round, cx)?;
            for share in cx.in_parallel(round.chunks(RANGES_PER_TASK), |it, cx| {
                self.sort_out(file, it, cx)
            })? {
                met += share.positions.len() as u64 + share.anchors.iter().map(len).sum::<u64>();
                out.extend(
                    share
                        .positions
                        .iter()
                        .map(|at| at + self.steps..at + self.steps + 1),
                );
                self.anchors.extend(share.anchors);
                next.extend(share.next);
            }
        }
        self.steps += 1;
        let may_go_on = self.steps <= self.compact.reach.most_steps() as u64;
        self.missing = (self.missing.checked_sub(met))
            .filter(|&missing| missing == 0 || may_go_on)
            .ok_or_else(|| {
                let cause = "the transform's anchors and fillers do not fit its rows";
                Error::damaged(file.path(), None, cause)
            })?;
        self.reached = joined(next);
        self.anchors = joined(std::mem::take(&mut self.anchors));
        self.anchors.reverse();
        // The leaves of this step's anchors and the pages of the next step share a round trip.
        cx.prefetch([true, false], |&is_leaves, cx| match is_leaves {
            true => self.prefetch_anchors(file, cx),
            false if self.missing > 0 => self.prefetch_rows(file, &self.reached, cx),
            false => Ok(()),
        })
    }

    fn sort_out(
        &self,
        file: &PagedFile,
        rows: &[Range<u64>],
        cx: &mut Context,
    ) -> Result<SortedOut> {
        let (mut reader, mut all) = (
            BwtReader::new(&self.compact.bwt, file),
            SortedOut::default(),
        );
        for rows in rows {
            let kept = all.next.len();
            let others = reader.sort_out(rows.clone(), &mut all.anchors, &mut all.next, cx)?;
            if others.fillers.len() as u64 == others.rows {
                all.next.truncate(kept);
            }
            all.positions.extend(others.fillers);
        }
        for mut ranks in joined(std::mem::take(&mut all.anchors)) {
            // Leaves that can be fetched side by side wait too.
            if len(&ranks) > MOST_RANKS_LISTED_AT_ONCE || cx.costs.prefetches {
                all.anchors.push(ranks);
                continue;
            }
            while !ranks.is_empty() {
                (self.compact.tree).take_positions(file, &mut ranks, &mut all.positions, cx)?;
            }
        }
        Ok(all)
    }

    fn prefetch_anchors(&self, file: &PagedFile, cx: &mut Context) -> Result<()> {
        let next = self.anchors.iter().rev().take(RANGES_PER_ROUND).cloned();
        self.compact.tree.prefetch_ranks(file, next, cx)
    }

    fn prefetch_rows(&self, file: &PagedFile, rows: &[Range<u64>], cx: &mut Context) -> Result<()> {
        cx.prefetch(rows.iter().take(RANGES_PER_ROUND), |&rows, cx| {
            let mut reader = BwtReader::new(&self.compact.bwt, file);
            reader.sort_out(rows.clone(), &mut Vec::new(), &mut Vec::new(), cx)
        })
    }
}

/// In order, and as one where they touch. That also mends a range that came from several pages.
fn joined(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let touches = kept.end == next.start;
        kept.end = if touches { next.end } else { kept.end };
        touches
    });
    ranges
}

impl Listing for Walk {
    /// Patterns that begin alike have their rows, and so their pages, side by side all the way.
    fn rows_to_walk(&mut self) -> Option<&mut Vec<Range<u64>>> {
        Some(&mut self.reached)
    }

    fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<Range<u64>>,
        cx: &mut Context,
    ) -> Result<bool> {
        let file = &segment.file;
        if self.steps == 0 {
            self.missing = self.reached.iter().map(len).sum();
            self.reached = joined(std::mem::take(&mut self.reached));
            cx.note(file.path(), || {
                format!("list {} by walking left in the bwt", self.missing)
            });
        }
        if let Some(ranks) = self.anchors.last_mut() {
            let mut anchors = Vec::new();
            self.compact
                .tree
                .take_positions(file, ranks, &mut anchors, cx)?;
            out.extend(
                anchors
                    .iter()
                    .map(|at| at + self.steps - 1..at + self.steps),
            );
            let is_done = self.anchors.pop_if(|ranks| ranks.is_empty()).is_some();
            if is_done && self.anchors.len().is_multiple_of(RANGES_PER_ROUND) {
                self.prefetch_anchors(file, cx)?;
            }
        } else if self.missing > 0 {
            self.take_step(file, out, cx)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
