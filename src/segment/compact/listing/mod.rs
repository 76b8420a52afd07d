//! The ways to list the hits of a pattern that has been counted, and the choice between them.

mod from_tree;
mod walk;

use std::ops::Range;
use std::sync::Arc;

use super::search::{Found, len};
use super::sections::Compact;
use crate::pager::Costs;
use crate::segment::Segment;
use crate::segment::hits::{Matches, long_pattern};
use from_tree::FromTree;
use walk::Walk;

/// Unpacking a page of text takes as long as so many steps in the transform.
const STEPS_PER_TEXT_PAGE: f64 = 4.0;

pub fn cheapest(
    compact: &Arc<Compact>,
    segment: &Segment,
    pattern: &[u8],
    found: Found,
    costs: &Costs,
) -> Matches {
    let superset = superset(compact, pattern, &found);
    let ways = ways(compact, segment, pattern, found, costs).into_iter();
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
    Some(FromTree::matches(
        compact,
        pattern,
        tail,
        tail.after_right_byte,
    ))
}

/// Each way that there is, with the pages that it is expected to read.
pub fn ways(
    compact: &Arc<Compact>,
    segment: &Segment,
    pattern: &[u8],
    found: Found,
    costs: &Costs,
) -> Vec<(f64, Matches)> {
    let count = found.count();
    let mut ways = Vec::new();
    if count == 0 {
        return ways;
    }
    let longest_walked = compact.reach.longest_walked();
    let walk = |rows: Range<u64>| {
        let hits = len(&rows);
        let pages = pages_to_walk(compact, hits) + costs.pages_per_walk;
        (
            pages,
            Matches::counted(
                hits,
                pages / STEPS_PER_TEXT_PAGE,
                Walk::new(Arc::clone(compact), rows),
            ),
        )
    };
    match found {
        Found::Checked(positions) => return vec![(0.0, Matches::of(positions))],
        Found::Rows {
            rows,
            rows_of_end: None,
        } => ways.push(walk(rows)),
        Found::Rows {
            rows_of_end: Some(rows),
            ..
        } => {
            let checks = len(&rows) as f64;
            let (pages, end) = walk(rows);
            let cost = end.cost() + checks;
            let whole =
                long_pattern::confirmed_in_text(end, pattern.len() - longest_walked, pattern);
            ways.push((
                pages + checks,
                whole.with_count(Some(count)).with_cost(cost),
            ));
        }
        Found::Before { tail, rows } => {
            let from_tree = FromTree::matches(compact, pattern, &tail, count);
            ways.push((from_tree.cost(), from_tree));
            ways.extend(rows.filter(|_| pattern.len() <= longest_walked).map(walk));
        }
    }
    let scan = Matches::by_scan(segment, pattern, Some(count));
    ways.push((scan.cost() * STEPS_PER_TEXT_PAGE, scan));
    ways
}

/// A lone hit takes about a spacing of steps. Many hits have much of what comes before them in
/// common, and share those steps.
fn pages_to_walk(compact: &Compact, hits: u64) -> f64 {
    const SHARING: f64 = 0.85;
    f64::from(compact.spacing) * (hits as f64).powf(SHARING)
}
