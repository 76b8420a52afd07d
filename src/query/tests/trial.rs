//! An index of random texts, in segments and in the log, beside those texts.

use std::ops::Range;

use fastrand::Rng;

use super::reference::Folded;
use crate::starts::Starts;
use crate::storage::simulated::SimulatedDisk;
use crate::store::Mode;
use crate::testing::{folded, occurrences, open_on, spelled_text, with_random_layout};
use crate::{Folding, Index, Layout, LocateOptions, Options, SearchOptions};

pub type Place = (usize, Range<usize>, u32);

pub struct Trial {
    pub index: Index,
    /// By their names, which are numbers. A removed one is empty.
    pub texts: Vec<Vec<u8>>,
    pub folding: Folding,
    pub has_word_starts: bool,
}

impl Trial {
    pub fn new(
        rng: &mut Rng,
        mut texts: Vec<Vec<u8>>,
        folding: Folding,
        has_word_starts: bool,
    ) -> Self {
        let mut options = folded(with_random_layout(rng, Options::new()), folding)
            .page_size(1024)
            .background(false)
            .threads(1);
        if has_word_starts {
            options = options.layout(Layout::Pat).word_starts(true);
        }
        let index = open_on(
            &SimulatedDisk::default(),
            &options.eager_fresh_index(rng.bool()),
            Mode::Create,
        )
        .unwrap();
        let named = Vec::from_iter(
            texts
                .iter()
                .enumerate()
                .map(|(number, text)| (number.to_string(), text.clone())),
        );
        let (loaded, logged) = named.split_at(named.len() - 2);
        index.bulk_load(loaded.to_vec()).unwrap();
        for (name, text) in logged {
            index.add(name, text).unwrap();
        }
        for _ in 0..rng.usize(..3) {
            let number = rng.usize(..texts.len());
            index.remove(number.to_string()).unwrap();
            texts[number].clear();
        }
        if rng.bool() {
            index.finish_merges().unwrap();
        }
        index.verify().unwrap();
        Self {
            index,
            texts,
            folding,
            has_word_starts,
        }
    }

    pub fn spelled(rng: &mut Rng, may_be_plain: bool) -> Self {
        let texts = (0..12)
            .map(|number| spelled_text(rng, [0, 30, 600, 5000][number % 4]))
            .collect();
        let kinds = [
            "all",
            "case",
            "accents",
            "space",
            "case,punctuation",
            "all",
            "none",
            "none",
            "none",
            "none",
        ];
        let folding = kinds[rng.usize(..if may_be_plain { 10 } else { 6 })]
            .parse()
            .unwrap();
        let has_word_starts = rng.u32(..5) == 0;
        Self::new(rng, texts, folding, has_word_starts)
    }

    /// Whole characters of some text, perhaps with a change.
    pub fn pattern(&self, rng: &mut Rng, lens: &[usize]) -> Vec<u8> {
        loop {
            let text = String::from_utf8_lossy(rng.choice(&self.texts).unwrap());
            let mut piece = Vec::from_iter(
                text.chars()
                    .skip(rng.usize(..=text.len() / 2))
                    .take(lens[rng.usize(..lens.len())]),
            );
            if rng.bool() && piece.len() > 2 {
                piece.remove(rng.usize(..piece.len()));
            }
            let pattern = String::from_iter(piece).into_bytes();
            if !self.folding.apply(&pattern).is_empty() {
                return pattern;
            }
        }
    }

    /// `find` gives the hits in a folded text.
    pub fn expected(
        &self,
        folding: Folding,
        find: impl Fn(&[u8]) -> Vec<(Range<usize>, u32)>,
    ) -> Vec<Place> {
        let mut all = Vec::new();
        for (number, text) in self.texts.iter().enumerate() {
            let folded = Folded::new(text, folding);
            all.extend(
                find(&folded.bytes)
                    .into_iter()
                    .map(|it| (number, folded.original(it.0), it.1)),
            );
        }
        all
    }

    pub fn plain_hits(&self, text: &[u8], pattern: &[u8]) -> Vec<(Range<usize>, u32)> {
        let starts = occurrences(text, pattern).into_iter().map(|it| it as usize);
        starts
            .filter(|&at| !self.has_word_starts || Starts::Words.admits_at(text, at))
            .map(|at| (at..at + pattern.len(), 0))
            .collect()
    }

    #[track_caller]
    pub fn check(&self, pattern: &[u8], options: &LocateOptions, mut expected: Vec<Place>) {
        let hits = self
            .index
            .locate_with(pattern, &options.clone().sorted(true))
            .unwrap()
            .map(Result::unwrap);
        let mut found = Vec::from_iter(hits.map(|it| {
            (
                number_of(&it.document),
                it.offset as usize..it.end as usize,
                it.errors.unwrap_or(0),
            )
        }));
        assert!(found.is_sorted_by(|a, b| a.0 != b.0 || a.1.start <= b.1.start));
        for all in [&mut found, &mut expected] {
            all.sort_by_key(|it| (it.0, it.1.start, it.1.end, it.2));
        }
        assert!(
            found == expected,
            "{} {options:?}: {:?}",
            pattern.escape_ascii(),
            (
                found.len(),
                expected.len(),
                found.iter().zip(&expected).find(|it| it.0 != it.1)
            )
        );
        assert_eq!(
            self.index.count_with(pattern, options).unwrap().value,
            expected.len() as u64
        );
    }

    /// The matches of a search, as `only_matches` gives them.
    pub fn searched(&self, pattern: &[u8], options: SearchOptions) -> Vec<Place> {
        let lines = self
            .index
            .search(&options.only_matches(true).build([pattern]).unwrap())
            .unwrap()
            .map(Result::unwrap);
        let mut found = Vec::from_iter(lines.map(|it| {
            (
                number_of(&it.document),
                it.hit_offset.unwrap() as usize..it.hit_end.unwrap() as usize,
                it.hit_errors.unwrap_or(0),
            )
        }));
        found.sort_by_key(|it| it.0);
        found
    }

    /// As [`Self::expected`], with each line on its own.
    pub fn expected_by_line(
        &self,
        folding: Folding,
        find: impl Fn(&[u8]) -> Vec<(Range<usize>, u32)>,
    ) -> Vec<Place> {
        let mut all = Vec::new();
        for (number, text) in self.texts.iter().enumerate() {
            let mut start = 0;
            for line in text.split(|&it| it == b'\n') {
                let folded = Folded::new(line, folding);
                let shifted = |it: Range<usize>| start + it.start..start + it.end;
                all.extend(
                    find(&folded.bytes)
                        .into_iter()
                        .map(|it| (number, shifted(folded.original(it.0)), it.1)),
                );
                start += line.len() + 1;
            }
        }
        all
    }

    /// What each line has of these matches.
    pub fn parts_of(&self, matches: Vec<Place>) -> Vec<Place> {
        let mut parts = Vec::new();
        for (number, range, errors) in matches {
            let mut start = range.start;
            for part in self.texts[number][range].split_inclusive(|&it| it == b'\n') {
                parts.push((
                    number,
                    start..start + part.len() - usize::from(part.ends_with(b"\n")),
                    errors,
                ));
                start += part.len();
            }
        }
        parts
    }
}

pub fn number_of(document: &crate::Document) -> usize {
    str::from_utf8(document.name()).unwrap().parse().unwrap()
}

pub fn without_overlaps(mut hits: Vec<(Range<usize>, u32)>) -> Vec<(Range<usize>, u32)> {
    hits.dedup_by(|later, kept| later.0.start < kept.0.end);
    hits
}

pub fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    (0..count)
        .inspect(|seed| println!("seed {seed}"))
        .map(Rng::with_seed)
}
