//! The write-ahead log: one checksummed record for each commit that is in no segment yet.
//!
//! A log is only ever appended to, except that a record whose sync failed is spoilt. One that ends
//! in a torn record is never appended to again.

mod reader;
mod record;
mod writer;

pub use reader::{LogSummary, read_log};
pub use record::{Operation, Target};
#[cfg(feature = "remote")]
pub use record::{Place, encode};
pub use writer::LogWriter;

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
