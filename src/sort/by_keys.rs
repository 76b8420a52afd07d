//! Sorting some suffixes in memory, by their text.
//!
//! Each gets a key that says where it leaves a pivot, and with which bytes. Those with equal keys
//! are sorted in the same way from there on. So a long prefix that many share is passed in one step.

use std::cell::Cell;
use std::cmp::Ordering;

use super::entry::{Entry, Format};
use super::{Branch, Corpus, DEPTH_CAP, LOOKAHEAD};
use crate::{Result, memory};

const KEY_BYTES: usize = 6;
const LEN_BITS: u32 = 3;
const SIDE_SHIFT: u32 = 8 * KEY_BYTES as u32 + LEN_BITS;

/// Most comparisons end within so many bytes. In copies, as of a genome, many go on to the cap.
const USUAL_LEN: usize = 48;

#[derive(Clone, Copy)]
struct Item {
    /// From the top: its *side*, which grows with the bytes that it shares with the pivot if it is
    /// lower, and falls with them if it is higher. Then its next bytes, and how many those are. In the
    /// pivot's bucket, its position takes their place.
    key: u64,
    entry: Entry,
}

struct Sorter<'a> {
    corpus: &'a Corpus,
    format: Format,
    /// A bit for each of the last comparisons, set if it was longer than usual.
    long_ones: Cell<u32>,
}

/// Afterwards the entries carry the bytes before them.
pub fn sort(corpus: &Corpus, format: Format, entries: &mut [Entry]) -> Result<()> {
    let sorter = Sorter {
        corpus,
        format,
        long_ones: Cell::new(0),
    };
    let Some(&middle) = entries.get(entries.len() / 2) else {
        return Ok(());
    };
    let pivot = format.position(middle);
    let mut items = Vec::new();
    memory::reserve_exact(&mut items, entries.len())?;
    items.extend(entries.iter().enumerate().map(|(number, &entry)| {
        if let Some(&later) = entries.get(number + LOOKAHEAD) {
            corpus.prefetch(format.position(later).wrapping_sub(8), 8 + USUAL_LEN);
        }
        let position = format.position(entry);
        Item {
            key: sorter.key(position, pivot, 0),
            entry: format.fetch(corpus, position),
        }
    }));
    sorter.sort_keyed(&mut items);
    for (entry, item) in entries.iter_mut().zip(items) {
        *entry = item.entry;
    }
    Ok(())
}

/// How many bytes the suffixes with this key share, or `None` if they are a bucket.
#[inline(always)]
fn depth_of(key: u64) -> Option<usize> {
    let side = (key >> SIDE_SHIFT) as usize;
    let depth = side.min(2 * DEPTH_CAP - side) + KEY_BYTES;
    (key % (1 << LEN_BITS) == KEY_BYTES as u64 && depth < DEPTH_CAP).then_some(depth)
}

impl Sorter<'_> {
    #[inline(always)]
    fn position(&self, item: &Item) -> usize {
        self.format.position(item.entry)
    }

    /// For a comparison from `depth` on, and the one that may follow it.
    #[inline(always)]
    fn prefetch_from(&self, position: usize, depth: usize, is_long: bool) {
        self.corpus.prefetch(position + depth, 2 * USUAL_LEN);
        if is_long {
            self.corpus
                .prefetch(position + DEPTH_CAP / 2, DEPTH_CAP / 2);
        }
    }

    #[inline(always)]
    fn expects_long_ones(&self) -> bool {
        self.long_ones.get().count_ones() >= u32::BITS / 3
    }

    #[inline(always)]
    fn compare(&self, a: usize, b: usize, depth: usize) -> (Branch, Ordering) {
        let (branch, order) = self.corpus.compare(a, b, depth);
        let is_long = branch >= Branch::new(depth + USUAL_LEN, 0);
        self.long_ones
            .set(self.long_ones.get() << 1 | u32::from(is_long));
        (branch, order)
    }

    #[inline(always)]
    fn key(&self, position: usize, pivot: usize, depth: usize) -> u64 {
        let in_bucket = (DEPTH_CAP as u64) << SIDE_SHIFT | position as u64;
        if position == pivot {
            return in_bucket;
        }
        let (branch, order) = self.compare(position, pivot, depth);
        if branch == Branch::TIE {
            return in_bucket;
        }
        let shared = branch.byte();
        let side = std::hint::select_unpredictable(order.is_lt(), shared, 2 * DEPTH_CAP - shared);
        let (bytes, len) = self
            .corpus
            .key_at(position + shared, KEY_BYTES.min(DEPTH_CAP - shared));
        (side as u64) << SIDE_SHIFT | bytes >> (u64::BITS - SIDE_SHIFT) | len as u64
    }

    fn sort_keyed(&self, items: &mut [Item]) {
        items.sort_unstable_by_key(|it| it.key);
        // The text of a few suffixes is still at hand from making their keys.
        let mut prefetched = if items.len() > 2000 { 0 } else { usize::MAX };
        let mut start = 0;
        while start + 1 < items.len() {
            let key = items[start].key;
            let end = start + items[start..].iter().take_while(|it| it.key == key).count();
            if end > start + 1 {
                prefetched = prefetched.max(start);
                let is_long = prefetched < items.len() && self.expects_long_ones();
                while prefetched < items.len().min(start + LOOKAHEAD) {
                    let item = &items[prefetched];
                    // One whose key is its own is in its place.
                    let has_peer =
                        |other: usize| items.get(other).is_some_and(|it| it.key == item.key);
                    if has_peer(prefetched + 1) | has_peer(prefetched.wrapping_sub(1)) {
                        self.prefetch_from(
                            self.position(item),
                            depth_of(item.key).unwrap_or(0),
                            is_long,
                        );
                    }
                    prefetched += 1;
                }
                self.sort_alike(&mut items[start..end], depth_of(key));
            }
            start = end;
        }
    }

    #[inline(always)]
    fn sort_alike(&self, items: &mut [Item], depth: Option<usize>) {
        let Some(depth) = depth else {
            return items.sort_unstable_by_key(|it| self.position(it));
        };
        if let [first, second] = items {
            let pair = [*first, *second];
            let order = self
                .compare(self.position(first), self.position(second), depth)
                .1;
            *first = pair[usize::from(order.is_gt())];
            *second = pair[usize::from(order.is_lt())];
            return;
        }
        let pivot = self.position(&items[items.len() / 2]);
        let is_long = self.expects_long_ones();
        for number in 0..items.len() {
            if let Some(later) = items.get(number + LOOKAHEAD) {
                self.prefetch_from(self.position(later), depth, is_long);
            }
            items[number].key = self.key(self.position(&items[number]), pivot, depth);
        }
        self.sort_keyed(items);
    }
}
