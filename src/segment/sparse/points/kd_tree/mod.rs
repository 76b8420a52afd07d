//! A bulk-loaded KD-tree: the plane is cut again and again, and the parts are the leaves.

mod cuts;
mod leaf;

use super::Stretch;
use super::boxes::{BoxWriter, Family};
use crate::Result;

use crate::segment::section::SectionKind;

use cuts::Cutter;

pub const KD_TREE: Family = Family {
    name: "KD-tree",
    section: SectionKind::KdPoints,
    add_leaves,
    visit_leaf: leaf::visit,
    parents_at_once: 1,
    // The cuts have put neighbours together.
    arrange: |_| (),
};

fn add_leaves(stretch: Stretch, boxes: &mut BoxWriter) -> Result<()> {
    let plane = boxes.plane;
    for (bytes, leaf) in (Cutter { stretch, plane }).leaves() {
        boxes.place(bytes, leaf)?;
    }
    // A parent of leaves from two stretches would meet the queries of both.
    boxes.give_parents(0)
}
