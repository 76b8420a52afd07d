//! Seeds for a text of few letters, such as a genome, where exact pieces are too short to be rare.
//!
//! The pattern is cut into fewer pieces, and each may have some errors. If those add up to the
//! pattern's errors less the number of cuts, no match is lost. Every spelling of a piece is then looked up.

use std::ops::Range;

use super::choice::Choice;
use super::planner::Planner;
use crate::Result;
use crate::pager::Context;
use crate::query::near::{Class, Near, Unit};
use crate::segment::Segment;
use crate::starts::Starts;

const MOST_LETTERS: usize = 32;
const MOST_ERRORS_PER_PIECE: usize = 2;
const LONGEST_PIECE: usize = 32;
const MOST_SPELLINGS: f64 = 20_000.0;

/// With a plan that costs less, learning which letters the text has would not pay.
const LEAST_COST: u64 = if cfg!(test) { 1 } else { 512 };

/// Whether the counts of single bytes tell all the units that the pattern will meet.
fn can_count_letters(segment: &Segment, near: &Near) -> bool {
    let is_letter = |unit: &Unit| u8::try_from(*unit).is_ok_and(|it| it.is_ascii_alphabetic());
    segment.starts() == Starts::Anywhere
        && segment.folding() == near.folding
        && near.classes.iter().flatten().all(is_letter)
}

/// Those of `bytes` that the segment has, with their counts.
fn letters_among(bytes: &[u8], segment: &Segment, cx: &mut Context) -> Result<Vec<(u8, u64)>> {
    let mut letters = Vec::new();
    let count = |&byte: &u8, cx: &mut Context| {
        Ok((byte, cx.without_notes(|cx| segment.count(&[byte], cx))?))
    };
    cx.fan_out(bytes, usize::MAX, count, |it| {
        letters.extend(Some(it).filter(|it| it.1 > 0))
    })?;
    Ok(letters)
}

/// The pattern's classes. Those of bases are less T or U if the segment lacks that, since each would
/// double the spellings.
pub fn classes_in(segment: &Segment, near: &Near, cx: &mut Context) -> Result<Vec<Class>> {
    let mut classes = near.classes.clone();
    if near.is_iupac && can_count_letters(segment, near) {
        let mut doubtful = b"TUtu".to_vec();
        doubtful.retain(|&it| classes.iter().any(|class| class.contains(&it.into())));
        let present = letters_among(&doubtful, segment, cx)?;
        doubtful.retain(|&letter| present.iter().all(|it| it.0 != letter));
        classes
            .iter_mut()
            .for_each(|class| class.retain(|it| !doubtful.contains(&(*it as u8))));
    }
    Ok(classes)
}

struct Model<'a> {
    classes: &'a [Class],
    allows_gaps: bool,
    letters: Vec<(u8, u64)>,
    pages_per_lookup: f64,
}

struct Piece {
    units: Range<usize>,
    errors: usize,
    spellings: f64,
    /// In pages, if letters followed each other by chance.
    cost: f64,
}

/// `None` unless it is expected to cost less than `exact_cost` pages.
pub fn choose(
    segment: &Segment,
    near: &Near,
    classes: &[Class],
    exact_cost: u64,
    scan_pages: u64,
    cx: &mut Context,
) -> Result<Option<Choice>> {
    if near.most_errors == 0
        || exact_cost < LEAST_COST
        || !can_count_letters(segment, near)
        || !letters_among(b" ", segment, cx)?.is_empty()
    {
        return Ok(None);
    }
    let letters = letters_among(&Vec::from_iter(0..=u8::MAX), segment, cx)?;
    if letters.len() > MOST_LETTERS || letters.iter().any(|it| !it.0.is_ascii()) {
        return Ok(None);
    }
    let model = Model {
        classes,
        allows_gaps: near.allows_gaps,
        letters,
        pages_per_lookup: segment.pages_per_lookup() as f64,
    };
    let errors = near.most_errors as usize;
    let cost = |pieces: &Vec<Piece>| pieces.iter().map(|it| it.cost).sum::<f64>();
    let plans = ((errors + 1).div_ceil(MOST_ERRORS_PER_PIECE + 1)..=errors)
        .map(|count| model.cut(count, errors + 1 - count));
    let is_affordable = |pieces: &Vec<Piece>| {
        let spellings: f64 = pieces.iter().map(|it| it.spellings).sum();
        cost(pieces) < exact_cost as f64
            && spellings <= MOST_SPELLINGS
            && (cfg!(test) || spellings * model.pages_per_lookup < 4.0 * scan_pages as f64)
    };
    let Some(pieces) = plans
        .filter(is_affordable)
        .min_by(|a, b| cost(a).total_cmp(&cost(b)))
    else {
        return Ok(None);
    };

    let mut spellings = Vec::new();
    for piece in &pieces {
        model.spell(
            &classes[piece.units.clone()],
            piece.errors,
            &mut Vec::new(),
            &mut spellings,
        );
    }
    spellings.sort_unstable();
    spellings.dedup_by(|later, kept| later.starts_with(kept));
    cx.note(segment.path(), || {
        let each = Vec::from_iter(
            pieces
                .iter()
                .map(|it| format!("{} in units {:?}", it.errors, it.units)),
        );
        format!(
            "look up {} spellings, with at most these errors: {}",
            spellings.len(),
            each.join(", ")
        )
    });
    Planner::new(segment, scan_pages, cx).count(&spellings)
}

impl Model<'_> {
    /// Into `count` pieces, which may have so many `errors` together.
    fn cut(&self, count: usize, errors: usize) -> Vec<Piece> {
        let errors = Vec::from_iter((0..count).map(|it| (errors + it) / count));
        let pieces = |lens: &[usize]| {
            let mut start = 0;
            Vec::from_iter(lens.iter().zip(&errors).map(|(len, &errors)| {
                start += len;
                self.best_start_of(start - len..start, errors)
            }))
        };
        // Each further unit goes to the piece that costs most.
        let mut lens = Vec::from_iter(errors.iter().map(|it| it + 1));
        for _ in lens.iter().sum()..self.classes.len() {
            let costs = pieces(&lens);
            let growing = (0..count).filter(|&it| lens[it] < LONGEST_PIECE);
            let Some(costliest) = growing.max_by(|&a, &b| costs[a].cost.total_cmp(&costs[b].cost))
            else {
                break;
            };
            lens[costliest] += 1;
        }
        pieces(&lens)
    }

    /// Further units make fewer hits, but more spellings.
    fn best_start_of(&self, units: Range<usize>, errors: usize) -> Piece {
        let all: f64 = self.letters.iter().map(|it| it.1 as f64).sum();
        // By the number of errors so far.
        let mut spellings = [0.0; MOST_ERRORS_PER_PIECE + 1];
        let mut hits = spellings;
        (spellings[0], hits[0]) = (1.0, all);
        let mut best = Piece {
            units: units.clone(),
            errors,
            spellings: f64::INFINITY,
            cost: f64::INFINITY,
        };
        for at in units.clone() {
            let right = self
                .letters
                .iter()
                .filter(|it| self.classes[at].contains(&it.0.into()));
            let (count, share) = (
                right.clone().count() as f64,
                right.map(|it| it.1 as f64).sum::<f64>() / all,
            );
            let letters = self.letters.len() as f64;
            let (wrong_count, wrong_share) = if self.allows_gaps {
                (letters * (1.0 + count), 2.0)
            } else {
                (letters - count, 1.0 - share)
            };
            for made in (0..=errors).rev() {
                let before = |sums: &[f64]| made.checked_sub(1).map_or(0.0, |it| sums[it]);
                spellings[made] = spellings[made] * count + before(&spellings) * wrong_count;
                hits[made] = hits[made] * share + before(&hits) * wrong_share;
            }
            let spellings = spellings.iter().sum::<f64>();
            let cost = spellings * self.pages_per_lookup + hits.iter().sum::<f64>();
            if at >= units.start + errors && cost < best.cost {
                best = Piece {
                    units: units.start..at + 1,
                    errors,
                    spellings,
                    cost,
                };
            }
        }
        best
    }

    /// Appends `start` with each way to go on that is within so many `errors` of `classes`. An error at
    /// either end is only spelt as a gap, since the other ways hold that.
    fn spell(&self, classes: &[Class], errors: usize, start: &mut Vec<u8>, out: &mut Vec<Vec<u8>>) {
        let Some((class, rest)) = classes.split_first() else {
            return out.push(start.clone());
        };
        let is_at_an_end = start.is_empty() || rest.is_empty();
        if errors > 0 && (self.allows_gaps || is_at_an_end) {
            self.spell(rest, errors - 1, start, out);
        }
        for &(letter, _) in &self.letters {
            let may_insert = errors > 0 && self.allows_gaps && !start.is_empty();
            start.push(letter);
            if class.contains(&letter.into()) {
                self.spell(rest, errors, start, out);
            } else if errors > 0 && !is_at_an_end {
                self.spell(rest, errors - 1, start, out);
            }
            if may_insert {
                self.spell(classes, errors - 1, start, out);
            }
            start.pop();
        }
    }
}
