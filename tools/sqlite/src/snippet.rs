//! An excerpt of a text, with its matches marked.

use std::ops::Range;

const ELLIPSIS: &str = "…";

pub struct Style<'a> {
    pub open: &'a str,
    pub close: &'a str,
    pub is_html: bool,
}

fn starts_character(text: &[u8], at: usize) -> bool {
    text.get(at).is_none_or(|it| it & 0xc0 != 0x80)
}

/// The offset that lies up to so many characters after `start`, and how many it does.
fn forward(text: &[u8], start: usize, characters: usize) -> (usize, usize) {
    let ends = (start + 1..=text.len()).filter(|&it| starts_character(text, it));
    ends.zip(1..).take(characters).last().unwrap_or((start, 0))
}

fn backward(text: &[u8], end: usize, characters: usize) -> usize {
    let starts = (0..end)
        .rev()
        .filter(|&it| it == 0 || starts_character(text, it));
    starts.take(characters).last().unwrap_or(end)
}

/// So many characters, with the first match in their middle if the text allows. Bytes that are not UTF-8 are
/// replaced.
pub fn snippet(
    text: &[u8],
    matches: impl Iterator<Item = Range<usize>>,
    characters: usize,
    style: &Style,
) -> String {
    let mut matches = matches.peekable();
    let first = matches.peek().cloned().unwrap_or_default();
    let inside = first
        .clone()
        .filter(|&it| starts_character(text, it))
        .count();
    let start = backward(text, first.start, characters.saturating_sub(inside) / 2);
    let (end, taken) = forward(text, start, characters);
    let start = backward(text, start, characters - taken);

    let mut out = String::from(if start > 0 { ELLIPSIS } else { "" });
    let mut at = start;
    for found in matches.take_while(|it| it.start < end) {
        let found = found.start.max(at)..found.end.clamp(at, end);
        push(&mut out, &text[at..found.start], style);
        out += style.open;
        push(&mut out, &text[found.clone()], style);
        out += style.close;
        at = found.end;
    }
    push(&mut out, &text[at..end], style);
    out + if end < text.len() { ELLIPSIS } else { "" }
}

fn push(out: &mut String, text: &[u8], style: &Style) {
    for character in String::from_utf8_lossy(text).chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' if style.is_html => {
                *out += &format!("&#{};", u32::from(character))
            }
            other => out.push(other),
        }
    }
}
