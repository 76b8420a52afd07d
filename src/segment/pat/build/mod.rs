//! Building the tree in one pass over the sorted suffixes, bottom-up.
//!
//! The stream is cut into slabs, which threads turn into leaf partitions. One thread packs those
//! into pages and builds the inner partitions above them. The bytes do not depend on the cuts.

mod assembler;
mod leaves;
mod nodes;
mod slabs;
mod sources;
mod upper;

use rayon::prelude::*;

use super::geometry::Geometry;
use super::prune::Pruner;
use crate::Result;
use crate::pager::PageWriter;
use crate::progress::{Phase, Watcher};
use crate::segment::section::{Section, SectionKind, SectionStart};
use crate::sort::SuffixStream;
use crate::storage::Workspace;
use assembler::Assembler;
use leaves::EncodedSlab;
use slabs::SlabCutter;
use sources::{LeafSource, PageSets, Positions};

/// Writes the tree of a segment with this many `positions`, on the current rayon pool.
pub fn write_tree(
    suffixes: impl SuffixStream,
    positions: u64,
    pruner: Option<Pruner>,
    pages: &mut PageWriter,
    workspace: &Workspace,
    watcher: Watcher,
) -> Result<Section> {
    let geometry = Geometry::new(pages.page_size(), positions);
    let Some(pruner) = pruner else {
        return write_leaves(Positions(suffixes), geometry, pages, workspace, watcher);
    };
    let geometry = geometry.pruned(pruner.leaf_pages, pruner.text_pages());
    let sets = PageSets {
        suffixes,
        pruner,
        batches: Default::default(),
    };
    write_leaves(sets, geometry, pages, workspace, watcher)
}

fn write_leaves<S: LeafSource>(
    source: S,
    geometry: Geometry,
    pages: &mut PageWriter,
    workspace: &Workspace,
    watcher: Watcher,
) -> Result<Section> {
    let section = SectionStart::new(SectionKind::PatTree, pages);
    let mut cutter = SlabCutter::new(source, geometry.run_length());
    let mut assembler = Assembler::new(geometry, workspace);

    // Each round is encoded while the one before it is packed and written.
    let mut encoded = Vec::new();
    loop {
        watcher(Phase::Writing, assembler.suffixes())?;
        let encode = || -> Result<Vec<EncodedSlab>> {
            let slabs = cutter.next_slabs()?.into_par_iter();
            Ok(slabs
                .map(|slab| {
                    leaves::encode(S::table(slab.leaves, &geometry), slab.branches, &geometry)
                })
                .collect())
        };
        let (next, added) = rayon::join(encode, || assembler.add(&encoded, pages));
        added?;
        encoded = next?;
        if encoded.is_empty() {
            break;
        }
    }
    watcher(Phase::Writing, assembler.suffixes())?;
    let outline = assembler.finish(pages)?;
    Ok(section.finish(outline.encode(), pages))
}
