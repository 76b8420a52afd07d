//! What one character folds to. Indexes depend on this, so it must never change.

use std::sync::LazyLock;

use caseless::Caseless;
use regex_syntax::hir::{Class, ClassUnicode, HirKind};
use unicode_normalization::UnicodeNormalization;

use super::{Folding, UNICODE_VERSION};

static KNOWN: LazyLock<ClassUnicode> =
    LazyLock::new(|| class(&format!(r"\p{{Age={UNICODE_VERSION}.0}}")));
static PUNCTUATION: LazyLock<ClassUnicode> = LazyLock::new(|| class(r"\p{Punctuation}"));

fn class(name: &str) -> ClassUnicode {
    match regex_syntax::parse(name).map(|it| it.into_kind()) {
        Ok(HirKind::Class(Class::Unicode(class))) => class,
        _ => unreachable!("regex-syntax knows {name}"),
    }
}

fn has(class: &ClassUnicode, character: char) -> bool {
    let next = class.ranges().partition_point(|it| it.end() < character);
    class
        .ranges()
        .get(next)
        .is_some_and(|it| it.start() <= character)
}

/// The combining marks of Latin, Greek and Cyrillic. The slash that makes `≠` of `=` is no accent.
fn is_accent(mark: char) -> bool {
    matches!(mark, '\u{300}'..='\u{337}' | '\u{339}'..='\u{36f}' | '\u{483}'..='\u{489}' | '\u{1ab0}'..='\u{1aff}' | '\u{1dc0}'..='\u{1dff}' | '\u{fe20}'..='\u{fe2f}')
}

pub fn fold(folding: Folding, character: char) -> String {
    let mut text = String::from(character);
    if !character.is_ascii() && !has(&KNOWN, character) {
        return text;
    }
    if folding.contains(Folding::ACCENTS) {
        text = text.nfkd().collect();
    }
    if folding.contains(Folding::CASE) {
        text = text.chars().default_case_fold().collect();
    }
    if folding.contains(Folding::ACCENTS) {
        text = text.nfkd().filter(|&it| !is_accent(it)).collect();
    }
    let is_space = |it: char| {
        folding.contains(Folding::SPACE) && it.is_whitespace()
            || folding.contains(Folding::PUNCTUATION) && has(&PUNCTUATION, it)
    };
    text.replace(is_space, " ")
}
