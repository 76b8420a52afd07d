//! Spelling a subtree's notation as a term.

use std::fmt::Write;

use super::notation::{CLOSE, ESCAPE, Kind, opens, tokens};
use super::pattern::is_bare_label;

pub fn spell(notation: &[u8]) -> String {
    let mut term = String::new();
    // Whether each open node has an opening parenthesis.
    let mut parentheses = Vec::new();
    let mut tokens = tokens(notation).peekable();
    while let Some(token) = tokens.next() {
        let has_next_node = tokens.peek().is_some_and(|next| opens(next[0]));
        if token[0] == CLOSE {
            term.extend((parentheses.pop() == Some(true)).then_some(')'));
            term.push_str(if has_next_node { ", " } else { "" });
            continue;
        }
        let (label, is_text) = (unescaped(&token[1..]), token[0] == Kind::Text.mark());
        let is_quoted = is_text || !is_bare_label(&label);
        match is_quoted {
            true => push_quoted(&label, &mut term),
            false => term.push_str(&label),
        }
        parentheses.push(!is_text && (is_quoted || has_next_node));
        term.extend((parentheses.last() == Some(&true)).then_some('('));
    }
    term
}

/// Bytes that are not UTF-8 become U+FFFD.
fn unescaped(label: &[u8]) -> String {
    let mut pieces = label.split(|&byte| byte == ESCAPE);
    let first = String::from_utf8_lossy(pieces.next().unwrap_or_default()).into_owned();
    pieces.fold(first, |text, piece| {
        text + "\u{fffd}" + &String::from_utf8_lossy(piece.get(1..).unwrap_or_default())
    })
}

fn push_quoted(text: &str, term: &mut String) {
    term.push('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => term.extend(['\\', character]),
            '\n' => term.push_str("\\n"),
            '\t' => term.push_str("\\t"),
            _ if character.is_control() => drop(write!(term, "\\u{:04x}", u32::from(character))),
            _ => term.push(character),
        }
    }
    term.push('"');
}
