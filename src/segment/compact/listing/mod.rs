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
use walk::{Sample, Walk};

/// Unpacking a page of text takes as long as so many steps in the transform.
const STEPS_PER_TEXT_PAGE: f64 = 4.0;

pub fn cheapest(
    compact: &Arc<Compact>,
    segment: &Segment,
    pattern: &[u8],
    found: Found,
    costs: &Costs,
) -> Matches {
    let superset = superset(compact, segment, pattern, &found);
    let ways = ways(compact, segment, pattern, found, costs).into_iter();
    let best = ways.min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or_else(Matches::none, |way| way.1.or_superset(superset))
}

/// The hits of the pattern's tail that have the right byte before them. That needs no text.
pub fn superset(
    compact: &Arc<Compact>,
    segment: &Segment,
    pattern: &[u8],
    found: &Found,
) -> Option<Matches> {
    match found {
        Found::Before {
            tail,
            rows: Some(_),
        } if !segment.names_pages() => Some(
            FromTree::new(compact, pattern, tail, tail.after_right_byte)
                .into_matches(segment, pattern),
        ),
        _ => None,
    }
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
    let walk = |rows: Range<u64>, piece: &[u8]| {
        let hits = len(&rows);
        let pages = pages_to_walk(compact, hits) + costs.pages_per_walk;
        let walk = Matches::counted(
            hits,
            pages / STEPS_PER_TEXT_PAGE,
            Walk::new(Arc::clone(compact), rows.clone()),
        );
        if !segment.names_pages() {
            return (pages, walk);
        }
        let sample = Sample::new(Arc::clone(compact), rows, costs);
        (
            pages + pages_named(compact, segment, hits) * STEPS_PER_TEXT_PAGE,
            walk.unconfirmed(segment, piece, 0).with_sample(sample),
        )
    };
    let mut scan = Matches::by_scan(segment, pattern, Some(count));
    match found {
        Found::Checked(matches) => return vec![(0.0, matches)],
        Found::Rows {
            rows,
            rows_of_end: None,
        } => {
            if segment.names_pages() {
                scan = scan.with_sample(Sample::new(Arc::clone(compact), rows.clone(), costs));
            }
            ways.push(walk(rows, pattern));
        }
        Found::Rows {
            rows_of_end: Some(rows),
            ..
        } => {
            let checks = len(&rows) as f64;
            let offset = pattern.len() - longest_walked;
            let (pages, end) = walk(rows, &pattern[offset..]);
            let cost = end.cost() + checks;
            let whole = if segment.names_pages() {
                end.unconfirmed(segment, pattern, offset)
            } else {
                long_pattern::confirmed_in_text(end, offset, pattern)
            };
            ways.push((
                pages + checks,
                whole.with_count(Some(count)).with_cost(cost),
            ));
        }
        Found::Before { tail, rows } => {
            let from_tree = FromTree::new(compact, pattern, &tail, count);
            let rows = rows.filter(|_| pattern.len() <= longest_walked);
            let mut text = 0.0;
            if segment.names_pages() {
                scan = scan.with_sample(from_tree.clone());
                text = pages_named(compact, segment, tail.after_right_byte.max(count))
                    * STEPS_PER_TEXT_PAGE;
            }
            let from_tree = from_tree.into_matches(segment, pattern);
            ways.push((from_tree.cost() + text, from_tree));
            ways.extend(rows.map(|rows| walk(rows, pattern)));
        }
    }
    ways.push((scan.cost() * STEPS_PER_TEXT_PAGE, scan));
    ways
}

/// About how many different pages the leaves of so many scattered `hits` name.
fn pages_named(compact: &Compact, segment: &Segment, hits: u64) -> f64 {
    let all = segment.text_pages() as f64;
    let named = hits as f64 * f64::from(compact.tree.leaf_pages() + 1) / 2.0;
    // Hits cluster, so half the text is as much as most patterns touch.
    named * all / (2.0 * named + all)
}

/// A lone hit takes about a spacing of steps. Many hits have much of what comes before them in
/// common, and share those steps.
fn pages_to_walk(compact: &Compact, hits: u64) -> f64 {
    const SHARING: f64 = 0.85;
    f64::from(compact.spacing) * (hits as f64).powf(SHARING)
}
