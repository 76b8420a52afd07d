//! Listing the positions in a subtree, from left to right.

use std::ops::Range;

use super::geometry::Link;
use super::search::Locus;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Meter, PagedFile};

/// Within a bucket, left to right is the order of position.
#[derive(Clone)]
pub struct Walk {
    start: Option<Locus>,
    /// The next one is last.
    pending: Vec<Link>,
}

impl Walk {
    pub(super) fn new(locus: Locus) -> Self {
        Self {
            start: Some(locus),
            pending: Vec::new(),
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
                for index in entries.unwrap_or(0..inner.len()).rev() {
                    let link = inner.link(index).ok_or_else(|| followed.malformed())?;
                    self.pending.push(link);
                }
            }
        }
        Ok(())
    }
}
