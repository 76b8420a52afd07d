//! Running a compiled expression over bytes.

use std::ops::Range;

use memchr::memmem::Finder;
use regex_automata::Input;
use regex_automata::meta::{self, Regex};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_syntax::hir::{Hir, HirKind, Look};

use super::budget;
use super::line_start::AtLineStart;
use crate::{Error, Result, cancel};

const CACHE_BYTES_PER_THREAD: usize = 16 << 20;

pub enum Engine {
    /// It has no limit on size, and nothing to compile.
    Literal(Box<Finder<'static>>),
    Regex(Regex),
    Anchored(Box<AtLineStart>),
}

impl Engine {
    pub fn new(hir: &Hir, most_bytes: usize) -> Result<Self> {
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

    pub fn memory_bytes(&self) -> usize {
        match self {
            Self::Literal(_) => 0,
            Self::Regex(regex) => regex.memory_usage(),
            Self::Anchored(it) => it.regex.memory_usage(),
        }
    }

    pub fn find(&self, input: &Input) -> Option<Range<usize>> {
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
    pub fn find_end(&self, text: &[u8], start: usize) -> Option<usize> {
        let input = Input::new(text).range(start..);
        match self {
            Self::Literal(_) => self.find(&input).map(|found| found.end),
            Self::Regex(regex) => regex.search_half(&input).map(|found| found.offset()),
            Self::Anchored(it) => it.end_of_next_line(text, start),
        }
    }
}
