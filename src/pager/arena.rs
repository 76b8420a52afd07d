//! Memory for pages: frames of one size in large mappings.
//!
//! A warm query waits mostly on memory, so two things are arranged that the heap cannot give.
//! Each page has a *home* frame that follows from its key and that it gets if that is free, so its
//! bytes can be prefetched before the pool has looked it up. And a mapping that fills up moves to
//! huge pages, which spares walks of the page table.
//!
//! A frame stays resident once it has been lent. So a home that is still untouched is taken only if
//! no touched frame is free. Otherwise all homes would be in time, beside the pool's pages on the heap.

use std::ptr::NonNull;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memmap2::{MmapOptions, MmapRaw};
use roaring::RoaringBitmap;

use crate::error::BoxedError;
use crate::locks::lock;
use crate::memory::CACHE_LINE_BYTES;
use crate::{Error, Result};

const MAPPING_BYTES: usize = 4 << 20;
const MAX_HOMES: usize = 1 << 24;

/// Memory of the arena's frame size, aligned to a cache line, that is lent to one borrower.
pub struct Frame {
    pub start: NonNull<u8>,
    pub number: u32,
}

#[derive(Default)]
struct Mapping {
    /// Mapped on first use.
    memory: Option<MmapRaw>,
    frames_lent: u32,
    is_huge: bool,
}

struct Frames {
    mappings: Vec<Mapping>,
    untouched: RoaringBitmap,
    /// The other frames that are free.
    returned: RoaringBitmap,
}

/// Grows past its homes only while all of them are lent. Its memory is freed when it is dropped.
pub struct Arena {
    frame_bytes: usize,
    frames_per_mapping: u32,
    homes: u32,
    /// The address of each mapping that has homes, or 0 while it is not mapped.
    addresses: Box<[AtomicUsize]>,
    frames: Mutex<Frames>,
}

impl Arena {
    /// An arena whose frames have at least `frame_bytes`, with at least that many `homes`.
    pub fn new(frame_bytes: usize, homes: usize) -> Self {
        let frame_bytes = frame_bytes.next_multiple_of(CACHE_LINE_BYTES);
        let frames_per_mapping = MAPPING_BYTES / frame_bytes;
        let mappings = homes.clamp(1, MAX_HOMES).div_ceil(frames_per_mapping);
        let homes = (mappings * frames_per_mapping) as u32;
        let mut untouched = RoaringBitmap::new();
        untouched.insert_range(0..homes);
        Self {
            frame_bytes,
            frames_per_mapping: frames_per_mapping as u32,
            homes,
            addresses: (0..mappings).map(|_| AtomicUsize::new(0)).collect(),
            frames: Mutex::new(Frames {
                mappings: (0..mappings).map(|_| Mapping::default()).collect(),
                untouched,
                returned: RoaringBitmap::new(),
            }),
        }
    }

    pub fn frame_bytes(&self) -> usize {
        self.frame_bytes
    }

    #[inline]
    fn home(&self, key: u64) -> u32 {
        key as u32 % self.homes
    }

    /// The mapping of a frame, and the frame's offset in it.
    #[inline]
    fn place(&self, number: u32) -> (usize, usize) {
        let (mapping, index) = (
            number / self.frames_per_mapping,
            number % self.frames_per_mapping,
        );
        (mapping as usize, index as usize * self.frame_bytes)
    }

    /// Where the home of `key` is, if it is mapped. Good for prefetching only.
    #[inline]
    pub fn home_address(&self, key: u64) -> usize {
        let (mapping, offset) = self.place(self.home(key));
        self.addresses[mapping].load(Relaxed) + offset
    }

    /// The home of `key` if it can be, or else another frame.
    pub fn reserve(&self, key: u64) -> Result<Frame> {
        let mut guard = lock(&self.frames);
        let frames = &mut *guard;
        let free = if frames.returned.is_empty() {
            &frames.untouched
        } else {
            &frames.returned
        };
        let home = Some(self.home(key)).filter(|&home| free.contains(home));
        let number = match home.or_else(|| free.min()) {
            Some(number) => number,
            None => self.grow(frames)?,
        };
        let (index, offset) = self.place(number);
        let mapping = &mut frames.mappings[index];
        let memory = match &mut mapping.memory {
            Some(memory) => memory,
            unmapped => unmapped.insert(map()?),
        };
        if let Some(address) = self.addresses.get(index).filter(|at| at.load(Relaxed) == 0) {
            address.store(memory.as_ptr().addr(), Relaxed);
        }
        if !frames.returned.remove(number) {
            frames.untouched.remove(number);
        }
        mapping.frames_lent += 1;
        // A process that reads only a few pages should not pay for clearing huge ones.
        if !mapping.is_huge && mapping.frames_lent > self.frames_per_mapping / 2 {
            mapping.is_huge = true;
            crate::sys::move_to_huge_pages(memory);
        }
        let start = NonNull::new(memory.as_mut_ptr().wrapping_add(offset));
        Ok(Frame {
            start: start.expect("a mapping is never null"),
            number,
        })
    }

    pub fn take_back(&self, number: u32) {
        let mut frames = lock(&self.frames);
        frames.mappings[self.place(number).0].frames_lent -= 1;
        frames.returned.insert(number);
    }

    /// Adds a mapping, and returns its first frame.
    fn grow(&self, frames: &mut Frames) -> Result<u32> {
        let first = frames.mappings.len() as u32 * self.frames_per_mapping;
        let end = first.checked_add(self.frames_per_mapping);
        let end = end.ok_or_else(|| out_of_memory("it has 2^32 pages"))?;
        frames.mappings.push(Mapping::default());
        frames.untouched.insert_range(first..end);
        Ok(first)
    }
}

fn map() -> Result<MmapRaw> {
    let mapping = MmapOptions::new().len(MAPPING_BYTES).map_anon();
    mapping.map(MmapRaw::from).map_err(out_of_memory)
}

fn out_of_memory(error: impl Into<BoxedError>) -> Error {
    Error::lacking("cannot get memory for the buffer pool", error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_lent_once_at_home_if_possible_and_no_more_are_touched_than_needed() {
        let arena = Arena::new(100_000, 50);
        let mut rng = fastrand::Rng::with_seed(4);
        let (mut lent, mut touched, mut most_lent) = (Vec::<Frame>::new(), RoaringBitmap::new(), 0);
        for turn in 0..5000 {
            let key = rng.u64(..300);
            let home = arena.home(key);
            let was_free = lent.iter().all(|frame| frame.number != home);
            let costs_nothing = touched.contains(home) || touched.len() == lent.len() as u64;
            let frame = arena.reserve(key).unwrap();
            let start = frame.start.addr().get();
            assert_eq!(start == arena.home_address(key), was_free && costs_nothing);
            assert!(
                lent.iter()
                    .all(|other| other.start.addr().get().abs_diff(start) >= 100_000)
            );
            touched.insert(frame.number);
            lent.push(frame);
            most_lent = most_lent.max(lent.len() as u64);
            assert_eq!(touched.len(), most_lent);
            while lent.len() > rng.usize(turn / 50..10 + turn / 50) {
                arena.take_back(lent.swap_remove(rng.usize(..lent.len())).number);
            }
        }
        // At most 110 frames were lent at once, and a mapping holds 41.
        assert!(lock(&arena.frames).mappings.len() <= 3);
    }
}
