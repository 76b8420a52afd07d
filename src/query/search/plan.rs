//! Choosing, from exact counts, how a segment is searched.

use super::matcher::Matcher;
use super::narrow::{self, Candidates};
use crate::Result;
use crate::pager::Context;
use crate::query::literals::{self, Choice, Way};
use crate::segment::{Matches, PagesInOrder, Segment};

/// With fewer hits, checking their lines is too quick to be worth narrowing them down.
const HITS_TO_NARROW: u64 = 32;
const PAGES_TO_NARROW: u64 = 8;
const HITS_PER_PAGE_TO_NARROW: u64 = 4;
/// Listing so many pages of a tree takes about as long as unpacking one of text.
const LISTED_PAGES_PER_TEXT_PAGE: u64 = 4;

/// Where the lines to check are.
pub enum Plan {
    Hits(Matches),
    /// For a segment whose tree names pages.
    Pages(Box<PagesInOrder>),
    /// With literals that every match needs, but that are too common to be checked one by one.
    Scan(Option<Choice>),
}

/// A scan would read `scan_pages` pages. Unless the caller `reads_text`, it takes each hit on trust.
pub fn choose(
    segment: &Segment,
    matcher: &Matcher,
    reads_text: bool,
    scan_pages: u64,
    cx: &mut Context,
) -> Result<Plan> {
    let checked = if matcher.spans_lines() {
        "the text"
    } else {
        "the lines"
    };
    let required = matcher.required(segment.starts());
    let (choice, choices) = match literals::choose(segment, required, scan_pages, checked, cx)? {
        Way::Hits(choice, others) => (choice, others),
        Way::Scan(choice) => return Ok(Plan::Scan(choice)),
    };
    // Narrowing takes a match to be within a line, and the index's positions to be those of the lines.
    if matcher.spans_lines() || segment.folding().folds() {
        return Ok(Plan::Hits(choice.into_matches()));
    }
    if segment.names_pages() {
        return narrowed_pages(segment, choice, choices, cx).map(|it| Plan::Pages(Box::new(it)));
    }
    let choice = match reads_text {
        true => choice.unchecked(),
        false => choice,
    };
    let hits = choice.hits();
    let pays = |other: &Choice, hits: u64, pages: u64| {
        (HITS_TO_NARROW..=narrow::MOST_HITS).contains(&hits)
            && other.pages_to_list() <= hits.min(LISTED_PAGES_PER_TEXT_PAGE * pages)
    };
    let others = choices.map(Choice::with_false_positives);
    let others = others.filter(|other| pays(other, hits, hits) && !other.is_within(&choice));
    let others = Vec::from_iter(others.map(|other| (other.side_of(&choice), other)));
    if others.is_empty() {
        return Ok(Plan::Hits(choice.into_matches()));
    }
    let mut candidates = Candidates::list(choice.into_matches(), segment, cx)?;
    for (side, other) in others {
        if pays(&other, candidates.len(), candidates.pages()) {
            let described = other.describe();
            candidates.keep_near(&other.into_matches(), side, cx)?;
            cx.note(segment.path(), || {
                format!("only the {} that are near {described}", candidates.len())
            });
        }
    }
    Ok(Plan::Hits(candidates.into_matches()))
}

/// The pages of `choice`, less those that `others` rule out more cheaply than reading them would.
fn narrowed_pages(
    segment: &Segment,
    choice: Choice,
    others: impl Iterator<Item = Choice>,
    cx: &mut Context,
) -> Result<PagesInOrder> {
    // A common literal is in or next to nearly every page.
    let pays = |other: &Choice, pages: u64| {
        pages >= PAGES_TO_NARROW
            && other.hits() < HITS_PER_PAGE_TO_NARROW * segment.text_pages()
            && other.pages_to_list() <= pages
    };
    let others =
        Vec::from_iter(others.filter(|it| pays(it, choice.hits()) && !it.is_within(&choice)));
    let mut candidates = PagesInOrder::new(choice.into_matches());
    for other in others {
        let pages = candidates.all(segment, cx)?;
        if pays(&other, pages.len()) {
            let described = other.describe();
            let others =
                cx.without_notes(|cx| PagesInOrder::new(other.into_matches()).all(segment, cx))?;
            let kept = narrow::pages_near(segment, &pages, &others, cx)?;
            candidates.keep(&kept);
            cx.note(segment.path(), || {
                format!("only the {} pages that are near {described}", kept.len())
            });
        }
    }
    Ok(candidates)
}
