//! The lines of matches that may span several, as ripgrep gives them.

use std::ops::Range;

use memchr::memrchr;

use super::matcher::{Matcher, MatchingLine, Parts, Place, line_end};
use crate::query::near::Found;
use crate::scan::count_newlines;
use crate::segment::{LineText, TextLine};

/// Goes through a text of whole lines. All calls must give the same text.
pub struct SpannedLines {
    /// That of the text's first byte.
    position: u64,
    /// The offset and the number of the first line that has not been passed.
    at: usize,
    number: u64,
    place: Place,
    /// The next match, which may have begun on a line that has been given. `None` before it is sought.
    next: Option<Option<Found>>,
}

impl SpannedLines {
    pub fn new(position: u64, first_number: u64) -> Self {
        Self {
            position,
            at: 0,
            number: first_number,
            place: Place::default(),
            next: None,
        }
    }

    pub fn next_match(&mut self, matcher: &Matcher, text: &[u8]) -> Option<Range<usize>> {
        self.next
            .get_or_insert_with(|| matcher.next_match(text, text.len(), &mut self.place))
            .map(Found::range)
    }

    /// `keep` makes the text of a line.
    pub fn next(
        &mut self,
        matcher: &Matcher,
        text: &[u8],
        keep: impl Fn(Range<usize>) -> LineText,
    ) -> Option<MatchingLine> {
        match matcher.is_inverted {
            true => self.pass_matches(matcher, text),
            false => {
                let from = self
                    .next_match(matcher, text)?
                    .start
                    .clamp(self.at.min(text.len()), text.len());
                self.pass_to(
                    memrchr(b'\n', text.get(self.at..from)?).map_or(self.at, |it| self.at + it + 1),
                    text,
                );
            }
        }
        // No line starts after the last newline.
        let range = Some(self.at)
            .filter(|&it| it < text.len())
            .map(|start| start..line_end(text, start))?;
        let parts = if matcher.is_inverted {
            Parts::default()
        } else {
            self.parts_in(&range, matcher, text)
        };
        let line = TextLine {
            number: self.number,
            start: self.position + range.start as u64,
            text: keep(range.clone()),
        };
        (self.at, self.number) = (range.end + 1, self.number + 1);
        Some(MatchingLine {
            line,
            first: parts.each.first().copied().unwrap_or_default(),
            parts,
        })
    }

    fn pass_to(&mut self, start: usize, text: &[u8]) {
        self.number += count_newlines(&text[self.at..start.min(text.len())]);
        self.at = start;
    }

    fn parts_in(&mut self, line: &Range<usize>, matcher: &Matcher, text: &[u8]) -> Parts {
        let mut parts = Parts::default();
        while let Some(range) = self
            .next_match(matcher, text)
            .filter(|it| it.start <= line.end)
        {
            parts.continues |= range.start < line.start;
            let [start, end] = [range.start, range.end]
                .map(|it| (it.clamp(line.start, line.end) - line.start) as u64);
            parts.each.push(Found {
                start,
                end,
                ..self.next.flatten().unwrap_or_default()
            });
            if range.end > line.end + 1 {
                break;
            }
            self.next = None;
        }
        parts
    }

    /// Moves to the next line that no match has. After a match, the search goes on with the next line.
    fn pass_matches(&mut self, matcher: &Matcher, text: &[u8]) {
        while self.at < text.len()
            && let Some(range) = self
                .next_match(matcher, text)
                .filter(|it| it.start <= line_end(text, self.at))
        {
            if range.start >= self.at {
                self.pass_to(
                    line_end(text, range.end.max(range.start + 1).min(text.len()) - 1) + 1,
                    text,
                );
                self.place.at = self.place.at.max(self.at);
            }
            self.next = None;
        }
    }
}
