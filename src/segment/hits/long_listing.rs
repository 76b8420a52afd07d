//! Listing the hits of a long pattern from those of its windows.

use std::collections::VecDeque;

use std::sync::Arc;

use super::long_check::LongCheck;
use super::{Listing, MatchCursor, Matches, Order, Source};
use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;

const HITS_PER_STEP: usize = 4096;

/// A window's place in the pattern, and its hits.
#[derive(Clone)]
pub struct Piece {
    pub offset: u64,
    pub matches: Matches,
}

#[derive(Clone)]
pub struct LongPattern {
    pub pattern: Arc<[u8]>,
    /// The rarest, and then either all the others or none.
    pub pieces: Vec<Piece>,
}

impl LongPattern {
    /// Whether the candidates can be confirmed as they come, so that they need not all be held.
    fn streams(&self) -> bool {
        self.pieces.iter().all(|it| it.matches.ascends())
    }

    pub fn into_matches(self) -> Matches {
        let ascends = self.streams() || self.pieces.len() == 1;
        Matches::uncounted(self).ascending(ascends)
    }
}

impl Source for LongPattern {
    fn start(&self) -> Result<Box<dyn Listing>> {
        let mut cursors = self
            .pieces
            .iter()
            .map(PieceCursor::new)
            .collect::<Result<Vec<_>>>()?;
        Ok(Box::new(LongListing {
            rarest: cursors.remove(0),
            check: cursors
                .is_empty()
                .then(|| LongCheck::new(&self.pattern))
                .transpose()?,
            others: cursors,
            long: self.clone(),
            streams: self.streams(),
            has_begun: false,
            starts: VecDeque::new(),
            prefetched: 0,
        }))
    }
}

/// Lists where the pattern would start, for the hits of one window.
struct PieceCursor {
    cursor: MatchCursor,
    offset: u64,
    ascends: bool,
    /// Those that have been listed and not yet used.
    starts: Vec<u64>,
}

impl PieceCursor {
    fn new(piece: &Piece) -> Result<Self> {
        Ok(Self {
            cursor: piece.matches.cursor(Order::Ascending)?,
            offset: piece.offset,
            ascends: piece.matches.ascends(),
            starts: Vec::new(),
        })
    }

    fn step(&mut self, segment: &Segment, cx: &mut Context) -> Result<bool> {
        let mut hits = Vec::new();
        let had_any = self.cursor.step(segment, &mut hits, cx)?;
        self.starts
            .extend(hits.iter().filter_map(|at| at.checked_sub(self.offset)));
        Ok(had_any)
    }

    /// Drops the `candidates`, which are in order, that this window rules out.
    fn keep_met(
        &mut self,
        candidates: &mut Vec<u64>,
        segment: &Segment,
        cx: &mut Context,
    ) -> Result<()> {
        let Some(&last) = candidates.last() else {
            return Ok(());
        };
        let mut is_met = vec![false; candidates.len()];
        loop {
            let reached = if self.ascends {
                self.starts.partition_point(|&at| at <= last)
            } else {
                self.starts.len()
            };
            let is_past = self.ascends && self.starts.last() >= Some(&last);
            for start in self.starts.drain(..reached) {
                if let Ok(number) = candidates.binary_search(&start) {
                    is_met[number] = true;
                }
            }
            if is_past || !self.step(segment, cx)? {
                break;
            }
        }
        let mut verdicts = is_met.into_iter();
        candidates.retain(|_| verdicts.next() == Some(true));
        Ok(())
    }
}

struct LongListing {
    long: LongPattern,
    rarest: PieceCursor,
    others: Vec<PieceCursor>,
    /// `None` if the other windows confirm the candidates.
    check: Option<LongCheck>,
    streams: bool,
    has_begun: bool,
    /// The candidates that are left of those that were listed last, and how many are prefetched.
    starts: VecDeque<u64>,
    prefetched: usize,
}

impl LongListing {
    fn begin(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<()> {
        let Piece { offset, matches } = &self.long.pieces[0];
        cx.note(segment.path(), || {
            match (self.others.len(), matches.known_count()) {
                (0, Some(count)) => {
                    format!("check in the text the {count} of the part at byte {offset}")
                }
                (0, None) => format!("check in the text the hits of the part at byte {offset}"),
                (others, _) => format!("intersect the hits of {} windows", others + 1),
            }
        });
        if self.check.is_some() || self.streams {
            return Ok(());
        }
        // A caller who only asks whether there is a hit is mostly done after one look at the text.
        cx.without_notes(|cx| self.rarest.step(segment, cx))?;
        if let Some(start) = self.rarest.starts.pop()
            && LongCheck::new(&self.long.pattern)?.confirms(segment.indexed_text(), start, cx)?
        {
            out.push(start);
        }
        Ok(())
    }

    /// Lists the next candidates, less those that other windows rule out.
    fn refill(&mut self, segment: &Segment, cx: &mut Context) -> Result<bool> {
        let mut had_any = true;
        if self.streams {
            had_any = self.rarest.step(segment, cx)?;
        } else {
            cx.prefetch(&self.long.pieces, |piece, cx| {
                PieceCursor::new(piece)?.step(segment, cx)
            })?;
            while self.rarest.step(segment, cx)? {}
            self.rarest.starts.sort_unstable();
            // The next step finds that the rarest has run out.
            self.streams = true;
        }
        let mut starts = std::mem::take(&mut self.rarest.starts);
        for other in &mut self.others {
            other.keep_met(&mut starts, segment, cx)?;
        }
        self.starts = starts.into();
        Ok(had_any)
    }

    fn take_hits(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<()> {
        let Some(check) = &mut self.check else {
            let some = self.starts.drain(..self.starts.len().min(HITS_PER_STEP));
            out.extend(some);
            return Ok(());
        };
        if self.prefetched == 0 {
            self.prefetched = self.starts.len().min(cx.costs.candidates_ahead);
            let next = self.starts.iter().take(self.prefetched).copied();
            segment
                .indexed_text()
                .prefetch_each(next, self.long.pattern.len(), cx)?;
        }
        self.prefetched -= 1;
        if let Some(start) = self.starts.pop_front()
            && check.confirms(segment.indexed_text(), start, cx)?
        {
            out.push(start);
        }
        Ok(())
    }
}

impl Listing for LongListing {
    fn step(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.begin(segment, out, cx)?;
        } else if self.starts.is_empty() && self.others.is_empty() {
            return self.refill(segment, cx);
        } else if self.starts.is_empty() {
            return cx.without_notes(|cx| self.refill(segment, cx));
        } else {
            let is_scan = self.long.pieces[0].matches.is_scan();
            cx.scan_if(is_scan, |cx| self.take_hits(segment, out, cx))?;
        }
        Ok(true)
    }
}
