//! Merging sorted lanes of suffixes with a tree of losers that knows their common prefixes.
//!
//! A contestant's key is an offset-value code: how many words of
//! six bytes it shares with the suffix that last beat it, and the word after those. All keys on the
//! winner's path refer to that winner. So where two differ, the smaller wins and the other stays
//! right as it is. Only equal keys need the text, and only from the word that they stand for.

use std::hint::select_unpredictable;

use super::corpus::first_zero_byte;
use super::{Branch, Corpus, DEPTH_CAP};
use crate::memory;

const WORD_BYTES: usize = 6;
/// The number of shared words that stands for a tie.
const ALL_WORDS: usize = DEPTH_CAP.div_ceil(WORD_BYTES);
const WORD_COUNT_BITS: u32 = 6;
const LANE_BITS: u32 = u64::BITS - WORD_COUNT_BITS - 8 * WORD_BYTES as u32;
pub const MAX_LANES: usize = 1 << LANE_BITS;

/// A lane's text is prefetched for this many entries at a time. A prefetch waits for its walk of
/// the page table, and only those that stand close together wait at once.
const BURST: usize = 16;

/// The branches of this many winners are found together, so that they do not hold up the matches.
const WINNERS_AT_ONCE: usize = 128;

/// A suffix's position, above the number of words that it shares with the one before.
#[derive(Clone, Copy)]
pub struct Entry(pub u64);

impl Entry {
    #[inline]
    pub fn new(position: usize, branch: Branch) -> Self {
        Self(Self::origin(position).0 | words_before(branch) as u64)
    }

    /// The least entry that has this position.
    #[inline]
    pub fn origin(position: usize) -> Self {
        Self((position as u64) << WORD_COUNT_BITS)
    }

    #[inline]
    pub fn position(self) -> usize {
        (self.0 >> WORD_COUNT_BITS) as usize
    }

    #[inline]
    fn shared_words(self) -> usize {
        self.0 as usize % (1 << WORD_COUNT_BITS)
    }
}

#[inline]
fn words_before(branch: Branch) -> usize {
    (branch.byte() / WORD_BYTES).min(ALL_WORDS)
}

/// From the top: the words that are not shared, the first of those, and the lane. Lanes are in the
/// order of their positions, so the lane settles ties.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key(u64);

impl Key {
    const EXHAUSTED: Self = Self(u64::MAX);

    #[inline(always)]
    fn new(corpus: &Corpus, position: usize, shared_words: usize, lane: usize) -> Self {
        if shared_words == ALL_WORDS {
            return Self(lane as u64);
        }
        // The last word moves back to end at the cap. A word stops at a zero, which may be an end.
        let word =
            corpus.word_at(position + (shared_words * WORD_BYTES).min(DEPTH_CAP - WORD_BYTES));
        let zero = first_zero_byte(word);
        let word = (word & (zero ^ zero.wrapping_sub(1))).swap_bytes() >> (64 - 8 * WORD_BYTES);
        let unshared = ((ALL_WORDS - shared_words) as u64) << (u64::BITS - WORD_COUNT_BITS);
        Self(unshared | word << LANE_BITS | lane as u64)
    }

    #[inline]
    fn lane(self) -> usize {
        self.0 as usize % MAX_LANES
    }

    #[inline]
    fn unshared_words(self) -> usize {
        (self.0 >> (u64::BITS - WORD_COUNT_BITS)) as usize
    }

    /// How many bytes the suffix is known to share with the one that its key refers to.
    #[inline]
    fn shared_bytes(self) -> usize {
        (ALL_WORDS - self.unshared_words()) * WORD_BYTES
    }
}

/// What is left of a run within a range of keys.
struct Lane<'a> {
    /// The first is the contestant.
    entries: &'a [Entry],
    /// The keys of the next entries, each by the number of entries after it, modulo `BURST`.
    keys: [Key; BURST],
    wants_bytes_before: bool,
}

impl<'a> Lane<'a> {
    fn new(corpus: &Corpus, entries: &'a [Entry], number: usize, wants_bytes_before: bool) -> Self {
        let mut lane = Self {
            entries,
            keys: [Key::EXHAUSTED; BURST],
            wants_bytes_before,
        };
        lane.make_keys(corpus, number);
        lane
    }

    /// Moves on, and returns the key of the new contestant.
    #[inline(always)]
    fn advance(&mut self, corpus: &Corpus, number: usize) -> Key {
        self.entries = &self.entries[1..];
        if self.entries.len().is_multiple_of(BURST) {
            self.make_keys(corpus, number);
        }
        self.keys[self.entries.len().wrapping_sub(1) % BURST]
    }

    /// Makes the keys of one burst, and prefetches the text for the next.
    #[inline(never)]
    fn make_keys(&mut self, corpus: &Corpus, number: usize) {
        let Some(last) = self.entries.len().checked_sub(1) else {
            return self.keys.fill(Key::EXHAUSTED);
        };
        let (now, later) = self.entries.split_at(last % BURST + 1);
        for (key, entry) in self.keys.iter_mut().zip(now.iter().rev()) {
            *key = Key::new(corpus, entry.position(), entry.shared_words(), number);
        }
        memory::prefetch(later, 3 * BURST);
        memory::prefetch(later, 3 * BURST + BURST / 2);
        for pair in later.windows(2).take(BURST) {
            if self.wants_bytes_before {
                memory::prefetch(&corpus.bytes, pair[0].position().wrapping_sub(1));
            }
            // Its text is wanted where it leaves the suffix before, and where the next leaves it.
            for words in [pair[0].shared_words(), pair[1].shared_words()] {
                let start = pair[0].position() + words * WORD_BYTES;
                memory::prefetch(&corpus.bytes, start);
                memory::prefetch(&corpus.bytes, start + 20);
            }
        }
    }
}

struct Tournament<'a> {
    corpus: &'a Corpus,
    lanes: Vec<Lane<'a>>,
    /// The loser of each match. The children of match `i` are `2i` and `2i + 1`, and the lanes
    /// follow the last match.
    losers: Vec<Key>,
}

/// Where a merge puts its suffixes.
pub struct Output<'a> {
    pub positions: &'a mut [u64],
    pub branches: &'a mut [Branch],
    /// Empty if they are not wanted.
    pub bytes_before: &'a mut [u8],
}

impl Output<'_> {
    pub fn split_at(&mut self, middle: usize) -> [Output<'_>; 2] {
        let positions = self.positions.split_at_mut(middle);
        let branches = self.branches.split_at_mut(middle);
        let bytes = self
            .bytes_before
            .split_at_mut(middle.min(self.bytes_before.len()));
        let parts = [
            (positions.0, branches.0, bytes.0),
            (positions.1, branches.1, bytes.1),
        ];
        parts.map(|(positions, branches, bytes_before)| Output {
            positions,
            branches,
            bytes_before,
        })
    }
}

/// Merges `lanes`, of which there is at least one, into an output as long as all of them together.
/// The first branch is left as it is.
pub fn merge(corpus: &Corpus, lanes: Vec<&[Entry]>, output: Output) {
    let Output {
        positions,
        branches,
        bytes_before,
    } = output;
    let lane = |(number, entries)| Lane::new(corpus, entries, number, !bytes_before.is_empty());
    let mut tournament = Tournament {
        corpus,
        losers: vec![Key::EXHAUSTED; lanes.len()],
        lanes: lanes.into_iter().enumerate().map(lane).collect(),
    };
    let mut winner = tournament.play_all_below(1);
    let mut shared_bytes = [0; WINNERS_AT_ONCE];
    for start in (0..positions.len()).step_by(WINNERS_AT_ONCE) {
        for (position, shared) in positions[start..].iter_mut().zip(&mut shared_bytes) {
            (*position, *shared) = (tournament.contestant(winner) as u64, winner.shared_bytes());
            winner = tournament.replace(winner.lane());
        }
        let wanted = bytes_before.iter_mut().zip(&*positions);
        for (byte, &position) in wanted.skip(start).take(WINNERS_AT_ONCE) {
            *byte = corpus.byte_before(position);
        }
        for i in start.max(1)..positions.len().min(start + WINNERS_AT_ONCE) {
            let (previous, current) = (positions[i - 1] as usize, positions[i] as usize);
            branches[i] = corpus
                .compare(previous, current, shared_bytes[i % WINNERS_AT_ONCE])
                .0;
        }
    }
}

impl Tournament<'_> {
    #[inline(always)]
    fn contestant(&self, key: Key) -> usize {
        self.lanes[key.lane()].entries[0].position()
    }

    fn play_all_below(&mut self, node: usize) -> Key {
        if let Some(lane) = node.checked_sub(self.lanes.len()) {
            let key = |first: &Entry| Key::new(self.corpus, first.position(), 0, lane);
            return self.lanes[lane].entries.first().map_or(Key::EXHAUSTED, key);
        }
        let (left, right) = (
            self.play_all_below(2 * node),
            self.play_all_below(2 * node + 1),
        );
        let (winner, loser) = self.play(left, right);
        self.losers[node] = loser;
        winner
    }

    /// Moves the winner's lane on, and returns the next winner.
    #[inline(always)]
    fn replace(&mut self, lane: usize) -> Key {
        let mut winner = self.lanes[lane].advance(self.corpus, lane);
        // The rest of a bucket in this lane comes before any of it in a later one.
        if winner.unshared_words() == 0 {
            return winner;
        }
        let mut node = (self.lanes.len() + lane) / 2;
        while node > 0 {
            (winner, self.losers[node]) = self.play(winner, self.losers[node]);
            node /= 2;
        }
        winner
    }

    /// The winner, and the loser with a key that refers to the winner.
    #[inline(always)]
    fn play(&self, a: Key, b: Key) -> (Key, Key) {
        let is_undecided = (a.0 ^ b.0) >> LANE_BITS == 0;
        if !is_undecided || a.unshared_words() == 0 || a == Key::EXHAUSTED {
            return (a.min(b), a.max(b));
        }
        let (first, second) = (self.contestant(a), self.contestant(b));
        let (branch, order) = self.corpus.compare(first, second, a.shared_bytes());
        let winner = select_unpredictable(order.is_lt(), a, b);
        let loser = select_unpredictable(order.is_lt(), b, a);
        let position = select_unpredictable(order.is_lt(), second, first);
        let loser = Key::new(self.corpus, position, words_before(branch), loser.lane());
        (winner, loser)
    }
}
