//! Dividing the order of suffixes into ranges, by a sample.

use std::cmp::Ordering;

use super::by_keys;
use super::entry::{Entry, Format};
use super::{Corpus, LOOKAHEAD};
use crate::Result;

/// So many searches take their steps in turn, since each step waits for the one before.
const INTERLEAVED: usize = 8;

/// The start of each range but the first.
pub struct Splitters<'a> {
    corpus: &'a Corpus,
    format: Format,
    /// Eight bytes of each.
    keys: Vec<u64>,
    /// The same, filled up with the highest key, as a search tree: the children of `i` are `2i` and `2i + 1`.
    tree: Vec<u64>,
    /// For each, the suffix that starts the range. `None` if that is any with its key.
    suffixes: Vec<Option<usize>>,
}

impl<'a> Splitters<'a> {
    /// Aims at `len` of the `sample` in each range. A range may have up to `most_len`, if that keeps
    /// a key whole: a suffix that shares its key with a splitter is slow to place.
    pub fn new(
        corpus: &'a Corpus,
        format: Format,
        mut sample: Vec<Entry>,
        len: usize,
        most_len: usize,
    ) -> Result<Self> {
        by_keys::sort(corpus, format, &mut sample)?;
        let key_of = |entry: &Entry| corpus.key_at(format.position(*entry), 8).0;
        let mut keys = Vec::new();
        let mut suffixes = Vec::new();
        let mut open = 0;
        for alike in sample.chunk_by(|a, b| key_of(a) == key_of(b)) {
            if open > 0 && open + alike.len() > len {
                keys.push(key_of(&alike[0]));
                suffixes.push(None);
                open = 0;
            }
            open += alike.len();
            for entry in alike.iter().step_by(most_len).skip(1) {
                keys.push(key_of(entry));
                suffixes.push(Some(format.position(*entry)));
            }
        }
        let leaves = (keys.len() + 1).next_power_of_two();
        let in_order = |node: usize| (2 * node + 1) * (leaves >> (node.ilog2() + 1)) - leaves - 1;
        let nodes = (1..leaves).map(|node| keys.get(in_order(node)).map_or(u64::MAX, |&it| it));
        let tree = [0].into_iter().chain(nodes).collect();
        Ok(Self {
            corpus,
            format,
            keys,
            tree,
            suffixes,
        })
    }

    pub fn ranges(&self) -> usize {
        self.suffixes.len() + 1
    }

    /// The number of each entry's range.
    pub fn place(&self, entries: &[Entry]) -> Vec<u16> {
        let mut ranges = Vec::with_capacity(entries.len());
        for (done, some) in entries.chunks(INTERLEAVED).enumerate() {
            let position = |lane: usize| self.format.position(some[lane.min(some.len() - 1)]);
            for &later in entries
                .iter()
                .skip(done * INTERLEAVED + LOOKAHEAD)
                .take(INTERLEAVED)
            {
                self.corpus.prefetch(self.format.position(later), 1);
            }
            let keys: [u64; INTERLEAVED] =
                std::array::from_fn(|lane| self.corpus.key_at(position(lane), 8).0);
            let mut nodes = [1; INTERLEAVED];
            let last = self.tree.len() - 1;
            let tree = &self.tree[..=last];
            for _ in 0..tree.len().ilog2() {
                for lane in 0..INTERLEAVED {
                    nodes[lane] =
                        2 * nodes[lane] + usize::from(tree[nodes[lane] & last] <= keys[lane]);
                }
            }
            for lane in 0..some.len() {
                let mut range = (nodes[lane] & last).min(self.suffixes.len());
                if range > 0
                    && (self.suffixes[range - 1].is_some() & (self.keys[range - 1] == keys[lane]))
                {
                    range = self.place_by_text(position(lane), keys[lane], range);
                }
                ranges.push(range as u16);
            }
        }
        ranges
    }

    /// The splitters before `end` are those whose keys are no higher.
    #[inline(never)]
    fn place_by_text(&self, position: usize, key: u64, end: usize) -> usize {
        let first = self.keys[..end].partition_point(|&it| it < key);
        let is_passed = |it: &Option<usize>| {
            it.is_none_or(|it| self.corpus.compare(it, position, 0).1 != Ordering::Greater)
        };
        first + self.suffixes[first..end].partition_point(is_passed)
    }
}
