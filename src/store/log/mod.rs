//! The write-ahead log: one checksummed record for each commit that is in no segment yet.
//!
//! A log is only ever appended to, except that a record whose sync failed is spoilt. One that ends
//! in a torn record is never appended to again.

mod reader;
mod record;
mod writer;

pub use reader::{LogSummary, read_log};
pub use record::{Operation, Target};
pub use writer::LogWriter;

use crate::fresh::FreshDocument;

/// The bytes of a log with this number, whose one record adds `documents`. It belongs to no manifest's
/// generation, so it counts as no new commit.
pub fn of_documents(documents: &[FreshDocument], id: u64) -> Vec<u8> {
    let operations = Vec::from_iter(documents.iter().map(|it| Operation {
        label: it.label.clone(),
        text: Some(it.text.clone()),
        target: None,
    }));
    record::encode(&operations, record::Place { log: id, offset: 0 }, 0, 0)
}

/// What the manifest says of a log.
#[derive(Clone, Copy, PartialEq)]
pub struct LogEntry {
    pub id: u64,
    /// When it was started, in milliseconds since 1970.
    pub started: u64,
    /// At least this much of it is durable.
    pub synced_bytes: u64,
    /// Its format version. Were that in the log, a record of a later one would look torn.
    pub version: u32,
}

impl LogEntry {
    /// For a log from [`of_documents`].
    pub fn whole(id: u64, bytes: &[u8]) -> Self {
        Self {
            id,
            started: 0,
            synced_bytes: bytes.len() as u64,
            version: crate::version::LOG.0,
        }
    }
}
