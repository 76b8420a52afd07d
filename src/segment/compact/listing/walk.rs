//! Listing hits by walking from their rows to the left, until each meets an anchor or a filler.
//!
//! Many hits take each step together, in the order of their rows, so those that share a page share
//! its read. They move as ranges: all rows that start with some string. Only such a range is sure
//! to land right, since suffixes that agree up to the depth cap may change places in a step.
//!
//! So a filler's row cannot be taken out of its range. It is reported, and walks on. It is never
//! reported again, since the anchor or filler before it is one step further than any walk goes.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::pager::{Context, Costs, PagedFile};
use crate::segment::Segment;
use crate::segment::compact::bwt::BwtReader;
use crate::segment::compact::search::len;
use crate::segment::compact::sections::Compact;
use crate::segment::hits::Listing;
use crate::segment::pat::Run;

/// So many ranges of rows or ranks are prefetched, and then shared among the threads.
const RANGES_PER_ROUND: usize = 2048;
const RANGES_PER_TASK: usize = 12;

/// More ranges than this walk in several groups, each to its end, which bounds the memory.
const MOST_RANGES_TOGETHER: usize = if cfg!(test) { 8 } else { 1 << 15 };

/// A task lists such a range of anchors itself. Wider ones wait, so that the places of a step take
/// memory in proportion to its ranges.
const MOST_RANKS_LISTED_AT_ONCE: u64 = 32;

/// What a step makes of some rows.
#[derive(Default)]
struct SortedOut {
    /// The ranks of the anchors that are still to be listed.
    anchors: Vec<Range<u64>>,
    /// Those of the other anchors.
    places: Vec<u64>,
    fillers: Vec<u64>,
    /// How many rows were anchors or fillers.
    met: u64,
    /// The rows to which the walk goes on.
    next: Vec<Range<u64>>,
}

/// Rows, in order, that have taken so many steps.
#[derive(Clone)]
struct Group {
    rows: Vec<Range<u64>>,
    steps: u64,
}

#[derive(Clone)]
pub struct Walk {
    compact: Arc<Compact>,
    /// The next one is last.
    groups: Vec<Group>,
    /// The ranks of the anchors that the last step met, after so many steps. The next ones are last.
    anchors: Vec<Range<u64>>,
    anchor_steps: u64,
    /// The hits that have met nothing yet, from the first step on.
    missing: Option<u64>,
    /// Whether its rows are only some of a pattern's, so that they may not add up.
    is_sample: bool,
}

impl Walk {
    /// `rows` are all that start with a pattern which is short enough to walk from.
    pub fn new(compact: Arc<Compact>, rows: Range<u64>) -> Self {
        Self {
            compact,
            groups: vec![Group {
                rows: vec![rows],
                steps: 0,
            }],
            anchors: Vec::new(),
            anchor_steps: 0,
            missing: None,
            is_sample: false,
        }
    }

    /// The places of hits that lie so many `steps` after the anchors at these places.
    fn after(&self, places: &[u64], steps: u64) -> impl Iterator<Item = u64> {
        // An anchor names the pages of all the hits that lead to it.
        let shift = if self.compact.tree.leaf_pages() > 0 {
            0
        } else {
            steps
        };
        places.iter().map(move |at| at + shift)
    }

    fn take_step(
        &mut self,
        Group { rows, steps }: Group,
        segment: &Segment,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<()> {
        let file = &segment.file;
        let mut next = Vec::new();
        for round in rows.chunks(RANGES_PER_ROUND) {
            self.prefetch_rows(file, round, cx)?;
            for share in cx.in_parallel(round.chunks(RANGES_PER_TASK), |it, cx| {
                self.sort_out(file, it, cx)
            })? {
                let missing = self.missing.unwrap_or(0).checked_sub(share.met);
                self.missing = Some(
                    missing
                        .or(self.is_sample.then_some(0))
                        .ok_or_else(|| misfit(segment))?,
                );
                out.extend(self.after(&share.places, steps));
                for position in share.fillers.iter().map(|at| at + steps) {
                    out.push(if segment.names_pages() {
                        segment.indexed_text().page_of(position, cx)?
                    } else {
                        position
                    });
                }
                self.anchors.extend(share.anchors);
                next.extend(share.next);
            }
        }
        if steps < self.compact.reach.most_steps() as u64 {
            for some in joined(next).chunks(MOST_RANGES_TOGETHER).rev() {
                self.groups.push(Group {
                    rows: some.to_vec(),
                    steps: steps + 1,
                });
            }
        }
        self.groups.retain(|_| self.missing > Some(0));
        self.anchors = joined(std::mem::take(&mut self.anchors));
        self.anchors.reverse();
        self.anchor_steps = steps;
        // The leaves of this step's anchors and the pages of the next step share a round trip.
        cx.prefetch([None, self.groups.last()], |group, cx| match group {
            Some(group) => self.prefetch_rows(file, &group.rows, cx),
            None => self.prefetch_anchors(file, cx),
        })
    }

    fn sort_out(
        &self,
        file: &PagedFile,
        rows: &[Range<u64>],
        cx: &mut Context,
    ) -> Result<SortedOut> {
        let mut reader = BwtReader::new(&self.compact.bwt, file);
        let mut all = SortedOut::default();
        for rows in rows {
            let kept = all.next.len();
            let others = reader.sort_out(rows.clone(), &mut all.anchors, &mut all.next, cx)?;
            if others.fillers.len() as u64 == others.rows {
                all.next.truncate(kept);
            }
            all.met += len(rows) - others.rows + others.fillers.len() as u64;
            all.fillers.extend(others.fillers);
        }
        for ranks in joined(std::mem::take(&mut all.anchors)) {
            // Leaves that can be fetched side by side wait too.
            if len(&ranks) > MOST_RANKS_LISTED_AT_ONCE || cx.costs.prefetches {
                all.anchors.push(ranks);
            } else {
                self.compact.tree.places(file, ranks, &mut all.places, cx)?;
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

fn misfit(segment: &Segment) -> crate::Error {
    segment.inconsistent("the transform's anchors and fillers do not fit its rows")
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
        self.groups.first_mut().map(|it| &mut it.rows)
    }

    fn step(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
        if let (None, [first]) = (self.missing, &mut self.groups[..]) {
            let hits = *self.missing.insert(first.rows.iter().map(len).sum());
            first.rows = joined(std::mem::take(&mut first.rows));
            cx.note(segment.path(), || {
                format!("list {hits} by walking left in the bwt")
            });
        }
        if let Some(ranks) = self.anchors.last_mut() {
            let mut run = Run::default();
            self.compact
                .tree
                .take_run(&segment.file, ranks, &mut run, cx)?;
            out.extend(self.after(&run.places, self.anchor_steps));
            let is_done = self.anchors.pop_if(|ranks| ranks.is_empty()).is_some();
            if is_done && self.anchors.len().is_multiple_of(RANGES_PER_ROUND) {
                self.prefetch_anchors(&segment.file, cx)?;
            }
        } else if let Some(group) = self.groups.pop() {
            self.take_step(group, segment, out, cx)?;
        } else if self.missing > Some(0) && !self.is_sample {
            return Err(misfit(segment));
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}

/// Walks from ever more of a pattern's rows, up to a small share of all. A row that lands on another
/// of its bucket has still found the page of a hit.
#[derive(Clone)]
pub struct Sample {
    walk: Walk,
    /// The rows that may yet be walked from, and how many are next.
    rows: Range<u64>,
    next_len: u64,
}

impl Sample {
    pub fn new(compact: Arc<Compact>, rows: Range<u64>, costs: &Costs) -> Self {
        const SHARE: u64 = 8;
        Self {
            walk: Walk {
                groups: Vec::new(),
                is_sample: true,
                ..Walk::new(compact, 0..0)
            },
            rows: rows.start..rows.start + len(&rows) / SHARE,
            next_len: costs.candidates_ahead as u64,
        }
    }
}

impl Listing for Sample {
    fn step(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
        const MOST_ROWS: u64 = 1 << 14;
        while !cx.without_notes(|cx| self.walk.step(segment, out, cx))? {
            if self.next_len > len(&self.rows).min(MOST_ROWS) {
                return Ok(false);
            }
            let rows = self.rows.start..self.rows.start + self.next_len;
            self.rows.start = rows.end;
            self.next_len *= 4;
            self.walk = Walk {
                is_sample: true,
                ..Walk::new(Arc::clone(&self.walk.compact), rows)
            };
        }
        Ok(true)
    }
}
