//! What the trees of all layouts can do.

use super::text::Text;
use crate::Result;
use crate::pager::Meter;

/// An index of some suffixes, sorted to the depth cap.
pub trait SuffixTree {
    /// A cursor over consecutive suffixes. Within a bucket, their positions increase.
    type Walk: Clone + Send + Sync;

    /// The number of suffixes that start with `prefix`, which is within the cap, and a walk of
    /// them.
    fn find(
        &self,
        text: &Text,
        prefix: &[u8],
        meter: &mut Meter,
    ) -> Result<Option<(u64, Self::Walk)>>;

    /// Appends at most a page of positions, perhaps none. Returns false if the walk was over.
    fn step(
        &self,
        text: &Text,
        walk: &mut Self::Walk,
        out: &mut Vec<u64>,
        meter: &mut Meter,
    ) -> Result<bool>;

    /// About how many pages a walk of so many suffixes reads.
    fn pages_to_walk(&self, suffixes: u64) -> f64;
}
