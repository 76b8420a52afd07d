//! IUPAC's letters for DNA and RNA.

use super::{Class, Unit};
use crate::{Error, Result};

/// The letters, and their complements in the same order.
const LETTERS: &[u8] = b"ACGTURYKMBVDHSWN-.";
const COMPLEMENTS: &[u8] = b"TGCAAYRMKVBHDSWN-.";

pub const ALL: &str = "ACGTU";

/// The bases that each of the first letters stands for.
const MEANINGS: [&str; 16] = [
    "A", "C", "G", "TU", "TU", "AG", "CTU", "GTU", "AC", "CGTU", "ACG", "AGTU", "ACTU", "CG",
    "ATU", ALL,
];

fn meaning_of(letter: u8) -> Option<&'static str> {
    MEANINGS
        .get(memchr::memchr(letter.to_ascii_uppercase(), LETTERS)?)
        .copied()
}

/// In the letter's own case.
pub fn meant_by(letter: u8) -> Result<Class> {
    let bases = meaning_of(letter).ok_or_else(|| {
        Error::invalid(format!(
            "'{}' in the pattern is none of IUPAC's letters for bases",
            letter.escape_ascii()
        ))
    })?;
    let in_case = |base: u8| {
        if letter.is_ascii_lowercase() {
            base.to_ascii_lowercase()
        } else {
            base
        }
    };
    Ok(bases.bytes().map(in_case).map(Unit::from).collect())
}

/// Whether a pattern has only such letters, and any that is not among the `plain` ones.
pub fn is_ambiguous(pattern: &[u8], plain: &[u8]) -> bool {
    pattern
        .iter()
        .any(|it| !plain.contains(&it.to_ascii_uppercase()))
        && pattern.iter().all(|&it| meaning_of(it).is_some())
}

/// Fails unless the pattern has another strand.
pub fn require_bases(pattern: &[u8]) -> Result<()> {
    match pattern.iter().find(|&&it| complement(it, false).is_none()) {
        Some(odd) => Err(Error::invalid(format!(
            "the pattern has no other strand, since '{}' is not a letter of DNA or RNA",
            odd.escape_ascii()
        ))),
        None => Ok(()),
    }
}

fn complement(byte: u8, is_rna: bool) -> Option<u8> {
    let letter = match COMPLEMENTS[memchr::memchr(byte.to_ascii_uppercase(), LETTERS)?] {
        b'T' if is_rna => b'U',
        letter => letter,
    };
    Some(match byte.is_ascii_lowercase() {
        true => letter.to_ascii_lowercase(),
        false => letter,
    })
}

/// A byte that is no letter of a sequence stands for itself. A text with a U and no T is RNA.
pub fn reverse_complement(text: &[u8]) -> Vec<u8> {
    let has = |letter: u8| memchr::memchr2(letter, letter.to_ascii_lowercase(), text).is_some();
    let is_rna = has(b'U') && !has(b'T');
    let bytes = text.iter().rev();
    bytes
        .map(|&it| complement(it, is_rna).unwrap_or(it))
        .collect()
}

/// With T for each U.
pub fn as_dna(text: &[u8]) -> Vec<u8> {
    text.iter()
        .map(|&it| {
            if it.eq_ignore_ascii_case(&b'U') {
                it - 1
            } else {
                it
            }
        })
        .collect()
}
