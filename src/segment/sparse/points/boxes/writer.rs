//! Writing the tree from the bottom up, as its leaves come.

use super::Family;
use super::node::{self, Child};
use crate::Result;
use crate::pager::PageWriter;
use crate::segment::packer::Packer;
use crate::segment::page_spool::PageSpool;
use crate::segment::section::{self, Section, SectionStart};
use crate::segment::sparse::points::{Plane, PointWriter, Stretch};
use crate::storage::Workspace;

struct Level {
    packer: Packer,
    finished: PageSpool,
    /// Its nodes that have no parent yet.
    orphans: Vec<Child>,
}

pub struct BoxWriter<'a> {
    family: &'static Family,
    pub plane: Plane,
    workspace: &'a Workspace,
    levels: Vec<Level>,
}

impl<'a> BoxWriter<'a> {
    pub fn new(family: &'static Family, plane: Plane, workspace: &'a Workspace) -> Self {
        Self {
            family,
            plane,
            workspace,
            levels: Vec::new(),
        }
    }

    pub fn place(&mut self, bytes: Vec<u8>, child: Child) -> Result<()> {
        if child.height == self.levels.len() {
            self.levels.push(Level {
                packer: Packer::new(self.plane.page_size),
                finished: PageSpool::new(self.workspace),
                orphans: Vec::new(),
            });
        }
        if self.levels[child.height].orphans.len()
            == self.family.parents_at_once * node::capacity(self.plane)
        {
            self.give_parents(child.height)?;
        }
        let level = &mut self.levels[child.height];
        let offset = level.packer.place(bytes.len(), |page| page.extend(&bytes));
        level.orphans.push(Child { offset, ..child });
        level.packer.write_closed(|page| level.finished.push(page))
    }

    /// Gives parents to all nodes of this height that have none.
    pub fn give_parents(&mut self, height: usize) -> Result<()> {
        let level = self.levels.get_mut(height);
        let mut orphans = level.map_or(Vec::new(), |level| std::mem::take(&mut level.orphans));
        (self.family.arrange)(&mut orphans);
        orphans
            .chunks(node::capacity(self.plane))
            .try_for_each(|children| {
                let (bytes, parent) = node::encode(children);
                self.place(bytes, parent)
            })
    }
}

impl PointWriter for BoxWriter<'_> {
    fn add(&mut self, stretch: Stretch) -> Result<()> {
        (self.family.add_leaves)(stretch, self)
    }

    fn finish(mut self: Box<Self>, pages: &mut PageWriter) -> Result<Vec<Section>> {
        let mut height = 0;
        while self
            .levels
            .get(height)
            .is_some_and(|it| it.orphans.len() > 1)
            || height + 1 < self.levels.len()
        {
            self.give_parents(height)?;
            height += 1;
        }
        let section = SectionStart::new(self.family.section, pages);
        let mut parameters =
            section::encode_levels(self.levels.iter().map(|it| it.packer.page_count()));
        if let Some(top) = self.levels.last() {
            top.orphans[0].encode_root(&mut parameters);
        }
        for mut level in self.levels {
            level.finished.write_to(pages)?;
            level.packer.write_all(|page| pages.append(page))?;
        }
        Ok(vec![section.finish(parameters, pages)])
    }
}
