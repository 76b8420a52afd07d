//! The literals that every match of a regex or an inexact pattern must hold, and the choice among them
//! by their exact counts.

mod choice;
mod folded;
mod pieces;
mod planner;
mod required;
mod required_words;
mod step;
mod variants;

pub use choice::{Choice, Literal};
pub use required::Required;

use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;
use crate::starts::Starts;
use planner::Planner;

/// Checking so many hits takes about as long as scanning a page.
const HITS_PER_PAGE: u64 = 32;

/// The rarest choice, however common it is.
pub fn rarest(segment: &Segment, required: &Required, cx: &mut Context) -> Result<Option<Choice>> {
    Planner::new(segment, segment.text_pages(), cx).rarest(required)
}

/// The cheaper way to find the matches.
pub enum Way {
    /// The rarest choice, and then the others.
    Hits(Choice, std::vec::IntoIter<Choice>),
    /// With the rarest choice, if there is any.
    Scan(Option<Choice>),
}

/// A scan would read `scan_pages`. `checked` is what is looked at around each hit.
pub fn choose(
    segment: &Segment,
    required: &Required,
    scan_pages: u64,
    checked: &str,
    cx: &mut Context,
) -> Result<Way> {
    let scan = || match scan_pages {
        1 => "scan 1 page".to_owned(),
        pages => format!("scan {pages} pages"),
    };
    let mut choices = Planner::new(segment, scan_pages, cx)
        .rarest_first(required)?
        .into_iter();
    let Some(choice) = choices.next() else {
        cx.note(segment.path(), || match segment.starts() {
            Starts::Words => format!("{}, since no literal is sure to start a word", scan()),
            _ => format!("{}, since no literal helps", scan()),
        });
        return Ok(Way::Scan(None));
    };
    let hits = choice.hits();
    let is_cheaper =
        hits == 0 || choice.pages_to_list().saturating_add(hits / HITS_PER_PAGE) < scan_pages;
    cx.note(segment.path(), || match (hits, is_cheaper) {
        (0, _) => "read no text, since a literal that every match needs is absent".to_owned(),
        (_, true) => format!("check {checked} at {}", choice.describe()),
        (_, false) => format!("{}, which is cheaper than {}", scan(), choice.describe()),
    });
    Ok(match is_cheaper {
        true => Way::Hits(choice, choices),
        false => Way::Scan(Some(choice)),
    })
}
