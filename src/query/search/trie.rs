//! Many plain patterns in any letter case, as an expression that has each common prefix once.
//!
//! A list of thousands starts thousands of threads of the automaton at every byte, and the lazy DFA
//! fills its cache with such states over and over. The `regex` crate shares only literal prefixes.

use std::collections::BTreeMap;

use regex_syntax::hir::Hir;

use super::syntax::in_any_case;
use crate::query::near::cases_of;

/// Few patterns are still together at this depth, and it bounds the recursion.
const MOST_SHARED_CHARACTERS: usize = 24;

/// Matches as the alternation of `patterns` does, with the same preference for earlier ones.
pub fn in_any_case_of(patterns: &[Vec<u8>]) -> Hir {
    shared(Vec::from_iter(patterns.iter().map(Vec::as_slice)), 0)
}

fn shared(patterns: Vec<&[u8]>, depth: usize) -> Hir {
    if patterns.len() == 1 || depth == MOST_SHARED_CHARACTERS {
        return Hir::alternation(patterns.into_iter().map(in_any_case).collect());
    }
    let mut branches = Vec::new();
    // Patterns that start with different letters never match at one place, so they may change order.
    let mut by_letter = BTreeMap::<char, Vec<&[u8]>>::new();
    let flush = |by_letter: &mut BTreeMap<_, _>, branches: &mut Vec<Hir>| {
        for (letter, rests) in std::mem::take(by_letter) {
            let letter = in_any_case(String::from(letter).as_bytes());
            branches.push(Hir::concat(vec![letter, shared(rests, depth + 1)]));
        }
    };
    for pattern in patterns {
        let start = pattern[..pattern.len().min(4)].utf8_chunks().next();
        match start.and_then(|it| it.valid().chars().next()) {
            Some(first) => {
                let letter = cases_of(first).ranges()[0].start();
                by_letter
                    .entry(letter)
                    .or_default()
                    .push(&pattern[first.len_utf8()..]);
            }
            // One that has ended, or goes on with a stray byte, can match beside any other.
            None => {
                flush(&mut by_letter, &mut branches);
                branches.push(in_any_case(pattern));
            }
        }
    }
    flush(&mut by_letter, &mut branches);
    Hir::alternation(branches)
}

#[cfg(test)]
mod tests {
    use regex_automata::meta::{Builder, Config};

    use super::*;

    #[test]
    fn it_finds_the_matches_of_the_plain_list() {
        let pieces: [&[u8]; 9] = [
            b"a",
            b"A",
            b"k",
            "\u{212a}".as_bytes(),
            "é".as_bytes(),
            "É".as_bytes(),
            b"\xc3",
            b"\xa9",
            b"1",
        ];
        for seed in 0..200 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut text = |most: usize| {
                let chosen = (0..rng.usize(1..most)).map(|_| pieces[rng.usize(..pieces.len())]);
                Vec::from_iter(chosen).concat()
            };
            let patterns = Vec::from_iter((0..12).map(|_| text(5)));
            let haystack = text(300);
            let matches = |hir: Hir| {
                let regex = Builder::new()
                    .configure(Config::new().utf8_empty(false))
                    .build_from_hir(&hir)
                    .unwrap();
                Vec::from_iter(regex.find_iter(&haystack).map(|it| it.range()))
            };
            let list = Hir::alternation(patterns.iter().map(|it| in_any_case(it)).collect());
            assert_eq!(
                matches(in_any_case_of(&patterns)),
                matches(list),
                "seed {seed}"
            );
        }
    }
}
