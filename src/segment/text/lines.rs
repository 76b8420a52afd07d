//! Reading text by lines. Pages know where documents end, so this needs no document table.

use std::ops::{ControlFlow, Range};

use memchr::{memchr, memrchr};

use super::line_text::{LineBuffer, LineText};
use super::{Text, TextReader};
use crate::Result;
use crate::pager::Context;
use crate::storage::Workspace;

/// A line of a document.
pub struct TextLine {
    /// Counted from 1.
    pub number: u64,
    pub start: u64,
    pub text: LineText,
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
    /// If the run is one line that was gathered from several pages, that.
    gathered: Option<&'a LineText>,
}

impl<'a> LineRun<'a> {
    /// A document on its own.
    pub fn whole(text: &'a [u8]) -> Self {
        Self {
            first_number: 1,
            start: 0,
            text,
            gathered: None,
        }
    }

    /// One of its lines, to be kept.
    pub fn line(&self, range: Range<usize>) -> LineText {
        (self.gathered.cloned()).unwrap_or_else(|| LineText::copy_of(&self.text[range]))
    }
}

/// What a scan has of the line that it is in.
enum Unfinished {
    Nothing,
    /// The line starts before the scan's range, and is not its own.
    Skipped,
    /// The start of the line, from earlier pages.
    Carried(LineBuffer),
}

impl Unfinished {
    fn len(&self) -> u64 {
        match self {
            Self::Carried(start) => start.len(),
            Self::Nothing | Self::Skipped => 0,
        }
    }
}

/// How much of `piece` is whole lines that start no later than at the offset `last_start`.
fn whole_lines(piece: &[u8], last_start: usize, ends_document: bool) -> usize {
    match piece.get(last_start..).and_then(|rest| memchr(b'\n', rest)) {
        Some(newline) => last_start + newline + 1,
        None if ends_document => piece.len(),
        None => memrchr(b'\n', piece).map_or(0, |newline| newline + 1),
    }
}

impl TextReader {
    pub fn line_number_at(&mut self, stored: Text, position: u64, cx: &mut Context) -> Result<u64> {
        let page = self.page_at(stored, position, "find the number of the line", cx)?;
        Ok(page.line_number_at(position))
    }

    /// The line that holds the byte at `position`, or `None` if it is found to be over
    /// `most_bytes`.
    pub fn line_at(
        &mut self,
        stored: Text,
        position: u64,
        most_bytes: u64,
        workspace: &Workspace,
        cx: &mut Context,
    ) -> Result<Option<TextLine>> {
        let page = self.page_at(stored, position, "read the line of the hit", cx)?;
        let mut line = TextLine {
            number: page.line_number_at(position),
            start: position,
            text: LineText::default(),
        };
        while line.start > 0 && position - line.start <= most_bytes {
            let page = self.page_at(stored, line.start - 1, "find the start of the line", cx)?;
            let from = page.piece_start(line.start);
            let newline = memrchr(b'\n', page.slice(from, line.start));
            line.start = newline.map_or(from, |newline| from + newline as u64 + 1);
            if line.start > page.header.start {
                break;
            }
        }
        let (mut text, mut end) = (LineBuffer::default(), line.start);
        while position.max(end) - line.start <= most_bytes {
            let page = self.page_at(stored, end, "read the rest of the line", cx)?;
            let rest = page.slice(end, page.next_stop(end));
            text.push(
                &rest[..memchr(b'\n', rest).unwrap_or(rest.len())],
                workspace,
            )?;
            end = line.start + text.len();
            if end < page.end() {
                line.text = text.finish()?;
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// The text at these positions, as if it were one line.
    pub fn gather(
        &mut self,
        stored: Text,
        range: Range<u64>,
        workspace: &Workspace,
        cx: &mut Context,
    ) -> Result<LineText> {
        let mut text = LineBuffer::default();
        while range.start + text.len() < range.end {
            let at = range.start + text.len();
            text.push(
                self.page_at(stored, at, "read the lines", cx)?
                    .slice(at, range.end),
                workspace,
            )?;
        }
        text.finish()
    }

    /// Calls `visit` with the lines that start at these positions, until it breaks.
    pub fn scan_lines(
        &mut self,
        stored: Text,
        starts: Range<u64>,
        workspace: &Workspace,
        cx: &mut Context,
        mut visit: impl FnMut(LineRun) -> ControlFlow<()>,
    ) -> Result<()> {
        let (mut at, mut line) = match starts.start {
            0 => (0, Unfinished::Nothing),
            start => (start - 1, Unfinished::Skipped),
        };
        while at - line.len() < starts.end.min(stored.positions) {
            let page = self.page_at(stored, at, "scan the text", cx)?;
            let piece = page.slice(at, page.next_stop(at));
            let ends_document = at + (piece.len() as u64) < page.end();
            let mut len = piece.len();
            if let Unfinished::Nothing = line {
                let last_start = (starts.end - 1 - at) as usize;
                let (whole, rest) = piece.split_at(whole_lines(piece, last_start, ends_document));
                let run = || LineRun {
                    first_number: page.line_number_at(at),
                    start: at,
                    ..LineRun::whole(whole)
                };
                let is_stopped = !whole.is_empty() && visit(run()).is_break();
                if is_stopped || whole.len() > last_start {
                    break;
                } else if !rest.is_empty() {
                    let mut start = LineBuffer::default();
                    start.push(rest, workspace)?;
                    line = Unfinished::Carried(start);
                }
            } else {
                let newline = memchr(b'\n', piece);
                len = newline.map_or(len, |newline| newline + 1);
                let ends_line = newline.is_some() || ends_document;
                let start = at - line.len();
                if let Unfinished::Carried(text) = &mut line {
                    text.push(&piece[..newline.unwrap_or(len)], workspace)?;
                }
                if ends_line
                    && let Unfinished::Carried(text) =
                        std::mem::replace(&mut line, Unfinished::Nothing)
                {
                    let text = text.finish()?;
                    let seen = newline.map_or(&*text, |_| text.with_newline());
                    let line = LineRun {
                        first_number: page.line_number_at(at),
                        start,
                        text: seen,
                        gathered: Some(&text),
                    };
                    if visit(line).is_break() {
                        break;
                    }
                }
            }
            at += len as u64 + u64::from(ends_document && len == piece.len());
        }
        Ok(())
    }
}
