//! Deciding which lines match.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;

use memchr::memmem::Finder;
use memchr::{memchr, memrchr};
use regex_automata::Input;
use regex_automata::meta::{self, Regex};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_syntax::hir::{Hir, HirKind, Look};

use super::budget::{self, Budget};
use super::line_start::AtLineStart;
use super::required::Required;
use super::syntax::{self, Expression, Syntax};
use crate::scan::count_newlines;
use crate::segment::{LineRun, LineText, Segment, TextLine};
use crate::starts::Starts;
use crate::{Error, Result, cancel};

const CACHE_BYTES_PER_THREAD: usize = 16 << 20;

/// A line that matches, and the offset in it of the first match.
pub type MatchingLine = (TextLine, usize);

enum Engine {
    /// It has no limit on size, and nothing to compile.
    Literal(Box<Finder<'static>>),
    Regex(Regex),
    Anchored(Box<AtLineStart>),
}

impl Engine {
    fn new(hir: &Hir, most_bytes: usize) -> Result<Self> {
        cancel::check()?;
        if let HirKind::Literal(bytes) = hir.kind() {
            return Ok(Self::Literal(Box::new(Finder::new(&bytes.0).into_owned())));
        }
        let config = meta::Config::new()
            .utf8_empty(false)
            .which_captures(WhichCaptures::Implicit)
            .nfa_size_limit(Some(most_bytes))
            .hybrid_cache_capacity(CACHE_BYTES_PER_THREAD);
        let built = meta::Builder::new().configure(config).build_from_hir(hir);
        let engine = |regex| match hir.properties().look_set_prefix().contains(Look::StartLF) {
            true => Self::Anchored(Box::new(AtLineStart::new(regex, hir))),
            false => Self::Regex(regex),
        };
        built.map(engine).map_err(|error| {
            let refusal = match error.size_limit() {
                Some(_) => budget::too_large(),
                None => Error::invalid(format!("the pattern cannot be compiled: {error}")),
            };
            refusal.because_of(error)
        })
    }

    fn memory_bytes(&self) -> usize {
        match self {
            Self::Literal(_) => 0,
            Self::Regex(regex) => regex.memory_usage(),
            Self::Anchored(it) => it.regex.memory_usage(),
        }
    }

    fn find(&self, input: &Input) -> Option<Range<usize>> {
        match self {
            Self::Literal(finder) => {
                let within = input.haystack().get(input.start()..input.end())?;
                let start = input.start() + finder.find(within)?;
                Some(start..start + finder.needle().len())
            }
            Self::Regex(regex) => regex.search(input).map(|found| found.range()),
            Self::Anchored(it) => it.regex.search(input).map(|found| found.range()),
        }
    }

    /// An offset within, or at the end of, the first line from `start` on that has a match.
    fn find_end(&self, text: &[u8], start: usize) -> Option<usize> {
        let input = Input::new(text).range(start..);
        match self {
            Self::Literal(_) => self.find(&input).map(|found| found.end),
            Self::Regex(regex) => regex.search_half(&input).map(|found| found.offset()),
            Self::Anchored(it) => it.end_of_next_line(text, start),
        }
    }
}

/// Patterns that have been read, and not yet compiled.
pub struct Parsed<'a> {
    patterns: &'a [Vec<u8>],
    syntax: Syntax,
    expression: Expression,
}

impl<'a> Parsed<'a> {
    pub fn new(patterns: &'a [Vec<u8>], syntax: Syntax, budget: &mut Budget) -> Result<Self> {
        Ok(Self {
            patterns,
            syntax,
            expression: syntax.parse(patterns, budget)?,
        })
    }
}

pub struct Matcher {
    exact: Engine,
    /// Finds the lines that `exact` must judge, where that would be slow over many.
    loose: Option<Engine>,
    syntax: Syntax,
    /// Whether the lines that it takes are those without a match.
    is_inverted: bool,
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
        let to_run = expression.shared.as_ref().unwrap_or(&hir);
        let most_bytes = budget.automaton_bytes();
        let exact = Engine::new(to_run, most_bytes)?;
        let loose = syntax::for_scanning(to_run).map(|it| Engine::new(&it, most_bytes));
        let loose = loose.transpose()?;
        budget.add_compiled(exact.memory_bytes() + loose.as_ref().map_or(0, Engine::memory_bytes));
        let is_plain = syntax == Syntax::default() && !is_inverted;
        // Only a scan sees whether a line has an LF, so the index is told of no literals.
        let must_scan = is_inverted || syntax::depends_on_newline(&hir);
        let nothing = || Required::All(Vec::new());
        Ok(Self {
            exact,
            loose,
            required: if is_plain {
                Required::any_of(patterns)
            } else if must_scan {
                nothing()
            } else {
                Required::of(&hir)
            },
            required_at_words: if must_scan {
                nothing().into()
            } else {
                OnceLock::new()
            },
            syntax,
            is_inverted,
            hir,
            plain_len: patterns.iter().map(Vec::len).max().filter(|_| is_plain),
        })
    }

    /// What every match holds, of which an index with these `starts` has the hits.
    pub fn required(&self, starts: Starts) -> &Required {
        match starts {
            Starts::Words => self
                .required_at_words
                .get_or_init(|| Required::at_word_starts(&self.hir, self.syntax.wants_word_start)),
            _ => &self.required,
        }
    }

    /// Whether each hit of the needed literals is a match.
    pub fn is_plain(&self, segment: &Segment) -> bool {
        self.plain_len
            .is_some_and(|len| len <= segment.longest_counted())
            && segment.starts() == Starts::Anywhere
    }

    fn find(&self, input: &Input) -> Option<Range<usize>> {
        let mut found = self.exact.find(input)?;
        while self.syntax.wants_word_start
            && !Starts::Words.admits_at(input.haystack(), found.start)
        {
            let next = Starts::Words.next_in(input.haystack(), found.start)?;
            found = self.exact.find(&input.clone().range(next..input.end()))?;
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

    /// Where the first match starts in a line that had an LF.
    pub fn first_in(&self, line: &LineText) -> Option<usize> {
        self.first_within(line.with_newline(), line.len())
    }

    fn first_within(&self, haystack: &[u8], len: usize) -> Option<usize> {
        let found = self.find(&Input::new(haystack).range(..len));
        found.map(|found| found.start)
    }

    pub fn matches_in(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let (haystack, mut place) = (self.haystack(line), PlaceInLine::default());
        std::iter::from_fn(move || self.next_match(&haystack, line.len(), &mut place))
    }

    /// The next match in the line that is the first `len` bytes of `haystack`.
    pub fn next_match(
        &self,
        haystack: &[u8],
        len: usize,
        place: &mut PlaceInLine,
    ) -> Option<Range<usize>> {
        while place.at <= len {
            let found = self.find(&Input::new(haystack).range(place.at..len))?;
            if place.wants_overlaps {
                place.at = found.start + 1;
                return Some(found);
            }
            place.at = found.end + usize::from(found.is_empty());
            // An empty match does not count where another has just ended.
            if place.last_end.replace(found.end) != Some(found.end) {
                return Some(found);
            }
        }
        None
    }

    /// The first line from `at` on that has a match, and the offset of that within it.
    #[inline]
    fn next_line(&self, text: &[u8], mut at: usize) -> Option<(Range<usize>, usize)> {
        let engine = self.loose.as_ref().unwrap_or(&self.exact);
        while at < text.len() {
            let found = engine.find_end(text, at)?;
            let start = memrchr(b'\n', &text[at..found]).map_or(at, |newline| at + newline + 1);
            let end = line_end(text, found);
            let with_newline = &text[start..text.len().min(end + 1)];
            // No line starts after the last newline.
            if start < text.len()
                && let Some(hit) = self.first_within(with_newline, end - start)
            {
                return Some((start..end, hit));
            }
            at = end + 1;
        }
        None
    }

    /// Calls `visit` with each line of `run` that it takes, until that breaks.
    pub fn scan(
        &self,
        run: LineRun,
        mut visit: impl FnMut(MatchingLine) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let text = run.text;
        let (mut at, mut counted, mut number) = (0, 0, run.first_number);
        let mut take = |line: Range<usize>, hit| {
            number +=
                count_newlines(&text[std::mem::replace(&mut counted, line.start)..line.start]);
            let line = TextLine {
                number,
                start: run.start + line.start as u64,
                text: run.line(line),
            };
            visit((line, hit))
        };
        loop {
            let next = self.next_line(text, at);
            while self.is_inverted && at < next.as_ref().map_or(text.len(), |it| it.0.start) {
                let end = line_end(text, at);
                take(std::mem::replace(&mut at, end + 1)..end, 0)?;
            }
            let Some((line, hit)) = next else {
                return ControlFlow::Continue(());
            };
            at = line.end + 1;
            if !self.is_inverted {
                take(line, hit)?;
            }
        }
    }

    pub fn is_in(&self, text: &[u8]) -> bool {
        self.scan(LineRun::whole(text), |_| ControlFlow::Break(()))
            .is_break()
    }
}

/// How far the matches of a line have been listed.
#[derive(Default)]
pub struct PlaceInLine {
    at: usize,
    last_end: Option<usize>,
    wants_overlaps: bool,
}

impl PlaceInLine {
    pub fn new(wants_overlaps: bool) -> Self {
        Self {
            wants_overlaps,
            ..Self::default()
        }
    }
}

fn line_end(text: &[u8], at: usize) -> usize {
    memchr(b'\n', &text[at..]).map_or(text.len(), |newline| at + newline)
}
