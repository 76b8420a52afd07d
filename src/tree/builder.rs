//! Writing a tree as a document: its notation, and then its tables. They are part of the text, so
//! the engine pages, compresses, logs and merges them as it does any bytes.

use super::notation::{CLOSE, Kind, TreeSink};
use super::stored::{LARGE_BYTES, ORIGIN_BLOCK_BYTES, encode_number, encode_step};
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader, Workspace};
use crate::{Error, Result};

pub const MAX_DEPTH: usize = 100_000;
const BUFFER_BYTES: usize = 32 << 10;

/// An entry of the jump table: an offset, and the one that it leads to.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Jump(u64, u64);

impl Record for Jump {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_u64(self.0)?;
        spool.push_u64(self.1)
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        Ok(Self(reader.u64()?, reader.u64()?))
    }
}

pub struct Builder<'a> {
    output: Output<'a>,
    /// Where each open node starts.
    open: Vec<u64>,
    jumps: RecordSorter<Jump>,
    /// For each node, its line less that of the one before.
    steps: Spool,
    /// For each block of the notation, where its nodes' steps start, and the line before them.
    blocks: Spool,
    block_count: u64,
    last_line: u64,
}

struct Output<'a> {
    append: &'a mut dyn FnMut(&[u8]) -> Result<()>,
    buffer: Vec<u8>,
    len: u64,
}

impl Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER_BYTES {
            (self.append)(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    /// Writes all of `spool`, and returns where that began.
    fn copy(&mut self, spool: &Spool) -> Result<u64> {
        let (start, mut reader) = (self.len, spool.reader());
        while !reader.is_done() {
            self.write(reader.take(BUFFER_BYTES)?)?;
        }
        Ok(start)
    }
}

impl<'a> Builder<'a> {
    /// `append` gets the document's bytes.
    pub fn new(workspace: &Workspace, append: &'a mut dyn FnMut(&[u8]) -> Result<()>) -> Self {
        Self {
            output: Output {
                append,
                buffer: Vec::new(),
                len: 0,
            },
            open: Vec::new(),
            jumps: RecordSorter::new(workspace),
            steps: workspace.spool(),
            blocks: workspace.spool(),
            block_count: 0,
            last_line: 0,
        }
    }

    /// The root must have been closed.
    pub fn finish(self) -> Result<()> {
        let mut output = self.output;
        let jumps_start = output.len;
        self.jumps
            .finish(|Jump(from, to)| output.write([from, to].map(encode_number).as_flattened()))?;
        let starts = [
            jumps_start,
            output.copy(&self.blocks)?,
            output.copy(&self.steps)?,
        ];
        output.write(starts.map(encode_number).as_flattened())?;
        (output.append)(&output.buffer)
    }
}

impl TreeSink for Builder<'_> {
    fn open(&mut self, kind: Kind, line: u64) -> Result<()> {
        if self.open.len() == MAX_DEPTH {
            return Err(Error::input(
                b"",
                format!("the tree is nested over {MAX_DEPTH} deep"),
            ));
        }
        while self.block_count <= self.output.len / ORIGIN_BLOCK_BYTES {
            self.blocks.push(
                [self.steps.len(), self.last_line]
                    .map(encode_number)
                    .as_flattened(),
            )?;
            self.block_count += 1;
        }
        let step = line.wrapping_sub(std::mem::replace(&mut self.last_line, line));
        encode_step(step as i64, |byte| self.steps.push(&[byte]))?;
        self.open.push(self.output.len);
        self.output.write(&[kind.mark()])
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.output.write(bytes)
    }

    fn close(&mut self) -> Result<()> {
        self.output.write(&[CLOSE])?;
        let end = self.output.len;
        if let Some(start) = self.open.pop().filter(|start| end - start > LARGE_BYTES) {
            self.jumps.push(Jump(start, end))?;
            if let Some(&parent) = self.open.last() {
                self.jumps.push(Jump(end - 1, parent))?;
            }
        }
        Ok(())
    }
}
