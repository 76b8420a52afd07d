//! Patterns longer than the depth cap: the hits of their rarest window are checked in the text.

use std::sync::Arc;

use super::listing::{self, Checked, Scan};
use super::parts::Compact;
use super::search::search;
use crate::Result;
use crate::pager::Meter;
use crate::segment::matches::Matches;
use crate::segment::structure::PAGES_PER_DESCENT;
use crate::segment::text::Text;

/// Each further window is less likely to be much rarer than all before it.
const MOST_WINDOWS: usize = 64;

pub fn find(
    compact: &Arc<Compact>,
    text: &Text,
    pattern: &[u8],
    meter: &mut Meter,
) -> Result<Matches> {
    let depth = compact.reach.depth;
    let (mut best, mut best_pages) = (Matches::uncounted(Scan::new(pattern)), text.page_count());
    let stride = depth.max(pattern.len() / MOST_WINDOWS);
    for (tried, start) in (0..pattern.len()).step_by(stride).enumerate() {
        // A window that starts at an anchor is counted and listed by the tree alone.
        let start = start.min(pattern.len() - depth);
        let offset = start
            + compact
                .anchors
                .first_in(&pattern[start..start + depth])
                .unwrap_or(0);
        let window = &pattern[offset..pattern.len().min(offset + depth)];
        let found = meter.without_notes(|meter| search(compact, text, window, meter))?;
        let candidates = found.count();
        if candidates == 0 {
            return Ok(Matches::none());
        }
        let part = listing::cheapest(compact, text, window, found);
        let pages = part.pages_to_list().saturating_add(candidates);
        if pages < best_pages {
            (best, best_pages) = (
                Matches::uncounted(Checked::new(part, offset, pattern)),
                pages,
            );
        }
        if best_pages <= PAGES_PER_DESCENT * (tried as u64 + 1) {
            break;
        }
    }
    Ok(best)
}
