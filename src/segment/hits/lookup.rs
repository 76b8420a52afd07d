//! The search for one pattern. A layout gives it candidates, and it confirms them in the text.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::{Deferred, Matches, Query};
use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;
use crate::segment::text::{Candidate, TextReader};

pub struct Lookup<'a> {
    pub segment: &'a Segment,
    /// It is not empty.
    pub pattern: &'a [u8],
    goal: Goal<'a>,
    reader: TextReader,
    /// In a batch, where the text has yet to confirm a tail of the pattern, and that tail's offset.
    witness: Option<(u64, usize)>,
}

enum Goal<'a> {
    Count,
    List,
    /// To count, and to leave the looks at the text for later.
    Batch(Query, &'a mut Deferred),
}

impl<'a> Lookup<'a> {
    #[inline]
    fn new(segment: &'a Segment, pattern: &'a [u8], goal: Goal<'a>) -> Self {
        Self {
            segment,
            pattern,
            goal,
            reader: TextReader::default(),
            witness: None,
        }
    }

    #[inline]
    pub fn to_count(segment: &'a Segment, pattern: &'a [u8]) -> Self {
        Self::new(segment, pattern, Goal::Count)
    }

    #[inline]
    pub fn to_list(segment: &'a Segment, pattern: &'a [u8]) -> Self {
        Self::new(segment, pattern, Goal::List)
    }

    pub fn in_batch(
        segment: &'a Segment,
        pattern: &'a [u8],
        query: Query,
        deferred: &'a mut Deferred,
    ) -> Self {
        Self::new(segment, pattern, Goal::Batch(query, deferred))
    }

    /// Whether the pattern's tail from `offset` starts at a place of the tree. A descent skips bits, so
    /// it was right only if this holds for one of the suffixes that it ended at.
    ///
    /// A batch says yes, and drops the count later if it was wrong.
    #[inline]
    pub fn has_tail_in(&mut self, place: u64, offset: usize, cx: &mut Context) -> Result<bool> {
        if matches!(self.goal, Goal::Batch(..)) {
            self.witness = Some((place, offset));
            return Ok(true);
        }
        let range = self.segment.range_of(place, cx)?;
        self.reader.has_in(
            self.segment.indexed_text(),
            &self.pattern[offset..],
            range,
            cx,
        )
    }

    /// The hits that have their byte at `offset` at one of these `places`, which differ. There are no
    /// more than `most`. A batch gives none, and adds them later.
    pub fn confirm(
        &mut self,
        places: &[u64],
        offset: usize,
        most: u64,
        cx: &mut Context,
    ) -> Result<Matches> {
        if let Goal::Batch(query, deferred) = &mut self.goal {
            places
                .iter()
                .for_each(|&it| deferred.count_hits_in(*query, it, offset));
            return Ok(Matches::none());
        }
        let Self {
            segment, pattern, ..
        } = *self;
        let candidate = |place, cx: &mut Context| {
            Result::Ok(Candidate {
                range: segment.range_of(place, cx)?,
                offset,
            })
        };
        cx.prefetch(places, |&&place, cx| {
            segment
                .indexed_text()
                .prefetch_candidate(&candidate(place, cx)?, pattern.len(), cx)
        })?;
        let mut count = 0;
        let mut with_hits = SmallVec::<[u64; 8]>::new();
        for &place in places {
            let before = count;
            self.reader.find_in(
                segment.indexed_text(),
                pattern,
                &candidate(place, cx)?,
                cx,
                |_| {
                    count += 1;
                    if count == most {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                },
            )?;
            with_hits.extend((count > before).then_some(place));
            if count == most {
                break;
            }
        }
        Ok(self.found(count, || {
            if segment.names_pages() {
                return Matches::counted(count, 0.0, with_hits.into_vec())
                    .unconfirmed(segment, pattern, offset);
            }
            Matches::of(with_hits.iter().map(|at| at - offset as u64).collect())
        }))
    }

    /// The outcome of a search that knows its `count`. `listable` is called only if hits are wanted.
    #[inline]
    pub fn found(&self, count: u64, listable: impl FnOnce() -> Matches) -> Matches {
        match self.goal {
            Goal::List if count > 0 => listable(),
            _ => Matches::only_counted(count),
        }
    }

    /// Tells a batch the count that the search came to.
    pub fn defer(self, count: u64) {
        if let Goal::Batch(query, deferred) = self.goal {
            match self.witness {
                Some((place, offset)) => deferred.count_if_in(query.skipping(offset), place, count),
                None => deferred.count(query, count),
            }
        }
    }
}
