//! Integers as bytes and as bits. Everything is little-endian, lowest bit first.

pub mod bits;
mod fields;
mod stream;

pub use fields::{FieldReader, FieldWriter};
pub use stream::{BitReader, golomb_bits, wide_width_of};
