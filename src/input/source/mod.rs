//! From a file's bytes to its text: unpacking, and then decoding.

mod decode;
mod encoding;
mod file;
mod foreign;
mod unpack;
mod urls;
pub mod whole;

use std::io::{self, Cursor, Read};
use std::path::Path;

use crate::parse::Source;

pub use decode::{Content, decode};
pub use encoding::Encoding;
pub use file::{Counted, Tally, open_settled, stamp_of};
pub use foreign::{Bundle, foreign_packing};
pub use unpack::{Findings, name_when_unpacked, unpack};
pub(crate) use urls::Downloads;

const HEAD_BYTES: usize = 8 << 10;

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let is_listed = |is: &std::ffi::OsStr| extensions.iter().any(|e| is.eq_ignore_ascii_case(e));
    super::web_names::without_query(path)
        .extension()
        .is_some_and(is_listed)
}

/// Reads the start of `source`: what one read gives, and more only while it `may_be_more`, so that
/// a pipe's first line is not kept waiting. Returns that and the rest.
pub fn read_head(
    mut source: Source,
    may_be_more: impl Fn(&[u8]) -> bool,
) -> io::Result<(Vec<u8>, Source)> {
    let (mut head, mut len) = (vec![0; HEAD_BYTES], 0);
    while may_be_more(&head[..len]) {
        match source.read(&mut head[len..])? {
            0 => break,
            read => len += read,
        }
    }
    head.truncate(len);
    Ok((head, source))
}

/// What [`read_head`] took apart, put together again.
pub fn rejoined<'a>(head: impl AsRef<[u8]> + 'a, rest: Source<'a>) -> Source<'a> {
    Box::new(Cursor::new(head).chain(rest))
}

/// Whether `head` and `signature` agree as far as both go. A question mark stands for any byte.
fn agrees(head: &[u8], signature: &[u8]) -> bool {
    let mut pairs = signature.iter().zip(head);
    pairs.all(|(&wanted, &byte)| wanted == b'?' || wanted == byte)
}
