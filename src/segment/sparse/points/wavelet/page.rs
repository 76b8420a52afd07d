//! A page of one level: a counter for each value of a digit, and as many digits as compress into
//! the rest. Points that are neighbours on a level are followed by the same text, so their digits
//! repeat.
//!
//! A digit's counter is the place on the next level of the first point from this page on that has
//! it. On the top level, ranks that have no point are *holes*, with the digit 0.

use std::ops::Range;

use super::digits::DigitRange;
use crate::Result;
use crate::encoding::bits::{self, BitWriter};
use crate::encoding::{BitReader, FieldReader, FieldWriter};
use crate::pager::{Page, PageSize};
use crate::segment::compression::{self, Compressor};
use crate::segment::header::MAX_POSITIONS;

const HEADER_BYTES: usize = 16;
const COUNTER_WIDTH_BITS: u32 = 6;

#[derive(Clone, Copy)]
struct Header {
    start: u64,
    len: usize,
    fan_out: usize,
    has_holes: bool,
}

impl Header {
    fn encode(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes.put_u64(self.start);
        bytes.put_u32(self.len as u32);
        bytes.put_u16(self.fan_out as u16);
        bytes.put_u16(self.has_holes.into());
        bytes
    }

    fn decode(payload: &[u8]) -> Option<Self> {
        let mut fields = FieldReader::new(payload);
        Some(Self {
            start: fields.u64().filter(|&start| start < MAX_POSITIONS)?,
            len: fields.u32().filter(|&len| len > 0)? as usize,
            fan_out: fields.u16().filter(|&fan_out| fan_out <= 256)?.into(),
            has_holes: fields.u16()? > 0,
        })
    }

    fn hole_bytes(self) -> usize {
        usize::from(self.has_holes) * self.len.div_ceil(8)
    }
}

/// The payload for the digits from place `start` on, where `None` is a hole. `counters` increase.
pub fn encode(
    start: u64,
    counters: &[u64],
    digits: &[Option<u8>],
    compressor: &mut Compressor,
) -> Result<Vec<u8>> {
    let header = Header {
        start,
        len: digits.len(),
        fan_out: counters.len(),
        has_holes: digits.contains(&None),
    };
    let mut payload = header.encode();
    let (mut writer, mut last) = (BitWriter::new(&mut payload), 0);
    for &counter in counters {
        let step = counter - std::mem::replace(&mut last, counter);
        writer.push(bits::width_of(step).into(), COUNTER_WIDTH_BITS);
        writer.push(step, bits::width_of(step));
    }
    writer.finish();

    let mut plain: Vec<u8> = digits.iter().map(|digit| digit.unwrap_or(0)).collect();
    let holes = |eight: &[Option<u8>]| {
        let bits = eight.iter().rev().map(|digit| u8::from(digit.is_none()));
        bits.fold(0, |byte, bit| byte << 1 | bit)
    };
    plain.extend(digits.chunks(8).take(header.hole_bytes()).map(holes));
    payload.put_blob(&compressor.compress(&plain)?);
    Ok(payload)
}

/// Writes to `plain` the header, the counters as `u64`, the digits, and a bit for each hole.
pub fn expand(payload: &[u8], page_size: PageSize, plain: &mut Vec<u8>) -> Option<()> {
    let header = Header::decode(payload).filter(|it| it.len <= compression::most_len(page_size))?;
    plain.extend_from_slice(&payload[..HEADER_BYTES]);
    let (mut reader, mut counter) = (BitReader::new(payload, 8 * HEADER_BYTES), 0);
    for _ in 0..header.fan_out {
        let width =
            Some(reader.field(COUNTER_WIDTH_BITS) as u32).filter(|&it| it <= bits::MAX_WIDTH)?;
        counter = Some(counter + reader.field(width)).filter(|&it| it <= MAX_POSITIONS)?;
        plain.put_u64(counter);
    }
    let frame = FieldReader::new(payload.get(reader.at.div_ceil(8)..)?).blob()?;
    let body_start = plain.len();
    plain.resize(body_start + header.len + header.hole_bytes(), 0);
    let body = &mut plain[body_start..];
    (compression::decompress(frame, None, body)? == body.len()).then_some(())
}

/// A page as [`expand`] left it.
#[derive(Clone)]
pub struct LevelPage {
    pub number: u64,
    header: Header,
    page: Page,
}

impl LevelPage {
    pub fn parse(number: u64, page: Page, fan_out: usize) -> Option<Self> {
        let header = Header::decode(&page).filter(|header| header.fan_out == fan_out)?;
        Some(Self {
            number,
            header,
            page,
        })
    }

    /// The places on its level that it holds.
    pub fn places(&self) -> Range<u64> {
        self.header.start..self.header.start + self.header.len as u64
    }

    pub fn counters(&self) -> impl Iterator<Item = u64> {
        let bytes = &self.page[HEADER_BYTES..][..8 * self.header.fan_out];
        bytes.as_chunks().0.iter().map(|&it| u64::from_le_bytes(it))
    }

    fn digits_and_holes(&self) -> (&[u8], &[u8]) {
        self.page[HEADER_BYTES + 8 * self.header.fan_out..].split_at(self.header.len)
    }

    pub fn has_holes(&self) -> bool {
        self.header.has_holes
    }

    /// Counting takes each hole for a digit 0.
    pub fn holes_are_zeros(&self) -> bool {
        let (digits, holes) = self.digits_and_holes();
        (0..digits.len()).all(|at| digits[at] == 0 || bits::read(holes, at, 1) == 0)
    }

    /// The place and the digit of each point.
    pub fn points(&self) -> impl Iterator<Item = (u64, u8)> {
        self.points_with(0..=u8::MAX)
    }

    pub fn points_with(&self, wanted: DigitRange) -> impl Iterator<Item = (u64, u8)> {
        let (digits, holes) = self.digits_and_holes();
        let (start, least, spread) = (
            self.header.start,
            *wanted.start(),
            wanted.end() - wanted.start(),
        );
        let is_wanted = move |&(at, digit): &(usize, &u8)| {
            digit.wrapping_sub(least) <= spread && bits::read(holes, at, 1) == 0
        };
        let found = digits.iter().enumerate().filter(is_wanted);
        found.map(move |(at, &digit)| (start + at as u64, digit))
    }

    /// The points that have one of these digits are numbered consecutively, and this is the number
    /// of the first from `place` on. For a single digit, it is that point's place on the next level.
    pub fn number_at(&self, wanted: &DigitRange, place: u64) -> u64 {
        let (digits, holes) = self.digits_and_holes();
        let len = (place - self.header.start) as usize;
        let (least, spread) = (*wanted.start(), wanted.end() - wanted.start());
        // Sums that fit a byte let the compiler count many digits at once.
        let count = |few: &[u8]| {
            let ones = few
                .iter()
                .map(|digit| u8::from(digit.wrapping_sub(least) <= spread));
            u64::from(ones.fold(0, u8::wrapping_add))
        };
        let passed: u64 = digits[..len].chunks(128).map(count).sum();
        let holes = if least == 0 {
            ones_before(holes, len)
        } else {
            0
        };
        let before: u64 = self
            .counters()
            .skip(least.into())
            .take(usize::from(spread) + 1)
            .sum();
        before + passed.saturating_sub(holes)
    }
}

fn ones_before(bitmap: &[u8], len: usize) -> u64 {
    let word = |at: usize| bits::read(bitmap, at, (len - at).min(32) as u32).count_ones();
    (0..len.min(8 * bitmap.len()))
        .step_by(32)
        .map(|at| u64::from(word(at)))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pager::{Context, PageKind};
    use crate::segment::sparse::points::Plane;
    use crate::segment::sparse::points::wavelet::Digits;
    use crate::segment::testing::written;

    #[test]
    fn the_counters_of_the_largest_segment_leave_half_a_page() {
        for bytes in [1024, 2048, 4096] {
            let page_size = PageSize::new(bytes).unwrap();
            let plane = Plane {
                ranks: MAX_POSITIONS,
                symbols: 15,
                symbol_bits: 8,
                page_size,
            };
            let fan_out = Digits::of(plane).fan_out() as u64;
            let counters: Vec<_> = (0..fan_out)
                .map(|it| it * (MAX_POSITIONS / fan_out))
                .collect();
            let (start, digits) = (MAX_POSITIONS - 3, [Some(5), None, Some(0)]);
            let compressor = &mut Compressor::new(page_size).unwrap();
            let payload = encode(start, &counters, &digits, compressor).unwrap();
            assert!(payload.len() < bytes / 2);
            if page_size != PageSize::MIN {
                continue;
            }

            let (mut file, ()) = written(|pages| pages.append(&payload).unwrap());
            file.add_compressed(1..2, std::sync::Arc::new(expand));
            let page = file
                .read(1, PageKind::Points, &mut Context::default(), String::new)
                .unwrap();
            let page = LevelPage::parse(1, page.into_owned(), fan_out as usize).unwrap();
            assert!(page.points().eq([(start, 5), (start + 2, 0)]));
            assert_eq!(page.number_at(&(5..=5), start + 1), counters[5] + 1);
        }
    }
}
