//! Folding and matches across lines against their definitions.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Folding, LocateOptions, RepeatOptions, SearchOptions};

use super::trial::{Trial, number_of, seeds, without_overlaps};

#[test]
fn folded_hits_are_those_of_the_folded_text_at_the_offsets_of_the_original() {
    for mut rng in seeds(40) {
        let (trial, rng) = (Trial::spelled(&mut rng, false), &mut rng);
        let (folding, index) = (trial.folding, &trial.index);
        let patterns =
            Vec::from_iter((0..10).map(|_| trial.pattern(rng, &[1, 2, 3, 5, 9, 30, 400])));
        for (pattern, counted) in patterns.iter().zip(index.count_many(&patterns)) {
            let folded = folding.apply(pattern);
            let expected = trial.expected(folding, |text| trial.plain_hits(text, &folded));
            assert_eq!(
                (
                    counted.unwrap().value,
                    index.contains(pattern).unwrap().value
                ),
                (expected.len() as u64, !expected.is_empty())
            );
            trial.check(pattern, &LocateOptions::new(), expected);
            let exact = trial.expected(Folding::NONE, |text| trial.plain_hits(text, pattern));
            trial.check(pattern, &LocateOptions::new().exact(true), exact);

            let mut following = BTreeMap::new();
            for text in trial.texts.iter().map(|it| folding.apply(it)) {
                let bytes = trial
                    .plain_hits(&text, &folded)
                    .into_iter()
                    .filter_map(|it| text.get(it.0.end));
                bytes.for_each(|&byte| *following.entry(u32::from(byte)).or_insert(0) += 1);
            }
            assert_eq!(index.next_symbols(pattern).unwrap().value.counts, following);

            let options = SearchOptions::new().word_starts(trial.has_word_starts);
            let find = |text: &[u8]| without_overlaps(trial.plain_hits(text, &folded));
            if !pattern.contains(&b'\n') {
                assert!(
                    trial.searched(pattern, options.clone())
                        == trial.expected_by_line(folding, find)
                );
            }
            if folded.len() > 3 {
                assert!(
                    trial.searched(pattern, options.multiline(true))
                        == trial.parts_of(trial.expected(folding, find))
                );
            }
        }
    }
}

#[test]
fn overlap_and_repeats_see_through_a_disguise() {
    for mut rng in seeds(12) {
        let passage = String::from_iter((0..900).map(|it| {
            if it % 6 == 5 {
                ' '
            } else {
                rng.char('c'..='r')
            }
        }));
        let disguised = passage
            .to_uppercase()
            .replace(' ', ",\r\n  ")
            .replace('E', "É");
        let mut texts =
            Vec::from_iter((0..6).map(|_| Vec::from_iter((0..1500).map(|_| rng.digit(10) as u8))));
        let (first, second) = (rng.usize(..3), rng.usize(3..6));
        texts[first].splice(700..700, format!("x{passage}x").bytes());
        texts[second].splice(100..100, format!("y{disguised}y").bytes());
        let trial = Trial::new(&mut rng, texts, Folding::ALL, false);
        let places = [
            (first, 701..701 + passage.len()),
            (second, 101..101 + disguised.len()),
        ];
        let places = BTreeSet::from_iter(
            places
                .into_iter()
                .filter(|it| !trial.texts[it.0].is_empty())
                .map(|it| (it.0, it.1.start as u64, it.1.end as u64)),
        );

        let question = format!("ß{}z", passage.replace(' ', "\u{a0}"));
        let spans = Vec::from_iter(
            trial
                .index
                .overlap(&question, 40)
                .unwrap()
                .map(Result::unwrap),
        );
        assert_eq!(spans.len(), places.len().min(1));
        for span in spans {
            assert_eq!(
                (span.start, span.end, span.newly_covered),
                (2, question.len() - 1, question.len() - 3)
            );
            assert_eq!(
                BTreeSet::from_iter(span.sources.iter().map(|it| (
                    number_of(&it.document),
                    it.offset,
                    it.end
                ))),
                places
            );
        }
        let repeats = trial
            .index
            .repeats(&RepeatOptions::new(300))
            .unwrap()
            .map(Result::unwrap);
        let found =
            BTreeSet::from_iter(repeats.map(|it| (number_of(&it.document), it.start, it.end)));
        assert_eq!(
            found,
            if places.len() == 2 {
                places
            } else {
                BTreeSet::new()
            }
        );
    }
}

#[test]
fn regexes_match_the_original_within_lines_and_across_them() {
    let regexes = [
        r"(?i)ab\s+ba",
        r"a.?B\. ",
        r"ß[ab]{2}_",
        r"(?s)aab.{0,9}ssa",
        r"b\r?\n\n",
        r"(?s)baab.*?が\n",
        r"^ab[^s]*$",
        r"\Aa|sa\z",
        r"(?-u:\xa1)bA",
        r"\bba\b\s",
        r"A  a|a\x{301}b\x00",
        r" \n*_a",
    ];
    for mut rng in seeds(24) {
        let trial = Trial::spelled(&mut rng, true);
        for regex in regexes {
            let compiled = regex::bytes::RegexBuilder::new(regex)
                .multi_line(true)
                .build()
                .unwrap();
            let find =
                |text: &[u8]| Vec::from_iter(compiled.find_iter(text).map(|it| (it.range(), 0)));
            let options = SearchOptions::new().regex(true);
            if !regex.contains(r"\n") {
                assert!(
                    trial.searched(regex.as_bytes(), options.clone())
                        == trial.expected_by_line(Folding::NONE, find),
                    "{regex}"
                );
            }
            let parts = trial.parts_of(trial.expected(Folding::NONE, find));
            assert!(
                trial.searched(regex.as_bytes(), options.clone().multiline(true)) == parts,
                "{regex} across lines"
            );
            let documents = trial
                .index
                .search_documents(&options.multiline(true).build([regex]).unwrap())
                .unwrap();
            let mut documents = Vec::from_iter(documents.map(|it| number_of(&it.unwrap())));
            documents.sort_unstable();
            assert_eq!(
                documents,
                Vec::from_iter(BTreeSet::from_iter(parts.iter().map(|it| it.0)))
            );
        }
    }
}
