//! Unpacking a text page. It is compressed if its header describes more than would fit otherwise.

use std::sync::Arc;

use super::dictionary::Dictionary;
use super::page::{BYTES_PER_END, HEADER_BYTES, PageHeader};
use crate::encoding::FieldReader;
use crate::pager::PageSize;
use crate::segment::compression;

/// Writes to `plain` the payload that the page would have if it were long enough.
pub fn expand(
    payload: &[u8],
    page_size: PageSize,
    dictionary: Option<&Arc<Dictionary>>,
    plain: &mut Vec<u8>,
) -> Option<()> {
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
    let len = match dictionary {
        Some(dictionary) => {
            dictionary.decompress(frame, header.plain_bytes() - HEADER_BYTES, plain)?;
            plain.len() - HEADER_BYTES
        }
        None => {
            plain.resize(header.plain_bytes(), 0);
            compression::decompress(frame, None, &mut plain[HEADER_BYTES..])?
        }
    };
    plain.resize(header.plain_bytes(), 0);
    let body = &mut plain[HEADER_BYTES..];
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
