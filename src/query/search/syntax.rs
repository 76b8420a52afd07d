//! From patterns to one expression, which matches within a line unless it may span several.

use regex_syntax::ast::parse::Parser;
use regex_syntax::hir::translate::TranslatorBuilder;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

use super::budget::Budget;
use super::trie;
use crate::query::near::{Bounds, Tolerance, cases_of};
use crate::{Error, Folding, Result, cancel};

/// Parsing comes before the size of the automaton is known, and takes up to 3 KB for each byte.
const MAX_REGEX_BYTES: usize = 16 << 10;

/// How much of a pattern an error quotes.
const QUOTED_CHARACTERS: usize = 30;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Syntax {
    pub is_regex: bool,
    pub ignores_case: bool,
    pub bounds: Bounds,
    pub tolerance: Tolerance,
    pub spans_lines: bool,
    /// Whether plain patterns match the original text, whatever the index folds.
    pub is_exact: bool,
    pub folding_of_index: Folding,
}

pub struct Expression {
    /// With each pattern apart, as the planner wants them.
    pub listed: Hir,
    /// The same with common prefixes shared, where that makes a faster automaton.
    pub shared: Option<Hir>,
    /// Whether it is kept to a line, but has a class that is there to match a newline.
    pub asks_for_newline: bool,
}

impl Syntax {
    /// What patterns and text go through before they are compared.
    pub fn folding(self) -> Folding {
        if self.is_regex || self.is_exact {
            Folding::NONE
        } else {
            self.folding_of_index
        }
    }

    /// What the literals of a match have yet to go through, to be found in the index.
    pub fn folding_of_literals(self) -> Folding {
        if self.folding().folds() {
            Folding::NONE
        } else {
            self.folding_of_index
        }
    }

    pub fn is_near(self) -> bool {
        self.tolerance != Tolerance::default()
    }

    /// An expression that matches any of `patterns`.
    pub fn parse(self, patterns: &[Vec<u8>], budget: &mut Budget) -> Result<Expression> {
        let mut asks_for_newline = false;
        let each = patterns
            .iter()
            .map(|it| self.parse_one(it, &mut asks_for_newline, budget));
        let listed = self.bounded(Hir::alternation(each.collect::<Result<_>>()?));
        let is_list_of_words = !self.is_regex && self.ignores_case && patterns.len() > 1;
        let shared = is_list_of_words.then(|| self.bounded(trie::in_any_case_of(patterns)));
        Ok(Expression {
            listed,
            shared,
            asks_for_newline,
        })
    }

    /// Adds what whole lines or words ask for.
    fn bounded(self, any: Hir) -> Hir {
        if self.bounds.wants_whole_lines {
            let [start, end] = match self.bounds.ends_lines_with_crlf {
                true => [Look::StartLF, Look::EndCRLF],
                false => [Look::StartLF, Look::EndLF],
            };
            return Hir::concat(vec![Hir::look(start), any, Hir::look(end)]);
        } else if !self.bounds.wants_words {
            return any;
        }
        // Of each pair, only the second holds beside a byte that is not UTF-8.
        let [start, end] = [
            [Look::WordStartHalfUnicode, Look::WordStartUnicode],
            [Look::WordEndHalfUnicode, Look::WordEndUnicode],
        ]
        .map(|looks| Hir::alternation(looks.map(Hir::look).into()));
        Hir::concat(vec![start, any, end])
    }

    fn parse_one(
        self,
        pattern: &[u8],
        asks_for_newline: &mut bool,
        budget: &mut Budget,
    ) -> Result<Hir> {
        cancel::check()?;
        let hir = match (
            crate::query::snapshot::checked(pattern)?,
            self.is_regex,
            self.ignores_case,
        ) {
            (pattern, true, _) => self.parse_regex(pattern, budget)?,
            (pattern, false, true) => in_any_case(pattern),
            (pattern, false, false) => Hir::literal(pattern),
        };
        if self.spans_lines {
            return Ok(map_leaves(&hir, &mut Hir::clone));
        }
        let mut has_newline = false;
        let hir = map_leaves(&hir, &mut |leaf| {
            has_newline |=
                matches!(leaf.kind(), HirKind::Literal(bytes) if bytes.0.contains(&b'\n'));
            *asks_for_newline |= is_for_newlines(leaf);
            within_a_line(leaf, self.bounds.ends_lines_with_crlf)
        });
        if has_newline {
            let cause = "the pattern holds a newline, which no line can; search across lines (-U), or use count or locate";
            return Err(Error::invalid(cause.to_owned()));
        }
        Ok(hir)
    }

    fn parse_regex(self, pattern: &[u8], budget: &mut Budget) -> Result<Hir> {
        if pattern.len() > MAX_REGEX_BYTES {
            let cause = format!(
                "the regex has {} bytes, and the limit is {MAX_REGEX_BYTES}",
                pattern.len()
            );
            return Err(Error::invalid(cause));
        }
        let text = str::from_utf8(pattern).map_err(|error| {
            invalid(
                pattern,
                error.valid_up_to(),
                r"it is not UTF-8; write such a byte as (?-u:\xFF)",
            )
        })?;
        let ast = Parser::new().parse(text);
        let ast = ast.map_err(|it| {
            invalid(pattern, it.span().start.offset, it.kind())
                .because_of(regex_syntax::Error::from(it))
        })?;
        budget.add_regex(text, &ast, self.ignores_case)?;
        let mut builder = TranslatorBuilder::new();
        builder.utf8(false).case_insensitive(self.ignores_case);
        builder.crlf(self.bounds.ends_lines_with_crlf);
        builder.multi_line(self.bounds.ends_lines_with_crlf || self.spans_lines);
        let hir = builder.build().translate(text, &ast);
        hir.map_err(|it| {
            invalid(pattern, it.span().start.offset, it.kind())
                .because_of(regex_syntax::Error::from(it))
        })
    }
}

/// Quotes the pattern around byte `at`, with a mark there.
fn invalid(pattern: &[u8], at: usize, cause: impl std::fmt::Display) -> Error {
    let [before, after] = [&pattern[..at], &pattern[at..]].map(String::from_utf8_lossy);
    let column = before.chars().count() + 1;
    let before: String = before
        .chars()
        .skip(column.saturating_sub(QUOTED_CHARACTERS))
        .collect();
    let after: String = after.chars().take(QUOTED_CHARACTERS).collect();
    Error::invalid(format!(
        "invalid regex at column {column}, `{before}[HERE]{after}`: {cause}"
    ))
}

/// Bytes that are not UTF-8 stand for themselves.
pub fn in_any_case(pattern: &[u8]) -> Hir {
    let mut parts = Vec::new();
    for chunk in pattern.utf8_chunks() {
        for character in chunk.valid().chars() {
            parts.push(Hir::class(Class::Unicode(cases_of(character))));
        }
        parts.push(Hir::literal(chunk.invalid()));
    }
    Hir::concat(parts)
}

/// If a class has the newline: how many characters or bytes it has, and whether that is all.
fn class_with_newline(hir: &Hir) -> Option<(usize, bool)> {
    match hir.kind() {
        HirKind::Class(Class::Unicode(class))
            if class
                .iter()
                .any(|it| (it.start()..=it.end()).contains(&'\n')) =>
        {
            Some((
                class.iter().map(ClassUnicodeRange::len).sum(),
                class.ranges() == [ClassUnicodeRange::new('\0', char::MAX)],
            ))
        }
        HirKind::Class(Class::Bytes(class))
            if class
                .iter()
                .any(|it| (it.start()..=it.end()).contains(&b'\n')) =>
        {
            let len = class.iter().map(ClassBytesRange::len).sum();
            Some((len, len == 256))
        }
        _ => None,
    }
}

/// As `(?s).` and `[\r\n]` are. `\s` and `[^a]` have their uses within a line.
fn is_for_newlines(leaf: &Hir) -> bool {
    class_with_newline(leaf).is_some_and(|(len, is_all)| len <= 4 || is_all)
}

/// Whether it can match a newline, or tells the ends of a document from those of a line.
pub fn can_span_lines(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Literal(bytes) => bytes.0.contains(&b'\n'),
        HirKind::Look(look) => matches!(look, Look::Start | Look::End),
        other => class_with_newline(hir).is_some() || other.subs().iter().any(can_span_lines),
    }
}

/// Such a part matches the same in a line alone as among other lines.
fn within_a_line(leaf: &Hir, is_crlf: bool) -> Hir {
    let endings = [b'\n', if is_crlf { b'\r' } else { b'\n' }];
    match leaf.kind().clone() {
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Class(Class::Unicode(mut class)) => {
            class.difference(&ClassUnicode::new(
                endings.map(|it| ClassUnicodeRange::new(it.into(), it.into())),
            ));
            Hir::class(Class::Unicode(class))
        }
        HirKind::Class(Class::Bytes(mut class)) => {
            class.difference(&ClassBytes::new(
                endings.map(|it| ClassBytesRange::new(it, it)),
            ));
            Hir::class(Class::Bytes(class))
        }
        _ => leaf.clone(),
    }
}

/// A looser expression for scanning, if `hir` needs one. The fast engines give up at a Unicode word
/// boundary in text that is not ASCII.
pub fn for_scanning(hir: &Hir) -> Option<Hir> {
    let is_in_the_way = |hir: &Hir| hir.properties().look_set().contains_word_unicode();
    let mut without = |leaf: &Hir| {
        if is_in_the_way(leaf) {
            Hir::empty()
        } else {
            leaf.clone()
        }
    };
    is_in_the_way(hir).then(|| map_leaves(hir, &mut without))
}

/// Whether a match that is not empty can turn on an LF after the line. CRLF anchors hold after a
/// CR that ends a document, but not within a CRLF.
pub fn depends_on_newline(hir: &Hir) -> bool {
    hir.properties().look_set().contains_anchor_crlf() && can_end_with_return(hir)
}

fn can_end_with_return(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Literal(bytes) => bytes.0.ends_with(b"\r"),
        HirKind::Class(Class::Unicode(class)) => class
            .iter()
            .any(|it| (it.start()..=it.end()).contains(&'\r')),
        HirKind::Class(Class::Bytes(class)) => class
            .iter()
            .any(|it| (it.start()..=it.end()).contains(&b'\r')),
        HirKind::Concat(parts) => {
            let takes_bytes = |it: &Hir| it.properties().minimum_len().is_some_and(|len| len > 0);
            let last = parts.iter().rposition(takes_bytes).unwrap_or(0);
            parts[last..].iter().any(can_end_with_return)
        }
        other => other.subs().iter().any(can_end_with_return),
    }
}

/// Rebuilds an expression with other leaves, and without captures. The parser bounds its depth.
fn map_leaves(hir: &Hir, map: &mut dyn FnMut(&Hir) -> Hir) -> Hir {
    match hir.kind() {
        HirKind::Capture(capture) => map_leaves(&capture.sub, map),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(|it| map_leaves(it, map)).collect()),
        HirKind::Alternation(parts) => {
            Hir::alternation(parts.iter().map(|it| map_leaves(it, map)).collect())
        }
        HirKind::Repetition(repetition) => Hir::repetition(Repetition {
            sub: Box::new(map_leaves(&repetition.sub, map)),
            ..*repetition
        }),
        _ => map(hir),
    }
}
