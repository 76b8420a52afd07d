//! The handle that queries are put to.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use arc_swap::Guard;

use crate::pager::Pool;
use crate::store::State;
use crate::{Error, Folding, IndexKind, Result, Symbols};

/// An index as it was at one moment. All its queries agree with each other, whatever is committed
/// meanwhile.
///
/// If all its documents are FASTA or FASTQ sequences, which are stored in upper case, patterns are
/// put in upper case too. Adding one document that is not a sequence turns this off, so `acgt` then
/// stops matching `ACGT`.
///
/// It is cheap to take and to clone, holds up no writer, and may outlive its
/// [`Index`](crate::Index). Until it is dropped, it keeps the disk space of segments that have
/// been merged away, and the memory of a log that has been flushed.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let index = sufdex::Index::create(folder.path())?;
/// index.add("a", "banana")?;
/// let snapshot = index.snapshot();
/// let count = snapshot.count("ana")?.value;
///
/// index.remove("a")?;
/// assert_eq!(snapshot.locate("ana")?.count() as u64, count);
/// assert_eq!(index.count("ana")?.value, 0);
/// # Ok(())
/// # }
/// ```
pub struct Snapshot {
    pub(crate) state: Guard<Arc<State>>,
}

impl Snapshot {
    pub(crate) fn of(state: Arc<State>) -> Self {
        Self::borrowing(Guard::from_inner(state))
    }

    #[inline]
    pub(crate) fn borrowing(state: Guard<Arc<State>>) -> Self {
        Self { state }
    }

    /// What its index holds.
    pub fn kind(&self) -> IndexKind {
        self.state.store.starts().into()
    }

    /// What plain patterns [ignore](crate::Options::fold) in its index.
    pub fn folding(&self) -> Folding {
        self.state.store.folding()
    }

    /// Whether its index is read from a URL, or through a [`RangeReader`](crate::RangeReader).
    pub fn is_remote(&self) -> bool {
        self.state.store.remote.is_some()
    }

    #[inline]
    pub(crate) fn pool(&self) -> &Arc<Pool> {
        &self.state.store.pool
    }

    /// The bytes that the indexed text would have for a pattern, which must not be empty.
    #[inline]
    pub(super) fn stored_pattern<'a>(&self, pattern: Symbols<'a>) -> Result<Cow<'a, [u8]>> {
        folded_pattern(self.stored_original(pattern)?, self.state.store.folding())
    }

    /// The bytes that this index would store for a caller's text.
    #[inline]
    pub(super) fn stored_original<'a>(&self, text: Symbols<'a>) -> Result<Cow<'a, [u8]>> {
        let text = self.state.store.stored(text)?;
        Ok(match self.state.has_only_sequences() {
            true => text.to_ascii_uppercase().into(),
            false => text,
        })
    }
}

#[inline]
pub fn folded_pattern<'a>(
    pattern: impl Into<Cow<'a, [u8]>>,
    folding: Folding,
) -> Result<Cow<'a, [u8]>> {
    let pattern = pattern.into();
    checked(&pattern)?;
    let folded = folding.of(pattern);
    if folded.is_empty() {
        return Err(Error::invalid(
            "the pattern has only accents, which this index ignores; match it exactly",
        ));
    }
    Ok(folded)
}

pub fn checked(pattern: &[u8]) -> Result<&[u8]> {
    if pattern.is_empty() {
        return Err(Error::EmptyPattern);
    }
    Ok(pattern)
}

impl Clone for Snapshot {
    fn clone(&self) -> Self {
        Self::of(Arc::clone(&self.state))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut snapshot = formatter.debug_struct("Snapshot");
        snapshot.field("path", &self.state.store.path());
        snapshot.finish_non_exhaustive()
    }
}
