//! The two kinds of leaves: where they come from, and how a partition stores them.

use std::ops::Range;

use crate::Result;
use crate::encoding::bits::BitWriter;
use crate::segment::pat::geometry::Geometry;
use crate::segment::pat::page_set::{self, PageSet};
use crate::segment::pat::prune::{Leaves, Pruner};
use crate::sort::{SuffixStream, Suffixes};

pub trait LeafSource: Send {
    type Leaf: Send + Sync;

    /// Appends some leaves, perhaps none. Returns false at the end.
    fn fill(&mut self, out: &mut Leaves<Self::Leaf>) -> Result<bool>;

    fn table(leaves: &[Self::Leaf], geometry: &Geometry) -> impl Table;
}

/// Consecutive leaves, ready to be stored.
pub trait Table {
    /// The bits that some of them take, and their suffixes.
    fn size(&self, leaves: Range<usize>, geometry: &Geometry) -> (usize, u64);

    fn write(&self, leaves: Range<usize>, geometry: &Geometry, writer: &mut BitWriter);
}

pub struct Positions<S>(pub S);

impl<S: SuffixStream> LeafSource for Positions<S> {
    type Leaf = u64;

    fn fill(&mut self, out: &mut Leaves<u64>) -> Result<bool> {
        let Leaves { leaves, branches } = std::mem::take(out);
        let mut batch = Suffixes {
            positions: leaves,
            branches,
            bytes_before: None,
        };
        let added = self.0.next_batch(&mut batch)?;
        *out = Leaves {
            leaves: batch.positions,
            branches: batch.branches,
        };
        Ok(added > 0)
    }

    fn table(positions: &[u64], _: &Geometry) -> impl Table {
        positions
    }
}

impl Table for &[u64] {
    #[inline]
    fn size(&self, leaves: Range<usize>, geometry: &Geometry) -> (usize, u64) {
        (
            leaves.len() * geometry.position_bits as usize,
            leaves.len() as u64,
        )
    }

    fn write(&self, leaves: Range<usize>, geometry: &Geometry, writer: &mut BitWriter) {
        self[leaves]
            .iter()
            .for_each(|&it| writer.push(it, geometry.position_bits));
    }
}

pub struct PageSets<'a, S> {
    pub suffixes: S,
    pub pruner: Pruner<'a>,
    /// The one that is ready, and room for the next.
    pub batches: [Suffixes; 2],
}

impl<S: SuffixStream> LeafSource for PageSets<'_, S> {
    type Leaf = PageSet;

    fn fill(&mut self, out: &mut Leaves<PageSet>) -> Result<bool> {
        let [ready, next] = &mut self.batches;
        let prune = || self.pruner.extend(ready, out);
        let (fetched, ()) = rayon::join(|| self.suffixes.next_batch(next), prune);
        if fetched? == 0 {
            self.pruner.finish(out);
            return Ok(false);
        }
        ready.drop_first(ready.len());
        std::mem::swap(ready, next);
        Ok(true)
    }

    fn table(sets: &[PageSet], geometry: &Geometry) -> impl Table {
        let mut table = EncodedSets {
            bytes: Vec::new(),
            starts: Vec::with_capacity(sets.len() + 1),
        };
        let mut writer = BitWriter::new(&mut table.bytes);
        let mut suffixes = 0;
        table.starts.push((0, 0));
        for set in sets {
            set.encode(geometry, &mut writer);
            suffixes += set.suffixes;
            table.starts.push((writer.len(), suffixes));
        }
        writer.finish();
        table
    }
}

struct EncodedSets {
    bytes: Vec<u8>,
    /// The first bit of each set and the suffixes before it, and then the totals.
    starts: Vec<(usize, u64)>,
}

impl Table for EncodedSets {
    #[inline]
    fn size(&self, leaves: Range<usize>, _: &Geometry) -> (usize, u64) {
        let start = self.starts[leaves.start];
        let end = self.starts[leaves.end];
        (end.0 - start.0, end.1 - start.1)
    }

    fn write(&self, leaves: Range<usize>, geometry: &Geometry, writer: &mut BitWriter) {
        page_set::write_table(&self.bytes, leaves, |it| self.starts[it], geometry, writer);
    }
}
