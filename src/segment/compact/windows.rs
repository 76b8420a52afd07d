//! Covering a pattern that is longer than the depth cap.

use std::ops::Range;

use super::sections::Compact;
use crate::segment::hits::long_pattern::Window;

/// Windows that have every byte of the pattern. Neighbours overlap, so they cannot match in two
/// documents. Where it can, each starts at an anchor, since the tree alone then lists its hits.
pub fn cover(compact: &Compact, pattern: &[u8]) -> Vec<Window> {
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
    let window = |range: Range<usize>| Window {
        is_in_tree: compact.anchors.first_in(&pattern[range.clone()]) == Some(0),
        range,
    };
    windows.into_iter().map(window).collect()
}
