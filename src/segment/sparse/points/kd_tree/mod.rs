//! A bulk-loaded, paged KD-tree. A node lists its children with their bounding boxes and counts, so
//! a count takes a covered child as it is.

mod cuts;
mod leaf;
mod node;
#[cfg(test)]
mod tests;
mod writer;

use std::ops::Range;
use std::sync::Arc;

pub use writer::KdWriter;

use super::{Plane, PointIndex, Rectangle, Report};
use crate::Result;
use crate::encoding::FieldReader;
use crate::pager::{Meter, PageKind, PagedFile};
use crate::segment::header::Header;
use crate::segment::section::{Section, SectionKind};
use node::Child;

#[derive(Clone)]
pub struct KdTree {
    /// The pages of each level, the leaves first.
    levels: Arc<[Range<u64>]>,
    /// `None` if there are no points.
    root: Option<Child>,
}

enum Content {
    Children(Vec<Child>),
    /// They have been visited.
    Points,
}

impl KdTree {
    pub fn from_header(header: &Header, plane: Plane) -> Option<Self> {
        Self::from_section(header.section(SectionKind::KdPoints)?, plane)
    }

    fn from_section(section: &Section, plane: Plane) -> Option<Self> {
        let mut fields = FieldReader::new(&section.parameters);
        let levels = section.levels(&mut fields)?;
        let root = match levels.len().checked_sub(1) {
            Some(height) => Some(Child::decode_root(&mut fields, height, plane)?),
            None => None,
        };
        Some(Self {
            levels: levels.into(),
            root,
        })
    }

    /// Reads a node. If it is a leaf, `visit` gets its points that lie `within` the rectangle.
    fn open(
        &self,
        file: &PagedFile,
        node: &Child,
        within: &Rectangle,
        meter: &mut Meter,
        visit: impl FnMut(u64, u128),
    ) -> Result<Content> {
        let (level, page_size) = (&self.levels[node.height], file.page_size().times(1));
        let number = level.start + node.offset / page_size;
        if number >= level.end {
            return Err(file.damaged(number, "a node of the KD-tree lies outside its level"));
        }
        let kind = if node.height == 0 { "leaf" } else { "node" };
        let reason = || format!("range query: {kind} over {} points", node.count);
        let payload = file.read(number, PageKind::Points, meter, reason)?;
        let bytes = payload
            .get((node.offset % page_size) as usize..)
            .unwrap_or_default();
        let content = match node.height {
            0 => leaf::visit(bytes, node, within, visit).map(|()| Content::Points),
            _ => node::decode(bytes, node).map(Content::Children),
        };
        content
            .ok_or_else(|| file.damaged(number, format!("the {kind} of the KD-tree is malformed")))
    }

    fn search(&self, within: &Rectangle) -> Search {
        let root = self.root.iter().filter(|root| within.meets(&root.bounds));
        Search {
            tree: self.clone(),
            within: within.clone(),
            pending: root.cloned().collect(),
        }
    }
}

#[derive(Clone)]
struct Search {
    tree: KdTree,
    within: Rectangle,
    /// The nodes that meet the rectangle and have not been read. The next one is last.
    pending: Vec<Child>,
}

impl Search {
    fn enter(
        &mut self,
        file: &PagedFile,
        node: &Child,
        meter: &mut Meter,
        visit: impl FnMut(u64, u128),
    ) -> Result<()> {
        if let Content::Children(children) =
            self.tree.open(file, node, &self.within, meter, visit)?
        {
            let met = children
                .into_iter()
                .filter(|child| self.within.meets(&child.bounds));
            self.pending.extend(met.rev());
        }
        Ok(())
    }
}

impl Report for Search {
    fn step(&mut self, file: &PagedFile, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        let Some(node) = self.pending.pop() else {
            return Ok(false);
        };
        self.enter(file, &node, meter, |x, _| out.push(x))?;
        Ok(true)
    }

    fn boxed_clone(&self) -> Box<dyn Report> {
        Box::new(self.clone())
    }
}

impl PointIndex for KdTree {
    fn count(&self, file: &PagedFile, within: &Rectangle, meter: &mut Meter) -> Result<u64> {
        let (mut search, mut count) = (self.search(within), 0);
        while let Some(node) = search.pending.pop() {
            match within.covers(&node.bounds) {
                true => count += node.count,
                false => search.enter(file, &node, meter, |_, _| count += 1)?,
            }
        }
        Ok(count)
    }

    fn report(&self, within: &Rectangle) -> Box<dyn Report> {
        Box::new(self.search(within))
    }

    fn levels_above_leaves(&self) -> Vec<Range<u64>> {
        self.levels.iter().skip(1).rev().cloned().collect()
    }

    /// Reading a node checks that its children lie within its box and add up to its count.
    fn verify(&self, file: &PagedFile, visit: &mut dyn FnMut(u64, u128)) -> Result<()> {
        let mut search = self.search(&Rectangle {
            x: 0..=u64::MAX,
            y: 0..=u128::MAX,
        });
        while let Some(node) = search.pending.pop() {
            search.enter(file, &node, &mut Meter::default(), &mut *visit)?;
        }
        Ok(())
    }
}
