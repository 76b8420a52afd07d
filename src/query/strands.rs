//! Looking on both strands of DNA or RNA.

use super::hits::Hits;
use super::positions::Order;
use super::results::Cursor;
use super::{Answer, Hit, Results, Snapshot, count};
use crate::named::named;
use crate::pager::Context;
use crate::{Error, Result, Symbols};

/// IUPAC's letters, and their complements in the same order.
const LETTERS: &[u8] = b"ACGTURYKMBVDHSWN-.";
const COMPLEMENTS: &[u8] = b"TGCAAYRMKVBHDSWN-.";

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

fn complement(byte: u8, is_rna: bool) -> Option<u8> {
    let letter = match COMPLEMENTS[memchr::memchr(byte.to_ascii_uppercase(), LETTERS)?] {
        b'T' if is_rna => b'U',
        letter => letter,
    };
    Some(match byte.is_ascii_lowercase() {
        true => letter.to_ascii_lowercase(),
        false => letter,
    })
}

/// A byte that is no letter of a sequence stands for itself. A text with a U and no T is RNA.
pub(super) fn reverse_complement(text: &[u8]) -> Vec<u8> {
    let has = |letter: u8| memchr::memchr2(letter, letter.to_ascii_lowercase(), text).is_some();
    let is_rna = has(b'U') && !has(b'T');
    let bytes = text.iter().rev();
    bytes
        .map(|&it| complement(it, is_rna).unwrap_or(it))
        .collect()
}

impl Snapshot {
    /// The pattern, and its reverse complement unless that is the same.
    fn strands_of(&self, pattern: &[u8]) -> Result<Vec<(Strand, Vec<u8>)>> {
        let forward = self.stored_pattern(Symbols::Bytes(pattern))?.into_owned();
        if let Some(odd) = pattern.iter().find(|&&it| complement(it, false).is_none()) {
            return Err(Error::invalid(format!(
                "the pattern has no other strand, since '{}' is not a letter of DNA or RNA",
                odd.escape_ascii()
            )));
        }
        let reverse = reverse_complement(&forward);
        let mut both = vec![(Strand::Forward, forward), (Strand::Reverse, reverse)];
        both.dedup_by(|a, b| a.1 == b.1);
        Ok(both)
    }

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
        let strands = self.strands_of(pattern.as_ref())?;
        Answer::measure(self.pool(), |cx| {
            let counts = strands
                .iter()
                .map(|it| count::count(&self.state, &it.1, cx));
            counts.sum()
        })
    }

    /// The hits that [`Self::count_both_strands`] counts, each with its [strand](Hit::strand), in
    /// the order of [`Self::locate_sorted`].
    pub fn locate_both_strands(&self, pattern: impl AsRef<[u8]>) -> Result<Results<Hit>> {
        let strands = self.strands_of(pattern.as_ref())?.into_iter();
        let each = strands.map(|(strand, pattern)| OneStrand {
            strand,
            hits: Hits::new(self, &pattern, Order::Ascending),
            next: None,
        });
        Ok(Results::new(self, BothStrands(each.collect())))
    }
}

struct OneStrand {
    strand: Strand,
    hits: Hits,
    /// With its place in the order.
    next: Option<((usize, u32, u64), Hit)>,
}

/// The strands that may have more hits.
struct BothStrands(Vec<OneStrand>);

impl Cursor for BothStrands {
    type Item = Hit;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Hit>> {
        for one in self.0.iter_mut().filter(|it| it.next.is_none()) {
            one.next = one.hits.next(cx)?.map(|mut hit| {
                hit.strand = Some(one.strand);
                (one.hits.place_of_last(&hit), hit)
            });
        }
        self.0.retain(|it| it.next.is_some());
        let first = (self.0.iter_mut()).min_by_key(|it| it.next.as_ref().map(|next| next.0));
        Ok(first.and_then(|it| it.next.take()).map(|(_, hit)| hit))
    }
}
