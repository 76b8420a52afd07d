//! What a search finds, and how much of each line it gives.

use std::ops::Range;

use super::matcher::{Parts, Place};
use super::options::Search;
use crate::Result;
use crate::pager::Context;
use crate::query::Document;
use crate::query::near::Found;
use crate::query::results::Producer;
use crate::segment::{LineText, copied};
use crate::utf8;

/// A line of a document. Lines end at `\n`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// The document that holds it.
    pub document: Document,
    /// Its number in the document, from 1.
    pub number: u64,
    /// Where in the document the line starts, in bytes from 0.
    pub offset: u64,
    /// Where in the document the line's first hit starts, or `None` for a line of
    /// [context](crate::SearchOptions::context).
    pub hit_offset: Option<u64>,
    /// Where that hit ends, or its part in this line.
    pub hit_end: Option<u64>,
    /// That hit's number of errors, if the search allows any, or matches folded text.
    pub hit_errors: Option<u32>,
    /// In a search [across lines](crate::SearchOptions::multiline), what this line has of each match, as
    /// offsets in the document. It is empty if no match of the search can span lines.
    pub parts: Vec<Range<u64>>,
    /// Whether the first of those is the rest of a match that began on an earlier line.
    pub continues_match: bool,
    /// Its bytes, without the `\n`. They are only a part under
    /// [`only_matches`](crate::SearchOptions::only_matches) or
    /// [`max_text_bytes`](crate::SearchOptions::max_text_bytes).
    pub text: Vec<u8>,
    /// Where in the document `text` starts.
    pub text_offset: u64,
    /// Where in the document the line ends, at its `\n` or the document's end.
    pub end: u64,
    /// Whether it and the line that came before it are documents of their own, and neighbours in
    /// the file that they were loaded from. Only a search with
    /// [context](crate::SearchOptions::context) finds that out.
    pub continues_file: bool,
}

impl Line {
    /// Where the matches of the `search` that gave it lie in its [`text`](Self::text). As for
    /// [`Search::matches_in`], that must be [the search of its index](Search::for_index).
    pub fn matches(&self, search: &Search) -> impl Iterator<Item = Range<usize>> {
        let within = |at: u64| {
            self.text
                .len()
                .min(at.saturating_sub(self.text_offset) as usize)
        };
        let parts = self
            .parts
            .iter()
            .map(move |it| within(it.start)..within(it.end));
        let found = self.parts.is_empty().then(|| search.matches_in(&self.text));
        parts.chain(found.into_iter().flatten())
    }
}

/// A line with all its text, which may be too long for memory.
pub struct WholeLine {
    pub document: Document,
    pub number: u64,
    pub offset: u64,
    /// Within the line.
    pub hit: Option<Found>,
    pub parts: Parts,
    /// Whether its hits say how many errors they have.
    pub is_loose: bool,
    pub text: LineText,
    pub continues_file: bool,
}

impl WholeLine {
    pub fn of_context(document: Document, number: u64, offset: u64, text: LineText) -> Self {
        Self {
            document,
            number,
            offset,
            hit: None,
            parts: Parts::default(),
            is_loose: false,
            text,
            continues_file: false,
        }
    }

    pub fn end(&self) -> u64 {
        self.offset + self.text.len() as u64
    }

    /// Without its text.
    fn outline(&self, hit: Option<Found>, start: usize) -> Line {
        Line {
            document: self.document.clone(),
            number: self.number,
            offset: self.offset,
            hit_offset: hit.map(|it| self.offset + it.start),
            hit_end: hit.map(|it| self.offset + it.end),
            hit_errors: hit.filter(|_| self.is_loose).map(|it| it.errors),
            parts: self
                .parts
                .each
                .iter()
                .map(|it| self.offset + it.start..self.offset + it.end)
                .collect(),
            continues_match: self.parts.continues,
            text: Vec::new(),
            text_offset: self.offset + start as u64,
            end: self.end(),
            continues_file: self.continues_file,
        }
    }

    fn part(&self, hit: Option<Found>, range: Range<usize>, most_bytes: usize) -> Result<Line> {
        let text = &self.text[range.clone()];
        let len = utf8::floor_boundary(text, text.len().min(most_bytes));
        Ok(Line {
            text: copied(&text[..len])?,
            ..self.outline(hit, range.start)
        })
    }

    fn into_line(self, most_bytes: usize) -> Result<Line> {
        if self.text.len() > most_bytes {
            let hit = self.hit.map_or(0, |it| it.start as usize);
            let start = utf8::ceil_boundary(&self.text, hit.saturating_sub(most_bytes / 3));
            let start = start.min(hit);
            return self.part(self.hit, start..self.text.len(), most_bytes);
        }
        let outline = self.outline(self.hit, 0);
        Ok(Line {
            text: self.text.into_vec()?,
            ..outline
        })
    }
}

/// Cuts whole lines down to what the search asks for.
pub struct Trimmed<C> {
    lines: C,
    search: Search,
    /// The line whose matches are being given.
    current: Option<(WholeLine, Matches)>,
}

enum Matches {
    ToFind(Place),
    /// Those that a search across lines has found.
    Parts(std::vec::IntoIter<Found>),
}

impl<C> Trimmed<C> {
    pub fn new(lines: C, search: &Search) -> Self {
        Self {
            lines,
            search: search.clone(),
            current: None,
        }
    }
}

impl<C: Producer<Item = WholeLine>> Producer for Trimmed<C> {
    type Item = Line;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Line>> {
        let (matcher, options) = (&self.search.0.matcher, &self.search.0.options);
        let most_bytes = options.most_text_bytes.unwrap_or(usize::MAX);
        loop {
            if let Some((line, matches)) = &mut self.current {
                let next = match matches {
                    Matches::ToFind(place) => {
                        matcher.next_match(line.text.with_newline(), line.text.len(), place)
                    }
                    Matches::Parts(parts) => parts.next().inspect(|&it| line.parts.each = vec![it]),
                };
                if let Some(found) = next {
                    let part = line.part(Some(found), found.range(), most_bytes);
                    line.parts.continues = false;
                    return part.map(Some);
                }
            }
            self.current = None;
            match self.lines.next(cx)? {
                None => return Ok(None),
                Some(line) if !options.wants_only_matches || line.hit.is_none() => {
                    return line.into_line(most_bytes).map(Some);
                }
                Some(line) if options.is_inverted => return Ok(Some(line.outline(line.hit, 0))),
                Some(mut line) => {
                    let matches = match matcher.spans_lines() {
                        true => Matches::Parts(std::mem::take(&mut line.parts.each).into_iter()),
                        false => Matches::ToFind(Place::new(options.wants_overlaps)),
                    };
                    self.current = Some((line, matches));
                }
            }
        }
    }
}
