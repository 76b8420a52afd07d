//! The bytes of one line. A long one goes to a mapped temporary file, and so takes no heap.

use std::ops::Deref;

use bytes::Bytes;

use crate::storage::{File, Workspace};
use crate::{Result, memory};

const MOST_HELD_BYTES: usize = 256 << 10;

/// The line is followed by a newline, which anchors for CRLF need to see.
#[derive(Clone)]
pub enum LineText {
    Held(Vec<u8>),
    Mapped(Bytes),
}

impl LineText {
    pub fn copy_of(line: &[u8]) -> Self {
        Self::Held([line, b"\n"].concat())
    }

    /// One of its lines, if it has several.
    pub fn line(&self, range: std::ops::Range<usize>) -> Self {
        match self {
            Self::Mapped(bytes) if range.len() > MOST_HELD_BYTES => {
                Self::Mapped(bytes.slice(range.start..=range.end))
            }
            _ => Self::copy_of(&self[range]),
        }
    }

    pub fn with_newline(&self) -> &[u8] {
        match self {
            Self::Held(bytes) => bytes,
            Self::Mapped(bytes) => bytes,
        }
    }

    pub fn into_vec(self) -> Result<Vec<u8>> {
        let len = self.len();
        let Self::Held(mut bytes) = self else {
            return copied(&self);
        };
        bytes.truncate(len);
        Ok(bytes)
    }
}

/// As `to_vec`, but running out of memory is an error.
pub fn copied(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut copy = Vec::new();
    memory::reserve_exact(&mut copy, bytes.len())?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}

impl Default for LineText {
    fn default() -> Self {
        Self::Held(Vec::new())
    }
}

impl Deref for LineText {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        let bytes = self.with_newline();
        &bytes[..bytes.len().saturating_sub(1)]
    }
}

/// Gathers a line from its pieces.
#[derive(Default)]
pub struct LineBuffer {
    file: Option<File>,
    file_bytes: u64,
    /// What follows the bytes of the file.
    tail: Vec<u8>,
    lacks_room_on_disk: bool,
}

impl LineBuffer {
    pub fn len(&self) -> u64 {
        self.file_bytes + self.tail.len() as u64
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8], workspace: &Workspace) -> Result<()> {
        memory::reserve(&mut self.tail, bytes.len() + 1)?;
        self.tail.extend_from_slice(bytes);
        if self.tail.len() <= MOST_HELD_BYTES || self.lacks_room_on_disk {
            return Ok(());
        }
        // A reader may have no folder that it can write to. The line may still fit in memory.
        self.file = self.file.take().or_else(|| workspace.file().ok());
        self.lacks_room_on_disk = self.file.is_none();
        self.write_tail()
    }

    fn write_tail(&mut self) -> Result<()> {
        if let Some(file) = &self.file {
            file.write_at(self.file_bytes, &self.tail)?;
            self.file_bytes += self.tail.len() as u64;
            self.tail.clear();
        }
        Ok(())
    }

    #[inline]
    pub fn finish(mut self) -> Result<LineText> {
        self.tail.push(b'\n');
        self.write_tail()?;
        Ok(match self.file {
            Some(file) => LineText::Mapped(file.map()?),
            None => LineText::Held(self.tail),
        })
    }
}
