//! Writing a tree of keys as they come.

use super::page::PageBuilder;
use crate::Result;
use crate::pager::PageWriter;
use crate::segment::page_spool::PageSpool;
use crate::segment::section::{self, Section, SectionKind, SectionStart};
use crate::segment::sparse::Shape;
use crate::storage::Workspace;

/// The order of the code for weights above the bottom level.
const UPPER_WEIGHT_ORDER: u32 = 15;

struct Level<'a> {
    page: PageBuilder<'a>,
    finished: PageSpool,
    finished_count: u64,
}

pub struct KeyTreeWriter<'a> {
    shape: &'a Shape,
    workspace: &'a Workspace,
    weight_order: u32,
    levels: Vec<Level<'a>>,
}

impl<'a> KeyTreeWriter<'a> {
    /// Most weights should have about `weight_order` bits.
    pub fn new(shape: &'a Shape, weight_order: u32, workspace: &'a Workspace) -> Self {
        Self {
            shape,
            workspace,
            weight_order,
            levels: Vec::new(),
        }
    }

    pub fn push(&mut self, key: &[u8], is_tied: bool, weight: u64) -> Result<()> {
        self.push_to(0, key, is_tied, weight)
    }

    fn push_to(&mut self, height: usize, key: &[u8], is_tied: bool, weight: u64) -> Result<()> {
        if height == self.levels.len() {
            let order = if height == 0 {
                self.weight_order
            } else {
                UPPER_WEIGHT_ORDER
            };
            self.levels.push(Level {
                page: PageBuilder::new(&self.shape.alphabet, self.shape.page_size.payload(), order),
                finished: PageSpool::new(self.workspace),
                finished_count: 0,
            });
        }
        while !self.levels[height].page.try_push(key, is_tied, weight) {
            self.finish_page(height, false)?;
        }
        Ok(())
    }

    fn finish_page(&mut self, height: usize, is_root: bool) -> Result<()> {
        let level = &mut self.levels[height];
        let (payload, summary) = level.page.take();
        level.finished.push(&payload)?;
        level.finished_count += 1;
        match is_root {
            true => Ok(()),
            false => self.push_to(height + 1, &summary.key, summary.is_tied, summary.weight),
        }
    }

    pub fn finish(mut self, kind: SectionKind, pages: &mut PageWriter) -> Result<Section> {
        let mut height = 0;
        while height < self.levels.len() {
            self.finish_page(height, height + 1 == self.levels.len())?;
            height += 1;
        }
        let section = SectionStart::new(kind, pages);
        let parameters = section::encode_levels(self.levels.iter().map(|it| it.finished_count));
        for level in self.levels {
            level.finished.write_to(pages)?;
        }
        Ok(section.finish(parameters, pages))
    }
}
