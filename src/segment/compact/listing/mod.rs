//! The ways to list the hits of a pattern that has been counted, and the choice between them.

mod checked;
mod from_tree;
mod intersection;
mod scan;
mod walk;

use std::sync::Arc;

pub use checked::Checked;
pub use intersection::{Intersection, Window};
pub use scan::Scan;

use super::parts::Compact;
use super::search::{Found, len};
use crate::segment::matches::Matches;
use crate::segment::suffix_tree::SuffixTree;
use crate::segment::text::Text;
use from_tree::FromTree;
use walk::Walk;

/// Unpacking a page of text takes as long as so many steps in the transform.
const STEPS_PER_TEXT_PAGE: f64 = 4.0;

/// Each step of a walk is a round trip, and these take as long as fetching so many pages at once.
const PAGES_FOR_A_REMOTE_WALK: f64 = 2000.0;

pub fn cheapest(compact: &Arc<Compact>, text: &Text, pattern: &[u8], found: Found) -> Matches {
    let superset = superset(compact, pattern, &found);
    let ways = ways(compact, text, pattern, found).into_iter();
    let best = ways.min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or_else(Matches::none, |way| way.1.or_superset(superset))
}

/// The hits of the pattern's tail that have the right byte before them. That needs no text.
pub fn superset(compact: &Arc<Compact>, pattern: &[u8], found: &Found) -> Option<Matches> {
    let Found::Before {
        tail,
        rows: Some(_),
    } = found
    else {
        return None;
    };
    let (count, leaves) = (
        tail.after_right_byte,
        compact.tree.pages_to_walk(len(&tail.ranks)),
    );
    let listing = FromTree::new(Arc::clone(compact), pattern, tail.clone(), count);
    Some(Matches::counted(count, leaves, listing))
}

/// Each way that there is, with the pages that it is expected to read.
pub fn ways(
    compact: &Arc<Compact>,
    text: &Text,
    pattern: &[u8],
    found: Found,
) -> Vec<(f64, Matches)> {
    let (count, mut ways) = (found.count(), Vec::new());
    if count == 0 {
        return ways;
    }
    let walk = |rows| {
        let pages = pages_to_walk(compact, len(&rows));
        let pages = pages + text.file.remote().map_or(0.0, |_| PAGES_FOR_A_REMOTE_WALK);
        (pages, Walk::new(Arc::clone(compact), rows))
    };
    match found {
        Found::Checked(positions) => return vec![(0.0, Matches::of(positions))],
        Found::Rows {
            rows,
            rows_of_end: None,
        } => {
            let (pages, walk) = walk(rows);
            ways.push((
                pages,
                Matches::counted(count, pages / STEPS_PER_TEXT_PAGE, walk),
            ));
        }
        Found::Rows {
            rows_of_end: Some(rows),
            ..
        } => {
            let (candidates, (pages, walk)) = (len(&rows), walk(rows));
            let offset = pattern.len() - compact.reach.longest_walked();
            let checked = Checked::new(Matches::uncounted(walk), offset, pattern);
            let cost = pages / STEPS_PER_TEXT_PAGE + candidates as f64;
            ways.push((
                pages + candidates as f64,
                Matches::counted(count, cost, checked),
            ));
        }
        Found::Before { tail, rows } => {
            let leaves = compact.tree.pages_to_walk(len(&tail.ranks));
            let listing = FromTree::new(Arc::clone(compact), pattern, tail, count);
            let pages = leaves + listing.text_checks() as f64;
            ways.push((pages, Matches::counted(count, pages, listing)));
            if let Some(rows) = rows.filter(|_| pattern.len() <= compact.reach.longest_walked()) {
                let (pages, walk) = walk(rows);
                ways.push((
                    pages,
                    Matches::counted(count, pages / STEPS_PER_TEXT_PAGE, walk),
                ));
            }
        }
    }
    let pages = text.page_count() as f64;
    ways.push((
        pages * STEPS_PER_TEXT_PAGE,
        Matches::counted(count, pages, Scan::new(pattern)),
    ));
    ways
}

/// A lone hit takes about a spacing of steps. Many hits have much of what comes before them in
/// common, and share those steps.
fn pages_to_walk(compact: &Compact, hits: u64) -> f64 {
    const SHARING: f64 = 0.85;
    f64::from(compact.spacing) * (hits as f64).powf(SHARING)
}
