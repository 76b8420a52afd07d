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

use crate::pager::{Meter, read_ahead};
use crate::segment::compact::bwt::BwtReader;
use crate::segment::compact::parts::Compact;
use crate::segment::compact::search::len;
use crate::segment::matches::Listing;
use crate::segment::text::Text;
use crate::{Error, Result};

/// In ranges of rows or ranks.
const READ_AHEAD: usize = 2048;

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
        let (mut reader, mut next) = (BwtReader::new(&self.compact.bwt, &text.file), Vec::new());
        let mut met = 0;
        let reached = std::mem::take(&mut self.reached);
        for (number, rows) in reached.iter().cloned().enumerate() {
            if number.is_multiple_of(READ_AHEAD) {
                self.expect_rows(text, &reached[number..], meter)?;
            }
            let kept = next.len();
            let others = reader.sort_out(rows, &mut self.anchors, &mut next, meter)?;
            if others.fillers.len() as u64 == others.rows {
                next.truncate(kept);
            }
            met += others.fillers.len() as u64;
            out.extend(others.fillers.iter().map(|position| position + self.steps));
        }
        met += self.anchors.iter().map(len).sum::<u64>();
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
                true => self.expect_anchors(text, meter),
                false if self.missing > 0 => self.expect_rows(text, &self.reached, meter),
                false => Ok(()),
            },
        )
    }

    fn expect_anchors(&self, text: &Text, meter: &mut Meter) -> Result<()> {
        let next = self.anchors.iter().rev().take(READ_AHEAD).cloned();
        self.compact.tree.expect_ranks(&text.file, next, meter)
    }

    fn expect_rows(&self, text: &Text, rows: &[Range<u64>], meter: &mut Meter) -> Result<()> {
        read_ahead(
            text.file.remote(),
            rows.iter().take(READ_AHEAD),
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
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        if self.steps == 0 {
            meter.note(text.file.path(), || {
                format!("list {} by walking left in the bwt", self.missing)
            });
        }
        if let Some(ranks) = self.anchors.last_mut() {
            let start = out.len();
            (self.compact.tree).take_positions(&text.file, ranks, out, meter)?;
            out[start..].iter_mut().for_each(|it| *it += self.steps - 1);
            let is_done = self.anchors.pop_if(|ranks| ranks.is_empty()).is_some();
            if is_done && self.anchors.len().is_multiple_of(READ_AHEAD) {
                self.expect_anchors(text, meter)?;
            }
        } else if self.missing > 0 {
            self.take_step(text, out, meter)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
