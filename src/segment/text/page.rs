//! One page of text: a header, the text, and the offsets of the end marks within it.

use std::ops::Range;

use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::Page;
use crate::scan::count_newlines;
use crate::segment::header::MAX_POSITIONS;
use crate::sort::Corpus;

pub const HEADER_BYTES: usize = 24;
pub const BYTES_PER_END: usize = 4;

#[derive(Clone, Copy)]
pub struct PageHeader {
    /// The position of the first byte.
    pub start: u64,
    /// The newlines that the first byte's document has on earlier pages.
    pub newlines_before: u64,
    pub end_count: usize,
    pub len: usize,
}

impl PageHeader {
    pub fn encode(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes.put_u64(self.start);
        bytes.put_u64(self.newlines_before);
        bytes.put_u32(self.end_count as u32);
        bytes.put_u32(self.len as u32);
        bytes
    }

    #[inline]
    pub fn decode(payload: &[u8]) -> Option<Self> {
        let mut fields = FieldReader::new(payload);
        let header = Self {
            start: fields.u64()?,
            newlines_before: fields.u64()?,
            end_count: fields.u32()? as usize,
            len: fields.u32()? as usize,
        };
        (header.newlines_before <= header.start && header.start < MAX_POSITIONS).then_some(header)
    }

    /// The size of the whole page, if it is not compressed.
    #[inline]
    pub fn plain_bytes(self) -> usize {
        HEADER_BYTES + self.len + BYTES_PER_END * self.end_count
    }
}

/// Appends the list of ends of a page with these positions.
pub fn push_ends(corpus: &Corpus, positions: Range<usize>, bytes: &mut Vec<u8>) {
    for end in corpus.end_marks_in(positions.clone()) {
        bytes.put_u32((end - positions.start) as u32);
    }
}

#[derive(Clone)]
pub struct TextPage {
    payload: Page,
    /// Where in the payload the text starts.
    text_at: usize,
    pub header: PageHeader,
}

impl TextPage {
    #[inline]
    pub fn parse(payload: Page) -> Option<Self> {
        let header = PageHeader::decode(&payload)?;
        (header.plain_bytes() <= payload.len()).then_some(Self {
            payload,
            text_at: HEADER_BYTES,
            header,
        })
    }

    /// The fold that follows it in memory, as a page that starts at this position.
    pub fn folded(&self, start: u64) -> Option<Self> {
        let at = self.header.plain_bytes();
        let header = PageHeader {
            start,
            ..PageHeader::decode(&self.payload[at..])?
        };
        (at + header.plain_bytes() <= self.payload.len()).then(|| Self {
            payload: self.payload.clone(),
            text_at: at + HEADER_BYTES,
            header,
        })
    }

    /// The position after the last byte.
    pub fn end(&self) -> u64 {
        self.header.start + self.header.len as u64
    }

    pub fn holds(&self, position: u64) -> bool {
        (self.header.start..self.end()).contains(&position)
    }

    /// With a zero for each end mark.
    pub fn text(&self) -> &[u8] {
        &self.payload[self.text_at..][..self.header.len]
    }

    /// The part of the text that lies within `from..to`, in positions.
    pub fn slice(&self, from: u64, to: u64) -> &[u8] {
        let offset = |position: u64| {
            (position.clamp(self.header.start, self.end()) - self.header.start) as usize
        };
        &self.text()[offset(from)..offset(to.max(from))]
    }

    fn stored_ends(&self) -> &[[u8; BYTES_PER_END]] {
        &self.payload[self.text_at + self.header.len..].as_chunks().0[..self.header.end_count]
    }

    /// The offsets of the end marks in [`Self::text`].
    pub fn ends(&self) -> impl Iterator<Item = usize> {
        let stored = self.stored_ends().iter();
        stored.map(|end| u32::from_le_bytes(*end) as usize)
    }

    /// The position of the first end mark from `position` on, or else the end of the page.
    #[inline]
    pub fn next_stop(&self, position: u64) -> u64 {
        let next = self.stored_ends().get(self.ends_before(position));
        next.map_or(self.end(), |end| self.position_of(end))
    }

    /// The position after the last end mark before `position`, or else the start of the page.
    pub fn piece_start(&self, position: u64) -> u64 {
        let last = self.stored_ends()[..self.ends_before(position)].last();
        last.map_or(self.header.start, |end| {
            position.min(self.position_of(end) + 1)
        })
    }

    /// The number of the line that holds `position`, within its document and from 1.
    pub fn line_number_at(&self, position: u64) -> u64 {
        let start = self.piece_start(position);
        let earlier = if start == self.header.start {
            self.header.newlines_before
        } else {
            0
        };
        1 + earlier + count_newlines(self.slice(start, position))
    }

    #[inline]
    pub fn ends_before(&self, position: u64) -> usize {
        self.stored_ends()
            .partition_point(|end| self.position_of(end) < position)
    }

    #[inline]
    fn position_of(&self, end: &[u8; BYTES_PER_END]) -> u64 {
        self.header.start + u64::from(u32::from_le_bytes(*end))
    }
}
