//! What the start of a file says of the numbers in it.

use crate::TokenWidth;
use crate::input::source::has_extension;
use crate::parse::{Cursor, Parsed, malformed};
use crate::sys::as_path;

const NUMPY_START: &[u8] = b"\x93NUMPY";
const MOST_HEADER_BYTES: usize = 10_000;

/// The first two numbers of llm.c's header, and the bytes of a token that they stand for.
const LLM_C_STARTS: [([u32; 2], usize); 2] = [([20_240_520, 1], 2), ([20_240_801, 7], 4)];
const LLM_C_HEADER_BYTES: usize = 1024;

/// So many bytes of plain text are no accident.
const LEAST_TEXT_BYTES: usize = 16;
/// Nor are so many that fit another width.
const LEAST_JUDGED_BYTES: usize = 24;
/// No vocabulary in use is as large.
const MOST_LIKELY_ID: u32 = 1 << 20;

#[derive(Clone, Copy)]
pub struct Shape {
    pub number_bytes: usize,
    pub is_signed: bool,
    is_big_endian: bool,
    /// The numbers in all, if the file says, and in each row, if it has rows.
    pub len: Option<u64>,
    pub row_len: Option<u64>,
}

/// What to call a file that is known to hold numbers.
pub fn kind_of(name: &[u8], head: &[u8]) -> Option<&'static str> {
    if head.starts_with(NUMPY_START) || has_extension(as_path(name), &["npy"]) {
        Some("a NumPy array")
    } else if head.starts_with(super::bounds::MEGATRON_START) {
        Some("an index of Megatron's tokens")
    } else {
        of_llm_c(head).map(|_| "a file of llm.c's tokens")
    }
}

fn of_llm_c(head: &[u8]) -> Option<Shape> {
    let [magic, version, len] = head.as_chunks().0.first_chunk()?.map(u32::from_le_bytes);
    let (_, bytes) = LLM_C_STARTS
        .into_iter()
        .find(|it| it.0 == [magic, version])?;
    Some(Shape {
        len: Some(len.into()),
        ..Shape::bare(bytes)
    })
}

/// Moves past a header, if the file has one.
pub fn read_header(text: &mut Cursor) -> Parsed<Option<Shape>> {
    if let Some(shape) = of_llm_c(text.ahead(12)?) {
        if text.ahead(LLM_C_HEADER_BYTES)?.len() < LLM_C_HEADER_BYTES {
            return malformed("the header of llm.c is cut short");
        }
        text.advance(LLM_C_HEADER_BYTES);
        return Ok(Some(shape));
    }
    if !text.skip(NUMPY_START)? {
        return Ok(None);
    }
    let (start, len) = match *text.ahead(6)? {
        [1, _, a, b, ..] => (4, usize::from(u16::from_le_bytes([a, b]))),
        [2 | 3, _, a, b, c, d, ..] => (6, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return malformed("the NumPy file is cut short, or of an unknown version"),
    };
    let Some(header) = text
        .ahead(start + len.min(MOST_HEADER_BYTES))?
        .get(start..start + len)
    else {
        return malformed("the header of the NumPy array is cut short, or too long");
    };
    let shape = parse_header(&String::from_utf8_lossy(header)).or_else(malformed)?;
    text.advance(start + len);
    Ok(Some(shape))
}

pub fn looks_like_text(head: &[u8]) -> bool {
    let text = head.utf8_chunks().next().map_or("", |it| it.valid());
    !text
        .chars()
        .any(|it| it.is_control() && !it.is_whitespace())
        && text.len() >= head.len().saturating_sub(3).max(LEAST_TEXT_BYTES)
}

/// The other width, if bare numbers that start with `head` fit that better than `width`.
pub fn likelier_width(head: &[u8], width: TokenWidth) -> Option<TokenWidth> {
    let wide = Vec::from_iter(head.as_chunks().0.iter().map(|it| u32::from_le_bytes(*it)));
    let large = wide.iter().filter(|&&it| it >= MOST_LIKELY_ID).count();
    // Narrow ids that are all tiny would pass for wide ones.
    let is_varied = wide.iter().any(|&it| it as u16 > u8::MAX.into());
    match width.bytes() {
        _ if head.len() < LEAST_JUDGED_BYTES => None,
        2 if large == 0 && is_varied => Some(TokenWidth::U32),
        4 if 2 * large > wide.len() => Some(TokenWidth::U16),
        _ => None,
    }
}

/// The text after a key of the header, which is a Python dictionary.
fn value_of<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    let rest = header.split_once(key)?.1.split_once(':')?.1;
    Some(rest.trim_start())
}

fn parse_header(header: &str) -> Result<Shape, String> {
    let unreadable = || "the header of the NumPy array cannot be read".to_owned();
    let kind = value_of(header, "descr")
        .and_then(|it| it.split(['\'', '"']).nth(1))
        .ok_or_else(unreadable)?;
    let &[
        order @ (b'<' | b'>' | b'|' | b'='),
        sign @ (b'i' | b'u'),
        size @ (b'1' | b'2' | b'4' | b'8'),
    ] = kind.as_bytes()
    else {
        return Err(format!(
            "the array has the dtype {kind:?}, but token ids are integers"
        ));
    };
    let sizes = value_of(header, "shape").and_then(|it| it.strip_prefix('(')?.split_once(')'));
    let sizes = sizes
        .ok_or_else(unreadable)?
        .0
        .split(',')
        .map(str::trim)
        .filter(|it| !it.is_empty());
    let sizes: Vec<u64> = sizes
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map_err(|_| unreadable())?;
    let is_by_columns = value_of(header, "fortran_order").is_some_and(|it| it.starts_with("True"));
    let (len, row_len) = match sizes[..] {
        [len] => (len, None),
        [_, _] if is_by_columns => {
            return Err("the array is in Fortran's order; save it in C's".into());
        }
        [rows, row_len] => (
            rows.checked_mul(row_len).ok_or_else(unreadable)?,
            Some(row_len),
        ),
        _ => {
            return Err(format!(
                "the array has {} dimensions, not 1 or 2",
                sizes.len()
            ));
        }
    };
    Ok(Shape {
        number_bytes: usize::from(size - b'0'),
        is_signed: sign == b'i',
        is_big_endian: order == b'>',
        len: Some(len),
        row_len,
    })
}

impl Shape {
    pub fn bare(number_bytes: usize) -> Self {
        Self {
            number_bytes,
            is_signed: false,
            is_big_endian: false,
            len: None,
            row_len: None,
        }
    }

    #[inline]
    pub fn number(self, bytes: &[u8]) -> i128 {
        let add = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        let value = match self.is_big_endian {
            true => bytes.iter().fold(0, add),
            false => bytes.iter().rfold(0, add),
        };
        let unused = 64 - 8 * bytes.len();
        match self.is_signed {
            true => ((value << unused) as i64 >> unused).into(),
            false => value.into(),
        }
    }
}
