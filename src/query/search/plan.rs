//! Choosing, from exact counts, how a segment is searched.

use super::needs::{Need, Step};
use crate::Result;
use crate::pager::Meter;
use crate::segment::{Matches, Segment};
use crate::sort::DEPTH_CAP;

/// Checking so many lines takes about as long as scanning a page.
const LINES_PER_PAGE: u64 = 32;
const PAGES_PER_LOOKUP: u64 = 3;

/// Up to so many spellings are made without asking which of them the text has.
const UNCHECKED_LITERALS: usize = 8;
const MOST_LITERALS: usize = 256;
const MOST_LOOKUPS_PER_RUN: u64 = 512;
const LEAST_LOOKUPS: u64 = 100;

const LITERALS_SHOWN: usize = 6;

/// Literals of which every match holds one, less those that the segment lacks.
#[derive(Default)]
pub struct Choice(Vec<Literal>);

struct Literal {
    bytes: Vec<u8>,
    hits: u64,
    matches: Matches,
}

impl Choice {
    fn hits(&self) -> u64 {
        let hits = self.0.iter().map(|literal| literal.hits);
        hits.fold(0, u64::saturating_add)
    }

    /// Drops each literal whose hits are among those of a shorter one.
    fn minimized(mut self) -> Self {
        self.0.sort_by(|a, b| a.bytes.cmp(&b.bytes));
        self.0
            .dedup_by(|later, kept| later.bytes.starts_with(&kept.bytes));
        self
    }

    fn describe(&self) -> String {
        let literals = self.0.iter().take(LITERALS_SHOWN);
        let mut shown: Vec<_> = literals
            .map(|it| format!("\"{}\"", it.bytes.escape_ascii()))
            .collect();
        shown.extend(
            (self.0.len() > LITERALS_SHOWN)
                .then(|| format!("{} more", self.0.len() - LITERALS_SHOWN)),
        );
        format!("the {} hits of {}", self.hits(), shown.join(" or "))
    }
}

/// The hits whose lines are to be checked, or `None` if scanning `scan_pages` pages is cheaper.
pub fn choose(
    segment: &Segment,
    need: &Need,
    scan_pages: u64,
    meter: &mut Meter,
) -> Result<Option<Matches>> {
    let mut planner = Planner {
        segment,
        lookups_left: (scan_pages / PAGES_PER_LOOKUP).max(LEAST_LOOKUPS),
        meter,
    };
    let Some(choice) = planner.best(need)? else {
        meter.note(segment.path(), || {
            format!("scan {scan_pages} pages, since no literal helps")
        });
        return Ok(None);
    };
    let hits = choice.hits();
    let is_cheaper = hits == 0 || segment.pages_to_list(hits) + hits / LINES_PER_PAGE < scan_pages;
    meter.note(segment.path(), || match (hits, is_cheaper) {
        (0, _) => "read no text, since a literal that every match needs is absent".to_owned(),
        (_, true) => format!("check the lines at {}", choice.describe()),
        (_, false) => format!(
            "scan {scan_pages} pages, which is cheaper than {}",
            choice.describe()
        ),
    });
    Ok(is_cheaper.then(|| Matches::union(choice.0.into_iter().map(|it| it.matches).collect())))
}

struct Planner<'a> {
    segment: &'a Segment,
    lookups_left: u64,
    meter: &'a mut Meter,
}

/// Keeps the rarer in `best`. Returns whether that is too rare to be worth a further look-up.
fn keep_rarer(best: &mut Option<Choice>, other: Option<Choice>) -> bool {
    *best = best
        .take()
        .into_iter()
        .chain(other)
        .min_by_key(Choice::hits);
    best.as_ref()
        .is_some_and(|it| it.hits() <= PAGES_PER_LOOKUP)
}

impl Planner<'_> {
    fn best(&mut self, need: &Need) -> Result<Option<Choice>> {
        let mut best = None;
        match need {
            Need::All(needs) => {
                for need in needs {
                    if keep_rarer(&mut best, self.best(need)?) {
                        break;
                    }
                }
            }
            Need::Any(needs) => {
                let mut union = Choice::default();
                for need in needs {
                    let Some(choice) = self.best(need)? else {
                        return Ok(None);
                    };
                    union.0.extend(choice.0);
                }
                best = Some(union.minimized());
            }
            Need::Run(steps) => {
                let mut rest = &steps[..];
                let floor = self.lookups_left.saturating_sub(MOST_LOOKUPS_PER_RUN);
                while !rest.is_empty() && self.lookups_left > floor {
                    if keep_rarer(
                        &mut best,
                        self.expand(&mut rest, floor)?.map(Choice::minimized),
                    ) {
                        break;
                    }
                }
            }
        }
        Ok(best)
    }

    /// Spells out steps from the start of `steps` for as long as that pays, and takes them off.
    fn expand(&mut self, steps: &mut &[Step], floor: u64) -> Result<Option<Choice>> {
        let longest = |literals: &[Vec<u8>]| literals.iter().map(Vec::len).max().unwrap_or(0);
        let mut literals = vec![Vec::new()];
        while let Some((step, rest)) = steps.split_first()
            && longest(&literals) + longest(step) <= DEPTH_CAP
        {
            if step.len() > 1
                && literals.len() * step.len() > UNCHECKED_LITERALS
                && longest(&literals) > 0
            {
                let Some(choice) = self.count(&literals)? else {
                    return Ok(None);
                };
                let next_lookups = choice.0.len() * step.len();
                if next_lookups > MOST_LITERALS
                    || choice.hits() <= PAGES_PER_LOOKUP * next_lookups as u64
                    || self.lookups_left < floor + next_lookups as u64
                {
                    return Ok(Some(choice));
                }
                literals = choice.0.into_iter().map(|literal| literal.bytes).collect();
            }
            let extended = |start: &Vec<u8>| {
                step.iter()
                    .map(|end| [&start[..], end].concat())
                    .collect::<Vec<_>>()
            };
            literals = literals.iter().flat_map(extended).collect();
            *steps = rest;
        }
        self.count(&literals)
    }

    /// `None` if one is empty, and so everywhere.
    fn count(&mut self, literals: &[Vec<u8>]) -> Result<Option<Choice>> {
        if literals.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        self.lookups_left = self.lookups_left.saturating_sub(literals.len() as u64);
        let mut choice = Choice::default();
        for bytes in literals {
            let matches = self.segment.find(bytes, self.meter)?;
            let hits = matches.known_count().unwrap_or(u64::MAX);
            choice.0.extend((hits > 0).then(|| Literal {
                bytes: bytes.clone(),
                hits,
                matches,
            }));
        }
        Ok(Some(choice))
    }
}
