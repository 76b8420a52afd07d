//! Reading a log, and telling a torn tail from damage.

use bytes::Bytes;

use super::LogEntry;
use super::record::{self, HEADER_BYTES, Header, MARKER, Operation, Place};
use crate::storage::File;
use crate::{Error, Result, version};

/// What was found in a log, beside its operations.
pub struct LogSummary {
    /// What the operations count against the fresh limit.
    pub weight: u64,
    /// How many records were written under the manifest that was given.
    pub new_records: u64,
    /// Where the whole records end.
    pub valid_bytes: u64,
    /// The end of the file, which nothing says was synced.
    pub unvouched: Bytes,
    pub file_bytes: u64,
    /// Whether the next record belongs to a later manifest than the one that was given.
    pub is_ahead: bool,
    is_in_older_format: bool,
}

impl LogSummary {
    /// Not if bytes follow the last whole record, or if new records would not suit its version.
    pub fn takes_records(&self) -> bool {
        self.valid_bytes == self.file_bytes && !self.is_in_older_format
    }
}

/// Reads the operations, in order, that were written under manifests up to this `generation`.
pub fn read_log(
    file: &File,
    entry: LogEntry,
    generation: u64,
) -> Result<(Vec<Operation>, LogSummary)> {
    version::LOG.admit(entry.version, file.path())?;
    let bytes = Bytes::from(file.read_all()?);
    let header_at = |offset: usize| {
        let place = Place {
            log: entry.id,
            offset: offset as u64,
        };
        Header::decode(&bytes[offset..], place)
    };
    let damaged = |offset: usize, fault: &str| {
        Error::damaged(
            file.path(),
            None,
            format!("the record at byte {offset} {fault}"),
        )
    };

    let mut operations = Vec::new();
    let mut new_records = 0;
    let (mut offset, mut is_ahead, mut synced) = (0, false, entry.synced_bytes);
    while let Some(header) = header_at(offset) {
        let body = bytes[offset + HEADER_BYTES..].get(..header.body_bytes);
        let body = body.filter(|body| crc32fast::hash(body) == header.body_checksum);
        is_ahead = header.generation > generation;
        let Some(body) = body.filter(|_| !is_ahead) else {
            break;
        };
        record::decode_body(&bytes.slice_ref(body), entry.version, &mut operations)
            .ok_or_else(|| damaged(offset, "is malformed"))?;
        new_records += u64::from(header.generation == generation);
        offset += HEADER_BYTES + body.len();
        synced = synced.max(header.synced_bytes);
    }

    // Only what was never synced can be torn. The manifest and later records say what was.
    let later_markers = memchr::memmem::find_iter(&bytes[offset..], &MARKER).filter(|_| !is_ahead);
    let later = later_markers.filter_map(|distance| header_at(offset + distance));
    let synced = later.fold(synced, |most, header| most.max(header.synced_bytes));
    if synced > offset as u64 {
        return Err(damaged(
            offset,
            "is altered or cut off, though it had been synced",
        ));
    }
    let summary = LogSummary {
        weight: operations.iter().map(Operation::weight).sum(),
        new_records,
        valid_bytes: offset as u64,
        unvouched: bytes.slice(synced as usize..),
        file_bytes: bytes.len() as u64,
        is_ahead,
        is_in_older_format: entry.version < version::LOG.0,
    };
    Ok((operations, summary))
}
