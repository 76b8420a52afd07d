//! Reading text by position, across pages.

use std::ops::Range;

use super::page::TextPage;
use crate::pager::Meter;
use crate::scan::common_prefix;
use crate::segment::Segment;
use crate::{Result, memory};

/// Keeps the last page, so that reads which lie close together ask for it once. Use each reader
/// with one segment only.
#[derive(Clone, Default)]
pub struct TextReader {
    last_page: Option<TextPage>,
}

impl TextReader {
    #[inline(always)]
    pub(super) fn page_at(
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
}
