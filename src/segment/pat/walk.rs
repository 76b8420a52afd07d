//! Listing the positions in a subtree, from left to right.

use std::ops::Range;

use super::geometry::Link;
use super::search::Locus;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Meter, PagedFile, read_ahead};

/// Within a bucket, left to right is the order of position.
#[derive(Clone)]
pub struct Walk {
    start: Option<Locus>,
    /// The next one is last.
    pending: Vec<Link>,
    /// So many of the next have been read ahead, and so many will be the next time.
    read_ahead: usize,
    width: usize,
}

/// A short list is read ahead at once, and a long one that is cut short wastes little.
const WIDTHS: [usize; 2] = [64, 1024];

impl Walk {
    pub(super) fn new(locus: Locus) -> Self {
        Self {
            start: Some(locus),
            pending: Vec::new(),
            read_ahead: 0,
            width: WIDTHS[0],
        }
    }

    /// Appends at most a page of positions, perhaps none. Returns false if the walk was over.
    pub fn step(
        &mut self,
        tree: &PatTree,
        file: &PagedFile,
        out: &mut Vec<u64>,
        meter: &mut Meter,
    ) -> Result<bool> {
        if self.read_ahead == 0 && !self.pending.is_empty() {
            let next = self.pending.iter().rev().take(self.width);
            read_ahead(
                file.remote(),
                next.filter(|it| it.count > 1),
                meter,
                |link, meter| tree.follow(file, **link, meter, String::new).map(drop),
            )?;
            self.read_ahead = self.width.min(self.pending.len());
            self.width = WIDTHS[1];
        }
        self.read_ahead = self.read_ahead.saturating_sub(1);
        if let Some(locus) = self.start.take() {
            self.enter(tree, file, locus.home, Some(locus.entries), out, meter)?;
        } else if let Some(link) = self.pending.pop() {
            self.enter(tree, file, link, None, out, meter)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn enter(
        &mut self,
        tree: &PatTree,
        file: &PagedFile,
        link: Link,
        entries: Option<Range<usize>>,
        out: &mut Vec<u64>,
        meter: &mut Meter,
    ) -> Result<()> {
        if link.count == 1 {
            out.push(link.sample);
            return Ok(());
        }
        let purpose = || "list positions".to_owned();
        let followed = tree.follow(file, link, meter, purpose)?;
        match followed.partition()? {
            Partition::Leaf(leaf) => {
                let suffixes = entries.unwrap_or(0..leaf.len());
                out.extend(suffixes.map(|suffix| leaf.position(suffix)));
            }
            Partition::Inner(inner) => {
                self.read_ahead = 0;
                for index in entries.unwrap_or(0..inner.len()).rev() {
                    let link = inner.link(index).ok_or_else(|| followed.malformed())?;
                    self.pending.push(link);
                }
            }
        }
        Ok(())
    }
}
