//! Filling one page with as many rows as fit.

use wide::u16x8;

use super::filler_code::{Filler, FillerCode};
use super::format::{
    COUNTER_GROUPS, Geometry, LENGTH_ORDER_BITS, PLACE_ORDER_BITS, PageHeader, Slot, sum_of,
};
use super::recent::RecentSlots;
use super::rows::{Rows, START, SYMBOLS, Symbol};
use crate::encoding::bits::{self, BitWriter};
use crate::encoding::golomb_bits;

/// A rank decodes half a block on average. Halving this adds about 5% to the transform.
const RUNS_PER_BLOCK: usize = 256;

/// No more rows are sought for a page that has less than this fraction free.
const TOLERATED_GAP: usize = 128;

#[derive(Clone, Copy, Default)]
struct SymbolRun {
    /// Its place in the move-to-front list, less 1.
    place: u16,
    slot: Slot,
    len: u32,
}

/// The shortest Golomb code for some numbers.
#[derive(Clone, Copy)]
struct Code {
    order: u32,
    bits: usize,
}

impl Code {
    /// `widths` says how many numbers have each width, which decides the length of their codes.
    fn best(widths: &[u32], order_bits: u32) -> Self {
        let widest = widths.iter().rposition(|&count| count > 0).unwrap_or(0);
        let of_order = |order| {
            let each = widths[..=widest].iter().enumerate();
            let bits = each.map(|(width, &n)| n as usize * golomb_bits((1 << width) >> 1, order));
            Self {
                order,
                bits: bits.sum(),
            }
        };
        let others = (1..1 << order_bits).take(widest).map(of_order);
        others.fold(
            of_order(0),
            |best, it| if it.bits < best.bits { it } else { best },
        )
    }
}

struct Block {
    rows: u32,
    runs: Vec<SymbolRun>,
    /// The rows of each slot, up to the last that the page has by the block's end.
    counts: Vec<u32>,
    places: Code,
    lengths: Code,
}

impl Block {
    /// The first `rows` rows of `runs`, on a page that has so many `slots` before them.
    fn new(runs: &[SymbolRun], rows: u32, slots: usize) -> Self {
        let (mut kept, mut left) = (Vec::with_capacity(runs.len()), rows);
        let (mut counts, mut slots) = (vec![0; SYMBOLS], slots);
        let (mut places, mut lengths) = ([0; 10], [0; 21]);
        for &run in runs {
            let len = run.len.min(left);
            kept.push(SymbolRun { len, ..run });
            counts[usize::from(run.slot)] += len;
            slots = slots.max(usize::from(run.slot) + 1);
            places[bits::width_of_u32(run.place.into()) as usize] += 1;
            lengths[bits::width_of_u32(len - 1) as usize] += 1;
            left -= len;
            if left == 0 {
                break;
            }
        }
        counts.truncate(slots);
        Self {
            rows,
            runs: kept,
            counts,
            places: Code::best(&places, PLACE_ORDER_BITS),
            lengths: Code::best(&lengths, LENGTH_ORDER_BITS),
        }
    }
}

struct PageEncoder<'a> {
    stretch: &'a Rows,
    /// The page's first row within the stretch.
    start: u32,
    geometry: Geometry,
    header: PageHeader,
    /// With their widths before them.
    counters: Vec<u8>,
    /// By slot. It may go on past the slots that the blocks use.
    alphabet: Vec<Symbol>,
    slots: [Option<Slot>; SYMBOLS],
    count_widths: Vec<u8>,
    blocks: Vec<Block>,
    run_bits: usize,
}

/// Encodes rows from `start` on, at least one. `header` has the fields that depend on earlier
/// pages, and is given the others. `counters` go from the page's start to its end.
pub fn encode_page(
    stretch: &Rows,
    start: u32,
    header: &mut PageHeader,
    counters: &mut [u32; 256],
    geometry: Geometry,
) -> Vec<u8> {
    let mut page = PageEncoder {
        stretch,
        start,
        geometry,
        header: PageHeader { rows: 0, ..*header },
        counters: encode_counters(counters),
        alphabet: Vec::new(),
        slots: [None; SYMBOLS],
        count_widths: Vec::new(),
        blocks: Vec::new(),
        run_bits: 0,
    };
    while ((start + page.header.rows) as usize) < stretch.symbols.len() && page.add_block() {}
    for block in &page.blocks {
        for (&symbol, count) in page.alphabet.iter().zip(&block.counts) {
            if let Some(counter) = counters.get_mut(usize::from(symbol)) {
                *counter += count;
            }
        }
    }
    let payload = page.finish();
    *header = page.header;
    payload
}

fn encode_counters(counters: &[u32; 256]) -> Vec<u8> {
    let groups = counters.chunks(256 / COUNTER_GROUPS);
    let width = |group: &[u32]| bits::width_of(group.iter().fold(0, |all, it| all | it).into());
    let mut bytes: Vec<_> = groups.clone().map(|group| width(group) as u8).collect();
    let mut writer = BitWriter::new(&mut bytes);
    for group in groups {
        (group.iter()).for_each(|&counter| writer.push(counter.into(), width(group)));
    }
    writer.finish();
    bytes
}

/// Where each of a block's runs ends, and how many there are.
fn ends_of_runs(symbols: &[Symbol]) -> ([u32; RUNS_PER_BLOCK + 32], usize) {
    let (mut ends, mut found) = ([0; RUNS_PER_BLOCK + 32], 0);
    let mut at = 0;
    while found < RUNS_PER_BLOCK && at < symbols.len() {
        let mut changes = match symbols.get(at..at + 33) {
            Some(some) => !(0..4).fold(0, |alike, part| {
                let [these, next] =
                    [0, 1].map(|by| u16x8::from(some[8 * part + by..].as_chunks().0[0]));
                alike | these.simd_eq(next).to_bitmask() << (8 * part)
            }),
            None => (at..symbols.len()).rfold(0, |later, row| {
                2 * later + u32::from(symbols.get(row) != symbols.get(row + 1))
            }),
        };
        while changes != 0 {
            ends[found] = at as u32 + changes.trailing_zeros() + 1;
            changes &= changes - 1;
            found += 1;
        }
        at += 32;
    }
    (ends, found.min(RUNS_PER_BLOCK))
}

impl PageEncoder<'_> {
    /// Adds the next block, or as much of it as fits. Returns whether that was all of it.
    fn add_block(&mut self) -> bool {
        let runs = self.next_runs();
        let room = 8 * self.geometry.page_size.payload();
        let all: u32 = runs.iter().map(|run| run.len).sum();
        // One row always fits an empty page, so the search ends with a block there.
        let (mut best, mut open, mut rows) = (None, 1..all + 1, all);
        while !open.is_empty() {
            let block = Block::new(&runs, rows, self.count_widths.len());
            let (header, count_widths, bits) = self.with(&block);
            if bits > room {
                open.end = rows;
            } else {
                best = Some((block, header, count_widths));
                let is_full = room - bits < room / TOLERATED_GAP;
                open.start = if is_full { open.end } else { rows + 1 };
            }
            rows = open.start.midpoint(open.end);
        }
        let Some((block, header, count_widths)) = best else {
            return false;
        };
        (self.header, self.count_widths) = (header, count_widths);
        self.run_bits += block.places.bits + block.lengths.bits;
        let is_whole = block.rows == all;
        self.blocks.push(block);
        is_whole
    }

    fn next_runs(&mut self) -> Vec<SymbolRun> {
        let symbols = &self.stretch.symbols[(self.start + self.header.rows) as usize..];
        let (ends, found) = ends_of_runs(symbols);
        let (mut list, mut start) = (RecentSlots::AT_START, 0);
        let run = |&end: &u32| {
            let symbol = symbols[start as usize];
            let slot = *self.slots[usize::from(symbol)].get_or_insert_with(|| {
                self.alphabet.push(symbol);
                self.alphabet.len() as Slot - 1
            });
            let place = list.put(slot) as u16 - 1;
            let len = end - std::mem::replace(&mut start, end);
            SymbolRun { place, slot, len }
        };
        ends[..found].iter().map(run).collect()
    }

    /// The header, the widths of the counts and the size in bits that the page would have with
    /// one more block.
    fn with(&self, block: &Block) -> (PageHeader, Vec<u8>, usize) {
        let rows = self.start..self.start + self.header.rows + block.rows;
        let mut header = PageHeader {
            rows: rows.len() as u32,
            slots: block.counts.len(),
            blocks: self.blocks.len() + 1,
            anchor_ranges: self.stretch.anchors_in(rows.clone()).len(),
            fillers: self.stretch.fillers_in(rows).len(),
            ..self.header
        };
        let code = FillerCode::new(&header, self.geometry);
        header.filler_bits = code.bits(self.fillers(header.rows)) as u32;
        let earlier = self
            .count_widths
            .iter()
            .copied()
            .chain(std::iter::repeat(0));
        let widths = block.counts.iter().zip(earlier);
        let widths: Vec<_> = widths
            .map(|(&count, earlier)| earlier.max(bits::width_of_u32(count) as u8))
            .collect();
        let offsets = header.offsets(
            self.counters.len() - COUNTER_GROUPS,
            sum_of(&widths),
            self.geometry,
        );
        let bits = offsets.runs + self.run_bits + block.places.bits + block.lengths.bits;
        (header, widths, bits)
    }

    /// Those among the page's first `rows`.
    fn fillers(&self, rows: u32) -> impl Iterator<Item = Filler> {
        let fillers = self.stretch.fillers_in(self.start..self.start + rows);
        (fillers.iter()).map(|&(row, position)| (row - self.start, position))
    }

    fn finish(&mut self) -> Vec<u8> {
        let rows = self.start..self.start + self.header.rows;
        self.header.anchors = self
            .stretch
            .anchors_in(rows.clone())
            .map(|it| it.end - it.start)
            .sum();
        let start_slot =
            self.slots[usize::from(START)].filter(|&it| usize::from(it) < self.header.slots);
        self.header.start_slot = start_slot.unwrap_or(Slot::MAX);
        let (row_bits, offset_bits) = (self.header.row_bits(), self.geometry.offset_bits());

        let mut payload = self.header.encode();
        payload.extend(&self.counters);
        payload.extend(
            self.alphabet[..self.header.slots]
                .iter()
                .map(|&symbol| symbol as u8),
        );
        payload.extend(&self.count_widths);
        let mut writer = BitWriter::new(&mut payload);
        let (mut row, mut offset) = (0, 0);
        for block in &self.blocks {
            writer.push(row, row_bits);
            for (code, order_bits) in [
                (block.places, PLACE_ORDER_BITS),
                (block.lengths, LENGTH_ORDER_BITS),
            ] {
                writer.push(offset, offset_bits);
                writer.push(code.order.into(), order_bits);
                offset += code.bits as u64;
            }
            row += u64::from(block.rows);
        }
        for (slot, &width) in self.count_widths.iter().enumerate() {
            for block in &self.blocks {
                writer.push(
                    block.counts.get(slot).map_or(0, |&it| it.into()),
                    width.into(),
                );
            }
        }
        let mut anchors = 0;
        for range in self.stretch.anchors_in(rows) {
            writer.push((range.start - self.start).into(), row_bits);
            writer.push(anchors, row_bits);
            anchors += range.len() as u64;
        }
        let code = FillerCode::new(&self.header, self.geometry);
        code.write(self.fillers(self.header.rows), &mut writer);
        for Block {
            runs,
            places,
            lengths,
            ..
        } in &self.blocks
        {
            (runs.iter()).for_each(|run| writer.push_golomb(run.place.into(), places.order));
            (runs.iter()).for_each(|run| writer.push_golomb((run.len - 1).into(), lengths.order));
        }
        writer.finish();
        payload
    }
}
