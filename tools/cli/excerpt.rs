//! The text around a hit.

use std::ops::Range;

use sufdex::{Document, Hit, IoCounts, Result, TokenWidth};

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

    /// What comes before a hit, its own text, and what comes after it.
    pub fn read_with_sides(self, hit: &Hit, io: &mut IoCounts) -> Result<[Pattern; 3]> {
        let all = self.range(
            &hit.document,
            &(hit.offset..hit.end),
            0..hit.document.len(),
            io,
        )?;
        let mut read = |offsets| read(&hit.document, offsets, self.tokens, io);
        Ok([
            read(all.start..hit.offset)?,
            read(hit.offset..hit.end)?,
            read(hit.end..all.end)?,
        ])
    }

    /// Adds the fields `before` and `after`, and `text` if that may differ from what was looked for.
    pub fn add_sides(self, record: Record, hit: &Hit, io: &mut IoCounts) -> Result<Record> {
        if hit.errors.is_some() {
            return self.add_text_and_sides(record, hit, io);
        }
        let all = self.range(
            &hit.document,
            &(hit.offset..hit.end),
            0..hit.document.len(),
            io,
        )?;
        let before = read(&hit.document, all.start..hit.offset, self.tokens, io)?;
        let after = read(&hit.document, hit.end..all.end, self.tokens, io)?;
        Ok(record
            .with_symbols("before", &before)
            .with_symbols("after", &after))
    }

    pub fn add_text_and_sides(
        self,
        record: Record,
        hit: &Hit,
        io: &mut IoCounts,
    ) -> Result<Record> {
        let [before, text, after] = self.read_with_sides(hit, io)?;
        Ok(record
            .with_symbols("text", &text)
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
