//! Searching a segment across lines. A *passage* is whole lines of one document, and no match reaches
//! out of one. Mostly it is the whole document, which goes to a temporary file if it is long.

use std::collections::VecDeque;
use std::ops::Range;

use super::matcher::{Matcher, MatchingLine};
use super::spanning::SpannedLines;
use crate::Result;
use crate::pager::Context;
use crate::query::positions::Positions;
use crate::segment::{LineText, TextReader};
use crate::storage::Workspace;
use crate::store::LiveSegment;

/// Of a longer document, only the lines around its hits are read, if a match has a limit to its length.
const LONGEST_WHOLE_DOCUMENT: u64 = if cfg!(test) { 64 } else { 256 << 10 };
const MOST_PASSAGES_PER_ROUND: usize = 256;
const MOST_BYTES_PER_ROUND: u64 = 8 << 20;

pub struct Passages {
    /// Those of literals that every match needs. Without any, all documents are read.
    hits: Option<Positions>,
    next_hit: Option<u64>,
    pub next_document: u32,
    /// The passages so far end here.
    end: u64,
    /// How many are read together. It starts at one, so that stopping early is cheap.
    width: usize,
    /// With their positions.
    matching: VecDeque<(Range<u64>, LineText, SpannedLines)>,
}

impl Passages {
    pub fn new(hits: Option<Positions>) -> Self {
        Self {
            hits,
            next_hit: None,
            next_document: 0,
            end: 0,
            width: 1,
            matching: VecDeque::new(),
        }
    }

    pub fn is_scan(&self) -> bool {
        self.hits.is_none()
    }

    /// The next line in a passage that reaches past `floor`.
    pub fn next(
        &mut self,
        live: &LiveSegment,
        matcher: &Matcher,
        floor: u64,
        workspace: &Workspace,
        cx: &mut Context,
    ) -> Result<Option<MatchingLine>> {
        loop {
            while let Some((positions, text, lines)) = self.matching.front_mut() {
                if positions.end > floor
                    && let Some(line) = lines.next(matcher, text, |it| text.line(it))
                {
                    return Ok(Some(line));
                }
                self.matching.pop_front();
            }
            self.end = self.end.max(floor);
            let (mut round, mut bytes) = (Vec::new(), 0);
            while round.len()
                < self
                    .width
                    .max(cx.costs.candidates_ahead.min(MOST_PASSAGES_PER_ROUND))
                && bytes < MOST_BYTES_PER_ROUND
                && let Some(passage) = self.next_passage(live, matcher, workspace, cx)?
            {
                bytes += passage.end - passage.start;
                self.end = passage.end;
                round.push(passage);
            }
            if round.is_empty() {
                return Ok(None);
            }
            self.width = MOST_PASSAGES_PER_ROUND.min(2 * self.width);
            self.search(round, live, matcher, workspace, cx)?;
        }
    }

    fn search(
        &mut self,
        round: Vec<Range<u64>>,
        live: &LiveSegment,
        matcher: &Matcher,
        workspace: &Workspace,
        cx: &mut Context,
    ) -> Result<()> {
        let (stored, documents) = (live.segment.text(), live.segment.documents());
        cx.prefetch(&round, |it, cx| {
            let text = stored.prefetch(it.start..it.end.min(it.start + MOST_BYTES_PER_ROUND), cx);
            text.and(documents.name(documents.id_at(it.start, cx)?, cx))
        })?;
        let search = |passage: Range<u64>, cx: &mut Context| {
            let mut reader = TextReader::default();
            let mut lines = SpannedLines::new(
                passage.start,
                reader.line_number_at(stored, passage.start, cx)?,
            );
            let text = reader.gather(stored, passage.clone(), workspace, cx)?;
            let has_lines = lines.next_match(matcher, &text).is_some() || matcher.is_inverted;
            Ok(has_lines.then_some((passage, text, lines)))
        };
        let searched = cx.scan_if(self.is_scan(), |cx| cx.in_parallel(round, search))?;
        self.matching.extend(searched.into_iter().flatten());
        Ok(())
    }

    fn next_passage(
        &mut self,
        live: &LiveSegment,
        matcher: &Matcher,
        workspace: &Workspace,
        cx: &mut Context,
    ) -> Result<Option<Range<u64>>> {
        let documents = live.segment.documents();
        while self.is_scan()
            && let Some(id) = live.first_live_from(self.next_document)
        {
            self.next_document = id + 1;
            let text = documents.span(id, cx)?.text;
            if !text.is_empty() {
                return Ok(Some(text));
            }
        }
        while let Some(hit) = self.take_hit(live, cx)? {
            if hit < self.end {
                continue;
            }
            let document = documents.span_at(hit, cx)?;
            match matcher
                .reach()
                .filter(|_| document.len() > LONGEST_WHOLE_DOCUMENT)
            {
                _ if !live.is_live(document.id) => self.end = document.text.end,
                Some(reach) => {
                    return self
                        .around(hit, reach as u64, document.text, live, workspace, cx)
                        .map(Some);
                }
                None => return Ok(Some(document.text)),
            }
        }
        Ok(None)
    }

    fn take_hit(&mut self, live: &LiveSegment, cx: &mut Context) -> Result<Option<u64>> {
        match (self.next_hit.take(), &mut self.hits) {
            (None, Some(hits)) => hits.next(&live.segment, cx, |at, cx| {
                live.segment.documents().span_at(at, cx)
            }),
            (taken, _) => Ok(taken),
        }
    }

    /// The lines within `reach` of a hit, and of the later hits whose reach meets those.
    fn around(
        &mut self,
        mut hit: u64,
        reach: u64,
        document: Range<u64>,
        live: &LiveSegment,
        workspace: &Workspace,
        cx: &mut Context,
    ) -> Result<Range<u64>> {
        let mut reader = TextReader::default();
        let mut line_at = |position: u64, cx: &mut Context| {
            let position = position.clamp(document.start, document.end - 1);
            let line = reader.line_at(live.segment.text(), position, u64::MAX, workspace, cx)?;
            Result::Ok(line.map_or(document.clone(), |it| {
                it.start..document.end.min(it.end() + 1)
            }))
        };
        let mut passage = line_at(hit.saturating_sub(reach), cx)?;
        loop {
            if passage.end < document.end.min(hit + reach + 1) {
                passage.end = line_at(hit + reach, cx)?.end;
            }
            match self.take_hit(live, cx)? {
                Some(next) if next < document.end && next < passage.end + reach => hit = next,
                other => {
                    self.next_hit = other;
                    return Ok(passage);
                }
            }
        }
    }
}
