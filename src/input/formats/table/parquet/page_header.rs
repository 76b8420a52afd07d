//! The sizes at the start of a page's header. The `parquet` crate allocates by them, and shows them
//! to no one first.

const INTEGER_FIELD: u8 = 0x15;
const STRUCT_TYPE: u8 = 0x0c;
const DICTIONARY_PAGE: u64 = 2;

pub struct PageHeader {
    pub is_dictionary: bool,
    pub unpacked_bytes: u64,
    pub packed_bytes: u64,
    pub values: u64,
}

impl PageHeader {
    /// Reads Thrift's compact protocol, with the fields in their usual order.
    pub fn peek(mut bytes: &[u8]) -> Option<Self> {
        let bytes = &mut bytes;
        let kind = next_integer(bytes)?;
        let unpacked_bytes = next_integer(bytes)?;
        let packed_bytes = next_integer(bytes)?;
        let _checksum = next_integer(bytes);
        // Each kind of page goes on with a struct that starts with its number of values.
        bytes
            .split_off_first()
            .filter(|&it| it & 0x0f == STRUCT_TYPE)?;
        Some(Self {
            is_dictionary: kind == DICTIONARY_PAGE,
            unpacked_bytes,
            packed_bytes,
            values: next_integer(bytes)?,
        })
    }
}

/// The next field, if it has the next number and is an integer. Its sign is dropped.
fn next_integer(bytes: &mut &[u8]) -> Option<u64> {
    let rest = bytes.strip_prefix(&[INTEGER_FIELD])?;
    let len = 1 + rest.iter().take(5).position(|&byte| byte < 0x80)?;
    let digits = rest[..len].iter().rev();
    let zigzag = digits.fold(0, |high, &byte| high << 7 | u64::from(byte & 0x7f));
    *bytes = &rest[len..];
    Some(zigzag >> 1)
}
