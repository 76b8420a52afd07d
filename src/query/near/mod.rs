//! Patterns that match what is nearly there: with errors, in any case, or by sets of bases.
//!
//! A *unit* is what an error concerns: a character, a byte that is not UTF-8, or a token. A pattern has a
//! *class* of units for each of its places.

mod bases;
mod best;
mod matching;
mod units;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
use smallvec::{SmallVec, smallvec};

pub use bases::{as_dna, is_ambiguous, require_bases, reverse_complement};
pub use best::Best;
pub use units::{Unit, Units};

use crate::{Error, Folding, Result};
use matching::Filter;

pub const MOST_ERRORS: u32 = 16;
/// Checking one place takes time in proportion to this, times the errors.
const MOST_UNITS_WITH_ERRORS: usize = 1024;

pub type Class = SmallVec<[Unit; 4]>;

/// How far a match may be from its pattern, as the caller has said it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tolerance {
    pub mismatches: Option<u32>,
    pub errors: Option<u32>,
    pub is_iupac: bool,
}

/// What must stand beside a match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    pub wants_words: bool,
    pub wants_whole_lines: bool,
    pub ends_lines_with_crlf: bool,
    pub wants_word_start: bool,
}

/// A match, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Found {
    pub start: u64,
    pub end: u64,
    pub errors: u32,
    /// By how many units its length differs from the pattern's.
    pub stretch: u32,
}

impl Found {
    pub fn exact(start: u64, end: u64) -> Self {
        Self {
            start,
            end,
            ..Self::default()
        }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

pub struct Near {
    pub classes: Vec<Class>,
    pub most_errors: u32,
    /// Whether units may also be inserted or left out.
    pub allows_gaps: bool,
    pub is_iupac: bool,
    pub units: Units,
    pub bounds: Bounds,
    /// What the pattern has been through, and so the text must.
    pub folding: Folding,
    /// The most bytes that a match has.
    pub reach: usize,
    filter: Filter,
}

pub fn cases_of(character: char) -> ClassUnicode {
    let mut cases = ClassUnicode::new([ClassUnicodeRange::new(character, character)]);
    cases.case_fold_simple();
    cases
}

impl Near {
    /// `pattern` is not empty, and has been through `folding`.
    pub fn new(
        pattern: &[u8],
        units: Units,
        folding: Folding,
        tolerance: Tolerance,
        ignores_case: bool,
        bounds: Bounds,
    ) -> Result<Self> {
        if units != Units::Characters
            && (tolerance.is_iupac || ignores_case || bounds != Bounds::default())
        {
            return Err(Error::invalid(
                "this index holds tokens, which have no letter case, words or bases",
            ));
        }
        let most_errors = match (tolerance.mismatches, tolerance.errors) {
            (Some(_), Some(_)) => {
                return Err(Error::invalid(
                    "a query allows mismatches or errors, not both",
                ));
            }
            (mismatches, errors) => mismatches.or(errors).unwrap_or(0),
        };
        if most_errors > MOST_ERRORS {
            return Err(Error::invalid(format!(
                "a match may have at most {MOST_ERRORS} errors, not {most_errors}"
            )));
        }
        let mut classes: Vec<Class> = match tolerance.is_iupac {
            true => pattern
                .iter()
                .map(|&it| bases::meant_by(it))
                .collect::<Result<_>>()?,
            false => units.of(pattern).map(|it| smallvec![it]).collect(),
        };
        if most_errors > 0 && classes.len() > MOST_UNITS_WITH_ERRORS {
            return Err(Error::invalid(format!(
                "a pattern with errors may have {MOST_UNITS_WITH_ERRORS} characters or tokens, not {}",
                classes.len()
            )));
        }
        let telling = classes
            .iter()
            .filter(|it| it.len() < bases::ALL.len())
            .count();
        if telling <= most_errors as usize {
            return Err(Error::invalid(format!(
                "the pattern would match everywhere: it has {telling} places that can differ, and {most_errors} errors are allowed"
            )));
        }
        if ignores_case && !folding.contains(Folding::CASE) {
            classes = classes
                .iter()
                .map(|it| it.iter().flat_map(|&unit| in_any_case(unit)).collect())
                .collect();
        }
        let longest = |class: &Class| {
            class
                .iter()
                .map(|&it| units.bytes_of(it).len())
                .max()
                .unwrap_or(0)
        };
        Ok(Self {
            reach: classes.iter().map(longest).sum::<usize>()
                + most_errors as usize * Units::MOST_BYTES,
            filter: Filter::new(&classes),
            classes,
            most_errors,
            allows_gaps: tolerance.errors.is_some(),
            is_iupac: tolerance.is_iupac,
            units,
            bounds,
            folding,
        })
    }
}

fn in_any_case(unit: Unit) -> Class {
    match char::from_u32(unit) {
        Some(character) => cases_of(character)
            .iter()
            .flat_map(|it| it.start()..=it.end())
            .map(Unit::from)
            .collect(),
        None => smallvec![unit],
    }
}
