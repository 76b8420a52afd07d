//! The right-hand sides of LIKE, GLOB, REGEXP and MATCH, compiled.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use sufdex::{Folding, Search, SearchOptions};

use super::wildcards;
use crate::error::{Error, Result};
use crate::sqlite::Value;

const PATTERNS_KEPT: usize = 32;
const TAG: &[u8] = b"\xffsufdex\xff";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Like,
    Glob,
    Regexp,
    Match,
}

impl Operator {
    /// Whether a pattern says which rows match, and not only which may.
    pub fn is_exact(self) -> bool {
        matches!(self, Self::Regexp | Self::Match)
    }
}

/// What a blob that starts with a tag stands for. Unlike a pointer, it gets through sorting and subqueries. Text
/// is never taken for one.
pub enum Tagged<'a> {
    /// The value of a table's hidden column.
    Table(Folding),
    Near(u8, &'a [u8]),
    Regex(&'a [u8]),
}

impl<'a> Tagged<'a> {
    pub fn of(value: &'a Value) -> Option<Self> {
        let Value::Blob(bytes) = value else {
            return None;
        };
        match bytes.strip_prefix(TAG)? {
            [b't', folding @ ..] => str::from_utf8(folding).ok()?.parse().ok().map(Self::Table),
            [b'n', errors, text @ ..] => Some(Self::Near(*errors, text)),
            [b'r', text @ ..] => Some(Self::Regex(text)),
            _ => None,
        }
    }

    pub fn value(&self) -> Value {
        Value::Blob(match *self {
            Self::Table(folding) => [TAG, b"t", folding.to_string().as_bytes()].concat(),
            Self::Near(errors, text) => [TAG, &[b'n', errors], text].concat(),
            Self::Regex(text) => [TAG, b"r", text].concat(),
        })
    }
}

pub struct Pattern {
    /// Each text that matches is found by all of these. With none, any text matches.
    searches: Vec<Search>,
    /// Those for text that is not UTF-8, if they differ.
    for_any_bytes: Option<Vec<Search>>,
}

impl Pattern {
    /// `value` is text or a blob.
    fn compile(operator: Operator, folding: Folding, value: &Value) -> Result<Self> {
        let options = SearchOptions::new().multiline(true).fold(folding);
        let (options, text) = match (operator, Tagged::of(value)) {
            (Operator::Like | Operator::Glob, _) => {
                return Ok(Self::of_wildcards(operator, options, value.bytes()));
            }
            (Operator::Match, Some(Tagged::Near(0, text))) => (options, text.to_vec()),
            (Operator::Match, Some(Tagged::Near(errors, text))) => {
                (options.errors(errors.into()), text.to_vec())
            }
            (_, Some(Tagged::Regex(text))) => (options.regex(true), of_whole_values(text)),
            (_, Some(_)) => {
                return Err(Error::invalid(
                    "expected a pattern, or after MATCH, a call of sufdex_near",
                ));
            }
            (Operator::Regexp, None) => (options.regex(true), of_whole_values(value.bytes())),
            (Operator::Match, None) => (options, value.bytes().to_vec()),
        };
        let search = (!text.is_empty())
            .then(|| options.build([text]))
            .transpose()?;
        Ok(Self {
            searches: Vec::from_iter(search),
            for_any_bytes: None,
        })
    }

    fn of_wildcards(operator: Operator, options: SearchOptions, pattern: &[u8]) -> Self {
        let options = options.ignore_case(operator == Operator::Like);
        let searches = |wants_only_ascii| {
            let pieces =
                wildcards::pieces_of(pattern, operator == Operator::Glob, wants_only_ascii);
            // A piece that folds to nothing is refused, and the others are enough.
            Vec::from_iter(pieces.iter().filter_map(|it| options.build([it]).ok()))
        };
        Self {
            searches: searches(false),
            for_any_bytes: (!pattern.is_ascii()).then(|| searches(true)),
        }
    }

    pub fn searches(&self, is_utf8: impl FnOnce() -> bool) -> &[Search] {
        self.for_any_bytes
            .as_ref()
            .filter(|_| !is_utf8())
            .unwrap_or(&self.searches)
    }

    pub fn is_in(&self, text: &[u8]) -> bool {
        let searches = self.searches(|| str::from_utf8(text).is_ok());
        searches
            .iter()
            .all(|it| it.matches_in(text).next().is_some())
    }

    /// For an exact pattern, its matches that are not empty, from left to right and without overlap.
    pub fn matches_in<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        self.searches
            .iter()
            .flat_map(|it| it.matches_in(text))
            .filter(|it| !it.is_empty())
    }
}

/// In SQL, `^` and `$` are the ends of a value, and not those of its lines.
fn of_whole_values(regex: &[u8]) -> Vec<u8> {
    [b"(?-m)", regex].concat()
}

type Key = (Operator, Folding, Value);

/// The latest patterns, since a function gets the same for each row, and planning gets them several times.
#[derive(Default)]
pub struct Patterns(RefCell<Vec<(Key, Rc<Pattern>)>>);

impl Patterns {
    /// `value` is text or a blob.
    pub fn get(&self, operator: Operator, folding: Folding, value: Value) -> Result<Rc<Pattern>> {
        let (mut kept, key) = (self.0.borrow_mut(), (operator, folding, value));
        if let Some((_, pattern)) = kept.iter().rfind(|it| it.0 == key) {
            return Ok(Rc::clone(pattern));
        }
        let pattern = Rc::new(Pattern::compile(operator, folding, &key.2)?);
        if kept.len() == PATTERNS_KEPT {
            kept.remove(0);
        }
        kept.push((key, Rc::clone(&pattern)));
        Ok(pattern)
    }
}
