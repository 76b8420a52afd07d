//! Text pages that hold as much text as compresses into one page, so that it still takes one read.
//!
//! A page is compressed if its header describes more than would fit otherwise.

use std::ops::Range;

use super::page::{self, BYTES_PER_END, HEADER_BYTES, PageHeader};
use crate::Result;
use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::PageSize;
use crate::segment::compression::{self, Compressor};
use crate::sort::Corpus;

/// The body of a page with the start of `rest`, and its number of positions, if that can be more
/// than `plain_len`.
pub fn fill_page(
    compressor: &mut Compressor,
    corpus: &Corpus,
    rest: &Range<usize>,
    page_size: PageSize,
    plain_len: usize,
) -> Result<Option<(usize, Vec<u8>)>> {
    let lens = plain_len + 1..rest.len().min(compression::most_len(page_size)) + 1;
    compressor.fill(
        lens,
        page_size.payload() - HEADER_BYTES,
        |compressor, len| body(compressor, corpus, rest.start..rest.start + len),
    )
}

fn body(compressor: &mut Compressor, corpus: &Corpus, positions: Range<usize>) -> Result<Vec<u8>> {
    let text = corpus.text(positions.clone());
    let zeros = memchr::memchr_iter(0, text).count();
    let frame = if zeros == corpus.end_marks_in(positions.clone()).count() {
        compressor.compress(text)
    } else {
        let mut with_ends = text.to_vec();
        page::push_ends(corpus, positions, &mut with_ends);
        compressor.compress(&with_ends)
    };
    let mut body = Vec::new();
    body.put_blob(&frame?);
    Ok(body)
}

/// Writes to `plain` the payload that the page would have if it were long enough.
pub fn expand(payload: &[u8], page_size: PageSize, plain: &mut Vec<u8>) -> Option<()> {
    let header = PageHeader::decode(payload)?;
    if header.plain_bytes() <= payload.len() {
        plain.extend_from_slice(payload);
        return Some(());
    }
    if header.len > compression::most_len(page_size) || header.end_count > header.len {
        return None;
    }
    let frame = FieldReader::new(&payload[HEADER_BYTES..]).blob()?;
    plain.extend_from_slice(&payload[..HEADER_BYTES]);
    plain.resize(header.plain_bytes(), 0);
    let body = &mut plain[HEADER_BYTES..];
    let len = compression::decompress(frame, body)?;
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
