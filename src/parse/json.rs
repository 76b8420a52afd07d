//! The syntax of JSON, read as a stream so that a string need not fit in memory.
//!
//! It also takes what common writers produce beyond the standard: `NaN` and `Infinity`, half
//! surrogate pairs, and control codes or bytes that are not UTF-8 within strings.

use super::{Cursor, JsonText, Parsed, malformed};

const MAX_DEPTH: usize = 100_000;
const MAX_SCALAR_BYTES: usize = 10_000;

pub fn unexpected<T>(text: &mut Cursor, wanted: &str) -> Parsed<T> {
    let found = match text.peek()? {
        None | Some(b'\n' | b'\r') => "the line ends".to_owned(),
        Some(0) => "found a zero byte, as in UTF-16 whose encoding was not named".to_owned(),
        Some(byte) => format!("found '{}'", byte.escape_ascii()),
    };
    let column = text.column();
    malformed(format!(
        "not valid JSON: expected {wanted} at column {column}, but {found}"
    ))
}

/// Whether a value can start with this byte.
pub fn starts_value(byte: u8) -> bool {
    byte.is_ascii_digit() || b"{[\"-tfnNI".contains(&byte)
}

/// Moves past `byte`, if that comes next after any blanks.
pub fn accept(text: &mut Cursor, byte: u8) -> Parsed<bool> {
    let is_next = text.skip_space()? == Some(byte);
    text.advance(is_next.into());
    Ok(is_next)
}

pub fn expect(text: &mut Cursor, byte: u8, wanted: &str) -> Parsed<()> {
    match accept(text, byte)? {
        true => Ok(()),
        false => unexpected(text, wanted),
    }
}

/// Moves past the end of a record's line, which must be next.
pub fn end_record(text: &mut Cursor) -> Parsed<()> {
    match text.skip_blanks()? {
        None | Some(b'\n' | b'\r') => Ok(text.end_line()?),
        Some(_) => unexpected(text, "the end of the line"),
    }
}

/// Reads a member's name and its colon.
pub fn key(text: &mut Cursor, visit: impl FnMut(&[u8]) -> Parsed<()>) -> Parsed<()> {
    expect(text, b'"', "the name of a field")?;
    rest_of_string(text, visit)?;
    expect(text, b':', "':'")
}

/// Hands `visit` the content of a string whose opening quote has been read.
pub fn rest_of_string(text: &mut Cursor, mut visit: impl FnMut(&[u8]) -> Parsed<()>) -> Parsed<()> {
    let find_stop = |bytes: &[u8]| {
        let stop = memchr::memchr3(b'"', b'\\', b'\n', bytes);
        memchr::memchr(b'\r', &bytes[..stop.unwrap_or(bytes.len())]).or(stop)
    };
    while text.take_until(find_stop, &mut visit)? == Some(b'\\') {
        text.advance(1);
        let mut buffer = [0; 4];
        visit(encode(escaped(text)?, &mut buffer))?;
    }
    expect(text, b'"', "a closing quote")
}

/// The code point of an escape whose backslash has been read.
fn escaped(text: &mut Cursor) -> Parsed<u32> {
    let byte = match text.peek()? {
        Some(b'u') => return unicode_escape(text),
        Some(byte @ (b'"' | b'\\' | b'/')) => byte,
        Some(b'b') => 8,
        Some(b'f') => 12,
        Some(b'n') => b'\n',
        Some(b'r') => b'\r',
        Some(b't') => b'\t',
        _ => return unexpected(text, "an escape"),
    };
    text.advance(1);
    Ok(byte.into())
}

fn unicode_escape(text: &mut Cursor) -> Parsed<u32> {
    let hexadecimal = |digits: Option<&[u8]>| {
        let add = |sum, &digit| Some(16 * sum + char::from(digit).to_digit(16)?);
        digits?.iter().try_fold(0, add)
    };
    text.advance(1);
    let Some(unit) = hexadecimal(text.ahead(4)?.get(..4)) else {
        return unexpected(text, "four hexadecimal digits");
    };
    text.advance(4);
    if (0xd800..0xdc00).contains(&unit)
        && text.peek()? == Some(b'\\')
        && text.ahead(2)?.starts_with(b"\\u")
        && let Some(low @ 0xdc00..0xe000) = hexadecimal(text.ahead(6)?.get(2..6))
    {
        text.advance(6);
        return Ok(0x1_0000 + ((unit - 0xd800) << 10) + (low - 0xdc00));
    }
    Ok(unit)
}

/// Half a surrogate pair gets the three bytes that its number would have in UTF-8.
fn encode(code: u32, buffer: &mut [u8; 4]) -> &[u8] {
    if let Some(character) = char::from_u32(code) {
        return character.encode_utf8(buffer).as_bytes();
    }
    *buffer = [
        0xed,
        0x80 | (code >> 6) as u8 & 0x3f,
        0x80 | code as u8 & 0x3f,
        0,
    ];
    &buffer[..3]
}

/// Reads a number, `true`, `false` or `null` into `token`. Returns whether it was a number.
pub fn scalar(text: &mut Cursor, token: &mut Vec<u8>) -> Parsed<bool> {
    let is_stop = |byte: &u8| !(byte.is_ascii_alphanumeric() || b"+-.".contains(byte));
    let column = text.column();
    token.clear();
    let keep = |bytes: &[u8]| {
        token.extend_from_slice(bytes);
        match token.len() {
            ..=MAX_SCALAR_BYTES => Ok(()),
            _ => malformed(format!("a number has more than {MAX_SCALAR_BYTES} digits")),
        }
    };
    text.take_until(|bytes| bytes.iter().position(is_stop), keep)?;
    match &token[..] {
        b"" => unexpected(text, "a value"),
        b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity" => Ok(false),
        _ if is_number(token) => Ok(true),
        _ => {
            let start = token[..token.len().min(20)].escape_ascii();
            malformed(format!(
                "not valid JSON: '{start}' at column {column} is no value"
            ))
        }
    }
}

fn is_number(token: &[u8]) -> bool {
    fn after_digits(bytes: &[u8]) -> Option<&[u8]> {
        let digits = bytes
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        (digits > 0).then(|| &bytes[digits..])
    }
    let whole = token.strip_prefix(b"-").unwrap_or(token);
    let rest = whole.strip_prefix(b"0").or_else(|| after_digits(whole));
    let rest = rest.and_then(|rest| rest.strip_prefix(b".").map_or(Some(rest), after_digits));
    let rest = match rest {
        Some([b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..]) => {
            after_digits(exponent)
        }
        rest => rest,
    };
    rest.is_some_and(<[u8]>::is_empty)
}

/// Moves past a value of any kind, checking its syntax, and gives it to `copy`.
pub fn copy_value(text: &mut Cursor, token: &mut Vec<u8>, copy: &mut JsonText) -> Parsed<()> {
    let mut closers = Vec::new();
    let copy_string = |text: &mut Cursor, copy: &mut JsonText| -> Parsed<()> {
        copy.push(b"\"");
        rest_of_string(text, |bytes| {
            copy.push_escaped(bytes);
            Ok(())
        })?;
        copy.push(b"\"");
        Ok(())
    };
    loop {
        if closers.last() == Some(&b'}') {
            expect(text, b'"', "the name of a field")?;
            copy_string(text, copy)?;
            expect(text, b':', "':'")?;
            copy.push(b":");
        }
        match text.skip_space()? {
            Some(opener @ (b'{' | b'[')) => {
                text.advance(1);
                copy.push(&[opener]);
                let closer = if opener == b'{' { b'}' } else { b']' };
                if closers.len() == MAX_DEPTH {
                    return malformed(format!("the record is nested over {MAX_DEPTH} deep"));
                } else if !accept(text, closer)? {
                    closers.push(closer);
                    continue;
                }
                copy.push(&[closer]);
            }
            Some(b'"') => {
                text.advance(1);
                copy_string(text, copy)?;
            }
            _ => {
                scalar(text, token)?;
                let is_standard = !token.ends_with(b"NaN") && !token.ends_with(b"Infinity");
                copy.push(if is_standard { token } else { b"null" });
            }
        }
        loop {
            match closers.last() {
                None => return Ok(()),
                Some(_) if accept(text, b',')? => break copy.push(b","),
                Some(&closer) => expect(text, closer, "',' or a closing bracket")?,
            }
            copy.push(closers.pop().as_slice());
        }
    }
}
