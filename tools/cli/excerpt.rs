//! The text around a hit.

use std::ops::Range;

use sufdex::{Document, IoCounts, Result, TokenWidth};

use crate::output::json::Record;
use crate::patterns::Pattern;

#[derive(Clone, Copy)]
pub struct Around {
    /// On each side, in bytes or tokens.
    pub len: u64,
    pub wants_characters: bool,
    pub tokens: Option<TokenWidth>,
}

impl Around {
    /// The `hit` with its sides, as far as they are `within` a part of the document.
    pub fn range(
        self,
        document: &Document,
        hit: &Range<u64>,
        within: Range<u64>,
        io: &mut IoCounts,
    ) -> Result<Range<u64>> {
        let start = hit.start.saturating_sub(self.len).max(within.start);
        let end = hit.end.saturating_add(self.len).min(within.end);
        if !self.wants_characters {
            return Ok(start..end);
        }
        let whole = document.whole_characters(start..end)?;
        *io += whole.io;
        Ok(whole.value.start.min(hit.start)..whole.value.end.max(hit.end))
    }

    /// Adds the fields `before` and `after`.
    pub fn add_sides(
        self,
        record: Record,
        document: &Document,
        hit: Range<u64>,
        io: &mut IoCounts,
    ) -> Result<Record> {
        let all = self.range(document, &hit, 0..document.len(), io)?;
        let before = read(document, all.start..hit.start, self.tokens, io)?;
        let after = read(document, hit.end..all.end, self.tokens, io)?;
        Ok(record
            .with_symbols("before", &before)
            .with_symbols("after", &after))
    }
}

pub fn read(
    document: &Document,
    offsets: Range<u64>,
    tokens: Option<TokenWidth>,
    io: &mut IoCounts,
) -> Result<Pattern> {
    let text = document.read(offsets)?;
    *io += text.io;
    Ok(Pattern::stored(&text.value, tokens))
}
