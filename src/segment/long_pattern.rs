//! Patterns longer than the depth cap.
//!
//! Such a pattern is covered with *windows* as long as the cap. The occurrences of a window are one
//! bucket, in the order of position. Those of the rarest window are the candidates, and they are
//! confirmed by whichever reads less: the other windows' buckets, or the text.

use super::structure::PAGES_PER_DESCENT;
use super::suffix_tree::SuffixTree;
use super::text::Text;
use super::text_check::TextCheck;
use crate::Result;
use crate::pager::{Meter, read_ahead};
use crate::sort::DEPTH_CAP;
use crate::starts::Starts;

/// Each window that is followed holds a page of positions in memory.
const MAX_FOLLOWED_WINDOWS: usize = 256;

const WINDOWS_READ_AHEAD: usize = 16;

pub struct LongMatches<T: SuffixTree> {
    rarest: Window<T::Walk>,
    check: Check<T::Walk>,
}

impl<T: SuffixTree> Clone for LongMatches<T> {
    fn clone(&self) -> Self {
        Self {
            rarest: self.rarest.clone(),
            check: self.check.clone(),
        }
    }
}

#[derive(Clone)]
enum Check<W> {
    Buckets(Vec<Window<W>>),
    Text(TextCheck),
}

impl<T: SuffixTree> LongMatches<T> {
    /// The hits that have an index point at offset `first` of the pattern, and at every `stride`th
    /// after it. `None` if some window does not occur at all.
    pub fn plan(
        tree: &T,
        text: &Text,
        pattern: &[u8],
        first: usize,
        stride: usize,
        meter: &mut Meter,
    ) -> Result<Option<Self>> {
        let offsets = window_offsets(pattern, text.starts, first, stride);
        let covers_pattern = offsets.first() == Some(&0)
            && offsets.last() == Some(&(pattern.len() - DEPTH_CAP))
            && offsets.windows(2).all(|pair| pair[1] - pair[0] < DEPTH_CAP);
        let pages_per_candidate = 1 + (pattern.len() / text.file.page_size().payload()) as u64;

        let first_windows = offsets.iter().take(WINDOWS_READ_AHEAD);
        read_ahead(
            text.file.remote(),
            first_windows,
            meter,
            |&&offset, meter| tree.find(text, &pattern[offset..offset + DEPTH_CAP], meter),
        )?;
        let mut found = Vec::new();
        let mut text_pages = text.page_count();
        for &offset in &offsets {
            let window = &pattern[offset..offset + DEPTH_CAP];
            let Some((count, walk)) = tree.find(text, window, meter)? else {
                return Ok(None);
            };
            text_pages = text_pages.min(count.saturating_mul(pages_per_candidate));
            found.push((count, Window::new(offset, walk)));
            if text_pages <= PAGES_PER_DESCENT * (offsets.len() - found.len()) as u64 {
                break;
            }
        }
        let can_follow_all =
            covers_pattern && found.len() == offsets.len() && found.len() <= MAX_FOLLOWED_WINDOWS;

        found.sort_by_key(|&(count, _)| count);
        let (_, rarest) = found.remove(0);
        let bucket_pages = found
            .iter()
            .map(|&(count, _)| tree.pages_to_walk(count).ceil() as u64);
        let check = if can_follow_all && bucket_pages.sum::<u64>() <= text_pages {
            Check::Buckets(found.into_iter().map(|(_, window)| window).collect())
        } else {
            Check::Text(TextCheck::new(pattern)?)
        };
        Ok(Some(Self { rarest, check }))
    }

    /// Confirms the next page of candidates. Returns false if none were left.
    pub fn step(
        &mut self,
        tree: &T,
        text: &Text,
        out: &mut Vec<u64>,
        meter: &mut Meter,
    ) -> Result<bool> {
        if !self.rarest.refill(tree, text, meter)? {
            return Ok(false);
        }
        let offset = self.rarest.offset;
        let positions = self.rarest.positions.iter();
        let candidates = positions.filter_map(|position| position.checked_sub(offset));
        if let Check::Text(check) = &self.check {
            text.prefetch_each(candidates.clone(), check.len(), meter)?;
        }
        for candidate in candidates {
            if self.check.confirms(tree, text, candidate, meter)? {
                out.push(candidate);
            }
        }
        Ok(true)
    }
}

/// Where the windows start. They overlap wherever the index points allow, so that neighbours
/// cannot match in two documents.
fn window_offsets(pattern: &[u8], starts: Starts, first: usize, stride: usize) -> Vec<usize> {
    let fitting = (first..=pattern.len() - DEPTH_CAP).step_by(stride);
    let mut points = fitting
        .filter(|&at| at == first || starts.admits_at(pattern, at))
        .peekable();
    let mut offsets: Vec<usize> = Vec::new();
    while let Some(point) = points.next() {
        let is_needed = offsets
            .last()
            .zip(points.peek())
            .is_none_or(|(last, next)| next - last >= DEPTH_CAP);
        offsets.extend(is_needed.then_some(point));
    }
    offsets
}

impl<W> Check<W> {
    /// Candidates must come in increasing order.
    fn confirms(
        &mut self,
        tree: &impl SuffixTree<Walk = W>,
        text: &Text,
        candidate: u64,
        meter: &mut Meter,
    ) -> Result<bool> {
        match self {
            Self::Text(check) => check.confirms(text, candidate, meter),
            Self::Buckets(windows) => {
                for window in windows {
                    if !window.confirms(tree, text, candidate, meter)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
        }
    }
}

/// A cursor over the bucket of one window.
#[derive(Clone)]
struct Window<W> {
    /// Where the window starts in the pattern.
    offset: u64,
    walk: W,
    positions: Vec<u64>,
    passed: usize,
}

impl<W> Window<W> {
    fn new(offset: usize, walk: W) -> Self {
        Self {
            offset: offset as u64,
            walk,
            positions: Vec::new(),
            passed: 0,
        }
    }

    fn refill(
        &mut self,
        tree: &impl SuffixTree<Walk = W>,
        text: &Text,
        meter: &mut Meter,
    ) -> Result<bool> {
        self.positions.clear();
        self.passed = 0;
        tree.step(text, &mut self.walk, &mut self.positions, meter)
    }

    fn confirms(
        &mut self,
        tree: &impl SuffixTree<Walk = W>,
        text: &Text,
        candidate: u64,
        meter: &mut Meter,
    ) -> Result<bool> {
        let wanted = candidate + self.offset;
        loop {
            match self.positions.get(self.passed).copied() {
                Some(position) if position >= wanted => return Ok(position == wanted),
                Some(_) => self.passed += 1,
                None if self.refill(tree, text, meter)? => {}
                None => return Ok(false),
            }
        }
    }
}
