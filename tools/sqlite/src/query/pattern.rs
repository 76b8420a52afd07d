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
    Fuzzy(u8, &'a [u8]),
    Regex(&'a [u8]),
    /// Patterns of which one must match.
    Any(Vec<Value>),
}

impl<'a> Tagged<'a> {
    pub fn of(value: &'a Value) -> Option<Self> {
        let Value::Blob(bytes) = value else {
            return None;
        };
        match bytes.strip_prefix(TAG)? {
            [b't', folding @ ..] => str::from_utf8(folding).ok()?.parse().ok().map(Self::Table),
            [b'n', errors, text @ ..] => Some(Self::Fuzzy(*errors, text)),
            [b'r', text @ ..] => Some(Self::Regex(text)),
            [b'a', list @ ..] => unpacked(list).map(Self::Any),
            _ => None,
        }
    }

    pub fn value(&self) -> Value {
        Value::Blob(match *self {
            Self::Table(folding) => [TAG, b"t", folding.to_string().as_bytes()].concat(),
            Self::Fuzzy(errors, text) => [TAG, &[b'n', errors], text].concat(),
            Self::Regex(text) => [TAG, b"r", text].concat(),
            Self::Any(ref patterns) => [TAG, b"a", &packed(patterns)].concat(),
        })
    }
}

/// Each comes after its length, and a byte that is 1 for a blob. Lists within the list are taken apart.
fn packed(patterns: &[Value]) -> Vec<u8> {
    let mut list = Vec::new();
    for pattern in patterns {
        if let Some(Tagged::Any(_)) = Tagged::of(pattern) {
            list.extend(&pattern.bytes()[TAG.len() + 1..]);
            continue;
        }
        list.extend((pattern.bytes().len() as u32).to_le_bytes());
        list.push(matches!(pattern, Value::Blob(_)).into());
        list.extend(pattern.bytes());
    }
    list
}

fn unpacked(mut list: &[u8]) -> Option<Vec<Value>> {
    let mut patterns = Vec::new();
    while let Some((len, [is_blob, rest @ ..])) = list.split_first_chunk() {
        let (bytes, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        patterns.push(match is_blob {
            0 => Value::Text(bytes.into()),
            _ => Value::Blob(bytes.into()),
        });
        list = rest;
    }
    list.is_empty().then_some(patterns)
}

pub enum Pattern {
    /// It says which texts match: those that any of its searches finds.
    Exact {
        searches: Vec<Search>,
        /// Whether one of its patterns is empty, so that any text matches.
        takes_all: bool,
    },
    /// It says which may: those that all of its searches find.
    Wildcards {
        searches: Vec<Search>,
        /// Those for text that is not UTF-8, if they differ.
        for_any_bytes: Option<Vec<Search>>,
    },
}

/// `None` if any text matches.
fn search_for(operator: Operator, folding: Folding, value: &Value) -> Result<Option<Search>> {
    let options = SearchOptions::new().multiline(true).fold(folding);
    let (text, errors) = match (operator, Tagged::of(value)) {
        (Operator::Match, None) => (value.bytes(), 0),
        (Operator::Match, Some(Tagged::Fuzzy(errors, text))) => (text, errors),
        (Operator::Match, Some(Tagged::Regex(regex))) => return regex_search(options, regex),
        (Operator::Match, Some(_)) => return Err(Error::invalid("expected a pattern")),
        _ => return regex_search(options, value.bytes()),
    };
    let options = match errors {
        0 => options,
        _ => options.errors(errors.into()),
    };
    // A lone accent is what a user has typed so far.
    let is_empty = folding.apply(text).is_empty();
    Ok((!is_empty).then(|| options.build([text])).transpose()?)
}

/// In SQL, `^` and `$` are the ends of a value, and not those of its lines.
fn regex_search(options: SearchOptions, regex: &[u8]) -> Result<Option<Search>> {
    let of_whole_values = [b"(?-m)", regex].concat();
    Ok(Some(options.regex(true).build([of_whole_values])?))
}

impl Pattern {
    /// `value` is text or a blob.
    fn compile(operator: Operator, folding: Folding, value: &Value) -> Result<Self> {
        let patterns = match (operator, Tagged::of(value)) {
            (Operator::Match, Some(Tagged::Any(patterns))) => patterns,
            (Operator::Match, _) | (Operator::Regexp, None) => vec![value.clone()],
            (_, None) => return Ok(Self::of_wildcards(operator, folding, value.bytes())),
            (_, Some(_)) => {
                return Err(Error::invalid(
                    "sufdex_any, sufdex_fuzzy and sufdex_regex go with MATCH",
                ));
            }
        };
        let mut searches = Vec::new();
        for pattern in &patterns {
            searches.extend(search_for(operator, folding, pattern)?);
        }
        Ok(Self::Exact {
            takes_all: searches.len() < patterns.len(),
            searches,
        })
    }

    fn of_wildcards(operator: Operator, folding: Folding, pattern: &[u8]) -> Self {
        let options = SearchOptions::new().multiline(true).fold(folding);
        let options = options.ignore_case(operator == Operator::Like);
        let searches = |wants_only_ascii| {
            let pieces =
                wildcards::pieces_of(pattern, operator == Operator::Glob, wants_only_ascii);
            // A piece that folds to nothing is refused, and the others are enough.
            Vec::from_iter(pieces.iter().filter_map(|it| options.build([it]).ok()))
        };
        Self::Wildcards {
            searches: searches(false),
            for_any_bytes: (!pattern.is_ascii()).then(|| searches(true)),
        }
    }

    /// With none, any text matches.
    pub fn searches(&self, is_utf8: impl FnOnce() -> bool) -> &[Search] {
        match self {
            Self::Exact {
                takes_all: true, ..
            } => &[],
            Self::Exact { searches, .. } => searches,
            Self::Wildcards {
                searches,
                for_any_bytes,
            } => for_any_bytes
                .as_ref()
                .filter(|_| !is_utf8())
                .unwrap_or(searches),
        }
    }

    pub fn is_in(&self, text: &[u8]) -> bool {
        let searches = self.searches(|| str::from_utf8(text).is_ok());
        let finds = |search: &Search| search.matches_in(text).next().is_some();
        match self {
            Self::Exact { takes_all, .. } => *takes_all || searches.iter().any(finds),
            Self::Wildcards { .. } => searches.iter().all(finds),
        }
    }

    /// Its matches that are not empty, from left to right. Those of several patterns become one where they overlap.
    pub fn matches_in<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        let (Self::Exact { searches, .. } | Self::Wildcards { searches, .. }) = self;
        let not_empty = |it: &'a Search| it.matches_in(text).filter(|it| !it.is_empty()).peekable();
        let mut each = Vec::from_iter(searches.iter().map(not_empty));
        std::iter::from_fn(move || {
            let start = each
                .iter_mut()
                .filter_map(|it| Some(it.peek()?.start))
                .min()?;
            let mut end = start;
            while let Some(next) = each
                .iter_mut()
                .find_map(|it| it.next_if(|it| it.start == start || it.start < end))
            {
                end = end.max(next.end);
            }
            Some(start..end)
        })
    }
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
