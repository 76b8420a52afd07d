//! Writing a file of pages from front to back, with page 0 last.

use super::PageSize;
use super::format::seal;
use crate::Result;
use crate::storage::File;

const BUFFER_BYTES: usize = 512 << 10;

pub struct PageWriter {
    file: File,
    page_size: PageSize,
    next_page: u64,
    /// Whole pages that end at `next_page` and are not yet in the file.
    buffer: Vec<u8>,
    payload_bytes: u64,
    digest: crc32fast::Hasher,
    syncs_as_it_goes: bool,
}

impl PageWriter {
    pub fn new(file: File, page_size: PageSize) -> Self {
        Self {
            file,
            page_size,
            next_page: 1,
            buffer: Vec::new(),
            payload_bytes: 0,
            digest: crc32fast::Hasher::new(),
            syncs_as_it_goes: false,
        }
    }

    /// Many short syncs take longer than one at the end, but another file's sync never waits long.
    pub fn syncing_as_it_goes(self, syncs_as_it_goes: bool) -> Self {
        Self {
            syncs_as_it_goes,
            ..self
        }
    }

    pub fn page_size(&self) -> PageSize {
        self.page_size
    }

    /// The number that the next page will get.
    pub fn next_page(&self) -> u64 {
        self.next_page
    }

    /// The bytes appended so far, without padding and checksums.
    pub fn payload_bytes(&self) -> u64 {
        self.payload_bytes
    }

    /// A checksum of the checksums so far, which tells this file from others.
    pub fn digest(&self) -> u32 {
        self.digest.clone().finalize()
    }

    /// Appends one page, padded with zeros.
    pub fn append(&mut self, payload: &[u8]) -> Result<()> {
        let checksum = self.buffer_page(self.next_page, payload);
        self.digest.update(&checksum);
        self.payload_bytes += payload.len() as u64;
        self.next_page += 1;
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush()?;
            if self.syncs_as_it_goes {
                self.file.sync()?;
            }
        }
        Ok(())
    }

    /// Writes page 0 and makes the file's bytes durable.
    pub fn finish(mut self, first_payload: &[u8]) -> Result<File> {
        self.flush()?;
        self.buffer_page(0, first_payload);
        self.file.write_at(0, &self.buffer)?;
        self.file.sync()?;
        Ok(self.file)
    }

    fn buffer_page(&mut self, number: u64, payload: &[u8]) -> [u8; 4] {
        assert!(payload.len() <= self.page_size.payload());
        let start = self.buffer.len();
        self.buffer.extend_from_slice(payload);
        self.buffer.resize(start + self.page_size.bytes(), 0);
        seal(number, &mut self.buffer[start..])
    }

    fn flush(&mut self) -> Result<()> {
        let offset = self.page_size.times(self.next_page) - self.buffer.len() as u64;
        self.file.write_at(offset, &self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}
