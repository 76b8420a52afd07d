//! An R-tree, packed by sorting and tiling: the points are taken in slabs of `x`, and each slab is
//! sorted by `y` and dealt out to full leaves. The levels above are packed from boxes in that way.

mod leaf;

use rayon::prelude::*;

use super::Stretch;
use super::boxes::{BoxWriter, Child, Family};
use crate::Result;

use crate::segment::section::SectionKind;

/// A slab has so many ranks for each byte of a page, which makes about as many leaves. Square tiles
/// would need far wider slabs, but most queries are narrow in `x` and would cross many of those.
const SLAB_RANKS_PER_PAGE_BYTE: usize = 8;

pub const R_TREE: Family = Family {
    name: "R-tree",
    section: SectionKind::RTreePoints,
    add_leaves,
    visit_leaf: leaf::visit,
    parents_at_once: 2,
    arrange: by_middle_y,
};

fn by_middle_y(boxes: &mut [Child]) {
    boxes.sort_by_key(|child| child.bounds.y.start().midpoint(*child.bounds.y.end()));
}

fn add_leaves(stretch: Stretch, boxes: &mut BoxWriter) -> Result<()> {
    let page_size = boxes.plane.page_size;
    let slab_len = SLAB_RANKS_PER_PAGE_BYTE * page_size.bytes();
    let tile = |(number, ys)| {
        let first_x = stretch.first_x + (number * slab_len) as u64;
        let slab = Stretch { first_x, ys };
        let mut points = slab.points();
        // The sort is stable, so points of one `y` stay in the order of `x`.
        points.sort_by_key(|&point| slab.y(point));
        leaf::encode_all(slab, &points, page_size.payload())
    };
    let slabs = stretch.ys.par_chunks(slab_len).enumerate();
    let leaves: Vec<_> = slabs.flat_map_iter(tile).collect();
    leaves
        .into_iter()
        .try_for_each(|(bytes, leaf)| boxes.place(bytes, leaf))
}
