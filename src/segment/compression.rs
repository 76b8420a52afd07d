//! Compressed pages: their bound, unpacking them, and filling one by trying lengths.

use std::cell::RefCell;
use std::ops::Range;

use zstd::zstd_safe::{DCtx, DDict};

use crate::error::BoxedError;
use crate::pager::PageSize;
use crate::{Error, Result};

const LEVEL: i32 = 1;

/// zstd cannot be told to stop when a page is full, so the length is found by trying.
const MOST_TRIES: usize = 6;
const GOOD_FILL: f64 = 0.96;
const AIMED_FILL: f64 = 0.98;

/// The most that goes into a page. It bounds the time and the memory that one read takes.
pub fn most_len(page_size: PageSize) -> usize {
    (16 * page_size.bytes()).min(1 << 20)
}

pub struct Compressor {
    zstd: zstd::bulk::Compressor<'static>,
    /// The length that filled the last page.
    guess: usize,
}

pub fn cannot_compress(error: impl Into<BoxedError>) -> Error {
    Error::lacking("cannot compress a page", error)
}

impl Compressor {
    pub fn new(page_size: PageSize) -> Result<Self> {
        Ok(Self {
            zstd: zstd::bulk::Compressor::new(LEVEL).map_err(cannot_compress)?,
            guess: 3 * page_size.bytes(),
        })
    }

    pub fn compress(&mut self, bytes: &[u8]) -> Result<Vec<u8>> {
        self.zstd.compress(bytes).map_err(cannot_compress)
    }

    /// About the greatest of the `untried` lengths of which `encode` makes no more than `room`
    /// bytes, and those bytes.
    pub fn fill(
        &mut self,
        mut untried: Range<usize>,
        room: usize,
        mut encode: impl FnMut(&mut Self, usize) -> Result<Vec<u8>>,
    ) -> Result<Option<(usize, Vec<u8>)>> {
        let mut best = None;
        for tries in 1.. {
            if untried.is_empty() || tries > MOST_TRIES && best.is_some() {
                break;
            }
            // Where the content changes its kind, sizes are far from proportional to lengths.
            let len = match tries <= 3 {
                true => self.guess.clamp(untried.start, untried.end - 1),
                false => untried.start.midpoint(untried.end - 1),
            };
            let body = encode(self, len)?;
            let fill = body.len() as f64 / room as f64;
            self.guess = (len as f64 * AIMED_FILL / fill) as usize;
            if fill > 1.0 {
                untried.end = len;
            } else {
                best = Some((len, body));
                untried.start = if fill < GOOD_FILL {
                    len + 1
                } else {
                    untried.end
                };
            }
        }
        Ok(best)
    }
}

thread_local! {
    static ZSTD: RefCell<DCtx<'static>> = RefCell::default();
}

/// Returns how much of `buffer` it filled, or `None` if the frame is malformed or too long.
pub fn decompress(frame: &[u8], dictionary: Option<&DDict>, buffer: &mut [u8]) -> Option<usize> {
    ZSTD.with_borrow_mut(|zstd| match dictionary {
        Some(dictionary) => zstd.decompress_using_ddict(buffer, frame, dictionary).ok(),
        None => zstd.decompress(buffer, frame).ok(),
    })
}
