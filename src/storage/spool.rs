//! Bytes that are put aside for later: in memory while they are few, and then in a temporary file.

use std::ops::Range;

use bytes::Bytes;

use super::{File, Folder};
use crate::{Result, memory};

const READ_BYTES: usize = 64 << 10;

pub struct Spool {
    folder: Folder,
    memory_bytes: usize,
    file: Option<File>,
    file_bytes: u64,
    /// The bytes that follow those of the file.
    tail: Vec<u8>,
}

impl Spool {
    pub(super) fn new(folder: Folder, memory_bytes: usize) -> Self {
        Self {
            folder,
            memory_bytes: memory_bytes.max(1),
            file: None,
            file_bytes: 0,
            tail: Vec::new(),
        }
    }

    /// One that never needs a file.
    #[cfg(feature = "input")]
    pub fn in_memory() -> Self {
        Self::new(
            Folder::new(std::sync::Arc::new(super::Disk), "".as_ref()),
            usize::MAX,
        )
    }

    /// Changes a number that was pushed.
    #[cfg(feature = "input")]
    pub fn overwrite_u64(&mut self, offset: u64, number: u64) -> Result<()> {
        let bytes = number.to_le_bytes();
        let (stored, rest) = bytes.split_at(self.file_bytes.saturating_sub(offset).min(8) as usize);
        if let Some(file) = self.file.as_ref().filter(|_| !stored.is_empty()) {
            file.write_at(offset, stored)?;
        }
        let in_tail = offset.saturating_sub(self.file_bytes) as usize;
        self.tail[in_tail..][..rest.len()].copy_from_slice(rest);
        Ok(())
    }

    pub fn len(&self) -> u64 {
        self.file_bytes + self.tail.len() as u64
    }

    #[inline]
    pub fn push(&mut self, mut bytes: &[u8]) -> Result<()> {
        while bytes.len() > self.tail.capacity() - self.tail.len() {
            let (fitting, rest) = bytes.split_at(self.tail.capacity() - self.tail.len());
            self.tail.extend_from_slice(fitting);
            self.make_room()?;
            bytes = rest;
        }
        self.tail.extend_from_slice(bytes);
        Ok(())
    }

    pub fn push_u64(&mut self, number: u64) -> Result<()> {
        self.push(&number.to_le_bytes())
    }

    pub fn push_blob(&mut self, bytes: &[u8]) -> Result<()> {
        self.push(&(bytes.len() as u32).to_le_bytes())?;
        self.push(bytes)
    }

    fn make_room(&mut self) -> Result<()> {
        let len = self.tail.len();
        if len >= self.memory_bytes {
            return self.write_tail();
        }
        let capacity = (2 * len).max(1024).min(self.memory_bytes);
        memory::reserve_exact(&mut self.tail, capacity - len)
    }

    fn write_tail(&mut self) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.folder.create_temporary()?),
        };
        file.write_at(self.file_bytes, &self.tail)?;
        self.file_bytes += self.tail.len() as u64;
        self.tail.clear();
        Ok(())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let in_file = self.file_bytes.saturating_sub(offset);
        let (stored, rest) = buffer.split_at_mut(buffer.len().min(in_file as usize));
        if let Some(file) = self.file.as_ref().filter(|_| !stored.is_empty()) {
            file.read_at(offset, stored)?;
        }
        let in_tail = offset.saturating_sub(self.file_bytes) as usize;
        rest.copy_from_slice(&self.tail[in_tail..][..rest.len()]);
        Ok(())
    }

    pub fn reader(&self) -> SpoolReader<'_> {
        self.reader_of(0..self.len(), READ_BYTES)
    }

    pub fn reader_of(&self, range: Range<u64>, buffer_bytes: usize) -> SpoolReader<'_> {
        SpoolReader {
            spool: self,
            unread: range,
            buffer_bytes: buffer_bytes.clamp(1, READ_BYTES),
            buffer: Vec::new(),
            taken: 0,
        }
    }

    /// All the bytes. A file is mapped, which leaves it to the page cache and takes no heap.
    pub fn into_bytes(mut self) -> Result<Bytes> {
        if self.file.is_some() {
            self.write_tail()?;
        }
        match self.file {
            Some(file) => file.map(),
            None => Ok(self.tail.into()),
        }
    }
}

/// Reads back what was pushed, in the same order.
pub struct SpoolReader<'a> {
    spool: &'a Spool,
    /// What follows the buffer.
    unread: Range<u64>,
    buffer_bytes: usize,
    buffer: Vec<u8>,
    taken: usize,
}

impl SpoolReader<'_> {
    pub fn is_done(&self) -> bool {
        self.unread.is_empty() && self.taken == self.buffer.len()
    }

    /// The next `len` bytes, or all that are left if those are fewer.
    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffer.len() - self.taken < len {
            self.refill(len)?;
        }
        let start = self.taken;
        self.taken = self.buffer.len().min(start + len);
        Ok(&self.buffer[start..self.taken])
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N)?.first_chunk().copied().unwrap_or([0; N]))
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn blob(&mut self) -> Result<&[u8]> {
        let len = u32::from_le_bytes(self.array()?);
        self.take(len as usize)
    }

    fn refill(&mut self, wanted: usize) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        let kept = self.buffer.len();
        let left = (self.unread.end - self.unread.start) as usize;
        let len = left.min(wanted.max(self.buffer_bytes) - kept);
        memory::reserve_exact(&mut self.buffer, len)?;
        self.buffer.resize(kept + len, 0);
        (self.spool).read_at(self.unread.start, &mut self.buffer[kept..])?;
        self.unread.start += len as u64;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::workspace;

    #[test]
    fn what_was_pushed_comes_back_wherever_it_was_kept() {
        for seed in 0..100 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut spool = workspace(0).spool_within(rng.usize(..5000));
            let mut model = Vec::new();
            for _ in 0..rng.usize(..30) {
                let bytes: Vec<u8> = (0..rng.usize(..300)).map(|_| rng.u8(..)).collect();
                spool.push(&bytes).unwrap();
                model.extend(bytes);
            }
            let start = rng.usize(..=model.len());
            let mut reader = spool.reader_of(start as u64..spool.len(), rng.usize(..200));
            let mut read = Vec::new();
            while !reader.is_done() {
                read.extend_from_slice(reader.take(rng.usize(..400)).unwrap());
            }
            assert_eq!(read, model[start..], "seed {seed}");
            assert_eq!(spool.into_bytes().unwrap(), model, "seed {seed}");
        }
    }
}
