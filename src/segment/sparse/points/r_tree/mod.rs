//! An R-tree, packed by sorting and tiling: the points are taken in slabs of `x`, and each slab is
//! sorted by `y` and dealt out to full leaves. The levels above are packed from boxes in that way.

mod leaf;

use rayon::prelude::*;

use super::boxes::{BoxTree, BoxWriter, Child, Family};
use super::{Plane, PointWriter, Stretch};
use crate::Result;
use crate::pager::PageWriter;
use crate::segment::section::{Section, SectionKind};
use crate::storage::Workspace;

/// A slab has so many ranks for each byte of a page, which makes about as many leaves. Square tiles
/// would need far wider slabs, but most queries are narrow in `x` and would cross many of those.
const SLAB_PAGES: usize = 8;

const R_TREE: Family = Family {
    name: "R-tree",
    section: SectionKind::RTreePoints,
    visit_leaf: leaf::visit,
    parents_at_once: 2,
    arrange: by_middle_y,
};

fn by_middle_y(boxes: &mut [Child]) {
    boxes.sort_by_key(|child| child.bounds.y.start().midpoint(*child.bounds.y.end()));
}

pub fn open(sections: &[Section], plane: Plane) -> Option<BoxTree> {
    BoxTree::open(&R_TREE, sections, plane)
}

pub struct RTreeWriter<'a> {
    plane: Plane,
    boxes: BoxWriter<'a>,
}

impl<'a> RTreeWriter<'a> {
    pub fn new(plane: Plane, workspace: &'a Workspace) -> Self {
        Self {
            plane,
            boxes: BoxWriter::new(&R_TREE, plane, workspace),
        }
    }
}

impl PointWriter for RTreeWriter<'_> {
    fn add(&mut self, stretch: Stretch) -> Result<()> {
        let page_size = self.plane.page_size;
        let slab_len = SLAB_PAGES * page_size.bytes();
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
            .try_for_each(|leaf| self.boxes.place(leaf))
    }

    fn finish(self: Box<Self>, pages: &mut PageWriter) -> Result<Vec<Section>> {
        Ok(vec![self.boxes.finish(pages)?])
    }
}
