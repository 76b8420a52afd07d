//! Reading one page of the transform, as it is stored.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::filler_code::{Filler, FillerCode};
use super::format::{
    COUNTER_GROUPS, Geometry, HEADER_BYTES, LENGTH_ORDER_BITS, Offsets, PLACE_ORDER_BITS,
    PageHeader, Slot, sum_of,
};
use super::recent::RecentSlots;
use super::rows::{MOST_ROWS, Rows, START, SYMBOLS, Symbol};
use crate::encoding::{BitReader, bits};
use crate::pager::Page;
use crate::scan::bisect;

/// No count, length or place of a page has more.
const MOST_BITS: u32 = MOST_ROWS.ilog2() + 1;

/// Rows are counted from the page's first. Methods return `None` where the bytes make no sense.
pub struct BwtPage {
    payload: Page,
    pub number: u64,
    pub header: PageHeader,
    offsets: Offsets,
    geometry: Geometry,
}

/// A block's runs, as two streams of Golomb codes that the processor can decode side by side.
#[derive(Clone, Copy)]
struct Runs<'a> {
    payload: &'a [u8],
    /// For places and for lengths: the next bit, and the code's order.
    streams: [(usize, u32); 2],
    /// Where the next run starts.
    row: u64,
}

impl Runs<'_> {
    /// The next run's place and length.
    #[inline(always)]
    fn next(&mut self) -> (u64, u64) {
        let (place, len) = (self.next_of(0), self.next_of(1));
        self.row += len;
        (place, len)
    }

    #[inline(always)]
    fn next_of(&mut self, stream: usize) -> u64 {
        let (at, order) = &mut self.streams[stream];
        let word = bits::peek_in_long(self.payload, *at);
        let zeros = (word | 1 << MOST_BITS).trailing_zeros();
        let is_large = u32::from(zeros > 0);
        let width = *order + zeros - is_large;
        *at += (zeros + 1 + width) as usize;
        1 + (u64::from(is_large) << width | bits::low(word >> (zeros + 1), width))
    }
}

impl BwtPage {
    #[inline]
    pub fn parse(payload: Page, number: u64, geometry: Geometry) -> Option<Self> {
        let header = PageHeader::decode(&payload)?;
        let counter_bytes = sum_of(&payload[HEADER_BYTES..][..COUNTER_GROUPS]);
        let count_widths = header.offsets(counter_bytes, 0, geometry).count_widths;
        let count_bits = sum_of(payload.get(count_widths..count_widths + header.slots)?);
        let offsets = header.offsets(counter_bytes, count_bits, geometry);
        (offsets.runs <= 8 * payload.len()).then_some(Self {
            payload,
            number,
            header,
            offsets,
            geometry,
        })
    }

    /// In the whole transform.
    #[inline]
    pub fn rows(&self) -> Range<u64> {
        self.header.first_row..self.header.first_row + u64::from(self.header.rows)
    }

    /// The part of some rows of the whole transform that is on this page.
    #[inline]
    pub fn clip(&self, rows: &Range<u64>) -> Range<u32> {
        let within =
            |row: u64| (row.saturating_sub(self.header.first_row)).min(self.header.rows.into());
        within(rows.start) as u32..within(rows.end) as u32
    }

    #[inline]
    fn field(&self, at: usize, width: u32) -> u64 {
        bits::read(&self.payload, at, width.min(bits::MAX_WIDTH))
    }

    /// How often `byte` occurs on the stretch's earlier pages.
    #[inline]
    pub fn counter(&self, byte: u8) -> u64 {
        let widths = &self.payload[HEADER_BYTES..][..COUNTER_GROUPS];
        let (group, index) = (usize::from(byte) / 8, usize::from(byte) % 8);
        let start = HEADER_BYTES + COUNTER_GROUPS + sum_of(&widths[..group]);
        self.field(
            8 * start + index * usize::from(widths[group]),
            widths[group].into(),
        )
    }

    fn alphabet(&self) -> &[u8] {
        &self.payload[self.offsets.alphabet..self.offsets.count_widths]
    }

    #[inline]
    fn slot_of(&self, byte: u8) -> Option<usize> {
        let mut slots = memchr::memchr_iter(byte, self.alphabet());
        slots.find(|&slot| slot != usize::from(self.header.start_slot))
    }

    fn symbol_of(&self, slot: Slot) -> Option<Symbol> {
        let byte = *self.alphabet().get(usize::from(slot))?;
        Some(if slot == self.header.start_slot {
            START
        } else {
            byte.into()
        })
    }

    #[inline]
    fn block_entry(&self, block: usize) -> usize {
        self.offsets.blocks + block * self.header.block_bits(self.geometry)
    }

    /// The first row of a block, or after the last block the number of rows.
    #[inline]
    fn block_start(&self, block: usize) -> u64 {
        match block < self.header.blocks {
            true => self.field(self.block_entry(block), self.header.row_bits()),
            false => self.header.rows.into(),
        }
    }

    #[inline]
    fn block_of(&self, row: u32) -> usize {
        bisect(self.header.blocks - 1, |block| {
            self.block_start(block + 1) <= row.into()
        })
    }

    #[inline]
    fn runs_of(&self, block: usize) -> Runs<'_> {
        let mut entry = BitReader::new(&self.payload, self.block_entry(block));
        let row = entry.field(self.header.row_bits());
        let streams = [PLACE_ORDER_BITS, LENGTH_ORDER_BITS].map(|order_bits| {
            let at = self.offsets.runs + entry.field(self.geometry.offset_bits()) as usize;
            (at, entry.field(order_bits) as u32)
        });
        Runs {
            payload: &self.payload,
            streams,
            row,
        }
    }

    /// The rows of a slot in the blocks before `block`, and in that.
    #[inline]
    fn counts(&self, slot: usize, block: usize) -> (u64, u64) {
        let widths = &self.payload[self.offsets.count_widths..][..=slot];
        let start = self.offsets.counts + self.header.blocks * sum_of(&widths[..slot]);
        let width = u32::from(widths[slot]).min(MOST_BITS);
        let count = |block: usize| self.field(start + block * width as usize, width);
        ((0..block).map(count).sum(), count(block))
    }

    /// How often `byte` occurs in the stretch before each of these `rows`, which do not decrease.
    #[inline]
    pub fn ranks<const N: usize>(&self, byte: u8, rows: [u32; N]) -> [u64; N] {
        let counter = self.counter(byte);
        let Some(slot) = self.slot_of(byte) else {
            return [counter; N];
        };
        let mut tally: Option<Tally> = None;
        rows.map(|row| {
            let tally = match tally.take().filter(|it| u64::from(row) <= it.block_end) {
                Some(same_block) => tally.insert(same_block),
                None => tally.insert(self.tally(slot, self.block_of(row))),
            };
            counter + tally.before(row.into())
        })
    }

    #[inline]
    fn tally(&self, slot: usize, block: usize) -> Tally<'_> {
        let (mut runs, block_end) = (self.runs_of(block), self.block_start(block + 1));
        let (count, in_block) = self.counts(slot, block);
        if in_block == 0 {
            runs.row = block_end;
        }
        Tally {
            runs,
            block_end,
            place: slot as u64 + 1,
            count,
        }
    }

    /// Calls `visit` with the slot and the rows of each run, from the start of the block that has
    /// the first of `rows` until they end.
    #[inline]
    fn decode_runs(
        &self,
        rows: &Range<u32>,
        mut visit: impl FnMut(Slot, Range<u32>),
    ) -> Option<()> {
        let mut block = self.block_of(rows.start);
        let mut row = self.block_start(block);
        while row < rows.end.into() {
            let (mut runs, mut list) = (self.runs_of(block), RecentSlots::AT_START);
            let end = self.block_start(block + 1);
            while row < end.min(rows.end.into()) {
                let (place, len) = runs.next();
                let place = Some(place as usize).filter(|&place| place <= self.header.slots)?;
                let slot = list.take(place);
                if usize::from(slot) >= self.header.slots || row + len > end {
                    return None;
                }
                visit(slot, row as u32..(row + len) as u32);
                row += len;
            }
            block += 1;
        }
        Some(())
    }

    /// Calls `visit` with the parts of `rows` that have `byte`.
    pub fn find_byte(
        &self,
        byte: u8,
        rows: Range<u32>,
        mut visit: impl FnMut(Range<u32>),
    ) -> Option<()> {
        let Some(wanted) = self.slot_of(byte) else {
            return Some(());
        };
        self.decode_runs(&rows, |slot, run| {
            if usize::from(slot) == wanted && run.end > rows.start {
                visit(run.start.max(rows.start)..run.end.min(rows.end));
            }
        })
    }

    /// Each byte that `rows` have, with its ranks in the stretch at their start and end.
    pub fn split(&self, rows: Range<u32>) -> Option<Vec<(u8, Range<u64>)>> {
        let (mut before, mut within) = ([0; SYMBOLS], [0; SYMBOLS]);
        self.decode_runs(&rows, |slot, run| {
            let start = rows.start.clamp(run.start, run.end);
            before[usize::from(slot)] += start - run.start;
            within[usize::from(slot)] += run.end.min(rows.end).saturating_sub(start);
        })?;
        let (block, start_slot) = (
            self.block_of(rows.start),
            usize::from(self.header.start_slot),
        );
        let slots = self.alphabet().iter().enumerate();
        let present = slots.filter(|&(slot, _)| within[slot] > 0 && slot != start_slot);
        let ranks = present.map(|(slot, &byte)| {
            let first = self.counter(byte) + self.counts(slot, block).0 + u64::from(before[slot]);
            (byte, first..first + u64::from(within[slot]))
        });
        Some(ranks.collect())
    }

    /// The rows of a range of anchors, and how many anchors the page has before it.
    #[inline]
    fn anchor_range(&self, index: usize) -> (Range<u32>, u32) {
        let width = self.header.row_bits();
        let field = |number: usize| {
            self.field(self.offsets.anchor_ranges + number * width as usize, width) as u32
        };
        let (start, before) = (field(2 * index), field(2 * index + 1));
        let through = match index + 1 < self.header.anchor_ranges {
            true => field(2 * index + 3),
            false => self.header.anchors,
        };
        (start..start + through.saturating_sub(before), before)
    }

    /// The row, in the whole transform, of the anchor of this rank, if it is on this page.
    #[inline]
    pub fn row_of_anchor(&self, rank: u64) -> Option<u64> {
        let number = rank.checked_sub(self.header.first_anchor)?;
        let after = bisect(self.header.anchor_ranges, |it| {
            u64::from(self.anchor_range(it).1) <= number
        });
        let (rows, before) = self.anchor_range(after.checked_sub(1)?);
        let row = u64::from(rows.start) + number.checked_sub(before.into())?;
        (row < rows.end.min(self.header.rows).into()).then_some(self.header.first_row + row)
    }

    /// The anchors among `rows`: each range's rows, and the rank of its first.
    pub fn anchors_in(&self, rows: Range<u32>) -> impl Iterator<Item = (Range<u32>, u64)> {
        let count = self.header.anchor_ranges;
        let first = bisect(count, |index| self.anchor_range(index).0.end <= rows.start);
        (first..count)
            .map(|index| self.anchor_range(index))
            .map_while(move |(range, before)| {
                let cut = range.start.max(rows.start)..range.end.min(rows.end);
                let rank = self.header.first_anchor + u64::from(before + cut.start - range.start);
                (!cut.is_empty()).then_some((cut, rank))
            })
    }

    /// The row and position of each filler among `rows`.
    pub fn fillers_in(&self, rows: Range<u32>) -> impl Iterator<Item = Filler> {
        let reader = BitReader::new(&self.payload, self.offsets.fillers);
        let all = FillerCode::new(&self.header, self.geometry).read(reader);
        (all.take(self.header.fillers))
            .skip_while(move |it| it.0 < rows.start)
            .take_while(move |it| it.0 < rows.end)
    }

    /// All that the page holds, if its tables agree with its runs.
    pub fn decode(&self) -> Option<Rows> {
        let (mut rows, mut anchors) = (Rows::default(), 0);
        for block in 0..self.header.blocks {
            let range = rows.symbols.len() as u32..self.block_start(block + 1) as u32;
            let is_in_place = self.block_start(block) == u64::from(range.start)
                && self.block_of(range.start) == block;
            if range.is_empty() || range.end > self.header.rows || !is_in_place {
                return None;
            }
            let mut counts = [0; SYMBOLS];
            self.decode_runs(&range, |slot, run| {
                counts[usize::from(slot)] += run.len() as u64;
                rows.symbols
                    .resize(run.end as usize, self.symbol_of(slot).unwrap_or(START));
            })?;
            (0..self.header.slots)
                .all(|it| self.counts(it, block).1 == counts[it])
                .then_some(())?;
        }
        for (slot, &byte) in self.alphabet().iter().enumerate() {
            (slot == usize::from(self.header.start_slot) || self.slot_of(byte) == Some(slot))
                .then_some(())?;
        }
        for (range, before) in (0..self.header.anchor_ranges).map(|it| self.anchor_range(it)) {
            (before == anchors).then_some(())?;
            anchors += range.len() as u32;
            rows.anchors.push(range);
        }
        rows.fillers.extend(self.fillers_in(0..u32::MAX));
        (anchors == self.header.anchors).then_some(rows)
    }
}

/// Counts one symbol through a block. Of the move-to-front list it needs only that symbol's place.
struct Tally<'a> {
    runs: Runs<'a>,
    block_end: u64,
    place: u64,
    /// Its rows on the page, up to the next run.
    count: u64,
}

impl Tally<'_> {
    /// The symbol's rows on the page before `row`, which is not before the last run that was read.
    ///
    /// This loop is half of a warm count. Kept apart, and on copies, its state stays in registers.
    #[inline(never)]
    fn before(&mut self, row: u64) -> u64 {
        let (mut runs, mut own, mut count) = (self.runs, self.place, self.count);
        while runs.row < row {
            let (place, len) = runs.next();
            count += select_unpredictable(place == own, len, 0);
            own = select_unpredictable(place == own, 0, own + u64::from(place > own));
        }
        (self.runs, self.place, self.count) = (runs, own, count);
        match self.place {
            0 => self.count.saturating_sub(self.runs.row - row),
            _ => self.count,
        }
    }
}
