//! The search for one pattern. A layout gives it candidates, and it confirms them in the text.

use std::ops::{ControlFlow, Range};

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
    witness: Option<(Range<u64>, usize)>,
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

    /// Whether the pattern's tail from `offset` starts anywhere in `range`. A descent skips bits, so it
    /// was right only if this holds for one of the suffixes that it ended at.
    ///
    /// A batch says yes, and drops the count later if it was wrong.
    #[inline]
    pub fn has_tail_in(
        &mut self,
        range: Range<u64>,
        offset: usize,
        cx: &mut Context,
    ) -> Result<bool> {
        if matches!(self.goal, Goal::Batch(..)) {
            self.witness = Some((range, offset));
            return Ok(true);
        }
        self.reader
            .has_in(self.segment.text(), &self.pattern[offset..], range, cx)
    }

    /// The positions of the hits among `candidates`. A batch gives none, and adds them later.
    pub fn confirm(&mut self, candidates: &[Candidate], cx: &mut Context) -> Result<Vec<u64>> {
        let mut hits = Vec::new();
        if let Goal::Batch(query, deferred) = &mut self.goal {
            candidates
                .iter()
                .for_each(|it| deferred.count_hits_in(*query, it));
            return Ok(hits);
        }
        let text = self.segment.text();
        text.prefetch_candidates(candidates, self.pattern.len(), cx)?;
        for candidate in candidates {
            self.reader
                .find_in(text, self.pattern, candidate, cx, |hit| {
                    hits.push(hit);
                    ControlFlow::Continue(())
                })?;
        }
        Ok(hits)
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
                Some((range, offset)) => deferred.count_if_in(query.skipping(offset), range, count),
                None => deferred.count(query, count),
            }
        }
    }
}
