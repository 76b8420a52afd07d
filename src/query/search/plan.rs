//! Choosing, from exact counts, how a segment is searched.

use super::choice::{Choice, Literal};
use super::narrow::{self, Candidates};
use super::required::Required;
use super::step::{self, Step};
use crate::Result;
use crate::pager::Context;
use crate::segment::{Matches, PagesInOrder, Segment};
use crate::starts::Starts;

/// Checking so many lines takes about as long as scanning a page.
const LINES_PER_PAGE: u64 = 32;

/// Up to so many spellings are made without asking which of them the text has.
const UNCHECKED_LITERALS: usize = 8;
const MOST_LITERALS: usize = 256;
const MOST_LOOKUPS_PER_RUN: u64 = 512;
const LEAST_LOOKUPS: u64 = 100;

/// A gap has about 180 spellings, which lie side by side in the tree.
const MOST_LITERALS_ACROSS_A_GAP: usize = 1024;
const MOST_LOOKUPS_ACROSS_GAPS: u64 = 2560;
/// Spelling one out takes about as long as reading so many pages of text.
const PAGES_FOR_A_GAP: u64 = 500;

/// With fewer hits, checking their lines is too quick to be worth narrowing them down.
const HITS_TO_NARROW: u64 = 32;
const PAGES_TO_NARROW: u64 = 8;
const HITS_PER_PAGE_TO_NARROW: u64 = 4;
/// Listing so many pages of a tree takes about as long as unpacking one of text.
const LISTED_PAGES_PER_TEXT_PAGE: u64 = 4;

/// Fewer look-ups are not worth handing to another thread.
const LOOKUPS_FOR_THREADS: usize = 13;

/// Where the lines to check are.
pub enum Plan {
    Hits(Matches),
    /// For a segment whose tree names pages.
    Pages(Box<PagesInOrder>),
    Scan,
}

/// A scan would read `scan_pages` pages.
pub fn choose(
    segment: &Segment,
    required: &Required,
    scan_pages: u64,
    cx: &mut Context,
) -> Result<Plan> {
    let mut planner = Planner {
        segment,
        lookups_left: (scan_pages / segment.pages_per_lookup()).max(LEAST_LOOKUPS),
        cx,
    };
    let scan = || match scan_pages {
        1 => "scan 1 page".to_owned(),
        pages => format!("scan {pages} pages"),
    };
    let mut choices = planner.rarest_first(required)?.into_iter();
    let Some(choice) = choices.next() else {
        cx.note(segment.path(), || match segment.starts() {
            Starts::Words => {
                format!("{}, since no literal is sure to start a word", scan())
            }
            _ => format!("{}, since no literal helps", scan()),
        });
        return Ok(Plan::Scan);
    };
    let hits = choice.hits();
    let is_cheaper =
        hits == 0 || choice.pages_to_list().saturating_add(hits / LINES_PER_PAGE) < scan_pages;
    cx.note(segment.path(), || match (hits, is_cheaper) {
        (0, _) => "read no text, since a literal that every match needs is absent".to_owned(),
        (_, true) => format!("check the lines at {}", choice.describe()),
        (_, false) => format!("{}, which is cheaper than {}", scan(), choice.describe()),
    });
    if !is_cheaper {
        return Ok(Plan::Scan);
    }
    if segment.names_pages() {
        return narrowed_pages(segment, choice, choices, cx).map(|it| Plan::Pages(Box::new(it)));
    }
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

/// About how many pages a search with these choices reads, at the most.
fn pages_with(choices: &[Choice]) -> u64 {
    let rarest = choices.iter().min_by_key(|it| it.hits());
    rarest.map_or(u64::MAX, |it| it.hits().saturating_add(it.pages_to_list()))
}

struct Planner<'a> {
    segment: &'a Segment,
    lookups_left: u64,
    cx: &'a mut Context,
}

impl Planner<'_> {
    /// Choices of which every match holds each.
    fn rarest_first(&mut self, required: &Required) -> Result<Vec<Choice>> {
        let mut choices: Vec<Choice> = Vec::new();
        match required {
            Required::All(each) => {
                for required in each {
                    let is_settled = match required {
                        Required::AcrossGaps(_) => pages_with(&choices) <= PAGES_FOR_A_GAP,
                        _ => choices.iter().any(|it| it.is_rare(self.segment)),
                    };
                    if !is_settled {
                        choices.extend(self.rarest(required)?);
                    }
                }
            }
            Required::Any(each) => {
                let mut union = Choice::default();
                for required in each {
                    let Some(choice) = self.rarest(required)? else {
                        return Ok(Vec::new());
                    };
                    union.literals.extend(choice.literals);
                }
                choices.push(union.minimized());
            }
            Required::Beginning(steps) | Required::AcrossGaps(steps) => {
                let floor = self.lookups_left.saturating_sub(match required {
                    Required::AcrossGaps(_) => MOST_LOOKUPS_ACROSS_GAPS,
                    _ => MOST_LOOKUPS_PER_RUN,
                });
                let steps = step::cut_to(self.segment.longest_counted(), steps);
                choices.extend(self.expand(&mut &steps[..], floor)?.map(Choice::minimized));
            }
            Required::Sequence(steps) => {
                let steps = step::cut_to(self.segment.longest_counted(), steps);
                let mut rest = &steps[..];
                let floor = self.lookups_left.saturating_sub(MOST_LOOKUPS_PER_RUN);
                while !rest.is_empty()
                    && self.lookups_left > floor
                    && !choices.last().is_some_and(|it| it.is_rare(self.segment))
                {
                    choices.extend(self.expand(&mut rest, floor)?.map(Choice::minimized));
                }
            }
        }
        choices.sort_by_key(Choice::hits);
        Ok(choices)
    }

    fn rarest(&mut self, required: &Required) -> Result<Option<Choice>> {
        Ok(self.rarest_first(required)?.into_iter().next())
    }

    /// Spells out steps from the start of `steps` for as long as that pays, and takes them off.
    fn expand(&mut self, steps: &mut &[Step], floor: u64) -> Result<Option<Choice>> {
        let longest = |literals: &[Vec<u8>]| literals.iter().map(Vec::len).max().unwrap_or(0);
        // Those that have `ended` stop at the first byte of a character, and cannot go on.
        let (mut literals, mut ended) = (vec![Vec::new()], Choice::default());
        ended.part = steps.first().map(|step| step.part);
        let mut is_past_a_gap = false;
        while let Some((step, rest)) = steps.split_first()
            && (longest(&literals) == 0
                || longest(&literals) + longest(&step.strings).max(1)
                    <= self.segment.longest_counted())
        {
            if step.len() > 1
                && literals.len() * step.len() > UNCHECKED_LITERALS
                && longest(&literals) > 0
            {
                let Some(choice) = self.count(&literals)? else {
                    return Ok(None);
                };
                let next_lookups = choice.literals.len() * step.len();
                is_past_a_gap |= step.is_gap;
                let most = if is_past_a_gap {
                    MOST_LITERALS_ACROSS_A_GAP
                } else {
                    MOST_LITERALS
                };
                if next_lookups > most
                    || choice.hits() <= self.segment.pages_per_lookup() * next_lookups as u64
                    || self.lookups_left < floor + next_lookups as u64
                {
                    ended.literals.extend(choice.literals);
                    return Ok(Some(ended));
                }
                literals = choice
                    .literals
                    .into_iter()
                    .map(|literal| literal.bytes)
                    .collect();
            }
            let joined = |ends: &[Vec<u8>]| {
                let each = literals
                    .iter()
                    .flat_map(|start| ends.iter().map(|end| [&start[..], end].concat()));
                Vec::from_iter(each)
            };
            let cut_short = self.count(&joined(&step.first_bytes))?;
            ended
                .literals
                .extend(cut_short.unwrap_or_default().literals);
            literals = joined(&step.strings);
            *steps = rest;
        }
        Ok(self.count(&literals)?.map(|choice| {
            ended.literals.extend(choice.literals);
            ended
        }))
    }

    /// `None` if one is empty, and so everywhere.
    fn count(&mut self, literals: &[Vec<u8>]) -> Result<Option<Choice>> {
        if literals.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        self.lookups_left = self.lookups_left.saturating_sub(literals.len() as u64);
        let segment = self.segment;
        let find = |bytes: &Vec<u8>, cx: &mut Context| {
            let matches = cx.without_notes(|cx| segment.find(bytes, cx))?;
            let hits = matches.known_count().unwrap_or(u64::MAX);
            Ok((hits > 0).then(|| Literal {
                bytes: bytes.clone(),
                hits,
                matches,
            }))
        };
        let mut present = Vec::new();
        self.cx
            .fan_out(literals, LOOKUPS_FOR_THREADS, find, |it| present.extend(it))?;
        Ok(Some(Choice {
            literals: present,
            part: None,
        }))
    }
}
