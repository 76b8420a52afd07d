//! Confirming candidates in the text.

use std::ops::{ControlFlow, Range};

use memchr::memmem::Finder;

use super::page::TextPage;
use super::{Text, TextReader};
use crate::Result;
use crate::pager::Context;
use crate::starts::Starts;

/// A range of the text that may have hits: one position, or a page of them.
#[derive(Clone)]
pub struct Candidate {
    pub range: Range<u64>,
    /// The byte of a hit that would lie in the range.
    pub offset: usize,
}

impl Text<'_> {
    /// Says that a candidate for a pattern of `len` bytes is about to be confirmed.
    pub fn prefetch_candidate(
        self,
        candidate: &Candidate,
        len: usize,
        cx: &mut Context,
    ) -> Result<()> {
        let Candidate { range, offset } = candidate;
        self.prefetch(
            range.start.saturating_sub(*offset as u64)..range.end + (len - offset - 1) as u64,
            cx,
        )
    }
}

impl TextReader {
    /// Whether `pattern` starts anywhere in `range`.
    #[inline]
    pub fn has_in(
        &mut self,
        text: Text,
        pattern: &[u8],
        range: Range<u64>,
        cx: &mut Context,
    ) -> Result<bool> {
        let mut is_there = false;
        self.find_in(text, pattern, &Candidate { range, offset: 0 }, cx, |_| {
            is_there = true;
            ControlFlow::Break(())
        })?;
        Ok(is_there)
    }

    /// Calls `visit` with the start of each hit of a candidate, in order. The pattern is within the
    /// depth cap. A page outside the range is read only if its edge may cut a hit.
    #[inline]
    pub fn find_in(
        &mut self,
        text: Text,
        pattern: &[u8],
        candidate: &Candidate,
        cx: &mut Context,
        mut visit: impl FnMut(u64) -> ControlFlow<()>,
    ) -> Result<()> {
        if candidate.range.end - candidate.range.start > 1 {
            return self.find_in_pages(text, pattern, candidate, cx, &mut visit);
        }
        if let Some(start) = candidate.range.start.checked_sub(candidate.offset as u64)
            && self.has_at(text, start, pattern, cx)?
        {
            let _ = visit(start);
        }
        Ok(())
    }

    fn find_in_pages(
        &mut self,
        text: Text,
        pattern: &[u8],
        candidate: &Candidate,
        cx: &mut Context,
        visit: &mut dyn FnMut(u64) -> ControlFlow<()>,
    ) -> Result<()> {
        let finder = Finder::new(pattern);
        let has_zero = pattern.contains(&0);
        let offset = candidate.offset as u64;
        let mut at = candidate.range.start;
        while at < candidate.range.end {
            let page = self.page_at(text, at, "look for the pattern", cx)?.clone();
            let end = page.end().min(candidate.range.end);
            for start in agreeing(
                &page,
                &finder,
                at.saturating_sub(offset)..end.saturating_sub(offset),
            ) {
                let inside =
                    start.max(page.header.start)..page.end().min(start + pattern.len() as u64);
                let before = &pattern[..(inside.start - start) as usize];
                let after = &pattern[(inside.end - start) as usize..];
                // Only a zero can be an end mark.
                let is_hit = !(has_zero && page.next_stop(inside.start) < inside.end)
                    && self.is_index_point(text, &page, start + offset, cx)?
                    && self.has_at(text, start, before, cx)?
                    && self.has_at(text, inside.end, after, cx)?;
                if is_hit && visit(start).is_break() {
                    return Ok(());
                }
            }
            at = end;
        }
        Ok(())
    }
}

impl TextReader {
    /// Whether a hit can begin at a position of `page`.
    #[inline]
    fn is_index_point(
        &mut self,
        text: Text,
        page: &TextPage,
        position: u64,
        cx: &mut Context,
    ) -> Result<bool> {
        let byte = || page.slice(position, position + 1)[0];
        Ok(match text.starts {
            Starts::Anywhere => true,
            Starts::Tokens16 | Starts::Tokens32 => {
                first_token(text, page, position, cx)? == position
            }
            Starts::Words if position == page.header.start => {
                self.admits(text, position, byte(), cx)?
            }
            Starts::Words | Starts::Nodes => text.starts.admits(
                page.slice(position.saturating_sub(1), position)
                    .first()
                    .copied()
                    .unwrap_or(0),
                byte(),
            ),
        })
    }

    /// Calls `visit` with each token that starts in `range`.
    pub fn for_each_token(
        &mut self,
        text: Text,
        range: Range<u64>,
        cx: &mut Context,
        mut visit: impl FnMut(u32),
    ) -> Result<()> {
        let mut at = range.start;
        while at < range.end {
            let page = self.page_at(text, at, "read the tokens", cx)?.clone();
            let stop = page.next_stop(at).min(range.end);
            for token in
                (first_token(text, &page, at, cx)?..stop).step_by(text.starts.symbol_bytes())
            {
                self.symbol_at(text, token, cx)?.map(&mut visit);
            }
            at = page.end().min(stop + 1);
        }
        Ok(())
    }
}

/// The first position from `position` on where a token starts or its document ends. Any end of the
/// document tells, and mostly the page has one.
fn first_token(text: Text, page: &TextPage, position: u64, cx: &mut Context) -> Result<u64> {
    let boundary = if page.next_stop(position) < page.end() {
        page.next_stop(position)
    } else if page.piece_start(position) > page.header.start {
        page.piece_start(position)
    } else {
        text.documents.span_at(position, cx)?.text.start
    };
    Ok(position + boundary.wrapping_sub(position) % text.starts.symbol_bytes() as u64)
}

/// Those `starts` at which the pattern agrees with the page, as far as it lies on it.
fn agreeing<'a>(
    page: &'a TextPage,
    finder: &'a Finder,
    starts: Range<u64>,
) -> impl Iterator<Item = u64> + 'a {
    let pattern = finder.needle();
    let len = pattern.len() as u64;
    let agrees = move |&start: &u64| {
        let hidden = page.header.start.saturating_sub(start) as usize;
        let seen = page.slice(start, start + len);
        seen.first() == pattern.get(hidden) && pattern[hidden..].starts_with(seen)
    };
    // These are the starts of the hits that the page has whole.
    let first = page.header.start.clamp(starts.start, starts.end);
    let end = (page.end() + 1)
        .saturating_sub(len)
        .clamp(first, starts.end);
    let whole = page.slice(first, end + len - 1);
    let next_from = move |from: usize| Some(from + finder.find(&whole[from..])?);
    let inside = std::iter::successors(next_from(0), move |at| next_from(at + 1));
    let cut_at_start = (starts.start..first).filter(agrees);
    let cut_at_end = (end..starts.end).filter(agrees);
    cut_at_start
        .chain(inside.map(move |at| first + at as u64))
        .chain(cut_at_end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::testing::{memory_index, occurrences, random_documents, random_patterns};

    #[test]
    fn a_range_of_any_length_gives_the_hits_that_have_their_byte_in_it() {
        for seed in 0..20 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let index = memory_index(&Options::new().page_size(1024).compress_text(seed % 2 == 0));
            let texts = random_documents(rng, 9000);
            index
                .bulk_load((0..).map(|it: u32| it.to_string()).zip(&texts))
                .unwrap();
            let segment = &index.snapshot().state.segments[0].segment;
            for pattern in random_patterns(rng, &texts, 40) {
                let pattern = &pattern[..pattern.len().min(256)];
                let start = rng.u64(..segment.positions());
                let end = segment
                    .positions()
                    .min(start + [1, 2, 50, 5000][rng.usize(..4)]);
                let candidate = Candidate {
                    range: start..end,
                    offset: rng.usize(..pattern.len()),
                };
                let mut right = Vec::new();
                let mut first = 0;
                for text in &texts {
                    right.extend(occurrences(text, pattern).iter().map(|at| first + at));
                    first += text.len() as u64 + 1;
                }
                right.retain(|at| candidate.range.contains(&(at + candidate.offset as u64)));
                let mut found = Vec::new();
                let keep = |hit| {
                    found.push(hit);
                    ControlFlow::Continue(())
                };
                let cx = &mut Context::default();
                TextReader::default()
                    .find_in(segment.text(), pattern, &candidate, cx, keep)
                    .unwrap();
                assert_eq!(found, right, "seed {seed}");
            }
        }
    }
}
