//! Patterns longer than the depth cap.
//!
//! The layout covers such a pattern with overlapping *windows*, each within the cap. The hits of the
//! rarest are the candidates. They are confirmed by whichever reads less: the hits of the other
//! windows, or the text.

use std::ops::Range;

use super::Matches;
use super::long_listing::{LongPattern, Piece};
use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;
use crate::segment::structure::PAGES_PER_DESCENT;
use crate::sort::DEPTH_CAP;
use crate::starts::Starts;

/// Of a pattern with more windows, only some are looked up, and the text confirms the candidates.
const MOST_WINDOWS: usize = 256;
const WINDOWS_IN_A_SAMPLE: usize = 64;
const WINDOWS_PREFETCHED: usize = 16;

/// A check that reads no more is not worth the search for a rarer window.
const FEW_PAGES: u64 = 16;

/// Candidates that do not come in order take 8 bytes each. With more, the text is scanned.
const MOST_CANDIDATES: u64 = 1 << 22;

pub struct Window {
    pub range: Range<usize>,
    /// Whether one descent of a tree finds it.
    pub is_in_tree: bool,
}

/// Windows for the hits that have an index point at offset `first` of the pattern, and perhaps at
/// every `stride`th after it. They overlap wherever the index points allow.
pub fn cover(pattern: &[u8], starts: Starts, first: usize, stride: usize) -> Vec<Window> {
    let fitting = (first..=pattern.len() - DEPTH_CAP).step_by(stride);
    let mut points = fitting
        .filter(|&at| at == first || starts.admits_at(pattern, at))
        .peekable();
    let mut windows: Vec<Window> = Vec::new();
    while let Some(point) = points.next() {
        let neighbours = windows.last().zip(points.peek());
        if neighbours.is_none_or(|(last, &next)| next >= last.range.end) {
            windows.push(Window {
                range: point..point + DEPTH_CAP,
                is_in_tree: true,
            });
        }
    }
    windows
}

/// Whether the windows have every byte. Neighbours must overlap, or they could match in two documents.
fn is_complete(windows: &[Window], len: usize) -> bool {
    let mut ranges = Vec::from_iter(windows.iter().map(|it| &it.range));
    ranges.sort_by_key(|it| it.start);
    let end = ranges
        .iter()
        .try_fold(1, |end, it| (it.start < end).then_some(it.end.max(end)));
    end == Some(len)
}

/// `find` gives the counted hits of a window.
pub fn plan(
    segment: &Segment,
    pattern: &[u8],
    windows: &[Window],
    find: impl Fn(&[u8], &mut Context) -> Result<Matches>,
    cx: &mut Context,
) -> Result<Matches> {
    let find = |window: &Window, cx: &mut Context| {
        cx.without_notes(|cx| find(&pattern[window.range.clone()], cx))
    };
    let is_sampled = windows.len() > MOST_WINDOWS;
    // Where the tree names pages, each window would read the text for itself.
    let can_intersect =
        !is_sampled && !segment.names_pages() && is_complete(windows, pattern.len());
    let sample = windows.iter().step_by(if is_sampled {
        windows.len() / WINDOWS_IN_A_SAMPLE
    } else {
        1
    });
    let first = sample
        .clone()
        .take(WINDOWS_PREFETCHED)
        .filter(|it| it.is_in_tree);
    cx.prefetch(first, |window, cx| find(window, cx))?;

    // Candidates come in order, so checking them never reads more than a scan. Mostly it is far less.
    let pages_per_check = 1 + pattern.len() as u64 / segment.positions_per_page();
    let hits = |it: &Matches| it.known_count().unwrap_or(u64::MAX);
    let text_pages = |it: &Matches| {
        hits(it)
            .saturating_mul(pages_per_check)
            .min(segment.text_pages().div_ceil(2))
    };
    let pages_to_check = |it: &Matches| text_pages(it).saturating_add(it.cost() as u64);

    let mut found = Vec::new();
    let mut least_pages = u64::MAX;
    for window in sample {
        let matches = find(window, cx)?;
        if hits(&matches) == 0 {
            return Ok(Matches::none());
        }
        least_pages = least_pages.min(pages_to_check(&matches));
        found.push(Piece {
            offset: window.range.start as u64,
            matches,
        });
        let spent = PAGES_PER_DESCENT * found.len() as u64;
        let to_finish = PAGES_PER_DESCENT * (windows.len() - found.len()) as u64;
        if least_pages <= spent.max(FEW_PAGES) && (least_pages <= to_finish || !can_intersect) {
            break;
        }
    }

    let has_all = can_intersect && found.len() == windows.len();
    found.sort_by_key(|it| (pages_to_check(&it.matches), hits(&it.matches)));
    let rarest = &found[0].matches;
    let to_intersect = Matches::pages_to_list_all(found[1..].iter().map(|it| &it.matches));
    let is_too_many = hits(rarest) > MOST_CANDIDATES;
    if !rarest.ascends() && (is_too_many || least_pages > segment.text_pages()) {
        let scan = Matches::by_scan(segment, &pattern[..pattern.len().min(DEPTH_CAP)], None);
        return Ok(confirmed_in_text(scan, 0, pattern));
    }
    let fits = !is_too_many || found.iter().all(|it| it.matches.ascends());
    if !(has_all && fits && to_intersect <= text_pages(rarest)) {
        found.truncate(1);
    }
    Ok(LongPattern {
        pattern: pattern.into(),
        pieces: found,
    }
    .into_matches())
}

/// The hits of `pattern`, by those of a `piece` of it that starts at `offset`.
pub fn confirmed_in_text(piece: Matches, offset: usize, pattern: &[u8]) -> Matches {
    let pieces = vec![Piece {
        offset: offset as u64,
        matches: piece,
    }];
    LongPattern {
        pattern: pattern.into(),
        pieces,
    }
    .into_matches()
}
