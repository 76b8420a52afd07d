//! A bulk-loaded KD-tree: the plane is cut again and again, and the parts are the leaves.

mod cuts;
mod leaf;

use super::boxes::{BoxTree, BoxWriter, Family};
use super::{Plane, PointWriter, Stretch};
use crate::Result;
use crate::pager::PageWriter;
use crate::segment::section::{Section, SectionKind};
use crate::storage::Workspace;
use cuts::Cutter;

const KD_TREE: Family = Family {
    name: "KD-tree",
    section: SectionKind::KdPoints,
    visit_leaf: leaf::visit,
    parents_at_once: 1,
    // The cuts have put neighbours together.
    arrange: |_| (),
};

pub fn open(sections: &[Section], plane: Plane) -> Option<BoxTree> {
    BoxTree::open(&KD_TREE, sections, plane)
}

pub struct KdWriter<'a> {
    plane: Plane,
    boxes: BoxWriter<'a>,
}

impl<'a> KdWriter<'a> {
    pub fn new(plane: Plane, workspace: &'a Workspace) -> Self {
        Self {
            plane,
            boxes: BoxWriter::new(&KD_TREE, plane, workspace),
        }
    }
}

impl PointWriter for KdWriter<'_> {
    fn add(&mut self, stretch: Stretch) -> Result<()> {
        let plane = self.plane;
        for leaf in (Cutter { stretch, plane }).leaves() {
            self.boxes.place(leaf)?;
        }
        // A parent of leaves from two stretches would meet the queries of both.
        self.boxes.give_parents(0)
    }

    fn finish(self: Box<Self>, pages: &mut PageWriter) -> Result<Vec<Section>> {
        Ok(vec![self.boxes.finish(pages)?])
    }
}
