//! Reading text by lines. Pages know where documents end, so this needs no document table.

use std::ops::{ControlFlow, Range};

use memchr::{memchr, memrchr};

use super::TextReader;
use crate::pager::Meter;
use crate::segment::Segment;
use crate::{Result, memory};

/// A line of a document.
pub struct TextLine {
    /// Counted from 1.
    pub number: u64,
    pub start: u64,
    /// Without the newline.
    pub text: Vec<u8>,
}

impl TextLine {
    /// Where its newline or its document's end mark is.
    pub fn end(&self) -> u64 {
        self.start + self.text.len() as u64
    }
}

/// Whole lines of one document. The last may lack a newline.
#[derive(Clone, Copy)]
pub struct LineRun<'a> {
    pub first_number: u64,
    pub start: u64,
    pub text: &'a [u8],
}

impl<'a> LineRun<'a> {
    /// A document on its own.
    pub fn whole(text: &'a [u8]) -> Self {
        Self {
            first_number: 1,
            start: 0,
            text,
        }
    }
}

fn append(line: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    memory::reserve(line, bytes.len())?;
    line.extend_from_slice(bytes);
    Ok(())
}

impl TextReader {
    /// The line that holds the byte at `position`, or `None` if it is found to be over
    /// `most_bytes`.
    pub fn line_at(
        &mut self,
        segment: &Segment,
        position: u64,
        most_bytes: u64,
        meter: &mut Meter,
    ) -> Result<Option<TextLine>> {
        let page = self.page_at(segment, position, "read the line of the hit", meter)?;
        let mut line = TextLine {
            number: page.line_number_at(position),
            start: position,
            text: Vec::new(),
        };
        while line.start > 0 && position - line.start <= most_bytes {
            let page =
                self.page_at(segment, line.start - 1, "find the start of the line", meter)?;
            let from = page.piece_start(line.start);
            let newline = memrchr(b'\n', page.slice(from, line.start));
            line.start = newline.map_or(from, |newline| from + newline as u64 + 1);
            if line.start > page.header.start {
                break;
            }
        }
        while position.max(line.end()) - line.start <= most_bytes {
            let page = self.page_at(segment, line.end(), "read the rest of the line", meter)?;
            let rest = page.slice(line.end(), page.next_stop(line.end()));
            append(
                &mut line.text,
                &rest[..memchr(b'\n', rest).unwrap_or(rest.len())],
            )?;
            if line.end() < page.end() {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// Calls `visit` with the lines that start at these positions, until it breaks.
    pub fn scan_lines(
        &mut self,
        segment: &Segment,
        starts: Range<u64>,
        meter: &mut Meter,
        mut visit: impl FnMut(LineRun) -> ControlFlow<()>,
    ) -> Result<()> {
        // Whatever line the position before lies in is not ours.
        let (mut at, mut is_skipping) = (starts.start.saturating_sub(1), starts.start > 0);
        // The start of a line that goes on at `at`.
        let mut carried = Vec::new();
        while at - (carried.len() as u64) < starts.end.min(segment.positions()) {
            let page = self.page_at(segment, at, "scan the text", meter)?;
            let piece = page.slice(at, page.next_stop(at));
            let ends_document = at + (piece.len() as u64) < page.end();
            let run = |start, text| LineRun {
                first_number: page.line_number_at(at),
                start,
                text,
            };

            let mut len = piece.len();
            if is_skipping || !carried.is_empty() {
                let newline = memchr(b'\n', piece);
                len = newline.map_or(len, |newline| newline + 1);
                let start = at - carried.len() as u64;
                append(&mut carried, if is_skipping { &[] } else { &piece[..len] })?;
                if newline.is_some() || ends_document {
                    if !is_skipping && visit(run(start, &carried)).is_break() {
                        break;
                    }
                    (is_skipping, carried) = (false, Vec::new());
                }
            } else {
                let last_start = (starts.end - 1 - at) as usize;
                let whole = match piece.get(last_start..).and_then(|rest| memchr(b'\n', rest)) {
                    Some(newline) => last_start + newline + 1,
                    None if ends_document => len,
                    None => memrchr(b'\n', piece).map_or(0, |newline| newline + 1),
                };
                if whole > 0 && visit(run(at, &piece[..whole])).is_break() || whole > last_start {
                    break;
                }
                append(&mut carried, &piece[whole..])?;
            }
            at += len as u64 + u64::from(ends_document && len == piece.len());
        }
        Ok(())
    }
}
