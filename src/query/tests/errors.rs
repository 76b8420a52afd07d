//! Mismatches, errors and sets of bases against their definitions.

use super::reference::Rules;
use crate::storage::simulated::SimulatedDisk;
use crate::store::Mode;
use crate::testing::open_on;
use crate::{Folding, LocateOptions, Options, SearchOptions, Symbols, TokenWidth};

use super::trial::{Trial, number_of, seeds};

fn check_errors(trial: &Trial, pattern: &[u8], rules: Rules, is_exact: bool) {
    let folding = if is_exact {
        Folding::NONE
    } else {
        trial.folding
    };
    let folded = folding.apply(pattern);
    let rules = Rules {
        wants_word_start: trial.has_word_starts,
        ..rules
    };
    let locating = LocateOptions::new()
        .ignore_case(rules.ignores_case)
        .whole_words(rules.wants_words)
        .iupac(rules.is_iupac)
        .exact(is_exact);
    let searching = SearchOptions::new()
        .ignore_case(rules.ignores_case)
        .whole_words(rules.wants_words)
        .iupac(rules.is_iupac)
        .exact(is_exact)
        .word_starts(trial.has_word_starts);
    let (locating, searching) = match rules.allows_gaps {
        true => (locating.errors(rules.most), searching.errors(rules.most)),
        false => (
            locating.mismatches(rules.most),
            searching.mismatches(rules.most),
        ),
    };
    if String::from_utf8_lossy(&folded)
        .chars()
        .filter(|&it| it != 'N')
        .count()
        <= rules.most as usize
    {
        return assert!(
            trial
                .index
                .count_with(pattern, &locating)
                .unwrap_err()
                .to_string()
                .contains("everywhere")
        );
    }
    trial.check(
        pattern,
        &locating,
        trial.expected(folding, |text| {
            rules.hits(text, &folded, !rules.allows_gaps)
        }),
    );
    let find = |text: &[u8]| rules.hits(text, &folded, false);
    // A search is compiled before it meets an index, so its pattern must be long enough unfolded too.
    if String::from_utf8_lossy(pattern).chars().count() <= rules.most as usize {
        return;
    }
    if !pattern.contains(&b'\n') {
        assert!(
            trial.searched(pattern, searching.clone()) == trial.expected_by_line(folding, find),
            "{rules:?}"
        );
    }
    if pattern.len() > 8 {
        assert!(
            trial.searched(pattern, searching.multiline(true))
                == trial.parts_of(trial.expected(folding, find)),
            "{rules:?}"
        );
    }
}

#[test]
fn hits_with_errors_are_those_of_the_table_of_distances() {
    for mut rng in seeds(40) {
        let (trial, rng) = (Trial::spelled(&mut rng, true), &mut rng);
        for _ in 0..5 {
            let rules = Rules {
                most: rng.u32(..4),
                allows_gaps: rng.bool(),
                ignores_case: rng.u32(..4) == 0,
                wants_words: rng.u32(..4) == 0,
                ..Rules::default()
            };
            check_errors(
                &trial,
                &trial.pattern(rng, &[3, 6, 9, 16, 30, 80]),
                rules,
                rng.u32(..4) == 0,
            );
        }
    }
}

#[test]
fn primers_are_found_by_their_spellings_and_in_runs() {
    let mut spelled_out = 0;
    for mut rng in seeds(16) {
        let mut texts = Vec::from_iter(
            (0..8).map(|_| Vec::from_iter((0..6000).map(|_| b"ACGT"[rng.usize(..4)]))),
        );
        texts[1].splice(50..50, b"AC".repeat(700));
        texts[2][rng.usize(..6000)] = b'N';
        let (trial, rng) = (Trial::new(&mut rng, texts, Folding::NONE, false), &mut rng);
        for pattern in [
            trial.pattern(rng, &[8, 10]),
            trial.pattern(rng, &[12, 20]),
            b"ACACACAGAC".to_vec(),
        ] {
            let rules = Rules {
                most: rng.u32(1..4),
                allows_gaps: rng.bool(),
                is_iupac: rng.bool(),
                ..Rules::default()
            };
            let mut pattern = pattern;
            if rules.is_iupac {
                (pattern[1], pattern[4]) = (b'Y', b'N');
            }
            check_errors(&trial, &pattern, rules, false);
            let options = LocateOptions::new()
                .mismatches(rules.most)
                .iupac(rules.is_iupac);
            let plan = trial
                .index
                .snapshot()
                .explain_with(crate::QueryKind::Count, &pattern, &options)
                .unwrap()
                .plan;
            spelled_out += usize::from(plan.iter().any(|it| it.contains("spellings")));
        }
    }
    assert!(spelled_out >= 10, "{spelled_out}");
}

#[test]
fn an_error_is_a_whole_token() {
    for mut rng in seeds(8) {
        let letters =
            Vec::from_iter((0..5).map(|_| Vec::from_iter((0..3000).map(|_| rng.u8(b'a'..b'f')))));
        // Read half a token on, one id would pass for another.
        let ids = |text: &[u8]| {
            Vec::from_iter(
                text.iter()
                    .map(|it| [0x0001, 0x0100, 0x0101, 0, 0x0200][usize::from(it - b'a')]),
            )
        };
        let options = Options::new()
            .tokens(TokenWidth::U16)
            .leaf_pages(rng.u32(..3))
            .page_size(1024)
            .threads(1);
        let index = open_on(&SimulatedDisk::default(), &options, Mode::Create).unwrap();
        let all = Vec::from_iter(letters.iter().map(|it| ids(it)));
        index
            .bulk_load(
                all.iter()
                    .enumerate()
                    .map(|(number, it)| (number.to_string(), Symbols::Tokens(it))),
            )
            .unwrap();
        for (len, most) in [(5, 1), (14, 2), (40, 3)] {
            let pattern = &letters[1][rng.usize(..2000)..][..len];
            let rules = Rules {
                most,
                allows_gaps: true,
                ..Rules::default()
            };
            let expected = letters.iter().enumerate().flat_map(|(number, it)| {
                rules
                    .hits(it, pattern, false)
                    .into_iter()
                    .map(move |it| (number, it.0, it.1))
            });
            let hits = index
                .locate_with(
                    Symbols::Tokens(&ids(pattern)),
                    &LocateOptions::new().errors(most),
                )
                .unwrap()
                .map(Result::unwrap);
            assert!(
                hits.map(|it| (
                    number_of(&it.document),
                    it.offset as usize..it.end as usize,
                    it.errors.unwrap()
                ))
                .eq(expected)
            );
        }
    }
}
