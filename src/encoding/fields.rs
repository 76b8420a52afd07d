//! Byte-aligned fields of headers and records: `byteorder`'s little-endian integers, and blobs.

use std::io::Read;

use byteorder::{LE, ReadBytesExt, WriteBytesExt};

/// Reads fields in order. Every method returns `None` when the bytes run out.
pub struct FieldReader<'a> {
    rest: &'a [u8],
}

impl<'a> FieldReader<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut field = [0; N];
        self.rest.read_exact(&mut field).ok().map(|()| field)
    }

    #[inline]
    pub fn u16(&mut self) -> Option<u16> {
        self.rest.read_u16::<LE>().ok()
    }

    #[inline]
    pub fn u32(&mut self) -> Option<u32> {
        self.rest.read_u32::<LE>().ok()
    }

    #[inline]
    pub fn u64(&mut self) -> Option<u64> {
        self.rest.read_u64::<LE>().ok()
    }

    /// Bytes that follow their length, a `u32`.
    pub fn blob(&mut self) -> Option<&'a [u8]> {
        let len = self.u32()? as usize;
        self.take(len)
    }

    #[inline]
    pub fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..len)
    }

    /// Seven bits in each byte, the lowest first. All bytes but the last have their top bit set.
    #[inline]
    pub fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = *self.rest.split_off_first()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }
}

const INFALLIBLE: &str = "writing to a vector cannot fail";

/// Appends the fields that [`FieldReader`] reads.
pub trait FieldWriter: WriteBytesExt {
    fn put_u16(&mut self, value: u16) {
        self.write_u16::<LE>(value).expect(INFALLIBLE);
    }

    fn put_u32(&mut self, value: u32) {
        self.write_u32::<LE>(value).expect(INFALLIBLE);
    }

    fn put_u64(&mut self, value: u64) {
        self.write_u64::<LE>(value).expect(INFALLIBLE);
    }

    fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.write_u8(value as u8 | 0x80).expect(INFALLIBLE);
            value >>= 7;
        }
        self.write_u8(value as u8).expect(INFALLIBLE);
    }

    fn put_blob(&mut self, bytes: &[u8]) {
        debug_assert!(u32::try_from(bytes.len()).is_ok());
        self.put_u32(bytes.len() as u32);
        self.write_all(bytes).expect(INFALLIBLE);
    }
}

impl FieldWriter for Vec<u8> {}
