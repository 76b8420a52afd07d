//! Folded and inexact matches by their definitions, with the plain table of distances.

use std::ops::Range;

use crate::Folding;

/// The characters and the stray bytes of a text, with their offsets.
fn units(text: &[u8]) -> Vec<(usize, &[u8])> {
    let lens = text.utf8_chunks().flat_map(|it| {
        it.valid()
            .chars()
            .map(char::len_utf8)
            .chain(it.invalid().iter().map(|_| 1))
    });
    let mut end = 0;
    lens.map(|len| {
        end += len;
        (end - len, &text[end - len..end])
    })
    .collect()
}

pub struct Folded {
    pub bytes: Vec<u8>,
    /// The character that gives each byte, and last the text's end.
    sources: Vec<Range<usize>>,
}

impl Folded {
    pub fn new(text: &[u8], folding: Folding) -> Self {
        let (mut bytes, mut sources) = (Vec::new(), Vec::new());
        for (at, unit) in units(text) {
            for (number, byte) in folding.apply(unit).into_iter().enumerate() {
                if !(folding.contains(Folding::SPACE)
                    && byte == b' '
                    && bytes.last() == Some(&b' '))
                {
                    bytes.push(byte);
                    sources.push(if folding == Folding::NONE {
                        at + number..at + number + 1
                    } else {
                        at..at + unit.len()
                    });
                }
            }
        }
        sources.push(text.len()..text.len());
        Self { bytes, sources }
    }

    pub fn original(&self, range: Range<usize>) -> Range<usize> {
        let next = &self.sources[range.end];
        self.sources[range.start].start..if *next == self.sources[range.end - 1] {
            next.end
        } else {
            next.start
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    pub most: u32,
    pub allows_gaps: bool,
    pub ignores_case: bool,
    pub wants_words: bool,
    pub wants_word_start: bool,
    pub is_iupac: bool,
}

impl Rules {
    fn are_equal(self, wanted: &[u8], unit: &[u8]) -> bool {
        match wanted {
            b"Y" if self.is_iupac => matches!(unit, b"C" | b"T"),
            b"N" if self.is_iupac => matches!(unit, b"A" | b"C" | b"G" | b"T"),
            _ if self.ignores_case && str::from_utf8(unit).is_ok() => {
                String::from_utf8_lossy(wanted).to_lowercase()
                    == String::from_utf8_lossy(unit).to_lowercase()
            }
            _ => wanted == unit,
        }
    }

    /// The best match at each end, as its errors, its range, and how far its length is off.
    fn matches(self, text: &[u8], pattern: &[u8]) -> Vec<(u32, Range<usize>, usize)> {
        let (all, pattern) = (units(text), units(pattern));
        let is_in_word = |number: usize| {
            all.get(number)
                .and_then(|it| str::from_utf8(it.1).ok()?.chars().next())
                .is_some_and(regex_syntax::is_word_character)
        };
        let mut found = Vec::new();
        for first in 0..all.len() {
            if self.wants_words && is_in_word(first.wrapping_sub(1))
                || self.wants_word_start
                    && !crate::starts::Starts::Words.admits_at(text, all[first].0)
            {
                continue;
            }
            let gap = if self.allows_gaps { 1 } else { 1000 };
            let mut column = Vec::from_iter((0..=pattern.len() as u32).map(|it| it * gap));
            for (number, (at, unit)) in all.iter().enumerate().skip(first) {
                let mut diagonal = column[0];
                column[0] += gap;
                for (place, (_, wanted)) in (1..).zip(&pattern) {
                    let best = (diagonal + u32::from(!self.are_equal(wanted, unit)))
                        .min(column[place].min(column[place - 1]) + gap);
                    diagonal = std::mem::replace(&mut column[place], best);
                }
                if column[pattern.len()] <= self.most
                    && !(self.wants_words && is_in_word(number + 1))
                {
                    found.push((
                        column[pattern.len()],
                        all[first].0..at + unit.len(),
                        (number + 1 - first).abs_diff(pattern.len()),
                    ));
                }
                if column.iter().all(|&it| it > self.most) {
                    break;
                }
            }
        }
        found.sort_by_key(|it| (it.1.end, it.0, it.2, it.1.start));
        found.dedup_by_key(|it| it.1.end);
        found
    }

    /// In order, with their errors.
    pub fn hits(
        self,
        text: &[u8],
        pattern: &[u8],
        keeps_overlaps: bool,
    ) -> Vec<(Range<usize>, u32)> {
        let mut matches = self.matches(text, pattern);
        matches.sort_by_key(|it| (it.0, it.1.start, it.2, it.1.end));
        let mut hits: Vec<(Range<usize>, u32)> = Vec::new();
        for (errors, range, _) in matches {
            if keeps_overlaps
                || hits
                    .iter()
                    .all(|it| it.0.end <= range.start || range.end <= it.0.start)
            {
                hits.push((range, errors));
            }
        }
        hits.sort_by_key(|it| it.0.start);
        hits
    }
}
