//! Which bytes follow a prefix.

use super::Answer;
use super::Snapshot;
use super::count::for_each_in_removed;
use super::hits::PartHits;
use super::parts::ask_all;
use super::positions::Order;
use crate::Result;
use crate::pager::{Meter, read_ahead};
use crate::segment::{Matches, TextReader};
use crate::store::Part;

/// With no more hits than this, looking at each reads less than a search for each byte.
const FEW_HITS: u64 = 4;

/// How often each byte follows a prefix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NextBytes {
    /// For each byte, and last for the end of a document.
    counts: [u64; 257],
}

impl NextBytes {
    /// How often this byte follows.
    pub fn count(&self, byte: u8) -> u64 {
        self.counts[usize::from(byte)]
    }

    /// Each byte that follows at all, in order, with how often.
    pub fn bytes(&self) -> impl Iterator<Item = (u8, u64)> + use<> {
        (0..=255).zip(self.counts).filter(|&(_, count)| count > 0)
    }

    /// How often the prefix ends its document.
    pub fn ends(&self) -> u64 {
        self.counts[256]
    }

    /// How often the prefix occurs.
    pub fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    fn add(&mut self, other: &Self) {
        for (count, more) in self.counts.iter_mut().zip(&other.counts) {
            *count += more;
        }
    }

    fn slot(&mut self, next: Option<u8>) -> &mut u64 {
        &mut self.counts[next.map_or(256, usize::from)]
    }
}

impl Default for NextBytes {
    fn default() -> Self {
        Self { counts: [0; 257] }
    }
}

impl Snapshot {
    /// How often each byte follows `prefix`. For a prefix of under 256 bytes this comes from the
    /// tree's counts, so its page reads grow with the distinct bytes and not with the hits.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "banana"), ("b", "cat")])?;
    /// let next = index.next_bytes("a")?.value;
    /// assert!(next.bytes().eq([(b'n', 2), (b't', 1)]));
    /// assert_eq!(next.ends(), 1);
    /// # Ok(())
    /// # }
    /// ```
    pub fn next_bytes(&self, prefix: impl AsRef<[u8]>) -> Result<Answer<NextBytes>> {
        let prefix = &*self.text_pattern(prefix.as_ref())?;
        let mut next = NextBytes::default();
        for (document, offsets) in self.state.fresh.locate(prefix) {
            for offset in offsets {
                *next.slot(document.text.get(offset as usize + prefix.len()).copied()) += 1;
            }
        }
        Answer::measure(self.pool(), |meter| {
            let in_part = |part: &Part, meter: &mut Meter| {
                let mut next = NextBytes::default();
                add_part(part, prefix, &mut next, meter).map(|()| next)
            };
            ask_all(&self.state.parts, meter, in_part, |more| next.add(&more))?;
            Ok(next)
        })
    }
}

fn add_part(part: &Part, prefix: &[u8], next: &mut NextBytes, meter: &mut Meter) -> Result<()> {
    let matches = part.segment.find(prefix, meter)?;
    let is_many = |&hits: &u64| {
        hits > FEW_HITS * part.segments().count() as u64 + part.pages_to_scan_removed()
    };
    let Some(mut uncounted) = matches
        .known_count()
        .filter(is_many)
        .filter(|_| prefix.len() < part.segment.longest_counted())
    else {
        return add_by_listing(part, matches, prefix.len() as u64, next, meter);
    };
    // These searches differ only at their end, so they share their pages.
    read_ahead(part.segment.remote(), 0..=255, meter, |&byte, meter| {
        part.segment.count(&[prefix, &[byte]].concat(), meter)
    })?;
    let mut longer = [prefix, &[0]].concat();
    for byte in 0..=255 {
        if uncounted > 0 {
            longer[prefix.len()] = byte;
            let count = part.segment.count(&longer, meter)?;
            *next.slot(Some(byte)) += count;
            uncounted = uncounted.saturating_sub(count);
        }
    }
    *next.slot(None) += uncounted;
    for index in &part.removed_indexes {
        let mut removed = NextBytes::default();
        add_part(&index.as_part(), prefix, &mut removed, meter)?;
        for (count, less) in next.counts.iter_mut().zip(removed.counts) {
            *count = count.saturating_sub(less);
        }
    }
    for_each_in_removed(part, prefix, meter, |byte| {
        *next.slot(byte) = next.slot(byte).saturating_sub(1)
    })
}

fn add_by_listing(
    part: &Part,
    matches: Matches,
    len: u64,
    next: &mut NextBytes,
    meter: &mut Meter,
) -> Result<()> {
    let (mut hits, mut reader) = (PartHits::new(matches, Order::Any), TextReader::default());
    let mut byte = Vec::new();
    let look_at =
        |_, at, meter: &mut Meter| part.segment.text().expect(at + len..at + len + 1, meter);
    while let Some((span, offset)) = hits.next_with(part, meter, look_at)? {
        let after = span.text.start + offset + len;
        reader.read(
            part.segment.text(),
            after..span.text.end.min(after + 1),
            &mut byte,
            meter,
        )?;
        *next.slot(byte.pop()) += 1;
    }
    Ok(())
}
