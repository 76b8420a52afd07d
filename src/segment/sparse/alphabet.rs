//! The bytes that a segment's text has, numbered in order, so that DNA takes two bits a symbol.

use crate::encoding::BitReader;
use crate::encoding::bits::{self, BitWriter};

#[derive(Clone)]
pub struct Alphabet {
    codes: [Option<u8>; 256],
    bytes: [u8; 256],
    /// The bits of a symbol.
    pub width: u32,
}

impl Alphabet {
    pub fn new(is_used: impl Fn(u8) -> bool) -> Self {
        let (mut codes, mut bytes, mut last) = ([None; 256], [0; 256], 0);
        for (byte, code) in (0..=255).filter(|&byte| is_used(byte)).zip(0..=255) {
            codes[usize::from(byte)] = Some(code);
            bytes[usize::from(code)] = byte;
            last = code;
        }
        Self {
            codes,
            bytes,
            width: bits::width_of(last.into()).max(1),
        }
    }

    pub fn from_bitmap(bitmap: [u8; 32]) -> Self {
        Self::new(|byte| bits::read(&bitmap, byte.into(), 1) == 1)
    }

    pub fn to_bitmap(&self) -> Vec<u8> {
        let pack = |codes: &[Option<u8>]| {
            let bits = codes.iter().rev().map(|code| u8::from(code.is_some()));
            bits.fold(0, |byte, bit| byte << 1 | bit)
        };
        self.codes.chunks(8).map(pack).collect()
    }

    pub fn has_all(&self, bytes: &[u8]) -> bool {
        bytes
            .iter()
            .all(|&byte| self.codes[usize::from(byte)].is_some())
    }

    /// The number of a byte that the alphabet has.
    #[inline]
    pub fn code(&self, byte: u8) -> u8 {
        self.codes[usize::from(byte)].unwrap_or_default()
    }

    #[inline]
    pub fn write(&self, bytes: &[u8], writer: &mut BitWriter) {
        for few in bytes.chunks(bits::MAX_WIDTH as usize / 8) {
            let codes = few.iter().rev().map(|&byte| u64::from(self.code(byte)));
            let packed = codes.fold(0, |packed, code| packed << self.width | code);
            writer.push(packed, few.len() as u32 * self.width);
        }
    }

    #[inline]
    pub fn read(&self, reader: &mut BitReader, bytes: &mut [u8]) {
        bytes.fill_with(|| self.bytes[reader.field(self.width) as usize]);
    }
}
