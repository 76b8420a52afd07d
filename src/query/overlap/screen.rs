//! Ruling out most of a long text with one batch of counts.
//!
//! Take pieces of 25 bytes, one every 26. Any span of 50 bytes holds a whole piece, so it can only
//! lie where a piece occurs. Unlike the search's own look-ups, these do not depend on each other.

use std::ops::Range;

use crate::Result;
use crate::pager::Context;
use crate::query::count::count_all;
use crate::segment::Patterns;
use crate::store::State;

/// Longer pieces are hardly more often absent, and some layouts count them more slowly.
const LONGEST_PIECE: usize = 32;

#[derive(Default)]
pub struct Screen {
    /// The starts of the pieces that the index lacks, in order.
    absent: Vec<usize>,
    piece_len: usize,
    /// The end of the text that it covers.
    pub end: usize,
    /// Whether enough pieces were absent to repay the counts.
    pub has_paid: bool,
}

impl Screen {
    /// The length of the pieces and the distance between them, for spans of `min_len` bytes.
    pub fn shape(min_len: usize) -> (usize, usize) {
        let len = min_len.div_ceil(2).min(LONGEST_PIECE);
        (len, min_len - len + 1)
    }

    /// Counts pieces that lie `within` a text. `reversed` gives another spelling of a piece that counts too.
    pub fn new<'a>(
        state: &State,
        text: &[u8],
        within: Range<usize>,
        min_len: usize,
        reversed: impl Fn(&Range<usize>) -> Option<&'a [u8]>,
        cx: &mut Context,
    ) -> Result<Self> {
        let ((piece_len, stride), rule) = (Self::shape(min_len), state.store.starts());
        let first_from = |at: usize| {
            (at..at.saturating_add(stride).min(within.end)).find(|&it| rule.admits_at(text, it))
        };
        let starts = within.clone().step_by(stride).filter_map(first_from);
        let mut absent = Vec::from_iter(starts.filter(|start| start + piece_len <= text.len()));
        let (mut patterns, pieces) = (Patterns::default(), absent.len());
        for (number, piece) in absent.iter().map(|&it| it..it + piece_len).enumerate() {
            (reversed(&piece)).inspect(|other| patterns.push(number, other));
            patterns.push(number, &text[piece]);
        }
        let mut counts = count_all(state, patterns, cx)?.into_iter();
        absent.retain(|_| counts.next() == Some(0));
        Ok(Self {
            has_paid: 2 * absent.len() >= pieces,
            absent,
            piece_len,
            end: within.end,
        })
    }

    /// The start of the last piece within `window` that the index is known to lack.
    #[inline]
    pub fn absent_in(&self, window: Range<usize>) -> Option<usize> {
        let fitting = (self.absent).partition_point(|start| start + self.piece_len <= window.end);
        let last = self.absent[..fitting].last();
        last.copied().filter(|&start| start >= window.start)
    }
}
