//! What writes tell their callers.

use std::ops::AddAssign;

/// What a commit did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CommitReport {
    /// The documents that it was given.
    pub documents: u64,
    /// Their bytes of text.
    pub text_bytes: u64,
    /// The documents, of the index or of the batch itself, that gave way to one of the same name.
    pub replaced: u64,
    /// The documents, of the index or of the batch itself, that were removed by name.
    pub removed: u64,
}

impl AddAssign for CommitReport {
    fn add_assign(&mut self, other: Self) {
        self.documents += other.documents;
        self.text_bytes += other.text_bytes;
        self.replaced += other.replaced;
        self.removed += other.removed;
    }
}

/// What a handle has written since it was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WriteCounts {
    /// Pages of segments, by bulk loads, flushes and merges.
    pub segment_pages: u64,
    /// Bytes of commits appended to the log.
    pub log_bytes: u64,
}
