//! Deriving the order of all suffixes from that of the peaks, as in SA-IS.
//!
//! A suffix *falls* if it is higher than the next one in the text, and else *rises*. A *peak* falls
//! after one that rises. Suffixes with the same first byte are in the order of their right neighbours.
//! So going through suffixes in order, and putting each one's left neighbour in a queue for its byte,
//! fills each queue in order. One pass does that downwards for those that rise, and one upwards for
//! those that fall.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::blocks::Blocks;
use super::entry::{Entry, Format};
use super::queues::{Queues, Stack};
use super::ranges::Ranges;
use super::{Corpus, LOOKAHEAD, points};
use crate::Result;

/// The bytes of so many entries are fetched by one thread.
const FETCHED_PER_TASK: usize = 4096;

/// If a queue has no more entries than this, they may be going through runs of its byte.
const FEW: usize = 24;

/// The symbols of the suffixes whose left neighbours are wanted.
type Symbols = Range<u16>;

struct Pass<'a> {
    corpus: &'a Corpus,
    format: Format,
    queues: Queues,
    /// About how many entries are dealt with together.
    wave_len: usize,
}

impl Pass<'_> {
    /// Moves some of a byte's queue to `out`, and queues their left neighbours. Returns how many.
    fn advance(&mut self, byte: u8, wanted: Symbols, out: &mut Vec<Entry>) -> Result<usize> {
        let start = out.len();
        let mut unqueued = start;
        let is_all = self.queues.take(byte.into(), self.wave_len, out)?;
        let len = out.len() - start;
        if is_all && (1..=FEW).contains(&len) {
            // Within runs, they would only follow each other through this queue.
            let run = |it: &Entry, most| {
                self.corpus
                    .run_before(self.format.position(*it), byte, most)
            };
            let steps = out[start..]
                .iter()
                .fold(self.wave_len / len, |most, it| run(it, most));
            out.reserve(steps * len);
            while out.len() < start + (steps + 1) * len {
                let position = self.format.position(out[unqueued]);
                out.push(self.format.fetch(self.corpus, position - 1));
                unqueued += 1;
            }
        }
        self.queue_left_of(&mut out[unqueued..], wanted)?;
        Ok(out.len() - start)
    }

    fn queue_left_of(&mut self, entries: &mut [Entry], wanted: Symbols) -> Result<()> {
        let Self { corpus, format, .. } = *self;
        let fetch = |some: &mut [Entry]| fetch_missing(corpus, format, some, &wanted);
        if entries.len() > FETCHED_PER_TASK {
            entries.par_chunks_mut(FETCHED_PER_TASK).for_each(fetch);
        } else {
            fetch(entries);
        }
        self.queues.extend(entries.len(), |number| {
            let entry = entries[number];
            let symbol = format.symbol(entry);
            let mut is_wanted = has(&wanted, symbol);
            if symbol == 0 {
                is_wanted &= !corpus.starts_document(format.position(entry));
            }
            (symbol.into(), format.left_of(entry), is_wanted)
        })
    }
}

#[inline(always)]
fn has(symbols: &Symbols, symbol: u8) -> bool {
    u16::from(symbol).wrapping_sub(symbols.start) < symbols.end - symbols.start
}

/// Makes sure that each entry whose left neighbour is wanted carries that one's symbol.
fn fetch_missing(corpus: &Corpus, format: Format, entries: &mut [Entry], wanted: &Symbols) {
    let lacking = format.with_only(wanted);
    let mut numbers = Vec::with_capacity(entries.len());
    for (some, first) in entries.chunks(64).zip((0..).step_by(64)) {
        let lacks = |it: Entry| it.wrapping_sub(lacking.start) < lacking.end - lacking.start;
        let word = some
            .iter()
            .rfold(0, |later, &it| 2 * later + u64::from(lacks(it)));
        numbers.extend(points::ones(word).map(|bit| first + bit as u32));
    }
    let prefetch = |entry: Entry| corpus.prefetch(format.position(entry).wrapping_sub(8), 8);
    for &number in numbers.iter().take(2 * LOOKAHEAD) {
        prefetch(entries[number as usize]);
    }
    for (turn, &number) in numbers.iter().enumerate() {
        if let Some(&later) = numbers.get(turn + 2 * LOOKAHEAD) {
            prefetch(entries[later as usize]);
        }
        let entry = &mut entries[number as usize];
        *entry = format.fetch(corpus, format.position(*entry));
    }
}

/// All suffixes in order. Within a bucket, that order depends on nothing but the text.
pub struct Induced<'a> {
    pass: Pass<'a>,
    /// The rising suffixes, with the lowest on top, and how many of them start with each byte.
    rising: Stack,
    rising_counts: [usize; 256],
    /// The first byte of the next suffixes, in either pass.
    byte: Option<u8>,
}

impl<'a> Induced<'a> {
    /// Makes the first pass. `done` hears how many peaks it has dealt with.
    pub fn new(
        corpus: &'a Corpus,
        positions: Range<usize>,
        mut peaks: Ranges,
        blocks: &Arc<Blocks>,
        wave_len: usize,
        done: impl Fn(usize) -> Result<()>,
    ) -> Result<Self> {
        let format = Format::new(corpus.positions());
        let mut induced = Self {
            pass: Pass {
                corpus,
                format,
                queues: Queues::new(256, blocks)?,
                wave_len,
            },
            rising: Stack::new(blocks),
            rising_counts: [0; 256],
            byte: Some(u8::MAX),
        };
        let mut ready = Vec::new();
        let mut next = Vec::new();
        let mut taken = 0;
        loop {
            let (filled, added) =
                rayon::join(|| peaks.fill(&mut next), || induced.add_peaks(&mut ready));
            filled.and(added)?;
            taken += ready.len();
            done(taken)?;
            if next.is_empty() {
                break;
            }
            std::mem::swap(&mut ready, &mut next);
            next.clear();
        }
        induced.rise_down_to(0)?;

        // The last byte of a document falls, and the ends are the lowest of all.
        let lasts = corpus
            .end_marks_in(positions)
            .filter(|&end| !corpus.starts_document(end));
        for end in lasts {
            let last = (
                corpus.bytes[end - 1].into(),
                format.fetch(corpus, end - 1),
                true,
            );
            induced.pass.queues.extend(1, |_| last)?;
        }
        induced.byte = Some(0);
        Ok(induced)
    }

    /// Takes the next lower peaks.
    fn add_peaks(&mut self, mut peaks: &mut [Entry]) -> Result<()> {
        let Pass { corpus, format, .. } = self.pass;
        let first_byte = |it: &Entry| corpus.bytes[format.position(*it)];
        while let Some(byte) = peaks.first().map(first_byte) {
            self.rise_down_to(byte)?;
            let (alike, rest) =
                peaks.split_at_mut(peaks.partition_point(|it| first_byte(it) == byte));
            self.pass.queue_left_of(alike, 0..256)?;
            peaks = rest;
        }
        Ok(())
    }

    /// Goes through the rising suffixes that start with `lowest` or a higher byte.
    fn rise_down_to(&mut self, lowest: u8) -> Result<()> {
        let mut wave = Vec::new();
        while let Some(byte) = self.byte.filter(|&it| it >= lowest) {
            if self.pass.advance(byte, 0..u16::from(byte) + 1, &mut wave)? == 0 {
                self.byte = byte.checked_sub(1);
            }
            self.rising.push(&wave)?;
            self.rising_counts[usize::from(byte)] += wave.len();
            wave.clear();
        }
        Ok(())
    }

    /// Appends about `len` of the next suffixes, none only at the end. Each has its symbol.
    pub fn fill(&mut self, len: usize, out: &mut Vec<Entry>) -> Result<()> {
        while let Some(byte) = self.byte.filter(|_| out.len() < len) {
            if self.pass.advance(byte, byte.into()..256, out)? > 0 {
                continue;
            }
            let left = &mut self.rising_counts[usize::from(byte)];
            let count = self.pass.wave_len.min(*left);
            *left -= count;
            if *left == 0 {
                self.byte = byte.checked_add(1);
            }
            let start = out.len();
            self.rising.pop(count, out)?;
            self.pass
                .queue_left_of(&mut out[start..], u16::from(byte) + 1..256)?;
        }
        Ok(())
    }
}
