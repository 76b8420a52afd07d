//! How far long work has come.

use crate::Result;
use crate::named::named;

/// What a write is doing. One that makes several segments goes through the phases for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Taking in documents. Counts the bytes of the whole input, which for files are those on disk.
    Reading,
    /// Compressing and writing a segment's text. This and the later phases count its bytes.
    Storing,
    /// Dealing the suffixes into ranges of their order.
    Sorting,
    /// Sorting those ranges, and merging in the suffixes whose order follows from theirs. Only where
    /// every suffix is indexed.
    Merging,
    /// Taking the sort's last step, and writing the segment's tree.
    Writing,
    /// Comparing the sorted suffixes, to find [repeats](crate::Snapshot::repeats).
    Comparing,
    /// Sending files to object storage. Counts the bytes of all that it lacks.
    Uploading,
    /// [Copying](crate::Copier) an index. Counts the bytes of its segments.
    Copying,
}

impl Phase {
    pub(crate) const ALL: [Self; 8] = [
        Self::Reading,
        Self::Storing,
        Self::Sorting,
        Self::Merging,
        Self::Writing,
        Self::Comparing,
        Self::Uploading,
        Self::Copying,
    ];
}

named!(Phase {
    Reading = "reading",
    Storing = "storing",
    Sorting = "sorting",
    Merging = "merging",
    Writing = "writing",
    Comparing = "comparing",
    Uploading = "uploading",
    Copying = "copying",
});

/// How far a write has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The current phase.
    pub phase: Phase,
    /// The bytes that the phase has dealt with.
    pub done: u64,
    /// The bytes that it will have dealt with at its end, if that is known.
    pub total: Option<u64>,
}

/// Hears how many of a segment's suffixes a phase has dealt with. An error from it stops the work.
pub type Watcher<'a> = &'a (dyn Fn(Phase, u64) -> Result<()> + Sync);
