//! The index for hits that lie within a block and do not start it.
//!
//! The text from the block's start to the end of such a hit is a prefix of a suffix in the tree.
//! This index has each distinct prefix of a block once, reversed, with the number of blocks that
//! have it. Those that end with a pattern are thus neighbours: their weights add up to its count,
//! and each leads to a range of the tree.

mod prefixes;

use std::ops::Range;

pub use prefixes::{Prefix, Prefixes};

use super::Shape;
use super::keys::{Entry, KeyTree, KeyTreeWriter};
use crate::Result;
use crate::pager::{Context, PageKind, PageWriter, PagedFile};
use crate::segment::header::Header;
use crate::segment::section::{Section, SectionKind};
use crate::sort::RecordSorter;
use crate::storage::Workspace;

const BATCH_LEN: usize = 1 << 14;

pub fn write(
    prefixes: RecordSorter<Prefix>,
    shape: &Shape,
    pages: &mut PageWriter,
    workspace: &Workspace,
) -> Result<Section> {
    let mut keys = KeyTreeWriter::new(shape, 0, workspace);
    prefixes.with_sorted(|sorted| {
        // Each batch is encoded while the next is merged.
        let mut ready: Vec<Prefix> = Vec::new();
        loop {
            let push = |prefix: &Prefix| {
                keys.push(&prefix.reversed()[..prefix.len()], false, prefix.blocks())
            };
            let merge = || sorted.take(BATCH_LEN).collect::<Result<Vec<_>>>();
            let (pushed, next) = rayon::join(|| ready.iter().try_for_each(push), merge);
            ready = pushed.and(next)?;
            if ready.is_empty() {
                return Ok(());
            }
        }
    })?;
    keys.finish(SectionKind::ShortIndex, pages)
}

pub struct ShortIndex(KeyTree);

impl ShortIndex {
    pub fn from_header(header: &Header, shape: &Shape) -> Option<Self> {
        let section = header.section(SectionKind::ShortIndex)?;
        KeyTree::from_section(section, shape, PageKind::Short).map(Self)
    }

    pub fn levels_above_leaves(&self) -> impl Iterator<Item = Range<u64>> {
        let levels = self.0.levels_from_root();
        let count = levels.len().saturating_sub(1);
        levels.take(count)
    }

    /// The hits of `pattern`, as a range of offsets among all weights.
    pub fn find(&self, file: &PagedFile, pattern: &[u8], cx: &mut Context) -> Result<Range<u64>> {
        let key: Vec<u8> = pattern.iter().rev().copied().collect();
        let mut weight_through = |accept: &dyn Fn(&Entry) -> bool| -> Result<u64> {
            let purpose = &|| "count the hits within blocks".to_owned();
            let last = self.0.last_where(file, accept, cx, purpose)?;
            Ok(last.map_or(0, |entry| entry.after()))
        };
        // A prefix that is just the pattern starts a block.
        let start = weight_through(&|entry| entry.key <= key)?;
        let end = weight_through(&|entry| entry.key <= key || entry.key.starts_with(&key))?;
        Ok(start..end.max(start))
    }

    /// Takes the first prefix from a range that [`Self::find`] gave and that is not empty.
    pub fn next_prefix(
        &self,
        file: &PagedFile,
        hits: &mut Range<u64>,
        cx: &mut Context,
    ) -> Result<Vec<u8>> {
        let purpose = &|| "list the hits within blocks".to_owned();
        let mut entry = self.0.at_offset(file, hits.start, cx, purpose)?;
        hits.start = entry.after();
        entry.key.reverse();
        Ok(entry.key)
    }

    /// Checks the index in itself, and calls `visit` with each reversed prefix and its weight.
    pub fn verify(&self, file: &PagedFile, mut visit: impl FnMut(&[u8], u64)) -> Result<()> {
        self.0.verify(file, |entry| {
            // No prefix is tied, and none has a weight of 0.
            visit(&entry.key, if entry.is_tied { 0 } else { entry.weight });
            Ok(())
        })
    }
}
