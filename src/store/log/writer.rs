//! Appending to a log.

use super::LogEntry;
use super::record::{self, Operation, Place};
use crate::Result;
use crate::storage::File;

/// After an error, what the file holds is unknown and the writer must not be used again.
pub struct LogWriter {
    file: File,
    entry: LogEntry,
    len: u64,
    /// What its operations count against the fresh limit.
    weight: u64,
}

impl LogWriter {
    /// Goes on after `entry.synced_bytes`, which must be all of the file.
    pub fn new(file: File, entry: LogEntry, weight: u64) -> Self {
        Self {
            file,
            entry,
            len: entry.synced_bytes,
            weight,
        }
    }

    pub fn entry(&self) -> LogEntry {
        self.entry
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn weight(&self) -> u64 {
        self.weight
    }

    /// Writes one record, without syncing it.
    pub fn append(&mut self, operations: &[Operation], generation: u64) -> Result<()> {
        let place = Place {
            log: self.entry.id,
            offset: self.len,
        };
        let record = record::encode(operations, place, generation, self.entry.synced_bytes);
        self.file.write_at(self.len, &record)?;
        self.len += record.len() as u64;
        self.weight += operations.iter().map(Operation::weight).sum::<u64>();
        Ok(())
    }

    pub fn sync(&mut self) -> Result<()> {
        if self.entry.synced_bytes < self.len {
            self.file.sync()?;
            self.entry.synced_bytes = self.len;
        }
        Ok(())
    }

    /// Makes the last record, which starts at `offset` and was not synced, a torn one.
    pub fn revoke(&mut self, offset: u64) -> Result<()> {
        self.file.write_at(offset, &[0; record::HEADER_BYTES])?;
        // A sync has just failed. If this one does too, the next writer sees to it.
        let _ = self.file.sync();
        Ok(())
    }
}
