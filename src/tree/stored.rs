//! Moving about in a stored tree.
//!
//! A small subtree is passed over by reading it, which mostly takes no further page. So the
//! thesis's subtree jump table needs entries only for large ones: from its start to its end, and,
//! for going outwards, from its last byte to the start of its parent.

use std::cmp::Ordering;

use super::notation::{CLOSE, opens};
use crate::pager::Context;
use crate::query::{Document, DocumentReader};
use crate::{Error, Result};

pub const LARGE_BYTES: u64 = 1024;
pub const ORIGIN_BLOCK_BYTES: u64 = 1024;

pub const NUMBER_BYTES: u64 = 6;
const ENTRY_BYTES: u64 = 2 * NUMBER_BYTES;

/// Seven bits to a byte, so that no byte of a table is a mark.
pub fn encode_number(number: u64) -> [u8; NUMBER_BYTES as usize] {
    std::array::from_fn(|i| (number >> (7 * i)) as u8 & 0x7f)
}

/// Six bits to a byte, lowest first, with 0x40 where more follow. The lowest bit is the sign.
pub fn encode_step(step: i64, mut push: impl FnMut(u8) -> Result<()>) -> Result<()> {
    let mut rest = (step << 1 ^ step >> 63) as u64;
    while rest >= 0x40 {
        push(0x40 | rest as u8 & 0x3f)?;
        rest >>= 6;
    }
    push(rest as u8)
}

pub fn with_sign(step: u64) -> i64 {
    (step >> 1) as i64 ^ -((step & 1) as i64)
}

/// Where the tables after the notation start.
#[derive(Clone, Copy)]
struct Tables {
    jumps: u64,
    blocks: u64,
    steps: u64,
}

pub struct StoredTree {
    pub reader: DocumentReader,
    tables: Option<Tables>,
}

impl StoredTree {
    pub fn new(document: Document) -> Self {
        Self {
            reader: DocumentReader::new(document),
            tables: None,
        }
    }

    fn damaged(&self) -> Error {
        self.reader.damaged("its stored tree is malformed")
    }

    /// Calls `visit` with the offset and value of each byte from `at` on, until it returns
    /// something.
    #[inline]
    fn scan<T>(
        &mut self,
        mut at: u64,
        cx: &mut Context,
        mut visit: impl FnMut(u64, u8) -> Option<T>,
    ) -> Result<T> {
        loop {
            let bytes = self.reader.bytes_from(at, cx)?;
            if let Some(found) = (at..).zip(bytes).find_map(|(at, &byte)| visit(at, byte)) {
                return Ok(found);
            } else if bytes.is_empty() {
                return Err(self.damaged());
            }
            at += bytes.len() as u64;
        }
    }

    pub fn byte_at(&mut self, at: u64, cx: &mut Context) -> Result<u8> {
        self.scan(at, cx, |_, byte| Some(byte))
    }

    /// Whether `notation`, which is not empty, stands at `at`.
    pub fn has_at(&mut self, at: u64, notation: &[u8], cx: &mut Context) -> Result<bool> {
        let mut wanted = notation.iter();
        self.scan(at, cx, |_, byte| match wanted.next() == Some(&byte) {
            true => (wanted.len() == 0).then_some(true),
            false => Some(false),
        })
    }

    /// The offset after the subtree that starts at `start`.
    pub fn end_of(&mut self, start: u64, cx: &mut Context) -> Result<u64> {
        let mut depth = 0;
        let stop = self.scan(start, cx, |at, byte| {
            depth += i32::from(opens(byte)) - i32::from(byte == CLOSE);
            (depth <= 0 || at + 1 - start == LARGE_BYTES).then_some(at + 1)
        })?;
        if depth <= 0 {
            return Ok(stop);
        }
        match self.last_jump_before(start + 1, cx)? {
            [from, to] if from == start && to > start => Ok(to),
            _ => Err(self.damaged()),
        }
    }

    /// The start of the first node from `from` on.
    pub fn next_node(&mut self, from: u64, cx: &mut Context) -> Result<Option<u64>> {
        let end = self.tables(cx)?.jumps;
        let stop = self.scan(from, cx, |at, byte| {
            (at >= end || opens(byte)).then_some(at)
        })?;
        Ok((stop < end).then_some(stop))
    }

    /// The start of the node so many levels above the one at `start`, if there is one.
    pub fn ancestor(
        &mut self,
        mut start: u64,
        levels: usize,
        cx: &mut Context,
    ) -> Result<Option<u64>> {
        for _ in 0..levels {
            match self.parent_of(start, cx)? {
                Some(parent) => start = parent,
                None => return Ok(None),
            }
        }
        Ok(Some(start))
    }

    fn parent_of(&mut self, start: u64, cx: &mut Context) -> Result<Option<u64>> {
        let (mut at, mut depth) = (start, 0);
        while at > start.saturating_sub(LARGE_BYTES) {
            let bytes = self.reader.bytes_before(at, cx)?;
            for &byte in bytes.iter().rev().take(LARGE_BYTES as usize) {
                depth += i32::from(byte == CLOSE) - i32::from(opens(byte));
                at -= 1;
                if depth < 0 {
                    return Ok(Some(at));
                }
            }
        }
        if start == 0 {
            return Ok(None);
        }
        let [from, to] = self.last_jump_before(start, cx)?;
        Ok(Some(from.min(to)))
    }

    /// The line that the node at `start` came from.
    pub fn line_of(&mut self, start: u64, cx: &mut Context) -> Result<u64> {
        let (block, mut nodes) = (start / ORIGIN_BLOCK_BYTES, 0_u64);
        self.scan(block * ORIGIN_BLOCK_BYTES, cx, |at, byte| {
            nodes += u64::from(opens(byte));
            (at == start).then_some(())
        })?;
        let Tables { blocks, steps, .. } = self.tables(cx)?;
        let [first_step, mut line] = self.numbers(blocks + block * ENTRY_BYTES, cx)?;
        let (mut step, mut shift) = (0_u64, 0);
        self.scan(steps + first_step, cx, |_, byte| {
            step |= u64::from(byte & 0x3f).unbounded_shl(shift);
            shift = shift.saturating_add(6);
            if byte < 0x40 {
                line = line.wrapping_add_signed(with_sign(step));
                (step, shift, nodes) = (0, 0, nodes.saturating_sub(1));
            }
            (nodes == 0).then_some(line)
        })
    }

    fn numbers<const N: usize>(&mut self, start: u64, cx: &mut Context) -> Result<[u64; N]> {
        let mut numbers = [0; N];
        self.scan(start, cx, |at, byte| {
            let (number, digit) = ((at - start) / NUMBER_BYTES, (at - start) % NUMBER_BYTES);
            numbers[number as usize] |= u64::from(byte & 0x7f) << (7 * digit);
            (at + 1 - start == N as u64 * NUMBER_BYTES).then_some(numbers)
        })
    }

    fn tables(&mut self, cx: &mut Context) -> Result<Tables> {
        if let Some(tables) = self.tables {
            return Ok(tables);
        }
        let footer = self.reader.document.len().saturating_sub(3 * NUMBER_BYTES);
        let [jumps, blocks, steps] = self.numbers(footer, cx)?;
        Ok(*self.tables.insert(Tables {
            jumps,
            blocks,
            steps,
        }))
    }

    fn last_jump_before(&mut self, offset: u64, cx: &mut Context) -> Result<[u64; 2]> {
        let Tables { jumps, blocks, .. } = self.tables(cx)?;
        let (mut low, mut high, mut last) = (0, blocks.saturating_sub(jumps) / ENTRY_BYTES, None);
        while low < high {
            let middle = low.midpoint(high);
            let jump: [u64; 2] = self.numbers(jumps + middle * ENTRY_BYTES, cx)?;
            match jump[0].cmp(&offset) {
                Ordering::Less => (low, last) = (middle + 1, Some(jump)),
                _ => high = middle,
            }
        }
        last.ok_or_else(|| self.damaged())
    }
}
