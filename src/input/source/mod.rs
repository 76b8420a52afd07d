//! From a file's bytes to its text: unpacking, and then decoding.

mod decode;
mod encoding;
mod unpack;

use std::cell::Cell;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::rc::Rc;

use crate::parse::Source;

pub use decode::{Content, decode};
pub use encoding::Encoding;
pub use unpack::{name_when_unpacked, unpack};

const HEAD_BYTES: usize = 8 << 10;

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let is_listed = |is: &std::ffi::OsStr| extensions.iter().any(|e| is.eq_ignore_ascii_case(e));
    path.extension().is_some_and(is_listed)
}

/// Reads the start of `source`: what one read gives, and more only while it `may_be_more`, so that
/// a pipe's first line is not kept waiting. Returns that and the rest.
fn read_head(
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

/// Adds what it reads to a shared count. It tries again when interrupted, and reads nothing more
/// once it has met the end, which a terminal would go on past.
pub struct Counted<R> {
    source: Option<R>,
    count: Rc<Cell<u64>>,
}

impl<R> Counted<R> {
    pub fn new(source: R, count: &Rc<Cell<u64>>) -> Self {
        Self {
            source: Some(source),
            count: Rc::clone(count),
        }
    }
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(source) = self.source.as_mut().filter(|_| !buffer.is_empty()) {
            match source.read(buffer) {
                Ok(0) => self.source = None,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                read => return read.inspect(|&len| self.count.update(|n| n + len as u64)),
            }
        }
        Ok(0)
    }
}
