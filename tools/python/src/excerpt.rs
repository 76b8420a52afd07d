//! Reads the parts of documents that results show.

use std::ops::Range;

use sufdex::{Answer, Hit, IoCounts, Result, Snapshot};

use crate::text::Piece;

/// So many symbols from before a hit, its own text, and so many from after it. Nothing without `around`.
pub fn excerpt(
    hit: &Hit,
    around: Option<u64>,
    wants_characters: bool,
    tokens: Option<sufdex::TokenWidth>,
    io: &mut IoCounts,
) -> Result<Vec<Piece>> {
    let Some(len) = around else {
        return Ok(Vec::new());
    };
    let mut all = hit.offset.saturating_sub(len)..hit.end.saturating_add(len);
    if wants_characters {
        let whole = hit.document.whole_characters(all)?;
        *io += whole.io;
        all = whole.value;
    }
    let read = |offsets| {
        hit.document
            .read(offsets)
            .inspect(|it| *io += it.io)
            .map(|it| Piece::stored(it.value, tokens))
    };
    [all.start..hit.offset, hit.offset..hit.end, hit.end..all.end]
        .into_iter()
        .map(read)
        .collect()
}

/// These bytes of a tree's term, or `None` if there is no such tree.
pub fn read_tree(
    snapshot: &Snapshot,
    name: &[u8],
    range: Range<u64>,
) -> Result<(Option<Vec<u8>>, IoCounts)> {
    let Answer { value, mut io, .. } = snapshot.root_node(name)?;
    let term = value.map(|root| root.term()).transpose()?;
    let bytes = term.inspect(|term| io += term.io).map(|term| {
        let bytes = term.value.bytes().take(range.end as usize);
        bytes.skip(range.start as usize).collect()
    });
    Ok((bytes, io))
}
