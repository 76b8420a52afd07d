//! A Parquet file's bytes, with a guard on how much memory its pages take.
//!
//! A batch has a fixed number of rows, and nothing at the file's end says which rows are large. So
//! the guard looks at each page's header as it is asked for, and stops a batch that takes too many.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};

use super::page_header::PageHeader;
use crate::locks::lock;
use crate::storage::{Counting, Flow};
use crate::{memory, sys};

/// What a batch may take beside one page of each column.
const MOST_EXTRA_BYTES: u64 = 2 << 20;
/// A smaller allocation is not worth asking about.
const LARGE_BYTES: u64 = 4 << 20;
const HEADER_BUFFER_BYTES: usize = 1024;

/// The most that a value takes once it is decoded, with its levels. A string points into its page.
const VALUE_BYTES: u64 = 24;

/// Why the guard has failed a read.
pub enum Stop {
    TooManyPages,
    NoMemoryFor(u64),
}

/// One column of the current row group.
struct Chunk {
    place: Range<u64>,
    unpacked_bytes: u64,
    is_list: bool,
    value_bytes: u64,
    mean_row_values: u64,
    /// Whether the current batch has asked for one of its pages.
    is_begun: bool,
}

#[derive(Default)]
struct Guard {
    chunks: Vec<Chunk>,
    /// `None` for a batch of one row, which cannot be made smaller.
    extra_bytes_left: Option<u64>,
    stop: Option<Stop>,
}

impl Guard {
    fn admit(&mut self, offset: u64, page: &PageHeader) -> Result<(), Stop> {
        let chunk = self.chunks.iter_mut().find(|it| it.place.contains(&offset));
        // What only looks like a header rarely has sizes that fit.
        let Some(chunk) = chunk.filter(|it| page.unpacked_bytes <= it.unpacked_bytes) else {
            return Ok(());
        };
        if let Some(left) = self
            .extra_bytes_left
            .as_mut()
            .filter(|_| !page.is_dictionary)
        {
            let decoded = page.values.saturating_mul(chunk.value_bytes);
            let extra = match std::mem::replace(&mut chunk.is_begun, true) {
                true => decoded.saturating_add(page.unpacked_bytes),
                // One row of lists may have all the values of a page.
                false if chunk.is_list => decoded / 8,
                false => 0,
            };
            *left = left.checked_sub(extra).ok_or(Stop::TooManyPages)?;
        }
        let row = (chunk.mean_row_values.min(page.values)).saturating_mul(chunk.value_bytes);
        let needed = row.saturating_add(page.packed_bytes + page.unpacked_bytes);
        if needed > LARGE_BYTES {
            let room = memory::reserve_exact(&mut Vec::<u8>::new(), needed as usize);
            room.map_err(|_| Stop::NoMemoryFor(needed))?;
        }
        Ok(())
    }
}

/// About what one value of this column takes once it is decoded.
pub fn value_bytes(column: &ColumnChunkMetaData) -> u64 {
    VALUE_BYTES.max(column.column_descr().type_length().max(0) as u64)
}

enum Content {
    OnDisk(File, Counting),
    InMemory(Bytes),
}

/// Clones are one file, with one guard.
#[derive(Clone)]
pub struct ParquetFile {
    content: Arc<Content>,
    len: u64,
    guard: Arc<Mutex<Guard>>,
}

impl ParquetFile {
    pub fn on_disk(file: File, counting: &Counting) -> io::Result<Self> {
        let len = file.metadata()?.len();
        Ok(Self::of(Content::OnDisk(file, counting.clone()), len))
    }

    pub fn in_memory(bytes: Bytes) -> Self {
        let len = bytes.len() as u64;
        Self::of(Content::InMemory(bytes), len)
    }

    fn of(content: Content, len: u64) -> Self {
        Self {
            content: Arc::new(content),
            len,
            guard: Arc::default(),
        }
    }

    /// Tells the guard which columns of a row group will be read.
    pub fn start_group(&self, columns: &[&ColumnChunkMetaData], rows: u64) {
        let chunks = columns.iter().map(|column| {
            let (start, len) = column.byte_range();
            Chunk {
                place: start..start.saturating_add(len),
                unpacked_bytes: column.uncompressed_size().max(0) as u64,
                is_list: column.column_descr().max_rep_level() > 0,
                value_bytes: value_bytes(column),
                mean_row_values: column.num_values().max(0) as u64 / rows.max(1),
                is_begun: false,
            }
        });
        lock(&self.guard).chunks = chunks.collect();
    }

    pub fn start_batch(&self, rows: usize) {
        let mut guard = lock(&self.guard);
        guard.extra_bytes_left = (rows > 1).then_some(MOST_EXTRA_BYTES);
        for chunk in &mut guard.chunks {
            chunk.is_begun = false;
        }
    }

    /// Why the last read failed, if that was the guard's doing.
    pub fn take_stop(&self) -> Option<Stop> {
        lock(&self.guard).stop.take()
    }

    fn stop(&self, stop: Stop) -> ParquetError {
        lock(&self.guard).stop = Some(stop);
        ParquetError::General("a page is too large".into())
    }

    fn rest_from(&self, offset: u64) -> Rest {
        Rest {
            content: Arc::clone(&self.content),
            offset,
        }
    }
}

impl Length for ParquetFile {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for ParquetFile {
    type T = BufReader<Rest>;

    /// This is how the crate reads a page's header.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = BufReader::with_capacity(HEADER_BUFFER_BYTES, self.rest_from(start));
        if let Some(page) = PageHeader::peek(reader.fill_buf()?) {
            let admitted = lock(&self.guard).admit(start, &page);
            admitted.map_err(|stop| self.stop(stop))?;
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        if len as u64 > self.len.saturating_sub(start) {
            return Err(ParquetError::EOF("a page lies past the file's end".into()));
        }
        if let Content::InMemory(bytes) = &*self.content {
            return bytes.get_bytes(start, len);
        }
        let mut bytes =
            memory::zeroed(len).map_err(|_| self.stop(Stop::NoMemoryFor(len as u64)))?;
        self.rest_from(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// A file from some offset on.
pub struct Rest {
    content: Arc<Content>,
    offset: u64,
}

impl Read for Rest {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match &*self.content {
            Content::OnDisk(file, counting) => {
                let len = sys::read_at(file, self.offset, buffer)?;
                counting.add(Flow::InputRead, len);
                len
            }
            Content::InMemory(bytes) => {
                let mut rest = bytes.get(self.offset as usize..).unwrap_or_default();
                rest.read(buffer)?
            }
        };
        self.offset += len as u64;
        Ok(len)
    }
}
