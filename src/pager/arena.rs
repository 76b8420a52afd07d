//! Memory for pages: reference-counted frames carved from large mappings.
//!
//! A warm query waits mostly on memory, and with `Arc<[u8]>` from the heap each page also costs a
//! walk of the page table. Mappings that the system may back with huge pages avoid that, which
//! takes about a fifth off a warm count. The standard `Arc` cannot live in them, hence this one.
#![expect(unsafe_code, reason = "measured: see above")]

use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::{self, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use memmap2::{MmapOptions, MmapRaw};

use super::PageSize;
use crate::memory::CACHE_LINE_BYTES;
use crate::sync::lock;
use crate::{Error, Result};

const MAPPING_BYTES: usize = 4 << 20;

/// A frame is a header followed by a payload.
struct Header {
    references: AtomicUsize,
    len: usize,
    /// Keeps the frame mapped.
    arena: Arc<Arena>,
}

struct Frame(NonNull<Header>);

// SAFETY: a frame is plain memory and a `Header`, which is itself `Send` and `Sync`. It is written
// only while no `Page` refers to it.
unsafe impl Send for Frame {}
// SAFETY: as above.
unsafe impl Sync for Frame {}

#[derive(Default)]
struct Frames {
    mappings: Vec<MmapRaw>,
    /// How many bytes of the last mapping have been made into frames.
    carved: usize,
    free: Vec<Frame>,
}

/// Frames for pages of one size. Freed frames are used again, and the memory goes back to the
/// system with the last reference to the arena.
pub struct Arena {
    payload_bytes: usize,
    frames: Mutex<Frames>,
}

impl Arena {
    pub fn new(page_size: PageSize) -> Arc<Self> {
        Arc::new(Self {
            payload_bytes: page_size.payload(),
            frames: Mutex::default(),
        })
    }

    /// A page with a copy of `payload`.
    pub fn page(self: &Arc<Self>, payload: &[u8]) -> Result<Page> {
        assert_eq!(payload.len(), self.payload_bytes);
        let frame = self.take_frame()?;
        // SAFETY: the frame is aligned, has room for a header and a payload of this length, and
        // belongs to this call alone.
        unsafe {
            frame.0.write(Header {
                references: AtomicUsize::new(1),
                len: payload.len(),
                arena: Arc::clone(self),
            });
            let bytes = frame.0.add(1).cast::<u8>().as_ptr();
            bytes.copy_from_nonoverlapping(payload.as_ptr(), payload.len());
        }
        Ok(Page(frame))
    }

    fn take_frame(&self) -> Result<Frame> {
        let mut frames = lock(&self.frames);
        if let Some(frame) = frames.free.pop() {
            return Ok(frame);
        }
        let stride = (size_of::<Header>() + self.payload_bytes).next_multiple_of(CACHE_LINE_BYTES);
        if frames.mappings.is_empty() || frames.carved + stride > MAPPING_BYTES {
            // A process that reads only a few pages should not pay for clearing a huge one.
            let mapping = map(!frames.mappings.is_empty())?;
            frames.mappings.push(mapping);
            frames.carved = 0;
        }
        let mapping = &frames.mappings[frames.mappings.len() - 1];
        let start = mapping.as_mut_ptr().wrapping_add(frames.carved).cast();
        frames.carved += stride;
        Ok(Frame(NonNull::new(start).expect("a mapping is never null")))
    }
}

fn map(in_huge_pages: bool) -> Result<MmapRaw> {
    let mapping = MmapOptions::new().len(MAPPING_BYTES).map_anon();
    let mapping = mapping.map_err(|error| {
        Error::OutOfResources(format!("cannot get memory for the buffer pool: {error}"))
    })?;
    if in_huge_pages {
        // Only a wish: small pages work as well.
        #[cfg(target_os = "linux")]
        let _ = mapping.advise(memmap2::Advice::HugePage);
    }
    Ok(mapping.into())
}

/// The payload of a page whose checksum was right. Works like an `Arc<[u8]>`.
pub struct Page(Frame);

impl Page {
    /// How far before the payload lies what cloning touches.
    pub const HEADER_BYTES: usize = size_of::<Header>();

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: the header was written before the first reference existed, and lives until the
        // last one is dropped.
        unsafe { self.0.0.as_ref() }
    }

    #[cold]
    fn free(&mut self) {
        // Orders every other thread's reads of the frame before its next use.
        atomic::fence(Ordering::Acquire);
        // SAFETY: this was the last reference, so the header is moved out once and not used again.
        let Header { arena, .. } = unsafe { self.0.0.read() };
        lock(&arena.frames).free.push(Frame(self.0.0));
    }
}

impl Deref for Page {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: `len` bytes were written after the header, and stay unchanged and mapped for as
        // long as there is a reference.
        unsafe { std::slice::from_raw_parts(self.0.0.add(1).cast().as_ptr(), self.header().len) }
    }
}

impl Clone for Page {
    #[inline]
    fn clone(&self) -> Self {
        // A 64-bit count cannot overflow one step at a time.
        self.header().references.fetch_add(1, Ordering::Relaxed);
        Self(Frame(self.0.0))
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
    fn pages_keep_their_bytes_while_frames_are_reused() {
        for page_size in [PageSize::MIN, PageSize::MAX] {
            let arena = Arena::new(page_size);
            let mut rng = fastrand::Rng::with_seed(4);
            let mut held: Vec<(u8, Page)> = Vec::new();
            for _ in 0..3000 {
                let byte = rng.u8(..);
                held.push((byte, arena.page(&vec![byte; page_size.payload()]).unwrap()));
                held.push(held[rng.usize(..held.len())].clone());
                while held.len() > 100 {
                    let (byte, page) = held.swap_remove(rng.usize(..held.len()));
                    assert!(*page == vec![byte; page_size.payload()]);
                }
            }
            // No more than 101 pages were ever alive, and a mapping holds 31 of the largest.
            assert!(lock(&arena.frames).mappings.len() <= 4);

            let watcher = Arc::downgrade(&arena);
            drop(arena);
            assert!(held.iter().all(|(byte, page)| page[0] == *byte));
            drop(held);
            assert_eq!(watcher.strong_count(), 0);
        }
    }
}
