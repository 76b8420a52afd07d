//! A page is a payload followed by a checksum.

use crate::{Error, Result};

const CHECKSUM_BYTES: usize = 4;

/// A size that pages may have, in bytes, checksum included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PageSize(usize);

impl PageSize {
    pub const MIN: Self = Self(1 << 10);
    pub const DEFAULT: Self = Self(4 << 10);
    pub const MAX: Self = Self(128 << 10);

    pub fn new(bytes: usize) -> Result<Self> {
        if bytes.is_power_of_two() && (Self::MIN.0..=Self::MAX.0).contains(&bytes) {
            return Ok(Self(bytes));
        }
        Err(Error::invalid(format!(
            "the page size must be a power of two from 1K to 128K, not {bytes}"
        )))
    }

    pub fn bytes(self) -> usize {
        self.0
    }

    /// The bytes of a page that are left beside its checksum.
    pub fn payload(self) -> usize {
        self.0 - CHECKSUM_BYTES
    }

    /// The width of a byte offset within a page.
    pub fn offset_bits(self) -> u32 {
        self.0.trailing_zeros()
    }

    /// The bytes that `pages` pages take.
    pub fn times(self, pages: u64) -> u64 {
        pages.saturating_mul(self.0 as u64)
    }
}

/// The page's number is covered too, so that a page in the wrong place is caught.
pub fn checksum(number: u64, payload: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&number.to_le_bytes());
    hasher.update(payload);
    hasher.finalize().to_le_bytes()
}

/// Fills in the checksum of a whole page, and returns it.
pub fn seal(number: u64, page: &mut [u8]) -> [u8; CHECKSUM_BYTES] {
    let (payload, stored) = page.split_at_mut(page.len() - CHECKSUM_BYTES);
    let checksum = checksum(number, payload);
    stored.copy_from_slice(&checksum);
    checksum
}

/// The payload of a whole page, if its checksum is right.
pub fn unseal(number: u64, page: &[u8]) -> Option<&[u8]> {
    let (payload, stored) = page.split_last_chunk()?;
    (checksum(number, payload) == *stored).then_some(payload)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_or_misplaced_page_is_caught() {
        let mut page = vec![7; 1024];
        seal(3, &mut page);
        assert_eq!(unseal(3, &page), Some(&[7; 1020][..]));
        assert_eq!(unseal(4, &page), None);
        assert_eq!(unseal(0, &[0; 1024]), None);
        for at in 0..page.len() {
            page[at] ^= 1;
            assert_eq!(unseal(3, &page), None);
            page[at] ^= 1;
        }
    }
}
