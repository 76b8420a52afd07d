//! The leaves of a pruned tree: each is a set of pages of the text, and its number of suffixes.
//!
//! The sets of a partition follow each other in a code of varying length. Every so many have a
//! *mark*, which says where one starts and how many suffixes come before it.

use std::ops::Range;

use smallvec::SmallVec;

use super::geometry::Geometry;
use crate::encoding::BitReader;
use crate::encoding::bits::{self, BitWriter, MAX_WIDTH};
use crate::scan::bisect;

/// A bucket with more pages is cut into several leaves.
pub const MOST_PAGES: usize = 64;

/// In place of a set's surplus of suffixes, this says that both its numbers follow in full.
const ESCAPE: u64 = 2;

/// A page that follows the one before it by no more than these bits can say takes only them.
const NEAR_BITS: u32 = 2;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PageSet {
    pub suffixes: u64,
    /// In order. A suffix starts in the first.
    pub pages: SmallVec<[u32; 4]>,
}

impl PageSet {
    pub fn encode(&self, geometry: &Geometry, writer: &mut BitWriter) {
        let len = self.pages.len() as u64;
        let most = u64::from(geometry.leaf_pages);
        let surplus = self.suffixes.abs_diff(len);
        if len <= most && len <= self.suffixes {
            writer.push_golomb(surplus + u64::from(surplus >= ESCAPE), 0);
            writer.push_below(len - 1, most);
        } else {
            writer.push_golomb(ESCAPE, 0);
            writer.push_golomb(len - 1, 2);
            writer.push((self.suffixes < len).into(), 1);
            writer.push_golomb(surplus, 0);
        }
        let mut least = 0;
        for (&page, left) in self.pages.iter().zip((1..=len).rev()) {
            let gap = u64::from(page) - least;
            let is_near = left < len && gap < 1 << NEAR_BITS;
            if left < len {
                writer.push(is_near.into(), 1);
            }
            if is_near {
                writer.push(gap, NEAR_BITS);
            } else {
                least += u64::from(left < len) << NEAR_BITS;
                let room = geometry.text_pages - least;
                match left {
                    1 => writer.push_below(u64::from(page) - least, room),
                    _ => writer.push_rice(u64::from(page) - least, gap_order(room, left)),
                }
            }
            least = u64::from(page) + 1;
        }
    }
}

/// For the gap to the first of `left` pages that lie at random in so much `room`.
#[inline]
fn gap_order(room: u64, left: u64) -> u32 {
    bits::width_of((room as u32 / (2 * left as u32 + 2)).into())
}

/// Reads one set after another. Methods return `None` where the bits make no set.
#[derive(Clone, Copy)]
pub struct SetReader<'a> {
    bits: BitReader<'a>,
    geometry: &'a Geometry,
    /// Those of the partition's sets so far.
    pub suffixes_before: u64,
}

impl SetReader<'_> {
    pub fn bit(&self) -> usize {
        self.bits.at
    }

    /// Gives `visit` the pages of the next set, and returns its number of suffixes.
    #[inline]
    pub fn read(&mut self, mut visit: impl FnMut(u64)) -> Option<u64> {
        let reader = &mut self.bits;
        let len;
        let suffixes;
        match reader.golomb(0)? {
            ESCAPE => {
                len = 1 + reader.golomb(2).filter(|&it| it < MOST_PAGES as u64)?;
                let has_fewer = reader.field(1) == 1;
                let surplus = reader.golomb(0)?;
                suffixes = if has_fewer {
                    len.checked_sub(surplus).filter(|&it| it > 0)?
                } else {
                    len + surplus
                };
            }
            surplus => {
                len = 1 + reader.below(self.geometry.leaf_pages.into());
                suffixes = len + surplus - u64::from(surplus > ESCAPE);
            }
        }
        let mut least = 0;
        for left in (1..=len).rev() {
            if left < len && reader.field(1) == 1 {
                least += reader.field(NEAR_BITS);
            } else {
                least += u64::from(left < len) << NEAR_BITS;
                let room = self
                    .geometry
                    .text_pages
                    .checked_sub(least)
                    .filter(|&it| it > 0)?;
                least += match left {
                    1 => reader.below(room),
                    _ => reader.rice(gap_order(room, left))?,
                };
            }
            visit(Some(least).filter(|&it| it < self.geometry.text_pages)?);
            least += 1;
        }
        self.suffixes_before = self.suffixes_before.checked_add(suffixes)?;
        Some(suffixes)
    }

    pub fn read_set(&mut self) -> Option<PageSet> {
        let mut pages = SmallVec::new();
        let suffixes = self.read(|page| pages.push(page as u32))?;
        Some(PageSet { suffixes, pages })
    }
}

/// The marks and the sets of a partition.
#[derive(Clone, Copy)]
pub struct SetTable<'a> {
    pub bytes: &'a [u8],
    /// The bit at which the marks start.
    pub start: usize,
    pub len: usize,
    pub suffixes: u64,
    pub geometry: &'a Geometry,
}

fn sets_per_mark(geometry: &Geometry) -> usize {
    if geometry.leaf_pages <= 2 { 32 } else { 16 }
}

/// The size of the marks for so many sets and suffixes.
#[inline]
pub fn mark_bits(len: usize, suffixes: u64, geometry: &Geometry) -> usize {
    (len - 1) / sets_per_mark(geometry)
        * (geometry.length_bits() + bits::width_of(suffixes)) as usize
}

/// Appends the table of the sets with these numbers. `start_of` gives the first bit of any set in
/// `bytes`, and the suffixes before it.
pub fn write_table(
    bytes: &[u8],
    sets: Range<usize>,
    start_of: impl Fn(usize) -> (usize, u64),
    geometry: &Geometry,
    writer: &mut BitWriter,
) {
    let (first_bit, before) = start_of(sets.start);
    let (end_bit, through) = start_of(sets.end);
    for (bit, suffixes) in sets.step_by(sets_per_mark(geometry)).skip(1).map(start_of) {
        writer.push((bit - first_bit) as u64, geometry.length_bits());
        writer.push(suffixes - before, bits::width_of(through - before));
    }
    writer.copy(bytes, first_bit..end_bit);
}

impl<'a> SetTable<'a> {
    fn marks(&self) -> usize {
        (self.len - 1) / sets_per_mark(self.geometry)
    }

    /// Marks count from 1, and 0 stands for the first set.
    #[inline]
    fn reader_at_mark(&self, mark: usize) -> SetReader<'a> {
        let count_bits = bits::width_of(self.suffixes).min(MAX_WIDTH);
        let width = (self.geometry.length_bits() + count_bits) as usize;
        let mut reader = SetReader {
            bits: BitReader::new(self.bytes, self.start + self.marks() * width),
            geometry: self.geometry,
            suffixes_before: 0,
        };
        if mark > 0 {
            let mut fields = BitReader::new(self.bytes, self.start + (mark - 1) * width);
            reader.bits.at += fields.field(self.geometry.length_bits()) as usize;
            reader.suffixes_before = fields.field(count_bits);
        }
        reader
    }

    /// A reader whose next set has this number, which may be that after the last.
    #[inline]
    pub fn reader_at(&self, number: usize) -> Option<SetReader<'a>> {
        let mark = self.marks().min(number / sets_per_mark(self.geometry));
        let mut reader = self.reader_at_mark(mark);
        for _ in mark * sets_per_mark(self.geometry)..number {
            reader.read(|_| ())?;
        }
        Some(reader)
    }

    /// All sets, if the marks agree with them.
    pub fn read_all(&self) -> Option<Vec<PageSet>> {
        let mut reader = self.reader_at_mark(0);
        let mut sets = Vec::new();
        for number in 0..self.len {
            if number.is_multiple_of(sets_per_mark(self.geometry)) {
                let marked = self.reader_at(number)?;
                (marked.bit() == reader.bit() && marked.suffixes_before == reader.suffixes_before)
                    .then_some(())?;
            }
            sets.push(reader.read_set()?);
        }
        (!reader.bits.is_past_the_end()).then_some(sets)
    }

    /// A reader from shortly before the set that has the suffix of this rank.
    pub fn reader_before(&self, rank: u64) -> SetReader<'a> {
        self.reader_at_mark(bisect(self.marks(), |it| {
            self.reader_at_mark(it + 1).suffixes_before <= rank
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pager::PageSize;

    #[test]
    fn sets_of_any_size_are_read_back_from_any_place() {
        for seed in 0..200 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let text_pages = rng.u64(1..=1 << rng.clone().u32(..32));
            let geometry = &Geometry::new(PageSize::new(128 << 10).unwrap(), 1 << 47)
                .pruned(rng.u32(1..=16), text_pages);
            let mut bytes = Vec::new();
            let mut writer = BitWriter::new(&mut bytes);
            let mut starts = vec![(0, 0)];
            let mut sets = Vec::new();
            for _ in 0..rng.usize(1..70) {
                let first = rng.u64(..text_pages);
                let end = text_pages.min(first + [1, 6, 300, u32::MAX.into()][rng.usize(..4)]);
                let pages = (0..rng.usize(1..=[4, MOST_PAGES][seed as usize % 2]))
                    .map(|_| rng.u64(first..end) as u32);
                let pages = std::collections::BTreeSet::from_iter(pages);
                let set = PageSet {
                    suffixes: rng.u64(1..[8, 1 << 40][rng.clone().usize(..2)]),
                    pages: pages.into_iter().collect(),
                };
                set.encode(geometry, &mut writer);
                starts.push((writer.len(), starts[sets.len()].1 + set.suffixes));
                sets.push(set);
            }
            writer.finish();
            let mut stored = Vec::new();
            let mut writer = BitWriter::new(&mut stored);
            write_table(
                &bytes,
                0..sets.len(),
                |it| starts[it],
                geometry,
                &mut writer,
            );
            writer.finish();
            let table = SetTable {
                bytes: &stored,
                start: 0,
                len: sets.len(),
                suffixes: starts[sets.len()].1,
                geometry,
            };
            for (number, set) in sets.iter().enumerate() {
                let mut reader = table.reader_at(number).unwrap();
                assert_eq!(reader.suffixes_before, starts[number].1);
                assert_eq!(reader.read_set().as_ref(), Some(set), "seed {seed}");
                assert!(table.reader_before(starts[number].1).suffixes_before <= starts[number].1);
            }
        }
    }
}
