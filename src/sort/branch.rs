//! The point at which two suffixes part.

use crate::encoding::bits;

/// How many bytes of a suffix decide its place in the order.
pub const DEPTH_CAP: usize = 256;

/// A bit of a suffix, where each byte counts as nine bits: bit 0 is 1 for a byte and 0 for the end
/// of the document, and bits 1 to 8 are the byte's own, highest first.
///
/// The value is `16 * byte + bit`, so a deeper branch compares greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Branch(pub u16);

impl Branch {
    /// Above every real branch: no suffix is empty, so none parts from another here.
    pub const NONE: Self = Self(0);
    /// The suffixes are in one bucket. Below every other branch.
    pub const TIE: Self = Self(u16::MAX);

    #[inline]
    pub const fn new(byte: usize, bit: u32) -> Self {
        Self((byte as u16) << 4 | bit as u16)
    }

    /// Where two suffixes part that first differ at `byte`, in these values.
    #[inline]
    pub const fn between(byte: usize, a: u8, b: u8) -> Self {
        Self::new(byte, 9 - bits::width_of_u32((a ^ b) as u32))
    }

    /// The length of the common prefix, in bytes.
    #[inline]
    pub const fn byte(self) -> usize {
        (self.0 >> 4) as usize
    }

    #[inline]
    pub const fn bit(self) -> u32 {
        (self.0 & 15) as u32
    }

    /// Whether the branch lies below the cap, within a bucket.
    #[inline]
    pub const fn is_in_bucket(self) -> bool {
        self.byte() >= DEPTH_CAP
    }

    /// The index of each branch that `is_wanted`. It is quick where those are rare.
    #[inline]
    pub fn find_all(
        branches: &[Self],
        is_wanted: impl Fn(Self) -> bool + Copy,
    ) -> impl Iterator<Item = usize> {
        const AT_ONCE: usize = 32;
        let chunks = branches.chunks(AT_ONCE).zip((0..).step_by(AT_ONCE));
        let with_any =
            chunks.filter(move |(some, _)| some.iter().fold(false, |any, &it| any | is_wanted(it)));
        with_any.flat_map(move |(some, first)| {
            (first..)
                .zip(some)
                .filter(move |it| is_wanted(*it.1))
                .map(|it| it.0)
        })
    }

    /// This bit of `pattern`, or `None` if the pattern is too short to have it.
    #[inline]
    pub fn bit_of(self, pattern: &[u8]) -> Option<bool> {
        let mask = (0x100_u32 >> self.bit()) as u8;
        pattern.get(self.byte()).map(|byte| byte & mask == mask)
    }
}
