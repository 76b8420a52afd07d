//! Reading text in pieces while keeping count of lines.

use std::io::{self, BufRead, Read};

use super::Parsed;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub type Source<'a> = Box<dyn Read + 'a>;

/// It reads no further than it must, so a record from a pipe is finished by its own line ending.
pub struct Cursor<'a> {
    source: Source<'a>,
    buffer: Vec<u8>,
    /// The part of the buffer that is still to be taken.
    start: usize,
    end: usize,
    /// Counted from 1.
    pub line: u64,
    /// The bytes taken of this line.
    column: u64,
    is_after_carriage_return: bool,
    /// Whether line endings count as [space](Self::skip_space).
    pub spans_lines: bool,
}

impl<'a> Cursor<'a> {
    pub const MOST_AHEAD: usize = 64 << 10;

    pub fn new(source: Source<'a>) -> Self {
        Self {
            source,
            buffer: vec![0; Self::MOST_AHEAD],
            start: 0,
            end: 0,
            line: 1,
            column: 0,
            is_after_carriage_return: false,
            spans_lines: false,
        }
    }

    pub fn is_at_start(&self) -> bool {
        (self.line, self.column) == (1, 0)
    }

    /// Of the next byte, counted from 1.
    pub fn column(&self) -> u64 {
        self.column + 1
    }

    /// The next bytes: at least `wanted`, unless the text ends before that.
    #[inline]
    pub fn ahead(&mut self, wanted: usize) -> io::Result<&[u8]> {
        if self.end - self.start < wanted {
            self.refill(wanted)?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    #[cold]
    fn refill(&mut self, wanted: usize) -> io::Result<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < wanted {
            let len = self.source.read(&mut self.buffer[self.end..])?;
            if len == 0 {
                break;
            }
            self.end += len;
        }
        Ok(())
    }

    #[inline]
    pub fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.ahead(1)?.first().copied())
    }

    /// Moves past bytes that are [ahead](Self::ahead), within the line.
    #[inline]
    pub fn advance(&mut self, len: usize) {
        self.start += len;
        self.column += len as u64;
    }

    /// As [`Self::advance`], for bytes that may hold line endings.
    pub fn advance_over_lines(&mut self, len: usize) {
        let bytes = &self.buffer[self.start..][..len];
        self.column += len as u64;
        for at in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            let follows_return = at
                .checked_sub(1)
                .map_or(self.is_after_carriage_return, |it| bytes[it] == b'\r');
            self.line += u64::from(bytes[at] == b'\r' || !follows_return);
            self.column = (len - at - 1) as u64;
        }
        if let Some(&last) = bytes.last() {
            self.is_after_carriage_return = last == b'\r';
        }
        self.start += len;
    }

    /// Moves past the rest of this line, unless that is done.
    pub fn skip_rest_of(&mut self, line: u64) -> Parsed<()> {
        if self.line == line {
            self.skip_line()
        } else {
            Ok(())
        }
    }

    /// Skips what may stand between tokens, and returns the byte after it.
    #[inline]
    pub fn skip_space(&mut self) -> io::Result<Option<u8>> {
        if self.spans_lines {
            self.skip_blank_lines()
        } else {
            self.skip_blanks()
        }
    }

    /// Moves past `bytes` if they come next.
    pub fn skip(&mut self, bytes: &[u8]) -> io::Result<bool> {
        for len in 1..=bytes.len() {
            if !self.ahead(len)?.starts_with(&bytes[..len]) {
                return Ok(false);
            }
        }
        self.advance(bytes.len());
        Ok(true)
    }

    /// Hands `visit` all up to the byte that `find_stop` finds in a piece, and returns that byte.
    #[inline]
    pub fn take_until(
        &mut self,
        find_stop: impl Fn(&[u8]) -> Option<usize>,
        mut visit: impl FnMut(&[u8]) -> Parsed<()>,
    ) -> Parsed<Option<u8>> {
        loop {
            let bytes = self.ahead(1)?;
            let len = find_stop(bytes).unwrap_or(bytes.len());
            let (stop, has_ended) = (bytes.get(len).copied(), bytes.is_empty());
            visit(&bytes[..len])?;
            self.advance(len);
            if stop.is_some() || has_ended {
                return Ok(stop);
            }
        }
    }

    /// Moves past the byte that ends the line, which must be next unless the text has ended.
    pub fn end_line(&mut self) -> io::Result<()> {
        if let Some(ending) = self.peek()? {
            self.start += 1;
            self.is_after_carriage_return = ending == b'\r';
        }
        (self.line, self.column) = (self.line + 1, 0);
        Ok(())
    }

    /// Hands `visit` the rest of a line that may end in LF, CRLF or CR, and moves past its ending.
    pub fn take_line(&mut self, visit: impl FnMut(&[u8]) -> Parsed<()>) -> Parsed<()> {
        self.take_until(|bytes| memchr::memchr2(b'\n', b'\r', bytes), visit)?;
        Ok(self.end_line()?)
    }

    pub fn skip_line(&mut self) -> Parsed<()> {
        self.take_line(|_| Ok(()))
    }

    /// The first byte of the line that follows [`Self::take_line`].
    pub fn start_line(&mut self) -> io::Result<Option<u8>> {
        if std::mem::take(&mut self.is_after_carriage_return) && self.peek()? == Some(b'\n') {
            self.start += 1;
        }
        self.peek()
    }

    /// From `offset` bytes ahead through the next CR or LF, as far as the text and
    /// [`Self::MOST_AHEAD`] go.
    pub fn peek_line(&mut self, offset: usize) -> io::Result<&[u8]> {
        let mut end = offset;
        while end < Self::MOST_AHEAD {
            let more = &self.ahead(end + 1)?[end..];
            let ending = memchr::memchr2(b'\n', b'\r', more);
            end += ending.map_or(more.len(), |at| at + 1);
            if ending.is_some() || more.is_empty() {
                break;
            }
        }
        Ok(&self.buffer[self.start..][offset..end])
    }

    /// Skips spaces and tabs, and returns the byte after them.
    #[inline]
    pub fn skip_blanks(&mut self) -> io::Result<Option<u8>> {
        while matches!(self.peek()?, Some(b' ' | b'\t')) {
            self.advance(1);
        }
        self.peek()
    }

    /// Moves to the first byte that is neither white space nor a byte-order mark, which files that
    /// were joined have in their middle, and returns it.
    pub fn skip_blank_lines(&mut self) -> io::Result<Option<u8>> {
        loop {
            self.start_line()?;
            self.skip(BYTE_ORDER_MARK)?;
            match self.skip_blanks()? {
                Some(b'\n' | b'\r') => self.end_line()?,
                next => return Ok(next),
            }
        }
    }
}

/// For bytes that are not lines.
impl BufRead for Cursor<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.ahead(1)
    }

    fn consume(&mut self, len: usize) {
        self.advance(len);
    }
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}
