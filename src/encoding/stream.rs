//! Reading a bit stream field by field, and a code for numbers that are mostly small.
//!
//! The code is exponential Golomb. With `n = width(value >> order)`, it is `n` zeros, a one, and
//! the value's low `order + max(n - 1, 0)` bits.

use super::bits::{self, BitWriter, MAX_WIDTH};

/// The length of the code of `value`.
#[inline]
pub fn golomb_bits(value: u64, order: u32) -> usize {
    ((2 * bits::width_of(value >> order)).max(1) + order) as usize
}

pub fn wide_width_of(value: u128) -> u32 {
    u128::BITS - value.leading_zeros()
}

impl BitWriter<'_> {
    /// `value` has at most 55 bits.
    #[inline(always)]
    pub fn push_golomb(&mut self, value: u64, order: u32) {
        let high = value >> order;
        let zeros = u32::try_from(high).map_or_else(|_| bits::width_of(high), bits::width_of_u32);
        let width = order + zeros.saturating_sub(1);
        if zeros + 1 + width <= MAX_WIDTH {
            return self.push(
                (bits::low(value, width) << 1 | 1) << zeros,
                zeros + 1 + width,
            );
        }
        self.push(1 << zeros, zeros + 1);
        self.push(bits::low(value, width), width);
    }

    /// A value under `limit`, in the truncated binary code: the lowest values take one bit less.
    #[inline]
    pub fn push_below(&mut self, value: u64, limit: u64) {
        let width = limit.ilog2();
        let short = (2 << width) - limit;
        if value < short {
            return self.push(value, width);
        }
        self.push((value + short) >> 1, width);
        self.push((value + short) & 1, 1);
    }

    /// Rice's code: as many zeros as `value >> order`, a one, and the low bits.
    #[inline]
    pub fn push_rice(&mut self, value: u64, order: u32) {
        (0..value >> order).for_each(|_| self.push(0, 1));
        self.push(1 | bits::low(value, order) << 1, order + 1);
    }

    pub fn push_wide(&mut self, value: u128, width: u32) {
        for done in (0..width).step_by(MAX_WIDTH as usize) {
            let part = MAX_WIDTH.min(width - done);
            self.push(bits::low((value >> done) as u64, part), part);
        }
    }
}

/// Bits past the end read as zeros.
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    pub at: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8], at: usize) -> Self {
        Self { bytes, at }
    }

    pub fn is_past_the_end(&self) -> bool {
        self.at > 8 * self.bytes.len()
    }

    /// A field of at most [`MAX_WIDTH`] bits.
    #[inline]
    pub fn field(&mut self, width: u32) -> u64 {
        self.at += width as usize;
        bits::read(self.bytes, self.at - width as usize, width)
    }

    /// Reads what [`BitWriter::push_below`] wrote.
    #[inline]
    pub fn below(&mut self, limit: u64) -> u64 {
        let width = limit.ilog2();
        let short = (2 << width) - limit;
        let word = bits::peek(self.bytes, self.at);
        let value = bits::low(word, width);
        let is_long = value >= short;
        self.at += width as usize + usize::from(is_long);
        std::hint::select_unpredictable(
            is_long,
            (2 * value + (word >> width & 1)).wrapping_sub(short),
            value,
        )
    }

    /// `None` past the end.
    #[inline]
    pub fn rice(&mut self, order: u32) -> Option<u64> {
        let start = self.at;
        let mut word = bits::peek(self.bytes, self.at);
        while bits::low(word, MAX_WIDTH) == 0 {
            self.at += MAX_WIDTH as usize;
            word = Some(bits::peek(self.bytes, self.at)).filter(|_| !self.is_past_the_end())?;
        }
        self.at += word.trailing_zeros() as usize + 1;
        let high = (self.at - 1 - start) as u64;
        Some(high << order | self.field(order))
    }

    pub fn wide_field(&mut self, width: u32) -> u128 {
        let parts = (0..width).step_by(MAX_WIDTH as usize);
        let part = |done| u128::from(self.field(MAX_WIDTH.min(width - done))) << done;
        parts.map(part).sum()
    }

    /// `None` if the code is longer than that of any value, as it is past the end.
    #[inline]
    pub fn golomb(&mut self, order: u32) -> Option<u64> {
        let zeros = bits::peek(self.bytes, self.at).trailing_zeros();
        if zeros + order >= MAX_WIDTH {
            return None;
        }
        self.at += zeros as usize + 1;
        let width = order + zeros.saturating_sub(1);
        Some(u64::from(zeros > 0) << width | self.field(width))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_and_wide_fields_read_back_and_have_their_stated_lengths() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (value, order) = (bits::low(rng.u64(..), rng.u32(..56)), rng.u32(..20));
            let wide = rng.u128(..) >> rng.u32(..128);
            let mut bytes = Vec::new();
            let mut writer = BitWriter::new(&mut bytes);
            writer.push_golomb(value, order);
            writer.push_wide(wide, wide_width_of(wide));
            writer.finish();

            let mut reader = BitReader::new(&bytes, 0);
            assert_eq!(reader.golomb(order), Some(value));
            assert_eq!(reader.at, golomb_bits(value, order));
            assert_eq!(reader.wide_field(wide_width_of(wide)), wide);
            assert_eq!(reader.golomb(order), None);
        }
    }
}
