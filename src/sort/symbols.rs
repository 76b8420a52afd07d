//! Handing text to libsais, in an alphabet where 0 means the end of a document and nothing else.

use std::ops::Range;

use libsais::{SmallAlphabet, SuffixArrayConstruction};

use super::Corpus;
use crate::{Error, Result, memory};

/// The offsets in `range` that are no end marks, in the order of the text that follows within it.
pub fn suffix_array(corpus: &Corpus, range: Range<usize>) -> Result<Vec<i32>> {
    let bytes = &corpus.bytes[range.clone()];
    let ends = || (corpus.end_marks_in(range.clone())).map(|end| end - range.start);
    let end_count = ends().count();

    // Bytes are renumbered in order to free the 0. If all 256 values occur, that takes 16 bits.
    let mut order = match unused_byte(bytes, end_count) {
        Some(0) => sort(bytes),
        Some(unused) => sort(&renumbered(bytes, ends(), |b| b + u8::from(b < unused))?),
        None => sort(&renumbered(bytes, ends(), |b| u16::from(b) + 1)?),
    }?;
    order.drain(..end_count);
    Ok(order)
}

/// The lowest byte value that no document holds.
fn unused_byte(bytes: &[u8], end_marks: usize) -> Option<u8> {
    if memchr::memchr_iter(0, bytes).count() == end_marks {
        return Some(0);
    }
    let mut used = [false; 256];
    for &byte in bytes {
        used[usize::from(byte)] = true;
    }
    (0..=255).find(|&byte| !used[usize::from(byte)])
}

fn renumbered<S: SmallAlphabet>(
    bytes: &[u8],
    ends: impl Iterator<Item = usize>,
    symbol_of: impl Fn(u8) -> S,
) -> Result<Vec<S>> {
    let mut symbols = Vec::new();
    memory::reserve_exact(&mut symbols, bytes.len())?;
    symbols.extend(bytes.iter().map(|&byte| symbol_of(byte)));
    for end in ends {
        symbols[end] = S::zero();
    }
    Ok(symbols)
}

/// libsais's generalised mode is not used, since it refuses empty documents. The plain mode
/// differs from it only within buckets, and those are put in order afterwards anyway.
fn sort<S: SmallAlphabet>(symbols: &[S]) -> Result<Vec<i32>>
where
    i32: libsais::IsValidOutputFor<S>,
{
    let mut order = memory::zeroed::<i32>(symbols.len())?;
    SuffixArrayConstruction::for_text(symbols)
        .in_borrowed_buffer(&mut order)
        .single_threaded()
        .run()
        .map_err(|error| {
            Error::lacking(&format!("cannot sort {} suffixes", symbols.len()), error)
        })?;
    Ok(order)
}
