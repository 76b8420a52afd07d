//! Reading text by position, across pages.

use std::ops::Range;

use super::page::TextPage;
use crate::pager::Meter;
use crate::scan::{common_prefix, count_newlines};
use crate::segment::Segment;
use crate::{Result, memory};

/// A line of a document.
pub struct TextLine {
    /// Counted from 1.
    pub number: u64,
    /// Its positions, without the newline.
    pub range: Range<u64>,
    pub text: Vec<u8>,
}

/// Keeps the last page, so that reads which lie close together ask for it once. Use each reader
/// with one segment only.
#[derive(Clone, Default)]
pub struct TextReader {
    last_page: Option<TextPage>,
}

impl TextReader {
    #[inline(always)]
    fn page_at(
        &mut self,
        segment: &Segment,
        position: u64,
        purpose: &str,
        meter: &mut Meter,
    ) -> Result<&TextPage> {
        let page = match self.last_page.take() {
            Some(page) if page.holds(position) => page,
            _ => (segment.text).page_at(&segment.file, position, purpose, meter)?,
        };
        Ok(self.last_page.insert(page))
    }

    /// How many bytes of `pattern` stand at `position`, before a difference or the document's end.
    #[inline]
    pub fn common_prefix(
        &mut self,
        segment: &Segment,
        position: u64,
        pattern: &[u8],
        meter: &mut Meter,
    ) -> Result<usize> {
        let mut matched = 0;
        while matched < pattern.len() {
            let at = position + matched as u64;
            let page = self.page_at(segment, at, "compare the pattern with the text", meter)?;
            let common = common_prefix(page.slice(at, page.next_stop(at)), &pattern[matched..]);
            matched += common;
            if at + (common as u64) < page.end() {
                break;
            }
        }
        Ok(matched)
    }

    /// Whether `pattern` stands at `position`, within one document.
    #[inline]
    pub fn has_at(
        &mut self,
        segment: &Segment,
        position: u64,
        pattern: &[u8],
        meter: &mut Meter,
    ) -> Result<bool> {
        Ok(self.common_prefix(segment, position, pattern, meter)? == pattern.len())
    }

    /// Appends the text at these positions.
    pub fn read(
        &mut self,
        segment: &Segment,
        range: Range<u64>,
        out: &mut Vec<u8>,
        meter: &mut Meter,
    ) -> Result<()> {
        memory::reserve(out, range.end.saturating_sub(range.start) as usize)?;
        let mut at = range.start;
        while at < range.end {
            let page = self.page_at(segment, at, "read the text", meter)?;
            out.extend_from_slice(page.slice(at, range.end));
            at = page.end();
        }
        Ok(())
    }

    /// The line that holds `position`, in the document whose bytes lie at `document`.
    pub fn line_at(
        &mut self,
        segment: &Segment,
        document: &Range<u64>,
        position: u64,
        meter: &mut Meter,
    ) -> Result<TextLine> {
        let page = self.page_at(segment, position, "read the line of the hit", meter)?;
        let mut number = 1 + count_newlines(page.slice(document.start, position));
        if document.start < page.header.start {
            number += page.header.newlines_before;
        }

        let start = self.line_start(segment, document.start, position, meter)?;
        let mut text = Vec::new();
        let mut at = start;
        while at < document.end {
            let page = self.page_at(segment, at, "read the rest of the line", meter)?;
            let rest = page.slice(at, document.end);
            let newline = memchr::memchr(b'\n', rest);
            memory::reserve(&mut text, newline.unwrap_or(rest.len()))?;
            text.extend_from_slice(&rest[..newline.unwrap_or(rest.len())]);
            if newline.is_some() {
                break;
            }
            at = page.end();
        }
        Ok(TextLine {
            number,
            range: start..start + text.len() as u64,
            text,
        })
    }

    fn line_start(
        &mut self,
        segment: &Segment,
        document_start: u64,
        position: u64,
        meter: &mut Meter,
    ) -> Result<u64> {
        let mut start = position;
        while start > document_start {
            let page = self.page_at(segment, start - 1, "find the start of the line", meter)?;
            let before = page.slice(document_start, start);
            start -= before.len() as u64;
            if let Some(newline) = memchr::memrchr(b'\n', before) {
                return Ok(start + newline as u64 + 1);
            }
        }
        Ok(start)
    }
}
