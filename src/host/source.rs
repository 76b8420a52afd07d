//! Where a host keeps a segment's bytes.

use std::io;

use crate::storage::{self, Handle};

/// The bytes of a segment.
pub trait Source: Send + Sync {
    /// How many there are.
    fn size(&self) -> io::Result<u64>;

    /// Fills all of `buffer`, or fails. The error becomes the cause of an [`Error::Io`](crate::Error::Io),
    /// but one of the kind `UnexpectedEof` says that the segment is damaged.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}

impl Source for Vec<u8> {
    fn size(&self) -> io::Result<u64> {
        Handle::len(self)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        Handle::read_at(self, offset, buffer)
    }
}

impl Source for std::fs::File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        crate::sys::read_exact_at(self, offset, buffer)
    }
}

/// A segment that has just been written.
pub struct Written(pub storage::File);

impl Source for Written {
    fn size(&self) -> io::Result<u64> {
        self.0.len().map_err(io::Error::other)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_at(offset, buffer).map_err(io::Error::other)
    }
}

impl Handle for Box<dyn Source> {
    fn len(&self) -> io::Result<u64> {
        self.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        Source::read_at(&**self, offset, buffer)
    }
}
