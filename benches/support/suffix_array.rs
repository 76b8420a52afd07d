//! A plain suffix array in memory, and patterns to ask it for.

use std::cmp::Ordering;

use libsais::SuffixArrayConstruction;

/// So many that neither side finds its last steps in the processor's caches.
const PATTERNS: usize = 200_000;

pub type Pattern = [u8; 20];

/// Patterns from random places, so that frequent ones come as often as they stand in the text.
pub fn draw_patterns(text: &[u8]) -> Vec<Pattern> {
    let mut rng = fastrand::Rng::with_seed(7);
    let drawn = std::iter::repeat_with(|| text[rng.usize(..text.len())..].first_chunk().copied());
    let within_documents = drawn.flatten().filter(|pattern| !pattern.contains(&0));
    within_documents.take(PATTERNS).collect()
}

pub struct SuffixArray<'a> {
    pub text: &'a [u8],
    pub order: Vec<i32>,
}

impl<'a> SuffixArray<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let construction = SuffixArrayConstruction::for_text(text).in_owned_buffer();
        let order = construction.single_threaded().run().unwrap().into_vec();
        Self { text, order }
    }

    /// One binary search until it meets a hit, and then one for each end of the range.
    pub fn count(&self, pattern: &[u8]) -> u64 {
        let compare = |&start: &i32| {
            let suffix = &self.text[start as usize..];
            suffix[..suffix.len().min(pattern.len())].cmp(pattern)
        };
        let mut range = &self.order[..];
        while !range.is_empty() {
            let (before, rest) = range.split_at(range.len() / 2);
            match compare(&rest[0]) {
                Ordering::Less => range = &rest[1..],
                Ordering::Greater => range = before,
                Ordering::Equal => {
                    let smaller = partition_point(before, |start| compare(start).is_lt());
                    let later = partition_point(&rest[1..], |start| compare(start).is_eq());
                    return (before.len() - smaller + 1 + later) as u64;
                }
            }
        }
        0
    }
}

/// Branches, unlike the standard one, so that the processor overlaps cache misses by guessing.
fn partition_point(items: &[i32], is_before: impl Fn(&i32) -> bool) -> usize {
    let (mut low, mut high) = (0, items.len());
    while low < high {
        let middle = (low + high) / 2;
        if is_before(&items[middle]) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}
