//! Text pages that hold as much text as compresses into one page, so that it still takes one read.
//!
//! A page is compressed if its header describes more than would fit otherwise.

use std::cell::RefCell;
use std::ops::Range;

use super::page::{self, BYTES_PER_END, HEADER_BYTES, PageHeader};
use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::PageSize;
use crate::sort::Corpus;
use crate::{Error, Result};

/// Level 3 saves under 5% more on code and loses on genomes.
const LEVEL: i32 = 1;

/// zstd cannot be told to stop when a page is full, so the length is found by trying.
const MOST_TRIES: usize = 6;
const GOOD_FILL: f64 = 0.96;
const AIMED_FILL: f64 = 0.98;

/// The most text in a page. It bounds the time and the memory that one read takes.
pub fn most_text(page_size: PageSize) -> usize {
    (16 * page_size.bytes()).min(1 << 20)
}

pub struct Compressor {
    zstd: zstd::bulk::Compressor<'static>,
    page_size: PageSize,
    /// The length that filled the last page.
    guess: usize,
}

fn cannot_compress(error: std::io::Error) -> Error {
    Error::OutOfResources(format!("cannot compress text: {error}"))
}

impl Compressor {
    pub fn new(page_size: PageSize) -> Result<Self> {
        Ok(Self {
            zstd: zstd::bulk::Compressor::new(LEVEL).map_err(cannot_compress)?,
            page_size,
            guess: 3 * page_size.bytes(),
        })
    }

    /// The body of a page with the start of `rest`, and its number of positions, if that can be
    /// more than `plain_len`.
    pub fn fill_page(
        &mut self,
        corpus: &Corpus,
        rest: &Range<usize>,
        plain_len: usize,
    ) -> Result<Option<(usize, Vec<u8>)>> {
        let room = self.page_size.payload() - HEADER_BYTES;
        let mut untried = plain_len + 1..rest.len().min(most_text(self.page_size)) + 1;
        let mut best = None;
        for tries in 1.. {
            if untried.is_empty() || tries > MOST_TRIES && best.is_some() {
                break;
            }
            // Where the text changes its kind, sizes are far from proportional to lengths.
            let len = match tries <= 3 {
                true => self.guess.clamp(untried.start, untried.end - 1),
                false => untried.start.midpoint(untried.end - 1),
            };
            let body = self.body(corpus, rest.start..rest.start + len)?;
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

    fn body(&mut self, corpus: &Corpus, positions: Range<usize>) -> Result<Vec<u8>> {
        let text = corpus.text(positions.clone());
        let zeros = memchr::memchr_iter(0, text).count();
        let frame = if zeros == corpus.end_marks_in(positions.clone()).count() {
            self.zstd.compress(text)
        } else {
            let mut with_ends = text.to_vec();
            page::push_ends(corpus, positions, &mut with_ends);
            self.zstd.compress(&with_ends)
        };
        let mut body = Vec::new();
        body.put_blob(&frame.map_err(cannot_compress)?);
        Ok(body)
    }
}

thread_local! {
    static ZSTD: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default();
}

/// Writes to `plain` the payload that the page would have if it were long enough.
pub fn expand(payload: &[u8], page_size: PageSize, plain: &mut Vec<u8>) -> Option<()> {
    let header = PageHeader::decode(payload)?;
    if header.plain_bytes() <= payload.len() {
        plain.extend_from_slice(payload);
        return Some(());
    }
    if header.len > most_text(page_size) || header.end_count > header.len {
        return None;
    }
    let frame = FieldReader::new(&payload[HEADER_BYTES..]).blob()?;
    plain.extend_from_slice(&payload[..HEADER_BYTES]);
    plain.resize(header.plain_bytes(), 0);
    let body = &mut plain[HEADER_BYTES..];
    let len = ZSTD.with_borrow_mut(|zstd| zstd.decompress_to_buffer(frame, body).ok())?;
    if len == header.len && header.end_count > 0 {
        // The ends were left out, since they are all of the text's zeros.
        let (text, ends) = body.split_at_mut(len);
        let mut zeros = memchr::memchr_iter(0, text);
        for end in ends.as_chunks_mut::<BYTES_PER_END>().0 {
            *end = (zeros.next()? as u32).to_le_bytes();
        }
        return zeros.next().is_none().then_some(());
    }
    (len == body.len()).then_some(())
}
