//! The cells of one row.

use crate::parse::{Cursor, Parsed, malformed};

/// Reads a row, and hands `visit` each cell's number with its content, in pieces. Returns how many
/// cells it has. The cursor stops at the row's line ending.
pub fn read_row(
    text: &mut Cursor,
    separator: u8,
    mut visit: impl FnMut(usize, &[u8]) -> Parsed<()>,
) -> Parsed<usize> {
    let ends_cell = |bytes: &[u8]| memchr::memchr3(separator, b'\n', b'\r', bytes);
    let mut column = 0;
    loop {
        if text.peek()? == Some(b'"') && (separator != b'\t' || is_quoted_between_tabs(text)?) {
            read_quoted(text, |bytes| visit(column, bytes))?;
            while text.skip(b" ")? {}
            if text
                .peek()?
                .is_some_and(|next| ends_cell(&[next]).is_none())
            {
                return malformed(format!(
                    "cell {} goes on after its closing quote; a quote within quotes must be doubled",
                    column + 1
                ));
            }
        } else {
            text.take_until(ends_cell, |bytes| visit(column, bytes))?;
        }
        column += 1;
        if text.peek()? != Some(separator) || separator == b'\n' {
            return Ok(column);
        }
        text.advance(1);
    }
}

fn read_quoted(text: &mut Cursor, mut visit: impl FnMut(&[u8]) -> Parsed<()>) -> Parsed<()> {
    text.advance(1);
    loop {
        let bytes = text.ahead(1)?;
        if bytes.is_empty() {
            return malformed("a quote opens a cell here, and none closes it");
        }
        let quote = memchr::memchr(b'"', bytes);
        let len = quote.unwrap_or(bytes.len());
        visit(&bytes[..len])?;
        text.advance_over_lines(len + usize::from(quote.is_some()));
        if quote.is_some() {
            if !text.skip(b"\"")? {
                return Ok(());
            }
            visit(b"\"")?;
        }
    }
}

/// Spreadsheets quote the cells of TSV, and most programs do not. So a quote is text, unless the cell
/// ends with its closing one.
fn is_quoted_between_tabs(text: &mut Cursor) -> Parsed<bool> {
    let mut at = 1;
    while at + 2 < Cursor::MOST_AHEAD {
        match text.ahead(at + 2)?[at..] {
            [] => return Ok(false),
            [b'"', b'"', ..] => at += 2,
            [b'"'] | [b'"', b'\t' | b'\n' | b'\r', ..] => return Ok(true),
            [b'"', ..] => return Ok(false),
            _ => at += 1,
        }
    }
    Ok(true)
}
