//! The bytes of a part, which are cut into rows of a shadow table.

use std::cell::RefCell;
use std::io;
use std::ops::Range;
use std::rc::Rc;

use sufdex::host::Source;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Shadow;
use crate::error::{Error, Result};
use crate::sqlite::Value;

/// With SQLite's usual pages, a block fills two overflow pages and a sixth of a leaf, and so wastes next to nothing.
pub const BLOCK_BYTES: u64 = 8800;
const PAGE_BYTES: u64 = 4096;

/// It ties a block to its place in one part.
fn checksum(digest: i64, number: u64, payload: &[u8]) -> [u8; 8] {
    xxh3_64_with_seed(payload, (digest as u64).wrapping_add(number)).to_le_bytes()
}

/// A block as it is stored.
pub fn sealed(digest: i64, number: u64, mut payload: Vec<u8>) -> Value {
    payload.extend(checksum(digest, number, &payload));
    Value::Blob(payload)
}

pub struct Blocks {
    pub shadow: Rc<Shadow>,
    first: i64,
    digest: i64,
    /// The number and the payload of the one that was read last.
    last: RefCell<(u64, Vec<u8>)>,
}

impl Blocks {
    pub fn new(shadow: &Rc<Shadow>, first: i64, digest: i64) -> Self {
        Self {
            shadow: Rc::clone(shadow),
            first,
            digest,
            last: RefCell::new((u64::MAX, Vec::new())),
        }
    }

    pub fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        let pages = &self.shadow.pages_read;
        pages.set(pages.get() + (buffer.len() as u64).div_ceil(PAGE_BYTES));
        let mut last = self.last.borrow_mut();
        while !buffer.is_empty() {
            let number = offset / BLOCK_BYTES;
            if last.0 != number {
                *last = (number, self.payload(number)?);
            }
            let rest = last
                .1
                .get((offset % BLOCK_BYTES) as usize..)
                .filter(|it| !it.is_empty());
            let rest = rest.ok_or_else(|| self.damaged(number, "is too short"))?;
            let len = rest.len().min(buffer.len());
            buffer[..len].copy_from_slice(&rest[..len]);
            (offset, buffer) = (offset + len as u64, &mut buffer[len..]);
        }
        Ok(())
    }

    fn payload(&self, number: u64) -> Result<Vec<u8>> {
        let id = self.first.wrapping_add_unsigned(number);
        let mut rows = self
            .shadow
            .query("SELECT bytes FROM $blocks WHERE id = ?1", &[id.into()])?;
        rows.step()?;
        let Value::Blob(mut bytes) = rows.value(0)? else {
            return Err(self.damaged(number, "is missing"));
        };
        let stored = bytes.split_off(bytes.len().saturating_sub(8));
        match stored == checksum(self.digest, number, &bytes) {
            true => Ok(bytes),
            false => Err(self.damaged(number, "does not match its checksum")),
        }
    }

    fn damaged(&self, number: u64, fault: &str) -> Error {
        self.shadow.damaged(format!(
            "block {} {fault}",
            self.first.wrapping_add_unsigned(number)
        ))
    }
}

/// The bytes of one segment among those of its part.
pub struct SegmentBytes(pub Rc<Blocks>, pub Range<u64>);

#[expect(unsafe_code, reason = "the engine's types want it of a source")]
// SAFETY: it is given only to `Host::open`, which reads and drops it on the thread of its caller, and that holds
// the connection's lock.
unsafe impl Send for SegmentBytes {}

#[expect(unsafe_code, reason = "the engine's types want it of a source")]
// SAFETY: as above.
unsafe impl Sync for SegmentBytes {}

impl Source for SegmentBytes {
    fn size(&self) -> io::Result<u64> {
        Ok(self.1.end - self.1.start)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if offset.saturating_add(buffer.len() as u64) > self.size()? {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.0
            .read_at(self.1.start + offset, buffer)
            .map_err(io::Error::other)
    }
}
