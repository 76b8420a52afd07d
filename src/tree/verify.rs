//! Checking a stored tree. The tables are all in the order of the notation, so one pass over it
//! meets each of their entries in turn.

use std::ops::Range;

use super::builder::MAX_DEPTH;
use super::notation::{CLOSE, ESCAPE, Kind, opens};
use super::stored::{LARGE_BYTES, NUMBER_BYTES, ORIGIN_BLOCK_BYTES, with_sign};
use crate::pager::Context;
use crate::query::{Document, DocumentReader};
use crate::{Error, Result};

/// A step lies between two lines, which are numbers of 42 bits, and has a sign.
const MOST_STEP_BYTES: u32 = 8;

/// Fails unless the document is the notation of one tree, with just the tables that go with it.
pub fn verify(document: &Document) -> Result<()> {
    let footer_start = document.len().saturating_sub(3 * NUMBER_BYTES);
    let mut footer = Table::new(document, "footer", footer_start..document.len());
    let [jumps, blocks, steps] = [footer.number()?, footer.number()?, footer.number()?];
    if ![1, jumps, blocks, steps, footer_start].is_sorted() {
        return Err(footer.wrong());
    }
    let mut check = Check {
        jumps: Table::new(document, "jump table", jumps..blocks),
        blocks: Table::new(document, "table of blocks", blocks..steps),
        steps: Table::new(document, "table of steps", steps..footer_start),
        next_jump: None,
        block_count: 0,
        line: 0,
        open: Vec::new(),
        place: Place::BeforeRoot,
    };
    check.advance_jump()?;
    let (mut notation, mut at) = (DocumentReader::new(document.clone()), 0);
    while at < jumps {
        let bytes = notation.bytes_from(at, &mut Context::default())?;
        if bytes.is_empty() {
            return Err(check.malformed(at));
        }
        for &byte in bytes.iter().take((jumps - at) as usize) {
            check.take(at, byte)?;
            at += 1;
        }
    }
    check.finish(at)
}

/// One part of the document, read from its start.
struct Table {
    reader: DocumentReader,
    name: &'static str,
    start: u64,
    unread: Range<u64>,
}

impl Table {
    fn new(document: &Document, name: &'static str, range: Range<u64>) -> Self {
        Self {
            reader: DocumentReader::new(document.clone()),
            name,
            start: range.start,
            unread: range,
        }
    }

    fn wrong(&self) -> Error {
        let (name, at) = (self.name, self.unread.start);
        (self.reader).damaged(&format!("its tree's {name} is wrong near byte {at}"))
    }

    fn expect(&self, holds: bool) -> Result<()> {
        holds.then_some(()).ok_or_else(|| self.wrong())
    }

    fn byte(&mut self) -> Result<u8> {
        let at = self.unread.next().ok_or_else(|| self.wrong())?;
        match self.reader.bytes_from(at, &mut Context::default())? {
            &[byte @ ..0x80, ..] => Ok(byte),
            _ => Err(self.wrong()),
        }
    }

    fn number(&mut self) -> Result<u64> {
        (0..NUMBER_BYTES).try_fold(0, |sum, i| Ok(sum | u64::from(self.byte()?) << (7 * i)))
    }

    fn pair(&mut self) -> Result<[u64; 2]> {
        Ok([self.number()?, self.number()?])
    }

    fn step(&mut self) -> Result<i64> {
        let mut step = 0;
        for i in 0..MOST_STEP_BYTES {
            let byte = self.byte()?;
            step |= u64::from(byte & 0x3f) << (6 * i);
            if byte < 0x40 {
                return Ok(with_sign(step));
            }
        }
        Err(self.wrong())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    BeforeRoot,
    In(Kind),
    AfterEscape(Kind),
    AfterChild,
    AfterRoot,
}

struct Check {
    jumps: Table,
    blocks: Table,
    steps: Table,
    next_jump: Option<[u64; 2]>,
    block_count: u64,
    /// That of the last node.
    line: u64,
    /// The start of each open node, and its end if the jump table gives one.
    open: Vec<(u64, Option<u64>)>,
    place: Place,
}

impl Check {
    fn malformed(&self, at: u64) -> Error {
        (self.jumps.reader).damaged(&format!("its tree's notation is malformed at byte {at}"))
    }

    #[inline]
    fn take(&mut self, at: u64, byte: u8) -> Result<()> {
        self.place = match (self.place, byte) {
            (Place::In(_), _) if byte < Kind::Label.mark() => return Ok(()),
            (Place::In(kind), ESCAPE) => Place::AfterEscape(kind),
            (Place::AfterEscape(kind), 0x78..0x80) => Place::In(kind),
            (Place::In(_) | Place::AfterChild, CLOSE) => self.close(at)?,
            (Place::BeforeRoot | Place::In(Kind::Label) | Place::AfterChild, _)
                if opens(byte) && self.open.len() < MAX_DEPTH =>
            {
                self.open(at)?;
                let is_text = byte == Kind::Text.mark();
                Place::In(if is_text { Kind::Text } else { Kind::Label })
            }
            _ => return Err(self.malformed(at)),
        };
        Ok(())
    }

    fn advance_jump(&mut self) -> Result<()> {
        let has_more = !self.jumps.unread.is_empty();
        self.next_jump = has_more.then(|| self.jumps.pair()).transpose()?;
        Ok(())
    }

    /// Where the jump table leads from `at`, if anywhere.
    fn jump_from(&mut self, at: u64) -> Result<Option<u64>> {
        match self.next_jump {
            Some([from, to]) if from == at => self.advance_jump().map(|()| Some(to)),
            _ => Ok(None),
        }
    }

    fn open(&mut self, at: u64) -> Result<()> {
        while self.block_count <= at / ORIGIN_BLOCK_BYTES {
            let origin = [self.steps.unread.start - self.steps.start, self.line];
            let stored = self.blocks.pair()?;
            self.blocks.expect(stored == origin)?;
            self.block_count += 1;
        }
        self.line = self.line.wrapping_add_signed(self.steps.step()?);
        self.steps
            .expect((1..1 << (7 * NUMBER_BYTES)).contains(&self.line))?;
        let end = self.jump_from(at)?;
        self.open.push((at, end));
        Ok(())
    }

    fn close(&mut self, at: u64) -> Result<Place> {
        let (start, stored_end) = self.open.pop().ok_or_else(|| self.malformed(at))?;
        let parent = self.open.last().map(|open| open.0);
        let wanted = match at + 1 - start > LARGE_BYTES {
            true => [Some(at + 1), parent],
            false => [None; 2],
        };
        let stored = [stored_end, self.jump_from(at)?];
        self.jumps.expect(stored == wanted)?;
        Ok(parent.map_or(Place::AfterRoot, |_| Place::AfterChild))
    }

    fn finish(&self, end: u64) -> Result<()> {
        if self.place != Place::AfterRoot {
            return Err(self.malformed(end));
        }
        self.jumps.expect(self.next_jump.is_none())?;
        self.blocks.expect(self.blocks.unread.is_empty())?;
        self.steps.expect(self.steps.unread.is_empty())
    }
}
