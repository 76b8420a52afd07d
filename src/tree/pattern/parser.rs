//! The syntax of tree patterns.

use std::io;

use super::Term;
use crate::parse::{Cursor, Fault, Parsed, json, malformed};
use crate::storage::Spool;
use crate::tree::notation::{CLOSE, Kind, TreeSink};
use crate::tree::read;
use crate::{Error, Result};

/// Matching recurses this deep.
const MAX_DEPTH: usize = 200;

fn ends_label(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || b"(),\"".contains(byte)
}

/// Whether it can be written without quotes.
pub fn is_bare_label(label: &str) -> bool {
    let is_ambiguous =
        label.starts_with(['<', '{', '[', '\'', '/']) && !["{}", "[]"].contains(&label);
    !(is_ambiguous
        || ["", "_", "..."].contains(&label)
        || label
            .bytes()
            .any(|it| ends_label(&it) || it.is_ascii_control()))
}

pub fn parse(pattern: &[u8]) -> Result<Term> {
    let text = &mut Cursor::new(Box::new(io::Cursor::new(pattern.to_vec())));
    text.spans_lines = true;
    let parsed = match pattern.trim_ascii_start() {
        [b'{', b'}', ..] | [b'[', b']', ..] => whole_term(text),
        [b'<' | b'{' | b'[', ..] => {
            let mut notation = Vec::new();
            read::either(text, Spool::in_memory(), usize::MAX, &mut notation)
                .map(|()| Term::Fixed(notation))
        }
        _ => whole_term(text),
    };
    parsed.map_err(|fault| {
        let cause = match fault {
            Fault::Malformed(cause) => cause,
            Fault::Unreadable(error) => error.to_string(),
            Fault::Index(error) => return error,
        };
        Error::invalid(format!("line {} of the tree pattern: {cause}", text.line))
    })
}

fn expected<T>(text: &Cursor, what: &str) -> Parsed<T> {
    malformed(format!("expected {what} at column {}", text.column()))
}

fn whole_term(text: &mut Cursor) -> Parsed<Term> {
    match (term(text, 0)?, text.skip_space()?) {
        (_, Some(_)) => expected(text, "the end"),
        (Term::Siblings, _) => malformed("`...` at column 1 has no parent; `_` matches any node"),
        (term, None) => Ok(term),
    }
}

fn term(text: &mut Cursor, depth: usize) -> Parsed<Term> {
    let mut label = Vec::new();
    let is_quoted = json::accept(text, b'"')?;
    let keep = |bytes: &[u8]| {
        label.extend_from_slice(bytes);
        Ok(())
    };
    match is_quoted {
        true => json::rest_of_string(text, keep)?,
        false => drop(text.take_until(|bytes| bytes.iter().position(ends_label), keep)?),
    }
    match &label[..] {
        _ if is_quoted => {}
        b"" => return expected(text, "a label, a string, `_` or `...`"),
        [b'\'' | b'/', ..] => {
            return malformed(format!(
                "the label before column {} needs double quotes; this is not XPath",
                text.column()
            ));
        }
        b"_" => return Ok(Term::Subtree),
        b"..." => return Ok(Term::Siblings),
        _ => {}
    }
    let has_list = json::accept(text, b'(')?;
    let mut head = Vec::new();
    head.open_with(
        if is_quoted && !has_list {
            Kind::Text
        } else {
            Kind::Label
        },
        &label,
        0,
    )?;
    let children = if has_list {
        children(text, depth + 1)?
    } else {
        Vec::new()
    };

    let fixed = children.iter().map(|child| match child {
        Term::Fixed(notation) => Some(&notation[..]),
        _ => None,
    });
    Ok(match fixed.collect::<Option<Vec<_>>>() {
        Some(fixed) => Term::Fixed([head, fixed.concat(), vec![CLOSE]].concat()),
        None => Term::Node { head, children },
    })
}

/// Reads up to the closing parenthesis.
fn children(text: &mut Cursor, depth: usize) -> Parsed<Vec<Term>> {
    if depth > MAX_DEPTH {
        return malformed(format!(
            "it is nested over {MAX_DEPTH} deep at column {}",
            text.column()
        ));
    }
    let mut children = Vec::new();
    while !json::accept(text, b')')? {
        if !children.is_empty() && !json::accept(text, b',')? {
            return expected(text, "`,` or `)`");
        }
        children.push(term(text, depth)?);
    }
    Ok(children)
}
