//! Looking on both strands of DNA or RNA.

use super::hits::Hits;
use super::near;
use super::order::Home;
use super::results::Producer;
use super::{Answer, Hit, LocateOptions, Results, Snapshot};
use crate::Result;
use crate::named::named;
use crate::pager::Context;

/// One of the two strands of a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strand {
    /// The document has the pattern itself.
    Forward,
    /// It has the pattern's reverse complement.
    Reverse,
}

named!(Strand {
    Forward = "+",
    Reverse = "-",
});

impl Snapshot {
    /// How often `pattern` or its reverse complement occurs. A pattern that is its own reverse
    /// complement, such as `ACGT`, counts once at each place.
    ///
    /// The pattern may have any of IUPAC's letters for nucleotides, and nothing else. The
    /// complement of A is U if the pattern has a U and no T.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("chr", "AACGTT")])?;
    /// let snapshot = index.snapshot();
    /// assert_eq!(snapshot.count_both_strands("AAC")?.value, 2);
    /// assert_eq!(snapshot.count_both_strands("ACGT")?.value, 1);
    /// # Ok(())
    /// # }
    /// ```
    pub fn count_both_strands(&self, pattern: impl AsRef<[u8]>) -> Result<Answer<u64>> {
        self.count_with(pattern.as_ref(), &LocateOptions::new().both_strands(true))
    }

    /// The hits that [`Self::count_both_strands`] counts, each with its [strand](Hit::strand), in
    /// the order of [`Self::locate_sorted`].
    pub fn locate_both_strands(&self, pattern: impl AsRef<[u8]>) -> Result<Results<Hit>> {
        self.locate_with(pattern.as_ref(), &LocateOptions::new().both_strands(true))
    }

    /// Whether a pattern is probably meant with [IUPAC's letters](LocateOptions::iupac): the index has
    /// only sequences of bases, and the pattern has a letter such as N or Y, or a U for an index of DNA.
    // Public only for the command line and the Python package.
    #[doc(hidden)]
    pub fn needs_iupac(&self, pattern: impl AsRef<[u8]>) -> Result<bool> {
        let pattern = pattern.as_ref();
        if !self.state.has_only_sequences() || !near::is_ambiguous(pattern, b"ACGT") {
            return Ok(false);
        }
        // Nearly every protein has leucine.
        let is_of_bases = !self.contains("L")?.value;
        Ok(is_of_bases && (near::is_ambiguous(pattern, b"ACGTU") || !self.contains("U")?.value))
    }
}

struct OneStrand {
    strand: Option<Strand>,
    hits: Hits,
    /// With its place in the order.
    next: Option<((Home, u64), Hit)>,
}

/// The strands that may have more hits.
pub(super) struct BothStrands(Vec<OneStrand>);

impl BothStrands {
    /// The hits of each must ascend.
    pub fn new(each: impl Iterator<Item = (Option<Strand>, Hits)>) -> Self {
        Self(
            each.map(|(strand, hits)| OneStrand {
                strand,
                hits,
                next: None,
            })
            .collect(),
        )
    }
}

impl Producer for BothStrands {
    type Item = Hit;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Hit>> {
        if let [only @ OneStrand { strand: None, .. }] = &mut self.0[..] {
            return only.hits.next(cx);
        }
        for one in self.0.iter_mut().filter(|it| it.next.is_none()) {
            one.next = one.hits.next(cx)?.map(|mut hit| {
                hit.strand = one.strand;
                ((one.hits.home_of_last(&hit), hit.offset), hit)
            });
        }
        self.0.retain(|it| it.next.is_some());
        let first = (self.0.iter_mut()).min_by_key(|it| it.next.as_ref().map(|next| next.0));
        Ok(first.and_then(|it| it.next.take()).map(|(_, hit)| hit))
    }
}
