//! Choosing the classes of the anchors, so that they lie evenly in the text.
//!
//! A count takes a step for each byte before a pattern's first anchor, so long gaps are costly and
//! clusters are wasted. Classes are tried on a sample, the most frequent first. One is taken if its
//! occurrences fall near the middle of long gaps, by a standard that drops with each pass.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::{Anchors, Classes, MOST_GRAM_BYTES};
use crate::encoding::bits;
use crate::pager::PageSize;
use crate::sort::Corpus;
use crate::storage::Workspace;
use crate::{Result, memory};

const SAMPLE_PIECES: usize = 512;
const PIECE_LEN: usize = 4096;

/// The set has a bit for about every 256 bytes of text, within these powers of two.
const CLASS_BITS: std::ops::RangeInclusive<u32> = 10..=18;

/// About the information that a gram should have. With less, there are too few to choose from. With
/// more, fewer fit in a short pattern.
const GRAM_BITS: f64 = 17.0;

/// What a class must gain in each pass, in hundredths of the spacing's square.
const STANDARDS: [u64; 8] = [300, 225, 170, 130, 100, 75, 50, 30];
const MOST_OCCURRENCES_TRIED: usize = 256;

/// The anchors of this corpus: at most one for every `spacing` bytes. They depend on nothing else.
pub fn choose(
    corpus: &Corpus,
    spacing: u32,
    page_size: PageSize,
    workspace: &Workspace,
) -> Result<Anchors> {
    let classes = Classes {
        gram_len: gram_len(corpus),
        bits: (corpus.positions().ilog2().saturating_sub(8))
            .clamp(*CLASS_BITS.start(), *CLASS_BITS.end()),
    };
    let mut set = Vec::new();
    // Any less text is scanned sooner than a tree is read.
    if corpus.positions() >= 2 * page_size.bytes() {
        let sample_len = corpus.positions().min(SAMPLE_PIECES * PIECE_LEN);
        let _reservation = workspace.budget.reserve(6 * sample_len);
        let totals = class_sizes(corpus, classes);
        let room = corpus.suffixes() / u64::from(spacing);
        for class in Sample::new(corpus, classes)?.choose(&totals, room, spacing) {
            set.resize(totals.len() / 8, 0);
            set[class / 8] |= 1 << (class % 8);
        }
    }
    let set = set.into();
    Ok(Anchors { classes, set })
}

/// About 3 for text, and 8 for a genome.
fn gram_len(corpus: &Corpus) -> usize {
    let mut counts = [0_u64; 256];
    for piece in corpus.spread(SAMPLE_PIECES, PIECE_LEN / 8) {
        (corpus.text(piece).iter()).for_each(|&byte| counts[usize::from(byte)] += 1);
    }
    let total = counts.iter().sum::<u64>() as f64;
    let shares = counts.iter().filter(|&&n| n > 0).map(|&n| n as f64 / total);
    let entropy: f64 = shares.map(|share| -share * share.log2()).sum();
    ((GRAM_BITS / entropy.max(1.0)).round() as usize).clamp(2, MOST_GRAM_BYTES)
}

/// Counted in all the text, since a class that the sample has little of may be a huge run elsewhere.
fn class_sizes(corpus: &Corpus, classes: Classes) -> Vec<u64> {
    let (end, none) = (corpus.positions(), || vec![0; 1 << classes.bits]);
    let share = end.div_ceil(rayon::current_num_threads());
    let count = |start: usize| {
        let mut counts = none();
        // Only the lowest bytes of the counts fit the processor's cache.
        let mut lowest = vec![0_u8; counts.len()];
        for class in (start..end.min(start + share)).filter_map(|at| classes.at(corpus, at)) {
            lowest[class] = lowest[class].wrapping_add(1);
            if lowest[class] == 0 {
                counts[class] += 256;
            }
        }
        (counts.iter_mut().zip(lowest)).for_each(|(count, lowest)| *count += u64::from(lowest));
        counts
    };
    let add = |mut sum: Vec<u64>, more: Vec<u64>| {
        sum.iter_mut()
            .zip(more)
            .for_each(|(sum, more)| *sum += more);
        sum
    };
    let shares = (0..end).into_par_iter().step_by(share);
    shares.map(count).reduce_with(add).unwrap_or_else(none)
}

/// Pieces of the text end to end, after a margin. A *place* is an offset in that.
struct Sample {
    /// The places of each class in turn, increasing.
    places: Vec<u32>,
    /// Where in `places` each class starts, and then their number.
    starts: Vec<u32>,
    /// A bit for each place that ends a gap: an anchor so far, or the end of a document.
    marks: Vec<u8>,
}

const MARGIN: u32 = 64;

impl Sample {
    fn new(corpus: &Corpus, classes: Classes) -> Result<Self> {
        let positions = || corpus.spread(SAMPLE_PIECES, PIECE_LEN).flatten();
        let mut starts = vec![0; (1 << classes.bits) + 2];
        (positions().filter_map(|at| classes.at(corpus, at))).for_each(|it| starts[it + 2] += 1);
        (1..starts.len()).for_each(|class| starts[class] += starts[class - 1]);
        let mut sample = Self {
            places: memory::zeroed(starts.pop().unwrap_or(0) as usize)?,
            starts,
            marks: vec![0; (positions().count() + MARGIN as usize).div_ceil(8)],
        };
        // Filling a class moves the entry after its own from its start to its end.
        for (position, place) in positions().zip(MARGIN..) {
            match classes.at(corpus, position) {
                Some(class) => {
                    sample.places[sample.starts[class + 1] as usize] = place;
                    sample.starts[class + 1] += 1;
                }
                None if corpus.is_end_mark(position) => mark(&mut sample.marks, place),
                None => {}
            }
        }
        Ok(sample)
    }

    fn range_of(&self, class: usize) -> std::ops::Range<usize> {
        self.starts[class] as usize..self.starts[class + 1] as usize
    }

    /// Classes whose `totals` add up to no more than `room`.
    fn choose(mut self, totals: &[u64], mut room: u64, spacing: u32) -> Vec<usize> {
        let present = (0..totals.len()).filter(|&class| totals[class] > 0);
        let (mut chosen, mut open): (Vec<_>, Vec<_>) =
            present.partition(|&class| self.range_of(class).is_empty());
        // Text that is unlike the sample gets its anchors by chance.
        let reserved = room - room / 4;
        chosen.retain(|&class| {
            let is_taken = class % spacing as usize == 0 && room >= reserved + totals[class];
            room -= if is_taken { totals[class] } else { 0 };
            is_taken
        });

        open.sort_by_key(|&class| Reverse(totals[class]));
        let longest_gap = (2 * spacing).min(bits::MAX_WIDTH);
        for standard in STANDARDS {
            let least_gain = standard * u64::from(longest_gap * longest_gap) / 400;
            open.retain(|&class| {
                if totals[class] > room || self.gain(class, longest_gap) < least_gain {
                    return totals[class] <= room;
                }
                for index in self.range_of(class) {
                    mark(&mut self.marks, self.places[index]);
                }
                room -= totals[class];
                chosen.push(class);
                false
            });
        }
        chosen
    }

    /// The mean, over a class's occurrences, of the gap that each would leave on its left times
    /// that on its right. In a run the left one is 1, since the occurrence before counts too.
    fn gain(&self, class: usize, longest_gap: u32) -> u64 {
        let places = &self.places[self.range_of(class)];
        let tried = (0..places.len()).step_by(places.len().div_ceil(MOST_OCCURRENCES_TRIED));
        let count = tried.len() as u64;
        let gains = tried.map(|index| {
            let place = places[index];
            let before = bits::read(&self.marks, (place - longest_gap) as usize, longest_gap);
            let after = bits::peek(&self.marks, place as usize + 1);
            let previous = index.checked_sub(1).map_or(0, |index| places[index]);
            let left = (longest_gap + 1 - bits::width_of(before)).min(place - previous);
            u64::from(left.min(longest_gap) * (after.trailing_zeros() + 1).min(longest_gap))
        });
        gains.sum::<u64>() / count
    }
}

fn mark(marks: &mut [u8], place: u32) {
    marks[place as usize / 8] |= 1 << (place % 8);
}
