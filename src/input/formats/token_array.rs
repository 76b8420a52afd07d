//! Token ids as NumPy saves an array of them, or as bare little-endian numbers.

use super::splitter::Splitter;
use crate::TokenWidth;
use crate::input::InputOptions;
use crate::input::sink::{Record, Sink};
use crate::input::targets::NewLabel;
use crate::parse::{Cursor, Parsed, malformed};

const MAGIC: &[u8] = b"\x93NUMPY";
const MOST_HEADER_BYTES: usize = 10_000;
/// So many bytes of plain text are no accident.
const LEAST_TEXT_BYTES: usize = 16;

#[derive(Clone, Copy)]
struct Shape {
    number_bytes: usize,
    is_signed: bool,
    is_big_endian: bool,
    /// The numbers in all, if the file says, and in each row, if it has rows.
    len: Option<u64>,
    row_len: Option<u64>,
}

pub struct TokenArray {
    width: TokenWidth,
    separator: Option<i128>,
    may_look_like_text: bool,
    shape: Option<Shape>,
    numbers: u64,
    documents: u64,
    is_lost: bool,
    stored: Vec<u8>,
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
    #[inline]
    fn number(self, bytes: &[u8]) -> i128 {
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

impl TokenArray {
    pub fn new(width: TokenWidth, options: &InputOptions) -> Self {
        Self {
            width,
            separator: options.separator.map(i128::from),
            may_look_like_text: options.raw,
            shape: None,
            numbers: 0,
            documents: 0,
            is_lost: false,
            stored: Vec::new(),
        }
    }

    fn read_header(&self, text: &mut Cursor) -> Parsed<Shape> {
        if !text.skip(MAGIC)? {
            let head = text.ahead(256)?;
            let head = &head[..head.len().min(256)];
            let text_bytes = head.utf8_chunks().next().map_or("", |it| it.valid());
            let is_plain = !text_bytes
                .chars()
                .any(|it| it.is_control() && !it.is_whitespace());
            if is_plain
                && text_bytes.len() >= head.len().saturating_sub(3).max(LEAST_TEXT_BYTES)
                && !self.may_look_like_text
            {
                return malformed(
                    "this is text, not token ids; records need --format records, and --raw reads it as numbers",
                );
            }
            return Ok(Shape {
                number_bytes: self.width.bytes(),
                is_signed: false,
                is_big_endian: false,
                len: None,
                row_len: None,
            });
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
        Ok(shape)
    }

    fn has_documents_within(&self, shape: Shape) -> bool {
        self.separator.is_some() || shape.row_len.is_some()
    }

    /// Gives the next numbers to `sink`. Describes the record, if they end it.
    fn read_some(
        &mut self,
        shape: Shape,
        text: &mut Cursor,
        sink: &mut Sink,
    ) -> Parsed<Option<Record>> {
        let (bytes, first) = (text.ahead(shape.number_bytes)?, self.numbers);
        let left = shape.len.map_or(u64::MAX, |len| len - first);
        let left = shape
            .row_len
            .map_or(left, |len| len - first % len.max(1))
            .min(left);
        if bytes.len() < shape.number_bytes || left == 0 {
            return match (bytes.len(), shape.len) {
                (_, Some(len)) if first < len => malformed(format!(
                    "the file is cut short: it has {first} of its {len} numbers"
                )),
                (1.., None) => malformed(format!(
                    "the file is cut short within a number of {}, at offset {first}",
                    self.width
                )),
                _ => Ok(Some(Record {
                    is_open: true,
                    ..Record::default()
                })),
            };
        }
        let mut is_separated = false;
        self.stored.clear();
        for number in bytes
            .chunks_exact(shape.number_bytes)
            .take(left as usize)
            .map(|it| shape.number(it))
        {
            self.numbers += 1;
            is_separated = Some(number) == self.separator;
            if is_separated {
                break;
            }
            self.width
                .push(number, self.numbers - 1, &mut self.stored)
                .or_else(malformed)?;
        }
        text.advance((self.numbers - first) as usize * shape.number_bytes);
        sink.append(&self.stored)?;
        Ok((is_separated || self.numbers - first == left).then(Record::default))
    }
}

impl Splitter for TokenArray {
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        let shape = match self.shape {
            _ if self.is_lost => return Ok(false),
            Some(shape) => shape,
            None => *self.shape.insert(self.read_header(text)?),
        };
        let has_bytes = text.peek()?.is_some();
        match shape.len.map_or(has_bytes, |len| self.numbers < len) {
            false if has_bytes => {
                malformed("there are more bytes after the array; save one array a file")
            }
            has_more => Ok(has_more || self.documents == 0 && !self.has_documents_within(shape)),
        }
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        let shape = self.shape.expect("a record has been found");
        self.documents += 1;
        if self.has_documents_within(shape) {
            sink.file.push_number(&mut label.name, self.documents);
        }
        loop {
            if let Some(record) = self.read_some(shape, text, sink)? {
                return Ok(record);
            }
        }
    }

    fn line_of_fault(&self, _: &Cursor, _: u64) -> u64 {
        self.documents
    }

    /// The dtype is probably wrong, so the rest of the file is given up.
    fn skip_record(&mut self, _: &mut Cursor, _: u64) -> Parsed<()> {
        self.is_lost = true;
        Ok(())
    }
}
