//! What writes tell their callers.

/// What a batch is doing. One of several segments goes through the phases for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Taking in documents. Counts the bytes of the whole batch, and has no total.
    Reading,
    /// Sorting the suffixes of a segment. Reported once, with nothing to count.
    Sorting,
    /// Writing the tree of a segment. Counts that segment's bytes of text.
    Writing,
}

/// How far a batch has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The current phase.
    pub phase: Phase,
    /// The bytes of text that the phase has dealt with.
    pub done: u64,
    /// The bytes of text that it will have dealt with at its end, if that is known.
    pub total: Option<u64>,
}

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

/// What a handle has written since it was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WriteCounts {
    /// Pages of segments, by bulk loads, flushes and merges.
    pub segment_pages: u64,
    /// Bytes of commits appended to the log.
    pub log_bytes: u64,
}
