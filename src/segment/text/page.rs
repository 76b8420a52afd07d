//! One page of text: a header, the text, and the offsets of the end marks within it.

use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::Page;

pub const HEADER_BYTES: usize = 24;
pub const BYTES_PER_END: usize = 4;

pub fn encode(start: u64, newlines_before: u64, text: &[u8], ends: &[u32]) -> Vec<u8> {
    let mut payload = Vec::with_capacity(HEADER_BYTES + text.len() + BYTES_PER_END * ends.len());
    payload.put_u64(start);
    payload.put_u64(newlines_before);
    payload.put_u32(ends.len() as u32);
    payload.put_blob(text);
    for &end in ends {
        payload.put_u32(end);
    }
    payload
}

#[derive(Clone)]
pub struct TextPage {
    payload: Page,
    /// The position of the first byte.
    pub start: u64,
    /// The newlines that the first byte's document has on earlier pages.
    pub newlines_before: u64,
    len: usize,
    end_count: usize,
}

impl TextPage {
    #[inline]
    pub fn parse(payload: Page) -> Option<Self> {
        let mut fields = FieldReader::new(&payload);
        let (start, newlines_before) = (fields.u64()?, fields.u64()?);
        let (end_count, len) = (fields.u32()? as usize, fields.u32()? as usize);
        let fits = HEADER_BYTES + len + BYTES_PER_END * end_count <= payload.len();
        let possible = newlines_before <= start && start.checked_add(len as u64).is_some();
        (fits && possible).then_some(Self {
            payload,
            start,
            newlines_before,
            len,
            end_count,
        })
    }

    /// The position after the last byte.
    pub fn end(&self) -> u64 {
        self.start + self.len as u64
    }

    pub fn holds(&self, position: u64) -> bool {
        (self.start..self.end()).contains(&position)
    }

    /// With a zero for each end mark.
    pub fn text(&self) -> &[u8] {
        &self.payload[HEADER_BYTES..][..self.len]
    }

    /// The part of the text that lies within `from..to`, in positions.
    pub fn slice(&self, from: u64, to: u64) -> &[u8] {
        let offset = |position: u64| (position.clamp(self.start, self.end()) - self.start) as usize;
        &self.text()[offset(from)..offset(to.max(from))]
    }

    fn stored_ends(&self) -> &[[u8; BYTES_PER_END]] {
        &self.payload[HEADER_BYTES + self.len..].as_chunks().0[..self.end_count]
    }

    /// The offsets of the end marks in [`Self::text`].
    pub fn ends(&self) -> impl Iterator<Item = usize> {
        let stored = self.stored_ends().iter();
        stored.map(|end| u32::from_le_bytes(*end) as usize)
    }

    /// The position of the first end mark from `position` on, or else the end of the page.
    #[inline]
    pub fn next_stop(&self, position: u64) -> u64 {
        let absolute = |end: &[u8; 4]| self.start.saturating_add(u32::from_le_bytes(*end).into());
        let ends = self.stored_ends();
        let next = ends.partition_point(|end| absolute(end) < position);
        ends.get(next).map_or(self.end(), absolute)
    }
}
