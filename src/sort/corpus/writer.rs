//! Gathering documents into a corpus.

use super::{Corpus, PADDING};
use crate::Result;
use crate::sort::Marks;
use crate::starts::Starts;
use crate::storage::Spool;

/// The bytes whose suffixes are sorted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IndexPoints {
    /// So far apart in each document, from its first.
    Every(usize),
    At(Starts),
}

pub struct CorpusWriter {
    bytes: Spool,
    ends: Marks,
    index_points: Marks,
    rule: IndexPoints,
    next_index_point: u64,
    last_byte: u8,
    suffixes: u64,
}

impl CorpusWriter {
    /// The two spools for `marks` will each take up to an eighth of what `bytes` does.
    pub fn new(rule: IndexPoints, bytes: Spool, marks: [Spool; 2]) -> Self {
        let [ends, index_points] = marks.map(Marks::new);
        Self {
            bytes,
            ends,
            index_points,
            rule,
            next_index_point: 0,
            last_byte: 0,
            suffixes: 0,
        }
    }

    /// The position that the next byte will get.
    pub fn position(&self) -> u64 {
        self.bytes.len()
    }

    /// Appends bytes to the current document.
    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        let start = self.position();
        self.bytes.push(bytes)?;
        match self.rule {
            IndexPoints::Every(1) => self.suffixes += bytes.len() as u64,
            IndexPoints::Every(stride) => {
                while self.next_index_point < self.position() {
                    self.add_index_point(self.next_index_point)?;
                    self.next_index_point += stride as u64;
                }
            }
            IndexPoints::At(starts) => {
                for (position, &byte) in (start..).zip(bytes) {
                    if starts.admits(std::mem::replace(&mut self.last_byte, byte), byte) {
                        self.add_index_point(position)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn add_index_point(&mut self, position: u64) -> Result<()> {
        self.suffixes += 1;
        self.index_points.set(position)
    }

    pub fn end_document(&mut self) -> Result<()> {
        self.ends.set(self.position())?;
        (self.next_index_point, self.last_byte) = (self.position() + 1, 0);
        self.bytes.push(&[0])
    }

    pub fn finish(mut self) -> Result<Corpus> {
        self.bytes.push(&[0; PADDING])?;
        let len = self.position();
        let index_points =
            (self.rule != IndexPoints::Every(1)).then(|| self.index_points.finish(len));
        Ok(Corpus {
            bytes: self.bytes.into_bytes()?,
            ends: self.ends.finish(len)?,
            index_points: index_points.transpose()?,
            suffixes: self.suffixes,
        })
    }
}
