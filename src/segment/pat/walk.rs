//! Listing the places in a subtree, from left to right.

use std::ops::Range;

use super::geometry::Link;
use super::search::Locus;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};

/// Within a bucket, left to right is the order of position.
#[derive(Clone)]
pub struct Walk {
    start: Option<Locus>,
    /// The next one is last.
    pending: Vec<Link>,
    /// So many of the next have been prefetched, and so many will be the next time.
    prefetched: usize,
    width: usize,
}

/// A short list is prefetched at once, and a long one that is cut short wastes little.
const WIDTHS: [usize; 2] = [64, 1024];

impl Walk {
    pub(super) fn new(locus: Locus) -> Self {
        Self {
            start: Some(locus),
            pending: Vec::new(),
            prefetched: 0,
            width: WIDTHS[0],
        }
    }

    /// Appends at most a page of places, perhaps none. Returns false if the walk was over.
    pub fn step(
        &mut self,
        tree: &PatTree,
        file: &PagedFile,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<bool> {
        if self.prefetched == 0 && !self.pending.is_empty() {
            let next = self.pending.iter().rev().take(self.width);
            cx.prefetch(next.filter(|it| it.count > 1), |link, cx| {
                tree.follow(file, **link, cx, String::new).map(drop)
            })?;
            self.prefetched = self.width.min(self.pending.len());
            self.width = WIDTHS[1];
        }
        self.prefetched = self.prefetched.saturating_sub(1);
        if let Some(locus) = self.start.take() {
            self.enter(tree, file, locus.home, Some(locus.entries), out, cx)?;
        } else if let Some(link) = self.pending.pop() {
            self.enter(tree, file, link, None, out, cx)?;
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
        cx: &mut Context,
    ) -> Result<()> {
        if link.count == 1 {
            out.extend(tree.places_of_single(link));
            return Ok(());
        }
        let purpose = || "list positions".to_owned();
        let followed = tree.follow(file, link, cx, purpose)?;
        match followed.partition()? {
            Partition::Leaf(leaf) => {
                leaf.places(entries.unwrap_or(0..leaf.len()), out)
                    .ok_or_else(|| followed.malformed())?;
            }
            Partition::Inner(inner) => {
                self.prefetched = 0;
                for index in entries.unwrap_or(0..inner.len()).rev() {
                    let link = inner.link(index).ok_or_else(|| followed.malformed())?;
                    self.pending.push(link);
                }
            }
        }
        Ok(())
    }
}
