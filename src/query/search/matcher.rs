//! Deciding which lines match.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use std::sync::{Arc, OnceLock};

use memchr::{memchr, memrchr};
use regex_automata::Input;
use regex_syntax::hir::Hir;

use super::budget::Budget;
use super::engine::Engine;
use super::spanning::SpannedLines;
use super::syntax::{self, Expression, Syntax};
use super::windows::Windows;
use crate::query::literals::Required;
use crate::query::near::{Found, Near, Units};
use crate::query::snapshot::folded_pattern;
use crate::scan::count_newlines;
use crate::segment::{LineRun, LineText, Segment, TextLine};
use crate::starts::Starts;
use crate::{Error, Folding, Result};

/// A line that matches. Its offsets count from the line's start.
pub struct MatchingLine {
    pub line: TextLine,
    /// The first match, or across lines the first part of one.
    pub first: Found,
    pub parts: Parts,
}

/// In a search across lines, what a line has of each match.
#[derive(Clone, Default)]
pub struct Parts {
    pub each: Vec<Found>,
    /// Whether the first began on an earlier line.
    pub continues: bool,
}

impl MatchingLine {
    pub fn new(line: TextLine, first: Found) -> Self {
        Self {
            line,
            first,
            parts: Parts::default(),
        }
    }
}

/// Patterns that have been read, and not yet compiled.
pub struct Parsed {
    patterns: Vec<Vec<u8>>,
    syntax: Syntax,
    expression: Expression,
}

impl Parsed {
    pub fn new(patterns: &[Vec<u8>], mut syntax: Syntax, budget: &mut Budget) -> Result<Self> {
        let folding = syntax.folding();
        if syntax.is_regex && syntax.is_near() {
            return Err(Error::invalid(
                "a regex takes no mismatches, errors or IUPAC letters",
            ));
        } else if syntax.spans_lines
            && syntax.bounds.wants_whole_lines
            && folding.contains(Folding::SPACE)
        {
            return Err(Error::invalid(
                "this index folds line endings, so whole lines cannot be told across lines; match exactly",
            ));
        }
        syntax.ignores_case &= !folding.contains(Folding::CASE);
        let folded = patterns
            .iter()
            .map(|it| folded_pattern(&it[..], folding).map(Cow::into_owned));
        let patterns = folded.collect::<Result<Vec<_>>>()?;
        let mut expression = syntax.parse(&patterns, budget)?;
        let folds_newlines =
            folding.contains(Folding::SPACE) && patterns.iter().any(|it| it.contains(&b' '));
        if syntax.spans_lines
            && !(folds_newlines || syntax.is_near() || syntax::can_span_lines(&expression.listed))
        {
            syntax.spans_lines = false;
            expression = syntax.parse(&patterns, &mut Budget::default())?;
        }
        Ok(Self {
            patterns,
            syntax,
            expression,
        })
    }
}

enum Finder {
    Exact(Engine),
    Near(Vec<Arc<Near>>),
}

pub struct Matcher {
    finder: Finder,
    /// Finds the lines that `finder` must judge, where that would be slow over many.
    loose: Option<Engine>,
    syntax: Syntax,
    /// Whether the lines that it takes are those without a match.
    pub is_inverted: bool,
    pub asks_for_newline: bool,
    hir: Hir,
    required: Required,
    /// For an index of word starts.
    required_at_words: OnceLock<Required>,
    /// If the patterns are plain bytes, the length of the longest.
    plain_len: Option<usize>,
}

impl Matcher {
    pub fn new(parsed: Parsed, is_inverted: bool, budget: &mut Budget) -> Result<Self> {
        let Parsed {
            patterns,
            syntax,
            expression,
        } = parsed;
        let hir = expression.listed;
        let mut loose = None;
        let finder = if syntax.is_near() {
            let near = |it: &Vec<u8>| {
                Near::new(
                    it,
                    Units::Characters,
                    syntax.folding(),
                    syntax.tolerance,
                    syntax.ignores_case,
                    syntax.bounds,
                )
                .map(Arc::new)
            };
            Finder::Near(patterns.iter().map(near).collect::<Result<_>>()?)
        } else {
            let to_run = expression.shared.as_ref().unwrap_or(&hir);
            let most_bytes = budget.automaton_bytes();
            let exact = Engine::new(to_run, most_bytes)?;
            loose = syntax::for_scanning(to_run)
                .map(|it| Engine::new(&it, most_bytes))
                .transpose()?;
            budget.add_compiled(
                exact.memory_bytes() + loose.as_ref().map_or(0, Engine::memory_bytes),
            );
            Finder::Exact(exact)
        };
        let is_plain = syntax == Syntax::default() && !is_inverted;
        // Only a scan sees whether a line has an LF, so the index is told of no literals.
        let must_scan = is_inverted || syntax::depends_on_newline(&hir);
        let for_any_index = || match &finder {
            _ if must_scan => Some(Required::All(Vec::new())),
            Finder::Near(each) => Some(Required::Any(
                each.iter().cloned().map(Required::Near).collect(),
            )),
            Finder::Exact(_) => None,
        };
        Ok(Self {
            required: match for_any_index() {
                Some(required) => required,
                None if is_plain => Required::any_of(&patterns),
                None => Required::of(&hir).folded(syntax.folding_of_literals()),
            },
            required_at_words: for_any_index().map_or_else(OnceLock::new, OnceLock::from),
            finder,
            loose,
            syntax,
            is_inverted,
            asks_for_newline: expression.asks_for_newline,
            hir,
            plain_len: patterns.iter().map(Vec::len).max().filter(|_| is_plain),
        })
    }

    /// What every match holds, of which an index with these `starts` has the hits.
    pub fn required(&self, starts: Starts) -> &Required {
        let at_words = || {
            Required::at_word_starts(&self.hir, self.syntax.bounds.wants_word_start)
                .folded(self.syntax.folding_of_literals())
        };
        match starts {
            Starts::Words => self.required_at_words.get_or_init(at_words),
            _ => &self.required,
        }
    }

    /// Whether each hit of the needed literals is a match.
    pub fn is_plain(&self, segment: &Segment) -> bool {
        self.plain_len
            .is_some_and(|len| len <= segment.longest_counted())
            && segment.starts() == Starts::Anywhere
    }

    /// Whether its matches are just the hits of this literal in the indexed text.
    pub fn is_just(&self, literal: &[u8]) -> bool {
        matches!(&self.finder, Finder::Exact(Engine::Literal(it)) if it.needle() == literal)
            && !self.syntax.folding_of_literals().folds()
            && self.syntax.bounds == Default::default()
    }

    pub fn spans_lines(&self) -> bool {
        self.syntax.spans_lines
    }

    /// Whether the text of a match may differ from a plain pattern by more than its case.
    pub fn is_loose(&self) -> bool {
        self.syntax.is_near() || self.syntax.folding().folds()
    }

    /// The most bytes of the original that a match has, if that is known and only its lines decide it.
    pub fn reach(&self) -> Option<usize> {
        match &self.finder {
            _ if self.syntax.folding().folds() => None,
            Finder::Near(each) => each.iter().map(|it| it.reach).max(),
            Finder::Exact(_) => self
                .hir
                .properties()
                .maximum_len()
                .filter(|_| !self.hir.properties().look_set().contains_anchor_haystack()),
        }
    }

    fn find(&self, engine: &Engine, input: &Input) -> Option<Range<usize>> {
        let mut found = engine.find(input)?;
        while self.syntax.bounds.wants_word_start
            && !Starts::Words.admits_at(input.haystack(), found.start)
        {
            let next = Starts::Words.next_in(input.haystack(), found.start)?;
            found = engine.find(&input.clone().range(next..input.end()))?;
        }
        Some(found)
    }

    /// CRLF anchors take a CR for a line ending of its own, unless they see the LF after it.
    fn haystack<'a>(&self, line: &'a [u8]) -> Cow<'a, [u8]> {
        match line.ends_with(b"\r") && self.hir.properties().look_set().contains_anchor_crlf() {
            true => [line, b"\n"].concat().into(),
            false => line.into(),
        }
    }

    /// The first match in a line that had an LF.
    pub fn first_in(&self, line: &LineText) -> Option<Found> {
        self.next_match(line.with_newline(), line.len(), &mut Place::default())
    }

    pub fn matches_in(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let (haystack, mut place) = (self.haystack(line), Place::default());
        std::iter::from_fn(move || {
            self.next_match(&haystack, line.len(), &mut place)
                .map(Found::range)
        })
    }

    /// The next match in the first `len` bytes of `haystack`.
    #[inline]
    pub fn next_match(&self, haystack: &[u8], len: usize, place: &mut Place) -> Option<Found> {
        let engine = match &self.finder {
            Finder::Exact(engine) if !self.is_loose() => engine,
            _ => return self.next_loose_match(&haystack[..len], place),
        };
        while place.at <= len {
            let found = self.find(engine, &Input::new(haystack).range(place.at..len))?;
            place.at = if place.wants_overlaps {
                found.start + 1
            } else {
                found.end + usize::from(found.is_empty())
            };
            // An empty match does not count where another has just ended.
            if place.wants_overlaps || place.last_end.replace(found.end) != Some(found.end) {
                return Some(Found::exact(found.start as u64, found.end as u64));
            }
        }
        None
    }

    fn next_loose_match(&self, text: &[u8], place: &mut Place) -> Option<Found> {
        let drops_return = self.syntax.bounds.ends_lines_with_crlf && !self.spans_lines();
        let text = text
            .strip_suffix(b"\r")
            .filter(|_| drops_return)
            .unwrap_or(text);
        let windows = place
            .windows
            .get_or_insert_with(|| Windows::new(self.syntax.folding(), place.wants_overlaps));
        match &self.finder {
            Finder::Near(each) => windows.next_near(text, each),
            Finder::Exact(engine) => {
                let longest = self.hir.properties().maximum_len().unwrap_or(0);
                windows.next_exact(text, longest, |input| self.find(engine, input))
            }
        }
    }

    /// The first line from `at` on that has a match, and that match within it.
    #[inline]
    fn next_line(&self, text: &[u8], mut at: usize) -> Option<(Range<usize>, Found)> {
        while at < text.len() {
            let found = match &self.finder {
                Finder::Exact(exact) if !self.is_loose() => {
                    self.loose.as_ref().unwrap_or(exact).find_end(text, at)?
                }
                _ => at,
            };
            let start = memrchr(b'\n', &text[at..found]).map_or(at, |newline| at + newline + 1);
            let end = line_end(text, found);
            let with_newline = &text[start..text.len().min(end + 1)];
            // No line starts after the last newline.
            if start < text.len()
                && let Some(first) =
                    self.next_match(with_newline, end - start, &mut Place::default())
            {
                return Some((start..end, first));
            }
            at = end + 1;
        }
        None
    }

    /// Calls `visit` with each line of `run` that it takes, until that breaks. Across lines, the run must
    /// be all of its document.
    pub fn scan(
        &self,
        run: LineRun,
        mut visit: impl FnMut(MatchingLine) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if self.spans_lines() {
            let mut lines = SpannedLines::new(run.start, run.first_number);
            return std::iter::from_fn(|| lines.next(self, run.text, |it| run.line(it)))
                .try_for_each(visit);
        }
        let text = run.text;
        let (mut at, mut counted, mut number) = (0, 0, run.first_number);
        let mut take = |line: Range<usize>, first| {
            number +=
                count_newlines(&text[std::mem::replace(&mut counted, line.start)..line.start]);
            let line = TextLine {
                number,
                start: run.start + line.start as u64,
                text: run.line(line),
            };
            visit(MatchingLine::new(line, first))
        };
        loop {
            let next = self.next_line(text, at);
            while self.is_inverted && at < next.as_ref().map_or(text.len(), |it| it.0.start) {
                let end = line_end(text, at);
                take(std::mem::replace(&mut at, end + 1)..end, Found::default())?;
            }
            let Some((line, first)) = next else {
                return ControlFlow::Continue(());
            };
            at = line.end + 1;
            if !self.is_inverted {
                take(line, first)?;
            }
        }
    }

    pub fn is_in(&self, text: &[u8]) -> bool {
        self.scan(LineRun::whole(text), |_| ControlFlow::Break(()))
            .is_break()
    }
}

/// How far the matches of a text have been listed.
#[derive(Default)]
pub struct Place {
    pub at: usize,
    last_end: Option<usize>,
    wants_overlaps: bool,
    windows: Option<Windows>,
}

impl Place {
    pub fn new(wants_overlaps: bool) -> Self {
        Self {
            wants_overlaps,
            ..Self::default()
        }
    }
}

pub fn line_end(text: &[u8], at: usize) -> usize {
    memchr(b'\n', &text[at..]).map_or(text.len(), |newline| at + newline)
}
