//! A paged tree of boxes, which is how both the KD-tree and the R-tree are stored and searched. A
//! node lists its children with their bounding boxes and counts, so a count takes a covered child as
//! it is.

mod node;
mod writer;

use std::ops::Range;
use std::sync::Arc;

pub use node::Child;
pub use writer::BoxWriter;

use super::{Plane, PointIndex, Rectangle, Report, Stretch};
use crate::Result;
use crate::encoding::FieldReader;
use crate::pager::{Context, PageKind, PagedFile};
use crate::segment::section::{self, Section, SectionKind};
use crate::storage::Workspace;

/// Calls its last argument with each point of a leaf that lies within the rectangle. `None` if the
/// leaf is malformed.
type VisitLeaf = fn(&[u8], &Child, &Rectangle, &mut dyn FnMut(u64, u128)) -> Option<()>;

/// What one kind of tree does in its own way.
pub struct Family {
    pub name: &'static str,
    pub section: SectionKind,
    /// Makes the leaves of a stretch, and places them.
    pub add_leaves: fn(Stretch, &mut BoxWriter) -> Result<()>,
    pub visit_leaf: VisitLeaf,
    /// Nodes wait until they fill so many parents. They are then arranged, and dealt out in order.
    pub parents_at_once: usize,
    pub arrange: fn(&mut [Child]),
}

#[derive(Clone)]
pub struct BoxTree {
    family: &'static Family,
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

impl BoxTree {
    pub fn open(family: &'static Family, sections: &[Section], plane: Plane) -> Option<Self> {
        let section = section::find(sections, family.section)?;
        let mut fields = FieldReader::new(&section.parameters);
        let levels = section.levels(&mut fields)?;
        let root = match levels.len().checked_sub(1) {
            Some(height) => Some(Child::decode_root(&mut fields, height, plane)?),
            None => None,
        };
        Some(Self {
            family,
            levels: levels.into(),
            root,
        })
    }

    /// Reads a node. If it is a leaf, `visit` gets its points that lie `within` the rectangle.
    fn read(
        &self,
        file: &PagedFile,
        node: &Child,
        within: &Rectangle,
        cx: &mut Context,
        mut visit: impl FnMut(u64, u128),
    ) -> Result<Content> {
        let name = self.family.name;
        let (level, page_size) = (&self.levels[node.height], file.page_size().times(1));
        let number = level.start + node.offset / page_size;
        if number >= level.end {
            return Err(file.damaged(
                number,
                format!("a node of the {name} lies outside its level"),
            ));
        }
        let kind = if node.height == 0 { "leaf" } else { "node" };
        let reason = || format!("range query: {kind} over {} points", node.count);
        let payload = file.read(number, PageKind::Points, cx, reason)?;
        let bytes = payload
            .get((node.offset % page_size) as usize..)
            .unwrap_or_default();
        let content = match node.height {
            0 => {
                (self.family.visit_leaf)(bytes, node, within, &mut visit).map(|()| Content::Points)
            }
            _ => node::decode(bytes, node).map(Content::Children),
        };
        content
            .ok_or_else(|| file.damaged(number, format!("the {kind} of the {name} is malformed")))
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
    tree: BoxTree,
    within: Rectangle,
    /// The nodes that meet the rectangle and have not been read. The next one is last.
    pending: Vec<Child>,
}

impl Search {
    fn enter(
        &mut self,
        file: &PagedFile,
        node: &Child,
        cx: &mut Context,
        visit: impl FnMut(u64, u128),
    ) -> Result<()> {
        if let Content::Children(children) = self.tree.read(file, node, &self.within, cx, visit)? {
            let met = children
                .into_iter()
                .filter(|child| self.within.meets(&child.bounds));
            self.pending.extend(met.rev());
        }
        Ok(())
    }
}

impl Report for Search {
    fn step(&mut self, file: &PagedFile, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
        let Some(node) = self.pending.pop() else {
            return Ok(false);
        };
        self.enter(file, &node, cx, |x, _| out.push(x))?;
        Ok(true)
    }

    fn boxed_clone(&self) -> Box<dyn Report> {
        Box::new(self.clone())
    }
}

impl PointIndex for BoxTree {
    fn count(&self, file: &PagedFile, within: &Rectangle, cx: &mut Context) -> Result<u64> {
        let (mut search, mut count) = (self.search(within), 0);
        while let Some(node) = search.pending.pop() {
            match within.covers(&node.bounds) {
                true => count += node.count,
                false => search.enter(file, &node, cx, |_, _| count += 1)?,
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
    fn verify(
        &self,
        file: &PagedFile,
        _: &Workspace,
        visit: &mut dyn FnMut(u64, u128),
    ) -> Result<()> {
        let mut search = self.search(&Rectangle {
            x: 0..=u64::MAX,
            y: 0..=u128::MAX,
        });
        while let Some(node) = search.pending.pop() {
            search.enter(file, &node, &mut Context::default(), &mut *visit)?;
        }
        Ok(())
    }
}
