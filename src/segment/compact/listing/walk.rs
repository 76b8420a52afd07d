//! Listing hits by walking from their rows to the left, until each meets an anchor or a filler.
//!
//! All hits take each step together, in the order of their rows, so those that share a page share
//! its read. They move as ranges: all rows that start with some string. Only such a range is sure
//! to land right, since suffixes that agree up to the depth cap may change places in a step.
//!
//! So a filler's row cannot be taken out of its range. It is reported, and walks on. It is never
//! reported again, since the anchor or filler before it is one step further than any walk goes.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use crate::pager::{Meter, in_parallel, read_ahead};
use crate::segment::compact::bwt::BwtReader;
use crate::segment::compact::parts::Compact;
use crate::segment::compact::search::len;
use crate::segment::matches::Listing;
use crate::segment::text::Text;
use crate::{Error, Result};

/// So many ranges of rows or ranks are read ahead, and then shared among the threads.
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
            missing: len(&rows),
            reached: vec![rows],
            steps: 0,
            anchors: Vec::new(),
        }
    }

    fn take_step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<()> {
        let (reached, mut next, mut met) = (std::mem::take(&mut self.reached), Vec::new(), 0);
        for round in reached.chunks(RANGES_PER_ROUND) {
            self.prefetch_rows(text, round, meter)?;
            let shares = round.chunks(RANGES_PER_TASK);
            for share in in_parallel(shares, meter, |it, meter| self.sort_out(text, it, meter))? {
                met += share.positions.len() as u64 + share.anchors.iter().map(len).sum::<u64>();
                out.extend(share.positions.iter().map(|position| position + self.steps));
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
                Error::damaged(text.file.path(), None, cause)
            })?;
        self.reached = joined(next);
        self.anchors = joined(std::mem::take(&mut self.anchors));
        self.anchors.reverse();
        // The leaves of this step's anchors and the pages of the next step share a round trip.
        read_ahead(
            text.file.remote(),
            [true, false],
            meter,
            |&is_leaves, meter| match is_leaves {
                true => self.prefetch_anchors(text, meter),
                false if self.missing > 0 => self.prefetch_rows(text, &self.reached, meter),
                false => Ok(()),
            },
        )
    }

    fn sort_out(&self, text: &Text, rows: &[Range<u64>], meter: &mut Meter) -> Result<SortedOut> {
        let (mut reader, mut all) = (
            BwtReader::new(&self.compact.bwt, &text.file),
            SortedOut::default(),
        );
        for rows in rows {
            let kept = all.next.len();
            let others = reader.sort_out(rows.clone(), &mut all.anchors, &mut all.next, meter)?;
            if others.fillers.len() as u64 == others.rows {
                all.next.truncate(kept);
            }
            all.positions.extend(others.fillers);
        }
        for mut ranks in joined(std::mem::take(&mut all.anchors)) {
            // Remote leaves wait too, to be fetched side by side.
            if len(&ranks) > MOST_RANKS_LISTED_AT_ONCE || text.remote().is_some() {
                all.anchors.push(ranks);
                continue;
            }
            while !ranks.is_empty() {
                (self.compact.tree).take_positions(
                    &text.file,
                    &mut ranks,
                    &mut all.positions,
                    meter,
                )?;
            }
        }
        Ok(all)
    }

    fn prefetch_anchors(&self, text: &Text, meter: &mut Meter) -> Result<()> {
        let next = self.anchors.iter().rev().take(RANGES_PER_ROUND).cloned();
        self.compact.tree.prefetch_ranks(&text.file, next, meter)
    }

    fn prefetch_rows(&self, text: &Text, rows: &[Range<u64>], meter: &mut Meter) -> Result<()> {
        read_ahead(
            text.file.remote(),
            rows.iter().take(RANGES_PER_ROUND),
            meter,
            |&rows, meter| {
                let mut reader = BwtReader::new(&self.compact.bwt, &text.file);
                reader.sort_out(rows.clone(), &mut Vec::new(), &mut Vec::new(), meter)
            },
        )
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
    fn join(&mut self, other: &dyn Any) -> bool {
        let other = other.downcast_ref::<Self>().inspect(|other| {
            self.reached.extend_from_slice(&other.reached);
            self.missing += other.missing;
        });
        other.is_some()
    }

    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        if self.steps == 0 {
            self.reached = joined(std::mem::take(&mut self.reached));
            meter.note(text.file.path(), || {
                format!("list {} by walking left in the bwt", self.missing)
            });
        }
        if let Some(ranks) = self.anchors.last_mut() {
            let start = out.len();
            (self.compact.tree).take_positions(&text.file, ranks, out, meter)?;
            out[start..].iter_mut().for_each(|it| *it += self.steps - 1);
            let is_done = self.anchors.pop_if(|ranks| ranks.is_empty()).is_some();
            if is_done && self.anchors.len().is_multiple_of(RANGES_PER_ROUND) {
                self.prefetch_anchors(text, meter)?;
            }
        } else if self.missing > 0 {
            self.take_step(text, out, meter)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
