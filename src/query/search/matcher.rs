//! Deciding which lines match.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;

use memchr::memmem::Finder;
use memchr::{memchr, memchr_iter, memrchr};
use regex_automata::meta::{self, Regex};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::{Anchored, Input};
use regex_syntax::hir::{Hir, HirKind, Look};

use super::needs::Need;
use super::syntax::{self, Syntax};
use crate::scan::count_newlines;
use crate::segment::{LineRun, Segment, TextLine};
use crate::starts::Starts;
use crate::{Error, Result};

const MAX_COMPILED_BYTES: usize = 32 << 20;
const CACHE_BYTES_PER_THREAD: usize = 16 << 20;

/// A line that matches, and the offset in it of the first match.
pub type MatchingLine = (TextLine, usize);

enum Engine {
    /// It has no limit on size, and nothing to compile.
    Literal(Box<Finder<'static>>),
    Regex(Regex),
    /// It matches only at the start of a line, and only one of at least this length.
    Anchored(Regex, usize),
}

impl Engine {
    fn new(hir: &Hir) -> Result<Self> {
        if let HirKind::Literal(bytes) = hir.kind() {
            return Ok(Self::Literal(Box::new(Finder::new(&bytes.0).into_owned())));
        }
        let config = meta::Config::new()
            .utf8_empty(false)
            .which_captures(WhichCaptures::Implicit)
            .nfa_size_limit(Some(MAX_COMPILED_BYTES))
            .hybrid_cache_capacity(CACHE_BYTES_PER_THREAD);
        let built = meta::Builder::new().configure(config).build_from_hir(hir);
        let engine = |regex| match hir.properties().look_set_prefix().contains(Look::StartLF) {
            true => Self::Anchored(regex, hir.properties().minimum_len().unwrap_or(0)),
            false => Self::Regex(regex),
        };
        built.map(engine).map_err(|error| {
            Error::invalid(match error.size_limit() {
                Some(limit) => format!(
                    "the pattern is too large: it compiles to over {} MiB",
                    limit >> 20
                ),
                None => format!("the pattern cannot be compiled: {error}"),
            })
            .because_of(error)
        })
    }

    fn find(&self, input: &Input) -> Option<Range<usize>> {
        match self {
            Self::Literal(finder) => {
                let within = input.haystack().get(input.start()..input.end())?;
                let start = input.start() + finder.find(within)?;
                Some(start..start + finder.needle().len())
            }
            Self::Regex(regex) | Self::Anchored(regex, _) => {
                regex.search(input).map(|found| found.range())
            }
        }
    }

    /// An offset within, or at the end of, the first line from `start` on that has a match.
    fn find_end(&self, text: &[u8], start: usize) -> Option<usize> {
        let input = Input::new(text).range(start..);
        match self {
            Self::Literal(_) => self.find(&input).map(|found| found.end),
            Self::Regex(regex) => regex.search_half(&input).map(|found| found.offset()),
            // Most lines fail at their first bytes, and finding the next line is faster than the
            // regex.
            Self::Anchored(regex, least_len) => {
                let ends = memchr_iter(b'\n', &text[start..]).map(|newline| start + newline);
                let mut next_start = start;
                ends.chain([text.len()]).find(|&end| {
                    let line = &text[std::mem::replace(&mut next_start, end + 1)..end];
                    line.len() >= *least_len
                        && regex.is_match(Input::new(line).anchored(Anchored::Yes))
                })
            }
        }
    }
}

pub struct Matcher {
    exact: Engine,
    /// Finds the lines that `exact` must judge, where that would be slow over many.
    loose: Option<Engine>,
    syntax: Syntax,
    hir: Hir,
    need: Need,
    /// For an index of word starts.
    word_need: OnceLock<Need>,
    /// If the patterns are plain bytes, the length of the longest.
    plain_len: Option<usize>,
}

impl Matcher {
    pub fn new(patterns: &[Vec<u8>], syntax: Syntax) -> Result<Self> {
        let hir = syntax.parse(patterns)?;
        let is_plain = syntax == Syntax::default();
        // Only a scan sees whether a line has an LF, so the index is told of no literals.
        let must_scan = syntax::depends_on_newline(&hir);
        let no_need = || Need::All(Vec::new());
        Ok(Self {
            exact: Engine::new(&hir)?,
            loose: syntax::for_scanning(&hir)
                .as_ref()
                .map(Engine::new)
                .transpose()?,
            need: if is_plain {
                Need::any_of(patterns)
            } else if must_scan {
                no_need()
            } else {
                Need::of(&hir)
            },
            word_need: if must_scan {
                no_need().into()
            } else {
                OnceLock::new()
            },
            syntax,
            hir,
            plain_len: patterns.iter().map(Vec::len).max().filter(|_| is_plain),
        })
    }

    /// What every match holds, of which an index with these `starts` has the hits.
    pub fn need(&self, starts: Starts) -> &Need {
        match starts {
            Starts::Words => self
                .word_need
                .get_or_init(|| Need::at_word_starts(&self.hir, self.syntax.wants_word_start)),
            _ => &self.need,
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
    pub fn first_in(&self, line: &[u8]) -> Option<usize> {
        self.first_within(&self.haystack(line), line.len())
    }

    fn first_within(&self, haystack: &[u8], len: usize) -> Option<usize> {
        let found = self.find(&Input::new(haystack).range(..len));
        found.map(|found| found.start)
    }

    pub fn matches_in(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let (haystack, mut at, mut last_end) = (self.haystack(line), 0, None);
        std::iter::from_fn(move || {
            while at <= line.len() {
                let found = self.find(&Input::new(&haystack).range(at..line.len()))?;
                at = found.end + usize::from(found.is_empty());
                // An empty match does not count where another has just ended.
                if last_end.replace(found.end) != Some(found.end) {
                    return Some(found);
                }
            }
            None
        })
    }

    /// Calls `visit` with each line of `run` that matches, until it breaks.
    pub fn scan(
        &self,
        run: LineRun,
        mut visit: impl FnMut(MatchingLine) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (text, engine) = (run.text, self.loose.as_ref().unwrap_or(&self.exact));
        let (mut at, mut counted, mut number) = (0, 0, run.first_number);
        while at < text.len()
            && let Some(found) = engine.find_end(text, at)
        {
            let start = memrchr(b'\n', &text[at..found]).map_or(at, |newline| at + newline + 1);
            let end = memchr(b'\n', &text[found..]).map_or(text.len(), |newline| found + newline);
            let with_newline = &text[start..text.len().min(end + 1)];
            // No line starts after the last newline.
            if start < text.len()
                && let Some(hit) = self.first_within(with_newline, end - start)
            {
                number += count_newlines(&text[std::mem::replace(&mut counted, start)..start]);
                let line = TextLine {
                    number,
                    start: run.start + start as u64,
                    text: text[start..end].to_vec(),
                };
                visit((line, hit))?;
            }
            at = end + 1;
        }
        ControlFlow::Continue(())
    }

    pub fn is_in(&self, text: &[u8]) -> bool {
        self.scan(LineRun::whole(text), |_| ControlFlow::Break(()))
            .is_break()
    }
}
