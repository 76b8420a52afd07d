//! Spelling out required literals as far as a segment has them, and choosing the rarest.

use super::choice::{Choice, Literal};
use super::pieces;
use super::required::Required;
use super::step::{self, Step};
use crate::Result;
use crate::pager::Context;
use crate::segment::{PAGES_PER_DESCENT, Segment};
use crate::starts::Starts;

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

/// Fewer look-ups are not worth handing to another thread. Those that are one descent are quick, and
/// neighbours among them wait for the same page of text.
const LOOKUPS_FOR_THREADS: usize = 13;
const DESCENTS_FOR_THREADS: usize = 1024;

/// About how many pages a search with these choices reads, at the most.
fn pages_with(choices: &[Choice]) -> u64 {
    let rarest = choices.iter().min_by_key(|it| it.hits());
    rarest.map_or(u64::MAX, |it| it.hits().saturating_add(it.pages_to_list()))
}

pub struct Planner<'a> {
    segment: &'a Segment,
    /// What a scan would read.
    scan_pages: u64,
    lookups_left: u64,
    cx: &'a mut Context,
}

impl<'a> Planner<'a> {
    pub fn new(segment: &'a Segment, scan_pages: u64, cx: &'a mut Context) -> Self {
        Self {
            segment,
            scan_pages,
            lookups_left: (scan_pages / segment.pages_per_lookup()).max(LEAST_LOOKUPS),
            cx,
        }
    }

    /// Choices of which every match holds each.
    pub fn rarest_first(&mut self, required: &Required) -> Result<Vec<Choice>> {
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
            Required::Near(near) => choices.extend(pieces::choose(
                self.segment,
                near,
                self.scan_pages,
                self.cx,
            )?),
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

    pub fn rarest(&mut self, required: &Required) -> Result<Option<Choice>> {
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

    /// `None` if one is empty, and so everywhere, or if the index cannot find one.
    pub fn count(&mut self, literals: &[Vec<u8>]) -> Result<Option<Choice>> {
        let (segment, folding) = (self.segment, self.segment.folding());
        let is_lost = |literal: &Vec<u8>| match folding.trimmed(literal) {
            folded if folding.folds() && segment.starts() == Starts::Words => {
                !Starts::Words.admits_at(&folded, 0)
            }
            literal => literal.is_empty(),
        };
        if literals.iter().any(is_lost) {
            return Ok(None);
        }
        self.lookups_left = self.lookups_left.saturating_sub(literals.len() as u64);
        let find = |bytes: &Vec<u8>, cx: &mut Context| {
            let matches = cx.without_notes(|cx| segment.find(&folding.trimmed(bytes), cx))?;
            let hits = matches.known_count().unwrap_or(u64::MAX);
            Ok((hits > 0).then(|| Literal {
                bytes: bytes.clone(),
                hits,
                matches,
            }))
        };
        let mut present = Vec::new();
        let for_threads = match segment.pages_per_lookup() {
            ..=PAGES_PER_DESCENT => DESCENTS_FOR_THREADS,
            _ => LOOKUPS_FOR_THREADS,
        };
        self.cx
            .fan_out(literals, for_threads, find, |it| present.extend(it))?;
        Ok(Some(Choice {
            literals: present,
            part: None,
        }))
    }
}
