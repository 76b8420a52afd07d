//! Bit-packed integers. Bit `i` of a stream is bit `i % 8` of byte `i / 8`.

/// The widest field that one load can read at any bit offset.
pub const MAX_WIDTH: u32 = 56;

/// How many bits `value` needs: 0 for 0.
#[inline]
pub const fn width_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// As [`width_of`], for loops that ask it of many values. It is read off a float's exponent, since
/// x86-64's own instruction takes several times as long on AMD's processors.
#[inline(always)]
pub const fn width_of_u32(value: u32) -> u32 {
    ((value as f64 + 0.5).to_bits() >> 52) as u32 - 1022
}

/// The lowest `width` bits of `word`, for a width under 64.
#[inline]
pub const fn low(word: u64, width: u32) -> u64 {
    word & ((1 << width) - 1)
}

/// At least [`MAX_WIDTH`] bits from bit `at` on. Bits past the end read as zeros.
#[inline]
pub fn peek(bytes: &[u8], at: usize) -> u64 {
    let rest = bytes.get(at / 8..).unwrap_or_default();
    let word = match rest.first_chunk() {
        Some(word) => *word,
        None => padded(rest),
    };
    u64::from_le_bytes(word) >> (at % 8)
}

/// As [`peek`], for eight bytes or more, with no call that would spill the registers of a hot loop.
#[inline(always)]
pub fn peek_in_long(bytes: &[u8], at: usize) -> u64 {
    if let Some(word) = bytes.get(at / 8..at / 8 + 8).and_then(<[u8]>::first_chunk) {
        return u64::from_le_bytes(*word) >> (at % 8);
    }
    let last = bytes.last_chunk().map_or(0, |it| u64::from_le_bytes(*it));
    last.unbounded_shr((at - 8 * bytes.len().saturating_sub(8)).min(64) as u32)
}

#[cold]
fn padded(tail: &[u8]) -> [u8; 8] {
    let mut word = [0; 8];
    word[..tail.len()].copy_from_slice(tail);
    word
}

/// The field of `width` bits, at most [`MAX_WIDTH`], that starts at bit `at`.
#[inline]
pub fn read(bytes: &[u8], at: usize, width: u32) -> u64 {
    low(peek(bytes, at), width)
}

/// Appends fields to a byte vector.
pub struct BitWriter<'a> {
    bytes: &'a mut Vec<u8>,
    pending: u64,
    pending_width: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self {
            bytes,
            pending: 0,
            pending_width: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, value: u64, width: u32) {
        debug_assert!(width <= MAX_WIDTH && width_of(value) <= width);
        self.pending |= value << self.pending_width;
        self.pending_width += width;
        if self.pending_width >= u64::BITS {
            self.bytes.extend_from_slice(&self.pending.to_le_bytes());
            self.pending_width -= u64::BITS;
            self.pending = value >> (width - self.pending_width);
        }
    }

    /// The bits in the vector, with those that wait.
    #[inline]
    pub fn len(&self) -> usize {
        8 * self.bytes.len() + self.pending_width as usize
    }

    /// Appends the bits `range` of another stream.
    pub fn copy(&mut self, from: &[u8], range: std::ops::Range<usize>) {
        for at in range.clone().step_by(MAX_WIDTH as usize) {
            let width = (range.end - at).min(MAX_WIDTH as usize) as u32;
            self.push(read(from, at, width), width);
        }
    }

    /// Pads with zeros to a whole byte.
    pub fn finish(self) {
        let len = self.pending_width.div_ceil(8) as usize;
        self.bytes
            .extend_from_slice(&self.pending.to_le_bytes()[..len]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_give_the_same_widths() {
        for value in (0..32).flat_map(|bit| [(1 << bit) - 1, 1 << bit, u32::MAX >> bit]) {
            assert_eq!(width_of_u32(value), width_of(value.into()));
        }
    }

    #[test]
    fn fields_of_any_width_read_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let fields: Vec<_> = (0..2000)
            .map(|_| {
                let width = rng.u32(0..=MAX_WIDTH);
                (low(rng.u64(..), width), width)
            })
            .collect();
        let total: usize = fields.iter().map(|field| field.1 as usize).sum();

        let mut bytes = Vec::new();
        let mut writer = BitWriter::new(&mut bytes);
        for &(value, width) in &fields {
            writer.push(value, width);
        }
        writer.finish();
        assert_eq!(bytes.len(), total.div_ceil(8));

        let mut at = 0;
        for (value, width) in fields {
            assert_eq!(read(&bytes, at, width), value);
            at += width as usize;
        }
    }

    #[test]
    fn bits_past_the_end_are_zeros() {
        assert_eq!(peek(&[0xff], 4), 0xf);
        assert_eq!(peek(&[0xff], usize::MAX), 0);
        let long: Vec<u8> = (201..=211).collect();
        for at in (0..100).chain([usize::MAX]) {
            assert_eq!(peek_in_long(&long, at), peek(&long, at));
        }
    }
}
