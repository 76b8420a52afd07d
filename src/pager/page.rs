//! A page in memory: like an `Arc<[u8]>`, but mostly in a frame of an [`Arena`].
#![expect(
    unsafe_code,
    reason = "the arena takes a quarter off a warm count, and `Arc` cannot live in it"
)]

use std::alloc::{self, Layout};
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{self, AtomicUsize, Ordering};

use super::arena::Arena;
use crate::{Error, Result};

/// Stands at the start of a frame, followed by the payload.
struct Header {
    references: AtomicUsize,
    len: u32,
    frame: u32,
    /// Keeps the frame mapped. Without one, the page is on the heap.
    arena: Option<Arc<Arena>>,
}

/// The payload of a page whose checksum was right.
pub struct Page(NonNull<Header>);

// SAFETY: the header is `Send` and `Sync`, and nothing else in the frame is written while a `Page`
// refers to it.
unsafe impl Send for Page {}
// SAFETY: as above.
unsafe impl Sync for Page {}

impl Page {
    /// The bytes of a frame that come before the payload.
    pub const HEADER_BYTES: usize = size_of::<Header>();

    /// Copies `payload` into the arena, to the home of `key` if that is free.
    pub(super) fn new(arena: &Arc<Arena>, key: u64, payload: &[u8]) -> Result<Self> {
        assert!(Self::HEADER_BYTES + payload.len() <= arena.frame_bytes());
        let frame = arena.reserve(key)?;
        // SAFETY: the frame is aligned, has room for the header and the payload, and is lent to
        // this call alone.
        Ok(unsafe { Self::fill(frame.start, frame.number, Some(Arc::clone(arena)), payload) })
    }

    /// Copies a payload of any size under 4 GiB to the heap.
    pub(super) fn on_heap(payload: &[u8]) -> Result<Self> {
        // SAFETY: the layout is not empty, since it has a header.
        let start = NonNull::new(unsafe { alloc::alloc(Self::heap_layout(payload.len())) });
        let start = start.ok_or_else(|| Error::out_of_resources("out of memory for a page"))?;
        // SAFETY: the allocation is aligned, has room for the header and the payload, and is new.
        Ok(unsafe { Self::fill(start, 0, None, payload) })
    }

    fn heap_layout(len: usize) -> Layout {
        let len = u32::try_from(len).expect("a page is under 4 GiB") as usize;
        Layout::from_size_align(Self::HEADER_BYTES + len, align_of::<Header>())
            .expect("it is small")
    }

    /// # Safety
    ///
    /// `start` must be aligned for a header, have room for that and the payload, and be the
    /// caller's alone: the frame of this number in `arena`, or else from the heap with its layout.
    unsafe fn fill(
        start: NonNull<u8>,
        frame: u32,
        arena: Option<Arc<Arena>>,
        payload: &[u8],
    ) -> Self {
        let header = start.cast::<Header>();
        // SAFETY: as the caller promises.
        unsafe {
            header.write(Header {
                references: AtomicUsize::new(1),
                len: payload.len() as u32,
                frame,
                arena,
            });
            let bytes = header.add(1).cast::<u8>().as_ptr();
            bytes.copy_from_nonoverlapping(payload.as_ptr(), payload.len());
        }
        Self(header)
    }

    /// What it counts against a pool: its size on disk, or in memory if it was expanded.
    pub(super) fn footprint(&self) -> usize {
        match self.header().arena {
            Some(_) => self.len().next_power_of_two(),
            None => self.len(),
        }
    }

    /// The address of its frame.
    #[inline]
    pub(super) fn address(&self) -> usize {
        self.0.addr().get()
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: the header was written before the first reference existed, and lives until the
        // last one is dropped.
        unsafe { self.0.as_ref() }
    }

    #[cold]
    fn free(&mut self) {
        // Orders every other thread's reads of the frame before its next use.
        atomic::fence(Ordering::Acquire);
        // SAFETY: this was the last reference, so the header is moved out once and not used again.
        let Header {
            frame, arena, len, ..
        } = unsafe { self.0.read() };
        match arena {
            Some(arena) => arena.take_back(frame),
            // SAFETY: a page without an arena was allocated with this layout.
            None => unsafe {
                alloc::dealloc(self.0.as_ptr().cast(), Self::heap_layout(len as usize))
            },
        }
    }
}

impl Deref for Page {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        let len = self.header().len as usize;
        // SAFETY: `len` bytes were written after the header, and stay unchanged and mapped for as
        // long as there is a reference.
        unsafe { std::slice::from_raw_parts(self.0.add(1).cast().as_ptr(), len) }
    }
}

impl Clone for Page {
    #[inline]
    fn clone(&self) -> Self {
        // A 64-bit count cannot overflow one step at a time.
        self.header().references.fetch_add(1, Ordering::Relaxed);
        Self(self.0)
    }
}

impl Drop for Page {
    #[inline]
    fn drop(&mut self) {
        if self.header().references.fetch_sub(1, Ordering::Release) == 1 {
            self.free();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_keep_their_bytes_and_their_arena_for_as_long_as_they_live() {
        let arena = Arc::new(Arena::new(Page::HEADER_BYTES + 1000, 1));
        let mut rng = fastrand::Rng::with_seed(4);
        let mut held: Vec<(u8, Page)> = Vec::new();
        for _ in 0..5000 {
            let byte = rng.u8(..);
            held.push((
                byte,
                match rng.bool() {
                    true => Page::new(&arena, rng.u64(..50), &[byte; 1000]).unwrap(),
                    false => Page::on_heap(&[byte; 1000]).unwrap(),
                },
            ));
            held.push(held[rng.usize(..held.len())].clone());
            while held.len() > 100 {
                let (byte, page) = held.swap_remove(rng.usize(..held.len()));
                assert!(*page == [byte; 1000]);
            }
        }
        let watcher = Arc::downgrade(&arena);
        drop(arena);
        assert!(held.iter().all(|(byte, page)| **page == [*byte; 1000]));
        drop(held);
        assert_eq!(watcher.strong_count(), 0);
    }
}
