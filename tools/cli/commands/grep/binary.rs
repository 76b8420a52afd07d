//! Telling binary files as ripgrep does: by a zero byte in what it would have read so far.

use std::fs;
use std::io::Read;
use std::path::Path;

use sufdex::Document;

use crate::failure::Result;

/// ripgrep reads so much at a time.
const BLOCK_BYTES: u64 = 64 << 10;

/// gzip, zstd, xz and bzip2.
const PACKED_STARTS: [&[u8]; 4] = [b"\x1f\x8b", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"BZh"];
const MARKS: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];

pub struct Probe {
    /// `None` where the document's text was unpacked or decoded. Otherwise the file is quicker to read.
    file: Option<fs::File>,
    document: Document,
    checked: u64,
    zero: Option<u64>,
    /// Whether the file is known to have changed since it was indexed.
    pub is_stale: bool,
    /// Whether its document has what is packed in it, although that was not asked for.
    pub is_unasked: bool,
}

impl Probe {
    /// `None` for a file that is gone.
    pub fn open(path: &Path, document: &Document, unpacks: bool) -> Option<Self> {
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        let (mut file, mut head) = (fs::File::open(path).ok()?, Vec::new());
        file.by_ref()
            .take(BLOCK_BYTES)
            .read_to_end(&mut head)
            .ok()?;
        let starts_with_any = |starts: &[&[u8]]| starts.iter().any(|it| head.starts_with(it));
        let differs = metadata.len() != document.len();
        let is_packed = differs && starts_with_any(&PACKED_STARTS);
        let is_converted = is_packed || differs && starts_with_any(&MARKS);
        Some(Self {
            file: (!is_converted).then_some(file),
            document: document.clone(),
            checked: if is_converted { 0 } else { BLOCK_BYTES },
            zero: memchr::memchr(0, &head)
                .filter(|_| !is_converted)
                .map(|at| at as u64),
            is_stale: differs && !is_converted && str::from_utf8(&head).is_ok(),
            is_unasked: is_packed && !unpacks,
        })
    }

    /// The first zero byte, if it comes no later than the block that has `offset`.
    pub fn zero_by(&mut self, offset: u64) -> Result<Option<u64>> {
        while self.zero.is_none() && self.checked <= offset {
            let mut block = Vec::new();
            match &mut self.file {
                // What cannot be read has no zero.
                Some(file) => drop(file.take(BLOCK_BYTES).read_to_end(&mut block)),
                None => {
                    block = self
                        .document
                        .read(self.checked..self.checked + BLOCK_BYTES)?
                        .value
                }
            }
            self.zero = memchr::memchr(0, &block).map(|at| self.checked + at as u64);
            self.checked += BLOCK_BYTES;
        }
        Ok(self.zero)
    }
}
