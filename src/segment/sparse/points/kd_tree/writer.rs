//! Writing the tree from the bottom up, a stretch of ranks at a time.

use super::cuts::Cutter;
use super::leaf::Stretch;
use super::node::{self, Child};
use crate::Result;
use crate::pager::{PageSize, PageWriter};
use crate::segment::packer::Packer;
use crate::segment::page_spool::PageSpool;
use crate::segment::section::{self, Section, SectionKind, SectionStart};
use crate::segment::sparse::points::{Plane, PointWriter};
use crate::storage::Workspace;

struct Level {
    packer: Packer,
    finished: PageSpool,
    /// Its nodes that have no parent yet.
    orphans: Vec<Child>,
}

pub struct KdWriter<'a> {
    plane: Plane,
    page_size: PageSize,
    workspace: &'a Workspace,
    pub(super) next_x: u64,
    levels: Vec<Level>,
}

impl<'a> KdWriter<'a> {
    pub fn new(plane: Plane, page_size: PageSize, workspace: &'a Workspace) -> Self {
        Self {
            plane,
            page_size,
            workspace,
            next_x: 0,
            levels: Vec::new(),
        }
    }

    fn place(&mut self, (bytes, child): (Vec<u8>, Child)) -> Result<()> {
        if child.height == self.levels.len() {
            self.levels.push(Level {
                packer: Packer::new(self.page_size),
                finished: PageSpool::new(self.workspace),
                orphans: Vec::new(),
            });
        }
        if self.levels[child.height].orphans.len()
            == node::capacity(self.plane, self.page_size.payload())
        {
            self.give_parent(child.height)?;
        }
        let level = &mut self.levels[child.height];
        let offset = level.packer.place(bytes.len(), |page| page.extend(&bytes));
        level.orphans.push(Child { offset, ..child });
        level.packer.write_closed(|page| level.finished.push(page))
    }

    fn give_parent(&mut self, height: usize) -> Result<()> {
        match self
            .levels
            .get_mut(height)
            .map(|level| std::mem::take(&mut level.orphans))
        {
            Some(orphans) if !orphans.is_empty() => self.place(node::encode(&orphans)),
            _ => Ok(()),
        }
    }
}

impl PointWriter for KdWriter<'_> {
    fn add(&mut self, ys: &[u128]) -> Result<()> {
        let cutter = Cutter {
            stretch: Stretch {
                first_x: self.next_x,
                ys,
            },
            plane: self.plane,
            payload_bytes: self.page_size.payload(),
        };
        self.next_x += ys.len() as u64;
        cutter
            .leaves()
            .into_iter()
            .try_for_each(|leaf| self.place(leaf))?;
        // A parent of leaves from two stretches would meet the queries of both.
        self.give_parent(0)
    }

    fn finish(mut self: Box<Self>, pages: &mut PageWriter) -> Result<Section> {
        let mut height = 0;
        while self
            .levels
            .get(height)
            .is_some_and(|it| it.orphans.len() > 1)
            || height + 1 < self.levels.len()
        {
            self.give_parent(height)?;
            height += 1;
        }
        let section = SectionStart::new(SectionKind::KdPoints, pages);
        let mut parameters =
            section::encode_levels(self.levels.iter().map(|it| it.packer.page_count()));
        if let Some(top) = self.levels.last() {
            top.orphans[0].encode_root(&mut parameters);
        }
        for mut level in self.levels {
            level.finished.write_to(pages)?;
            level.packer.write_all(|page| pages.append(page))?;
        }
        Ok(section.finish(parameters, pages))
    }
}
