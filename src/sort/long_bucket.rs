//! Putting a bucket that is too long for memory in the order of position.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use bytes::{Buf, Bytes};

use super::entry::{Entry, Format};
use crate::Result;
use crate::storage::{Spool, Workspace};

/// Sorted pieces, end to end.
pub struct Pieces {
    format: Format,
    spool: Spool,
    lens: Vec<usize>,
}

impl Pieces {
    pub fn new(format: Format, workspace: &Workspace) -> Self {
        Self {
            format,
            spool: workspace.spool(),
            lens: Vec::new(),
        }
    }

    pub fn push(&mut self, entries: &mut [Entry]) -> Result<()> {
        entries.sort_unstable_by_key(|&it| self.format.position(it));
        self.lens.push(size_of_val(entries));
        self.spool.push(bytemuck::cast_slice(entries))
    }

    pub fn into_merge(self) -> Result<Merge> {
        let mut bytes = self.spool.into_bytes()?;
        let pieces = Vec::from_iter(
            self.lens
                .iter()
                .filter(|&&len| len > 0)
                .map(|&len| bytes.split_to(len)),
        );
        let firsts = pieces
            .iter()
            .map(|it| self.format.position((&it[..]).get_u64_ne()));
        Ok(Merge {
            format: self.format,
            heads: firsts.zip(0..).map(Reverse).collect(),
            pieces,
        })
    }
}

pub struct Merge {
    format: Format,
    pieces: Vec<Bytes>,
    /// The first position of each piece that has any left, with its number.
    heads: BinaryHeap<Reverse<(usize, usize)>>,
}

impl Iterator for Merge {
    type Item = Entry;

    #[inline]
    fn next(&mut self) -> Option<Entry> {
        let mut head = self.heads.peek_mut()?;
        let piece = &mut self.pieces[head.0.1];
        let entry = piece.get_u64_ne();
        match (&piece[..]).try_get_u64_ne() {
            Ok(next) => head.0.0 = self.format.position(next),
            Err(_) => drop(PeekMut::pop(head)),
        }
        Some(entry)
    }
}
