//! Integers as bytes and as bits. Everything is little-endian, lowest bit first.

pub mod bits;
mod fields;
mod stream;

pub use fields::{FieldReader, FieldWriter};
pub use stream::{BitReader, golomb_bits, wide_width_of};

/// The version of the stored format, shared by all files of an index.
pub const FORMAT_VERSION: u32 = 1;

/// Says why a file of a later format `version` cannot be read.
pub fn too_new(version: u32) -> String {
    format!("it has format version {version}, and this release reads up to {FORMAT_VERSION}")
}
