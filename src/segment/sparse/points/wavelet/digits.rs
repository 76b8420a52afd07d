//! How `y` is cut into digits, one for each level.

use std::ops::RangeInclusive;

use crate::segment::sparse::points::Plane;

pub type DigitRange = RangeInclusive<u8>;

/// A page has a counter for each value of a digit, and at least this many bytes for each counter.
const PAGE_BYTES_PER_COUNTER: usize = 16;

#[derive(Clone, Copy)]
pub struct Digits {
    /// The bits of each digit. The last may have fewer.
    width: u32,
    y_bits: u32,
}

impl Digits {
    /// As many whole symbols as fit, since queries fix whole symbols.
    pub fn of(plane: Plane) -> Self {
        let most = (plane.page_size.bytes() / PAGE_BYTES_PER_COUNTER)
            .ilog2()
            .min(u8::BITS);
        let width = match most / plane.symbol_bits {
            0 => most,
            symbols => symbols.min(plane.symbols) * plane.symbol_bits,
        };
        Self {
            width,
            y_bits: plane.y_bits(),
        }
    }

    pub fn levels(self) -> usize {
        self.y_bits.div_ceil(self.width) as usize
    }

    pub fn fan_out(self) -> usize {
        1 << self.width
    }

    /// How many values the digits of a level have.
    pub fn values_on(self, level: usize) -> usize {
        1 << (self.bits_below(level) - self.bits_below(level + 1))
    }

    /// The bits of `y` that lie below the first `levels` digits.
    #[inline]
    fn bits_below(self, levels: usize) -> u32 {
        self.y_bits.saturating_sub(self.width * levels as u32)
    }

    #[inline]
    pub fn digit(self, y: u128, level: usize) -> u8 {
        ((y & ((1 << self.bits_below(level)) - 1)) >> self.bits_below(level + 1)) as u8
    }

    pub fn join(self, digits: &[u8]) -> u128 {
        let part = |(level, &digit)| u128::from(digit) << self.bits_below(level + 1);
        digits.iter().enumerate().map(part).sum()
    }

    /// Divides a range of `y` into paths from the root: single digits, and then a range of them.
    /// The values that share a prefix, which is what queries ask for, make one path.
    pub fn paths(self, ys: &RangeInclusive<u128>) -> Vec<Vec<DigitRange>> {
        let (mut start, end) = (
            *ys.start(),
            ys.end().saturating_add(1).min(1 << self.y_bits),
        );
        let mut paths = Vec::new();
        while start < end {
            let unit = |level| 1_u128 << self.bits_below(level + 1);
            let fits = |level| start.is_multiple_of(unit(level)) && start + unit(level) <= end;
            let last = (0..self.levels()).take_while(|&level| !fits(level)).count();
            let node_end = (start + 1).next_multiple_of(1 << self.bits_below(last));
            let next = node_end.min(end / unit(last) * unit(last));
            let digits = |level| self.digit(start, level)..=self.digit(next - 1, level);
            paths.push((0..=last).map(digits).collect());
            start = next;
        }
        paths
    }
}

/// Where each digit's points start on the next level, given how many each has.
pub fn first_places(totals: &[u64]) -> Vec<u64> {
    let next = |sum: &mut u64, total: &u64| Some(std::mem::replace(sum, *sum + total));
    totals.iter().scan(0, next).collect()
}
