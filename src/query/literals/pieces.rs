//! Cutting an inexact pattern into one piece more than it may have errors. Each match then has one of
//! those exactly. The cuts start evenly, and move for as long as that makes the pieces rarer.

use std::ops::Range;

use foldhash::HashMap;

use super::choice::Choice;
use super::planner::Planner;
use super::required::Required;
use super::step::Step;
use super::variants;
use crate::Result;
use crate::pager::Context;
use crate::query::near::{Class, Near};
use crate::segment::Segment;
use crate::starts::{Starts, is_word_byte};

/// The rest of a longer piece is not looked up.
const MOST_UNITS: usize = 256;
const MOST_ROUNDS: usize = 8;
/// A cut moves by one of these numbers of units.
const MOVES: [usize; 2] = [1, 3];
const PIECES_FOR_THREADS: usize = 13;

/// The ends of all pieces, with 0 first.
type Cuts = Vec<usize>;

struct Pieces<'a> {
    segment: &'a Segment,
    near: &'a Near,
    classes: Vec<Class>,
    scan_pages: u64,
    /// `None` for a piece that the index cannot find.
    counted: HashMap<Range<usize>, Option<Choice>>,
}

fn pieces_of(cuts: &Cuts) -> impl Iterator<Item = Range<usize>> {
    cuts.windows(2).map(|it| it[0]..it[1])
}

/// In pages, roughly.
fn cost_of(choice: &Choice) -> u64 {
    choice.hits().saturating_add(choice.pages_to_list())
}

pub fn choose(
    segment: &Segment,
    near: &Near,
    scan_pages: u64,
    cx: &mut Context,
) -> Result<Option<Choice>> {
    let classes = variants::classes_in(segment, near, cx)?;
    let mut pieces = Pieces {
        segment,
        near,
        classes,
        scan_pages,
        counted: HashMap::default(),
    };
    let mut cuts = pieces.even_cuts();
    pieces.count(pieces_of(&cuts).collect(), cx)?;
    for _ in 0..MOST_ROUNDS {
        let moved = pieces.moved(&cuts);
        let mut new = Vec::from_iter(
            moved
                .iter()
                .flat_map(pieces_of)
                .filter(|it| !pieces.counted.contains_key(it)),
        );
        new.sort_unstable_by_key(|it| (it.start, it.end));
        new.dedup();
        let spent = (pieces.counted.len() + new.len()) as u64 * segment.pages_per_lookup();
        if spent >= pieces.cost(&cuts).min(scan_pages) {
            break;
        }
        pieces.count(new, cx)?;
        match moved.into_iter().min_by_key(|it| pieces.cost(it)) {
            Some(better) if pieces.cost(&better) < pieces.cost(&cuts) => cuts = better,
            _ => break,
        }
    }

    let cost = pieces.cost(&cuts);
    if let Some(choice) = variants::choose(segment, near, &pieces.classes, cost, scan_pages, cx)?
        .filter(|it| cost_of(it) < cost)
    {
        return Ok(Some(choice));
    }
    if cuts.len() > 2 {
        cx.note(segment.path(), || {
            format!(
                "cut the pattern after {:?} of its {} units, so that one piece has no error",
                &cuts[1..cuts.len() - 1],
                near.classes.len()
            )
        });
    }
    let each: Option<Vec<_>> = pieces_of(&cuts)
        .map(|it| pieces.counted.remove(&it)?)
        .collect();
    Ok(each.map(|it| {
        Choice {
            literals: it.into_iter().flat_map(|it| it.literals).collect(),
            part: None,
        }
        .minimized()
    }))
}

impl Pieces<'_> {
    fn even_cuts(&self) -> Cuts {
        let (len, count) = (self.classes.len(), self.near.most_errors as usize + 1);
        // A piece that is to start a word needs the unit before that too.
        let words =
            (0..len).filter(|&at| self.segment.starts() == Starts::Words && self.starts_word(at));
        let mut words = Vec::from_iter(words.map(|it| it.saturating_sub(1)));
        words.dedup();
        let cut = |number: usize| match words.len() >= count && number > 0 {
            true => words[number * words.len() / count],
            false => number * len / count,
        };
        (0..count).map(cut).chain([len]).collect()
    }

    /// Whether the unit at this place is sure to start a word, if it and the one before have no error.
    fn starts_word(&self, at: usize) -> bool {
        let is_in_word = |unit: &u32| u8::try_from(*unit).map_or(true, is_word_byte);
        let is_after_a_break = at
            .checked_sub(1)
            .map_or(self.near.bounds.wants_word_start, |it| {
                !self.classes[it].iter().any(is_in_word)
            });
        is_after_a_break && self.classes[at].iter().all(is_in_word)
    }

    fn required(&self, piece: Range<usize>) -> Required {
        let steps = |from: usize| {
            let spelled = |class: &Class| {
                Step::of(
                    class
                        .iter()
                        .map(|&it| self.near.units.bytes_of(it).to_vec())
                        .collect(),
                )
            };
            Vec::from_iter(
                self.classes[from..piece.end]
                    .iter()
                    .take(MOST_UNITS)
                    .map(spelled),
            )
        };
        let required = if self.segment.starts() == Starts::Words {
            let first = piece
                .clone()
                .find(|&at| (at > piece.start || at == 0) && self.starts_word(at));
            Required::All(Vec::from_iter(
                first.map(|it| Required::Beginning(steps(it))),
            ))
        } else {
            Required::Sequence(steps(piece.start))
        };
        if self.near.folding.folds() {
            required
        } else {
            required.folded(self.segment.folding())
        }
    }

    fn count(&mut self, pieces: Vec<Range<usize>>, cx: &mut Context) -> Result<()> {
        let rarest = |piece: &Range<usize>, cx: &mut Context| {
            Planner::new(self.segment, self.scan_pages, cx).rarest(&self.required(piece.clone()))
        };
        let mut choices = Vec::new();
        cx.fan_out(&pieces, PIECES_FOR_THREADS, rarest, |it| choices.push(it))?;
        self.counted.extend(pieces.into_iter().zip(choices));
        Ok(())
    }

    fn cost_of(&self, piece: &Range<usize>) -> u64 {
        // Several pieces that cannot be found are worse than one.
        self.counted[piece]
            .as_ref()
            .map_or(u64::MAX, cost_of)
            .min(1 << 56)
    }

    fn cost(&self, cuts: &Cuts) -> u64 {
        pieces_of(cuts).map(|it| self.cost_of(&it)).sum()
    }

    /// The cuts that lengthen the commonest piece, at the cost of a neighbour or of the rarest.
    fn moved(&self, cuts: &Cuts) -> Vec<Cuts> {
        let costs = Vec::from_iter(pieces_of(cuts).map(|it| self.cost_of(&it)));
        let commonest = (0..costs.len()).max_by_key(|&it| costs[it]).unwrap_or(0);
        let rarest = (0..costs.len()).min_by_key(|&it| costs[it]).unwrap_or(0);
        let donors = (0..costs.len())
            .filter(|&it| it != commonest && (it == rarest || it.abs_diff(commonest) == 1));
        let moves = donors.flat_map(|donor| MOVES.map(|units| (donor, units)));
        let moved = |(donor, units): (usize, usize)| {
            let mut cuts = Some(cuts.clone()).filter(|it| it[donor + 1] - it[donor] > units)?;
            match donor > commonest {
                true => cuts[commonest + 1..=donor]
                    .iter_mut()
                    .for_each(|it| *it += units),
                false => cuts[donor + 1..=commonest]
                    .iter_mut()
                    .for_each(|it| *it -= units),
            }
            Some(cuts)
        };
        moves.filter_map(moved).collect()
    }
}
