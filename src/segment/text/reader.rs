//! Reading text by position, across pages.

use std::ops::Range;

use super::Text;
use super::page::TextPage;
use crate::pager::Context;
use crate::scan::common_prefix;
use crate::starts::Starts;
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
        stored: Text,
        position: u64,
        purpose: &str,
        cx: &mut Context,
    ) -> Result<&TextPage> {
        let page = match self.last_page.take() {
            Some(page) if page.holds(position) => page,
            _ => stored.page_at(position, purpose, cx)?,
        };
        Ok(self.last_page.insert(page))
    }

    /// Starts to load `position` into the processor's cache, and says so, if the last page has it.
    #[inline]
    pub fn prefetch_on_last_page(&self, position: u64) -> bool {
        let page = self.last_page.as_ref().filter(|it| it.holds(position));
        page.inspect(|page| {
            let offset = (position - page.header.start) as usize;
            memory::prefetch(page.text(), offset);
            memory::prefetch(page.text(), offset + memory::CACHE_LINE_BYTES / 2);
        })
        .is_some()
    }

    /// How many bytes of `pattern` stand at `position`, before a difference or the document's end.
    #[inline]
    pub fn common_prefix(
        &mut self,
        stored: Text,
        position: u64,
        pattern: &[u8],
        cx: &mut Context,
    ) -> Result<usize> {
        let mut matched = 0;
        while matched < pattern.len() {
            let at = position + matched as u64;
            let page = self.page_at(stored, at, "compare the pattern with the text", cx)?;
            let mut common = common_prefix(page.slice(at, page.end()), &pattern[matched..]);
            // Only a zero can be an end mark, and the list of those is another cache miss away.
            if pattern[matched..][..common].contains(&0) {
                common = common.min((page.next_stop(at) - at) as usize);
            }
            matched += common;
            if at + (common as u64) < page.end() {
                break;
            }
        }
        Ok(matched)
    }

    /// The part of `within` that is on the page of `position`, and where it starts.
    #[cfg(feature = "input")]
    #[inline]
    pub fn piece_at(
        &mut self,
        stored: Text,
        within: &Range<u64>,
        position: u64,
        cx: &mut Context,
    ) -> Result<(u64, &[u8])> {
        let page = self.page_at(stored, position, "read the document", cx)?;
        Ok((
            within.start.max(page.header.start),
            page.slice(within.start, within.end),
        ))
    }

    /// The text from `position` to the end of its page or document, and whether it is the latter.
    pub fn piece_from(
        &mut self,
        stored: Text,
        position: u64,
        cx: &mut Context,
    ) -> Result<(&[u8], bool)> {
        let page = self.page_at(stored, position, "scan the text", cx)?;
        let piece = page.slice(position, page.next_stop(position));
        Ok((piece, position + (piece.len() as u64) < page.end()))
    }

    /// The byte or token at `position`, or `None` if its document ends there.
    pub fn symbol_at(
        &mut self,
        stored: Text,
        position: u64,
        cx: &mut Context,
    ) -> Result<Option<u32>> {
        let mut symbol = 0;
        for at in position..position + stored.starts.symbol_bytes() as u64 {
            let page = self.page_at(stored, at, "read what follows", cx)?;
            let byte = page.slice(at, at + 1)[0];
            if byte == 0 && page.next_stop(at) == at {
                return Ok(None);
            }
            symbol = symbol << 8 | u32::from(byte);
        }
        Ok(Some(symbol))
    }

    /// Whether `pattern` stands at `position`, within one document.
    #[inline]
    pub fn has_at(
        &mut self,
        stored: Text,
        position: u64,
        pattern: &[u8],
        cx: &mut Context,
    ) -> Result<bool> {
        Ok(self.common_prefix(stored, position, pattern, cx)? == pattern.len())
    }

    /// Whether a hit can begin with `byte` at `position`.
    pub fn admits(
        &mut self,
        stored: Text,
        position: u64,
        byte: u8,
        cx: &mut Context,
    ) -> Result<bool> {
        let starts = stored.starts;
        let Some(at) = position
            .checked_sub(1)
            .filter(|_| matches!(starts, Starts::Words | Starts::Nodes))
        else {
            return Ok(starts.admits(0, byte));
        };
        let page = self.page_at(stored, at, "look at the byte before a hit", cx)?;
        Ok(starts.admits(page.slice(at, position)[0], byte))
    }

    /// Appends the text at these positions.
    pub fn read(
        &mut self,
        stored: Text,
        range: Range<u64>,
        out: &mut Vec<u8>,
        cx: &mut Context,
    ) -> Result<()> {
        memory::reserve(out, range.end.saturating_sub(range.start) as usize)?;
        let mut at = range.start;
        while at < range.end {
            let page = self.page_at(stored, at, "read the text", cx)?;
            out.extend_from_slice(page.slice(at, range.end));
            at = page.end();
        }
        Ok(())
    }
}
