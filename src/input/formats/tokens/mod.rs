//! Arrays of token ids: with the header of NumPy or llm.c, or as bare little-endian numbers.

mod bounds;
mod shape;

pub use bounds::Bounds;
pub use shape::kind_of;

use super::splitter::Splitter;
use crate::TokenWidth;
use crate::input::sink::{Record, Sink};
use crate::input::targets::NewLabel;
use crate::input::{InputOptions, WarningKind};
use crate::parse::{Cursor, Parsed, malformed};
use shape::Shape;

/// So much of a file that has no header is judged.
const HEAD_BYTES: usize = 256;

pub struct TokenArray {
    width: TokenWidth,
    separator: Option<i128>,
    bounds: Option<Bounds>,
    /// Whether the user has vouched for the bytes.
    is_raw: bool,
    shape: Option<Shape>,
    likelier_width: Option<TokenWidth>,
    numbers: u64,
    documents: u64,
    has_met_separator: bool,
    is_lost: bool,
    stored: Vec<u8>,
}

impl TokenArray {
    pub fn new(width: TokenWidth, bounds: Option<Bounds>, options: &InputOptions) -> Self {
        Self {
            width,
            separator: options.separator.map(i128::from),
            bounds,
            is_raw: options.raw,
            shape: None,
            likelier_width: None,
            numbers: 0,
            documents: 0,
            has_met_separator: false,
            is_lost: false,
            stored: Vec::new(),
        }
    }

    fn read_shape(&mut self, text: &mut Cursor) -> Parsed<Shape> {
        let (header, bare) = (shape::read_header(text)?, Shape::bare(self.width.bytes()));
        if let Some(bounds) = &self.bounds {
            let mut shape = header.or(bounds.shape).unwrap_or(bare);
            shape.len = Some(bounds.len);
            return Ok(shape);
        }
        if header.is_none() && !self.is_raw {
            let head = text.ahead(HEAD_BYTES)?;
            let head = &head[..head.len().min(HEAD_BYTES)];
            if shape::looks_like_text(head) {
                return malformed(
                    "this is text, not token ids; records need --format records, and --raw reads it as numbers",
                );
            } else if head.starts_with(bounds::MEGATRON_START) {
                return malformed(
                    "this is an index of Megatron; load the .bin file that it is for",
                );
            }
            self.likelier_width = shape::likelier_width(head, self.width);
        }
        Ok(header.unwrap_or(bare))
    }

    /// Moves past separators where a document would start, such as those that pad a row.
    fn skip_padding(&mut self, shape: Shape, text: &mut Cursor) -> Parsed<()> {
        while shape.len != Some(self.numbers)
            && let Some(next) = text.ahead(shape.number_bytes)?.get(..shape.number_bytes)
            && Some(shape.number(next)) == self.separator
        {
            text.advance(shape.number_bytes);
            self.numbers += 1;
            self.has_met_separator = true;
        }
        Ok(())
    }

    fn has_documents_within(&self, shape: Shape) -> bool {
        self.separator.is_some() || shape.row_len.is_some() || self.bounds.is_some()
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
        let left = self
            .bounds
            .as_mut()
            .map_or(left, |it| left.min(it.end_after(first) - first));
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
        sink.has_met_separator |= self.has_met_separator || is_separated;
        Ok((is_separated || self.numbers - first == left).then(Record::default))
    }
}

impl Splitter for TokenArray {
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        let shape = match self.shape {
            _ if self.is_lost => return Ok(false),
            Some(shape) => shape,
            None => self.read_shape(text)?,
        };
        self.shape = Some(shape);
        self.skip_padding(shape, text)?;
        let has_bytes = text.peek()?.is_some();
        match shape.len.map_or(has_bytes, |len| self.numbers < len) {
            false if has_bytes && self.bounds.is_some() => {
                malformed("there are more bytes than the file beside it has documents for")
            }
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
        if let Some(width) = self.likelier_width.take() {
            sink.load
                .warnings
                .add(WarningKind::TokenWidth, &label.name, || width.to_string());
        }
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
