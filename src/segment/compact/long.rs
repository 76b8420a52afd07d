//! Patterns longer than the depth cap.
//!
//! Such a pattern is covered with overlapping windows. The hits of the rarest are the candidates, and
//! they are confirmed by whichever reads less: the hits of the other windows, or the text.

use std::ops::Range;
use std::sync::Arc;

use super::listing::{self, Checked, Intersection, Scan, Window};
use super::parts::Compact;
use super::search::search;
use crate::Result;
use crate::pager::Meter;
use crate::segment::matches::Matches;
use crate::segment::structure::PAGES_PER_DESCENT;
use crate::segment::text::Text;

/// Of a pattern with more windows, only some are looked up, and the text confirms the candidates.
const MOST_WINDOWS: usize = 256;
const WINDOWS_IN_A_SAMPLE: usize = 64;

/// Each takes 8 bytes while it is confirmed. With more, the text is scanned.
const MOST_CANDIDATES: u64 = 1 << 22;

pub fn find(
    compact: &Arc<Compact>,
    text: &Text,
    pattern: &[u8],
    meter: &mut Meter,
) -> Result<Matches> {
    let cover = cover(compact, pattern);
    let stride = match cover.len() {
        ..=MOST_WINDOWS => 1,
        len => len / WINDOWS_IN_A_SAMPLE,
    };
    // Candidates come in order, so checking them never reads more than a scan. Mostly it is far less.
    let pages_to_check = |window: &Window| {
        let text_pages = window.count.min(text.page_count().div_ceil(2));
        window.matches.pages_to_list().saturating_add(text_pages)
    };
    let mut windows = Vec::new();
    let mut least_pages = u64::MAX;
    for range in cover.iter().step_by(stride) {
        let piece = &pattern[range.clone()];
        let found = meter.without_notes(|meter| search(compact, text, piece, meter))?;
        if found.count() == 0 {
            return Ok(Matches::none());
        }
        let window = Window {
            offset: range.start,
            count: found.count(),
            matches: listing::cheapest(compact, text, piece, found),
        };
        least_pages = least_pages.min(pages_to_check(&window));
        windows.push(window);
        if least_pages <= PAGES_PER_DESCENT * windows.len() as u64 {
            break;
        }
    }
    windows.sort_by_key(|it| (pages_to_check(it), it.count));

    let to_intersect = Matches::pages_to_list_all(windows.iter().map(|it| &it.matches));
    if windows[0].count > MOST_CANDIDATES || least_pages > text.page_count() {
        Ok(Matches::uncounted(Scan::new(pattern)))
    } else if windows.len() == cover.len() && to_intersect < least_pages {
        Ok(Matches::uncounted(Intersection::new(windows, pattern)))
    } else {
        let Window {
            offset, matches, ..
        } = windows.swap_remove(0);
        Ok(Matches::uncounted(Checked::new(matches, offset, pattern)))
    }
}

/// Windows that have every byte of the pattern. Neighbours overlap, so they cannot match in two
/// documents. Where it can, each starts at an anchor, since the tree alone then lists its hits.
fn cover(compact: &Compact, pattern: &[u8]) -> Vec<Range<usize>> {
    let depth = compact.reach.depth;
    let window_at = |start: usize| start..pattern.len().min(start + depth);
    let anchor_in = |starts: Range<usize>| {
        let offset = compact.anchors.first_in(&pattern[window_at(starts.start)]);
        let anchor = offset.map(|it| starts.start + it);
        anchor
            .filter(|it| starts.contains(it))
            .unwrap_or(starts.start)
    };
    let first = window_at(anchor_in(0..depth));
    let mut end = first.end;
    let mut windows = vec![first];
    while end < pattern.len() {
        let earliest = (end - depth.div_ceil(4)).min(pattern.len() - depth);
        let window = window_at(anchor_in(earliest..end));
        end = window.end;
        windows.push(window);
    }
    // The bytes before the first anchor take steps in the transform, so they are asked for last.
    if windows[0].start > 0 {
        windows.push(window_at(0));
    }
    windows
}
